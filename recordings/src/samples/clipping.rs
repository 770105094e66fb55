//! Notices a 12-bit converter that clipped, in a file of 16-bit words.
//!
//! Some radios leave their 12 bits at the bottom of the word. They then clip at a sixteenth of the file's full scale,
//! where nothing else looks for it.

use std::io;

use super::layout::Layout;
use crate::input::Input;
use crate::{Encoding, Overrides};

/// How many evenly spaced pieces of the file are read, and their size.
const PROBES: u64 = 64;
const PROBE_BYTES: u64 = 2048;
/// The ends of a signed and of an unsigned converter.
const RAILS: [(i16, i16); 2] = [(-2048, 2047), (0, 4095)];

/// A warning if no value lies beyond the ends of 12 bits, and one in a thousand lies right on them.
pub(crate) fn warning(input: &mut Input, layout: &Layout, overrides: &Overrides) -> io::Result<Option<String>> {
    let format = overrides.format.or(layout.format.map(|known| known.value));
    let is_words = format.is_some_and(|one| matches!(one.encoding, Encoding::I16 | Encoding::U16) && !one.big_endian);
    let extent = layout.extents.iter().find(|extent| extent.bytes != Some(0));
    let Some((offset, bytes)) = extent.and_then(|extent| Some((extent.offset, extent.bytes?))) else { return Ok(None) };
    if !is_words || layout.chosen.is_some() || input.length().is_none() || bytes < PROBE_BYTES {
        return Ok(None);
    }
    let mut values = Vec::new();
    for probe in 0..PROBES {
        input.go_to(offset + (bytes - PROBE_BYTES) / (2 * PROBES) * 2 * probe)?;
        values.extend(input.read_up_to(PROBE_BYTES)?.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word)));
    }
    let clips = |&(low, high): &(i16, i16)| {
        // A zero is no sign of clipping.
        let on_rails = values.iter().filter(|&&value| value == high || value == low && low != 0).count();
        on_rails * 1000 > values.len() && values.iter().all(|value| (low..=high).contains(value))
    };
    Ok(RAILS.into_iter().find(clips).map(|(low, high)| {
        format!(
            "its values stop at {low} and {high}, as those of a 12-bit radio that clips; lower the gain, and do not \
             trust waveform results from this recording"
        )
    }))
}
