//! Oscilloscope files. Each gives one of its channels, in volts.

pub(crate) mod channels;
pub(crate) mod csv;
mod keysight;
mod lecroy;
pub(crate) mod sigrok;
mod tektronix;
mod volts;

use crate::input::Input;
use crate::samples::layout::Layout;
use crate::{Overrides, Problem};

/// Reads a file, and returns where its samples now are.
pub(crate) type Parser = fn(Input, &Overrides) -> Result<(Input, Layout), Problem>;

/// The parser for the binary file that begins with `head`.
pub(crate) fn binary_parser(head: &[u8]) -> Option<Parser> {
    let parsers: [(bool, Parser); 3] = [
        (keysight::is_bin(head), keysight::read),
        (lecroy::descriptor_offset(head).is_some(), lecroy::read),
        (tektronix::is_isf(head), tektronix::read),
    ];
    parsers.into_iter().find_map(|(applies, parser)| applies.then_some(parser))
}

/// `cause` says what shows it.
fn peak_detect(cause: &str) -> Problem {
    Problem::invalid(format!("{cause}, as in peak detect or envelope mode; take the trace again in sample mode"))
}

fn not_against_time() -> Problem {
    Problem::invalid("it is a spectrum or a histogram; save the channel's own trace, in volts against time")
}

/// The rate near `rate`, within the fraction `error`, at which it or its sample interval has the fewest digits.
fn round_rate(rate: f64, error: f64) -> f64 {
    let round = |value: f64, digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
    // The inner rounding keeps 1 / 3.2 ns from being 312499999.99999994.
    let candidates = (0..12).flat_map(|digits| [round(rate, digits), round(round(rate.recip(), digits).recip(), 13)]);
    candidates.into_iter().find(|candidate| (candidate / rate - 1.0).abs() <= error).unwrap_or(rate)
}
