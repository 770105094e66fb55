//! A card's load modulation as the demodulators see it, for a display.

use proxscope_dsp::Trace;
use proxscope_dsp::internal::{HalfCycleFilter, SubcarrierEstimate, SubcarrierLoop};

use crate::{Frame, SampleRate, Side, Waveform};

/// With fewer samples than this in a cycle, the subcarrier cannot be told from its mirror image.
const LEAST_SAMPLES_PER_CYCLE: f64 = 2.3;
/// The cycles that give the first estimate of the phase. The shortest frame has more.
const ESTIMATED_CYCLES: usize = 32;

impl Waveform {
    /// The subcarrier's amplitude at each value, positive in the phase that `frame` begins with.
    /// `None` for a reader's frame, and at too low a sample rate.
    #[doc(hidden)]
    pub fn subcarrier_amplitudes(&self, frame: &Frame, clock: SampleRate) -> Option<Vec<f32>> {
        let period = self.rate.samples_in(frame.rate.subcarrier_period());
        if frame.from == Side::Pcd || period < LEAST_SAMPLES_PER_CYCLE {
            return None;
        }
        let start = self.rate.samples_in(clock.periods_between(self.start, frame.start)).max(0.0);
        let (filter, parts) = (HalfCycleFilter::new(period), [&self.envelope, &self.quadrature]);
        let parts = parts.map(|values| Trace::new(values, 0.0));
        let estimate = SubcarrierEstimate::measure(&filter, parts, start, ESTIMATED_CYCLES, [f32::EPSILON; 2]);
        let mut tracking = SubcarrierLoop::new(&estimate, &filter, filter.reach(), start);
        while tracking.needs(&filter) < self.envelope.len() as f64 {
            tracking.step(&filter, parts);
        }
        let chips = tracking.into_chips();
        let mut values = Vec::with_capacity(self.envelope.len());
        for (half, amplitude) in chips.coherent(true).into_iter().enumerate() {
            values.resize(values.len().max(chips.position(half as f64 + 1.5).round() as usize), amplitude / 2.0);
        }
        values.resize(self.envelope.len(), 0.0);
        let sign = values.iter().skip(start as usize).take(4 * period as usize).sum::<f32>().signum();
        Some(values.into_iter().map(|value| sign * value).collect())
    }
}
