//! Undoes what a receiver and its surroundings add to the envelope.

mod blanker;
mod clipping;
mod gain_steps;
mod noise_bursts;
mod quantisation;
mod restorer;
mod tones;

pub use blanker::{Blanked, Blanker};
pub use clipping::is_clipped;
pub use quantisation::Quantisation;
pub use restorer::{DcRestorer, Restored};
pub use tones::ToneCanceller;

/// The envelope and the quadrature, which is empty for a capture without phase.
pub(crate) type Components<'a> = [&'a mut [f32]; 2];

/// The time scales of a signal, in samples.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// One period of the carrier.
    pub period: f64,
    /// From one independent value to the next.
    pub resolution: f64,
}

impl Scale {
    /// The whole samples nearest to `periods` carrier periods, and at least one.
    pub(crate) fn samples(self, periods: f64) -> usize {
        ((periods * self.period).round() as usize).max(1)
    }

    /// The same in whole vectors.
    fn lanes(self, periods: f64) -> usize {
        let lanes = crate::kernels::LANES;
        self.samples(periods / lanes as f64) * lanes
    }
}

fn mean(values: &[f32]) -> f32 {
    crate::Trace::new(values, 0.5).mean(0.0..values.len() as f64)
}

fn variance(values: &[f32]) -> f32 {
    crate::Trace::new(values, 0.0).variance(0.0..values.len() as f64)
}
