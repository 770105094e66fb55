//! The Proxmark3's `.pm3` waveform, from `data save`: a signed 8-bit value on each line, and no sample rate.

use std::io::Cursor;

use proxscope_decoders::CARRIER_HZ;

use super::layout::{Extent, Layout};
use crate::error::printable;
use crate::input::Input;
use crate::text::Lines;
use crate::{Container, Encoding, Origin, Overrides, Problem, SampleFormat};

/// Many times what the client's graph buffer holds.
const MAX_SAMPLES: usize = 1 << 26;

pub(crate) fn read(input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    let (mut lines, mut samples) = (Lines::new(input)?, Vec::new());
    while let Some(line) = lines.next()? {
        let value: i8 = line.text.trim().parse().map_err(|_| {
            Problem::invalid(format!(
                "line {} has {:?}, where a Proxmark3 waveform has a number from -128 to 127; save it unprocessed",
                line.number,
                printable(&line.text, 40)
            ))
        })?;
        if samples.len() == MAX_SAMPLES {
            return Err(Problem::invalid(format!("it has over {MAX_SAMPLES} samples; save a shorter waveform")));
        }
        samples.push(value as u8);
    }
    let assumed = "a .pm3 file does not state its sample rate, so fc/8 is assumed; --rate gives another";
    let bytes = samples.len() as u64;
    let layout = Layout {
        container: Container::ProxmarkWaveform,
        format: Origin::Name.says(Some(SampleFormat::real(Encoding::I8))),
        rate: Origin::Name.says(overrides.rate.is_none().then_some(CARRIER_HZ / 8.0)),
        extents: vec![Extent { bytes: Some(bytes), ..Extent::default() }],
        warnings: overrides.rate.is_none().then(|| assumed.to_owned()).into_iter().collect(),
        ..Layout::default()
    };
    Ok((Input::file(Cursor::new(samples), bytes), layout))
}
