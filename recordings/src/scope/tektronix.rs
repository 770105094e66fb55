//! Tektronix `.isf` files, which are the instrument's answer to `WAVFrm?`.
//!
//! ```text
//! :WFMPRE:BYT_NR 2;ENCDG BIN;...;XINCR 2.0E-9;YMULT 6.25E-5;...;:CURVE #520000<samples>
//! ```
//!
//! A keyword may be cut down to its short form. After `#`, one digit counts the digits of the length.

use super::channels::{Choice, number_of};
use super::volts::{Scale, Volts, unit_warning};
use crate::error::printable;
use crate::input::Input;
use crate::samples::layout::Layout;
use crate::{Container, Encoding, Overrides, Problem, SampleFormat};

const MAX_PREAMBLE_BYTES: usize = 16_384;

pub(super) fn is_isf(head: &[u8]) -> bool {
    head.starts_with(b":WFM")
}

/// Keywords without their paths, and their values, in upper case.
struct Preamble(Vec<(String, String)>);

impl Preamble {
    fn parse(text: &str) -> Self {
        let mut is_quoted = false;
        let items = text.split(|c| {
            is_quoted ^= c == '"';
            c == ';' && !is_quoted
        });
        let pairs = items.filter_map(|item| item.trim().split_once(' ')).map(|(path, value)| {
            let keyword = path.rsplit(':').next().unwrap_or(path);
            (keyword.to_uppercase(), value.trim().trim_matches('"').to_uppercase())
        });
        Self(pairs.collect())
    }

    /// The value of the keyword that begins with `short`; empty if there is none.
    fn text(&self, short: &str) -> &str {
        self.0.iter().rfind(|(keyword, _)| keyword.starts_with(short)).map_or("", |(_, value)| value)
    }

    fn number(&self, short: &str) -> Result<f64, Problem> {
        let number = self.text(short).parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| damaged(&format!("has no number for {short}")))
    }

    fn scale(&self) -> Result<Scale, Problem> {
        let encoding = match (self.text("BN_F"), self.text("BYT_N")) {
            ("RI", "1") => Encoding::I8,
            ("RI", "2") => Encoding::I16,
            ("RI", "4") => Encoding::I32,
            ("RP", "1") => Encoding::U8,
            ("RP", "2") => Encoding::U16,
            ("FP", "4") => Encoding::F32,
            (format, bytes) => return Err(damaged(&format!("has BN_FMT {format:?} with BYT_NR {bytes:?}"))),
        };
        let format = SampleFormat { encoding, iq: false, big_endian: self.text("BYT_O") != "LSB" };
        let gain = self.number("YMU")?;
        Ok(Scale { format, gain, offset: self.number("YZE")? - self.number("YOF")? * gain })
    }
}

fn damaged(what: &str) -> Problem {
    Problem::invalid(format!("it is a Tektronix waveform that {what}; save it again as binary ISF, or export CSV"))
}

pub(super) fn read(mut input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    let head = input.peek(MAX_PREAMBLE_BYTES)?;
    let curve = head.windows(5).position(|window| window == b":CURV").ok_or_else(|| damaged("has no CURVE"))?;
    let preamble = Preamble::parse(&String::from_utf8_lossy(&head[..curve]));
    if preamble.text("PT_F").starts_with("ENV") {
        return Err(super::peak_detect("it holds minima and maxima"));
    }
    if preamble.text("XUN") == "HZ" {
        return Err(super::not_against_time());
    }
    let (skipped, bytes) = block(&head[curve..]).ok_or_else(|| damaged("has no binary block after CURVE"))?;
    let scale = preamble.scale()?;
    // WFID begins with the source, unless the channel was given a label.
    let source =
        preamble.text("WFI").split([',', ' ']).find(|word| word.starts_with("CH") && number_of(word).is_some());
    let choice = Choice::new(&[source.unwrap_or_default().to_owned()], overrides)?;

    input.go_to((curve + skipped) as u64)?;
    let mut volts = Volts::new();
    volts.copy(&mut input, bytes / scale.format.bytes() as u64, scale)?;
    let has_more = input.peek(8)?.windows(4).take(4).any(is_isf);
    let (input, mut layout) = volts.finish(Container::TektronixIsf, Some(preamble.number("XIN")?), choice)?;
    layout.warnings.extend(unit_warning(&printable(preamble.text("YUN"), 20)));
    layout.warnings.extend(has_more.then(|| "it holds several waveforms, and only the first is read".into()));
    Ok((input, layout))
}

/// Where the data of the block after `:CURVE` begins, and its length.
fn block(curve: &[u8]) -> Option<(usize, u64)> {
    let mark = curve.iter().take(10).position(|&byte| byte == b'#')?;
    let start = mark + 2 + char::from(*curve.get(mark + 1)?).to_digit(16)? as usize;
    Some((start, str::from_utf8(curve.get(mark + 2..start)?).ok()?.parse().ok()?))
}
