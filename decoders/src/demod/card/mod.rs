//! A card's codings.
//!
//! The subcarrier is first read to its end, as one soft value for each half cycle. That is small
//! enough to keep whole, so the codings can then look back and forth and try more than one rate.

mod bpsk;
mod bursts;
mod edges;
mod manchester;
mod on_off;
mod soft;
mod subcarrier;
mod template;

pub(super) use bursts::Bursts;
pub(super) use subcarrier::Subcarrier;
pub(crate) use subcarrier::Subcarriers;

use crate::demod::confidence::Margins;
use crate::{Frame, demod::characters::Characters};

/// A frame read from soft values. Positions count half cycles.
struct CardReading {
    frame: Frame,
    /// From the first edge of the subcarrier to its last.
    span: std::ops::Range<f64>,
    amplitude: f32,
    margins: Margins,
    /// The variance of the noise on a margin.
    margin_noise: f32,
    evidence: f32,
    start_bit: Option<f64>,
    sof: Option<std::ops::Range<f64>>,
    characters: Option<Characters>,
}

impl CardReading {
    fn new(
        frame: Frame,
        span: std::ops::Range<f64>,
        amplitude: f32,
        margins: Margins,
        margin_noise: f32,
        evidence: f32,
    ) -> Self {
        Self { frame, span, amplitude, margins, margin_noise, evidence, start_bit: None, sof: None, characters: None }
    }

    /// Its evidence, with what its own checks add.
    fn merit(&self) -> f32 {
        let is_whole_bytes = self.frame.bits >= 16 && self.frame.errors.is_empty();
        self.evidence + if self.frame.payload().is_some() { 1e6 } else { 4.0 * f32::from(is_whole_bytes) }
    }
}
