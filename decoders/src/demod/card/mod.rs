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
mod weak;

use std::ops::Range;

pub(super) use bursts::Bursts;
pub(super) use subcarrier::Subcarrier;
pub(crate) use subcarrier::Subcarriers;
pub(super) use weak::WeakCard;

use crate::Frame;
use crate::demod::characters::Characters;
use crate::demod::confidence::Margins;
use crate::demod::score::{self, Score};

/// The signal-to-noise ratio from which a bit is beyond doubt: five standard deviations, 3e-7.
const CLEAR_BIT: f32 = 25.0;

/// A frame read from soft values. Positions count half cycles.
struct CardReading {
    frame: Frame,
    /// From the first edge of the subcarrier to its last.
    span: Range<f64>,
    amplitude: f32,
    margins: Margins,
    /// The variance of the noise on a margin.
    margin_noise: f32,
    score: Score,
    /// Its phase changes take so long that each could be on either of two edges.
    has_slow_changes: bool,
    /// How far the subcarrier may reach beyond each end of the span, where it has faded.
    faded_ends: [f64; 2],
    /// A click lies beside an edge of its SOF or EOF.
    is_disturbed: bool,
    start_bit: Option<f64>,
    sof: Option<Range<f64>>,
    characters: Option<Characters>,
}

impl CardReading {
    fn new(frame: Frame, span: Range<f64>, amplitude: f32, margins: Margins, margin_noise: f32, score: Score) -> Self {
        Self {
            frame,
            span,
            amplitude,
            margins,
            margin_noise,
            score,
            has_slow_changes: false,
            faded_ends: [0.0; 2],
            is_disturbed: false,
            start_bit: None,
            sof: None,
            characters: None,
        }
    }

    /// Its score, with what its own checks add.
    fn rank(&self) -> Score {
        let has_right_parity = self.frame.bits >= 16 && self.frame.errors.is_empty();
        let bonus = if has_right_parity { score::RIGHT_PARITY } else { 0.0 };
        self.score + if self.frame.payload().is_some() { score::RIGHT_CRC } else { bonus }
    }
}
