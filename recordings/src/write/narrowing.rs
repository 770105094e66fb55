//! Notices when a conversion to narrower integers spoils the signal.

use crate::SampleFormat;

/// With fewer quantisation steps than this, a card's modulation of a few percent is under one step.
const FEWEST_STEPS: f32 = 16.0;

pub(super) struct Narrowing {
    stored: SampleFormat,
    peak: f32,
}

impl Narrowing {
    /// `None` if `stored` holds every value of `source`.
    pub(super) fn between(source: SampleFormat, stored: SampleFormat) -> Option<Self> {
        let (from, to) = (source.encoding, stored.encoding);
        (!to.is_float() && (from.is_float() || from.bytes() > to.bytes())).then_some(Self { stored, peak: 0.0 })
    }

    pub(super) fn observe(&mut self, values: &[f32]) {
        self.peak = values.iter().fold(self.peak, |peak, value| peak.max(value.abs()));
    }

    pub(super) fn warning(&self) -> Option<String> {
        let Self { stored, peak } = *self;
        let steps = peak * 2f32.powi(8 * stored.encoding.bytes() as i32 - 1);
        let harm = match peak {
            _ if peak > 1.0 => {
                format!("the samples reach {peak:.2} times the full scale of {stored}, and were clipped")
            }
            _ if peak > 0.0 && steps < FEWEST_STEPS => format!("the samples span only {steps:.0} steps of {stored}"),
            _ => return None,
        };
        Some(format!("{harm}; keep the original, or save as .sigmf or .wav, which lose nothing"))
    }
}
