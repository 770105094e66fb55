//! Signs of a second carrier whose beat is too slow to show within one frame.
//!
//! It fills a pause as residual carrier does, and changes the modulation index. Over time it moves the level, and
//! unless it happens to be in line with the reader's carrier, what it leaves in a pause has another phase.

use proxscope_decoders::Waveform;

/// A change of level that is not noise or rounding, as a share of it. Another carrier at 5 %, the limit on residual
/// carrier, passes it within a tenth of a beat.
const CHANGE: f32 = 0.01;
/// In seconds, how long a change counts: that tenth of a beat, at 2 Hz.
const MEMORY: f64 = 0.05;
/// The share of what is left in pauses that may be in quadrature to the carrier.
const IN_LINE: f32 = 0.15;

/// Follows the carrier's level from frame to frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LevelHistory {
    /// The level after the last change.
    level: Option<f32>,
    changed_at: Option<f64>,
}

impl LevelHistory {
    /// Takes the `level` at `at` seconds, which noise may have moved by `scatter`.
    pub(super) fn add(&mut self, at: f64, level: f32, scatter: f32) {
        if (level - *self.level.get_or_insert(level)).abs() > CHANGE * level + scatter {
            *self = Self { level: Some(level), changed_at: Some(at) };
        }
    }

    pub(super) fn is_moving(&self, at: f64) -> bool {
        self.changed_at.is_some_and(|changed| at - changed < MEMORY)
    }
}

/// Whether the pauses in `waveform` hold something out of phase with a carrier of this level, and over 1 % of it.
pub(super) fn has_foreign_phase(waveform: &Waveform, carrier: f32) -> bool {
    let in_pauses = waveform.envelope.iter().zip(&waveform.quadrature).filter(|(level, _)| **level < 0.35 * carrier);
    let [count, level, across] =
        in_pauses.fold([0.0; 3], |[count, sum, across], pair| [count + 1.0, sum + pair.0, across + pair.1]);
    across.abs() > (IN_LINE * level).max(CHANGE * carrier * count)
}
