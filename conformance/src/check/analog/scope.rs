//! An oscilloscope's trace of the carrier, and its envelope by Annex E.

use std::ops::Range;

use proxscope_decoders::{BitRate, CARRIER_HZ, SampleRate};
use proxscope_dsp::analog::{BandPass, Envelope, is_clipped, most_frequent, moving_average};
use proxscope_dsp::{Downconverter, Trace};

use super::TraceError;
use super::receiver::{Receiver, reference_band};
use super::view::{FINEST_BIN, View};

/// Enough for the upper edge of the widest band, 21.06 MHz.
const SLOWEST_HZ: f64 = 50e6;
/// The carrier periods that an envelope needs, and those that show whether there is a carrier at all.
pub(super) const FEWEST_PERIODS: f64 = 30.0;
const FEWEST_TO_TELL: f64 = 4.0;
/// The carrier must be steady for this many periods: longer than half a cycle of any subcarrier.
const CELL_PERIODS: f64 = 12.0;

/// Samples of the voltage on a coil in the field.
///
/// ```
/// use proxscope_conformance::analog::ScopeTrace;
/// use proxscope_conformance::{Profile, Verdict};
/// use proxscope_decoders::{CARRIER_HZ, SampleRate};
///
/// let rate = SampleRate::new(500e6).unwrap();
/// let volts = |n| 2.0 * (std::f64::consts::TAU * CARRIER_HZ * f64::from(n) / rate.hz()).sin() as f32;
/// let samples: Vec<f32> = (0..5000).map(volts).collect();
/// let field = &ScopeTrace::new(&samples, rate, 0)?.field_strength(&Profile::default())?.measurements[0];
/// assert_eq!((field.value.map(f64::round), field.verdict), (Some(4.0), Verdict::Pass));
/// # Ok::<(), proxscope_conformance::analog::TraceError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ScopeTrace<'a> {
    pub(super) samples: &'a [f32],
    pub(super) rate: SampleRate,
    first_sample: u64,
}

impl<'a> ScopeTrace<'a> {
    /// `samples`, of which the first is the capture's sample `first_sample`.
    pub fn new(samples: &'a [f32], rate: SampleRate, first_sample: u64) -> Result<Self, TraceError> {
        if rate.hz() < 0.999 * SLOWEST_HZ {
            return Err(TraceError::TooSlow(rate));
        }
        if !samples.iter().all(|value| value.abs() < 1e15) {
            return Err(TraceError::NotFinite);
        }
        Ok(Self { samples, rate, first_sample })
    }

    /// Samples in a carrier period.
    pub(super) fn period(&self) -> f64 {
        self.rate.hz() / CARRIER_HZ
    }

    /// The time of the sample at `position`, from the capture's first.
    pub(super) fn seconds(&self, position: f64) -> f64 {
        (self.first_sample as f64 + position) / self.rate.hz()
    }

    /// The samples within `span`.
    pub(super) fn cut(&self, span: Range<f64>) -> Self {
        let part = Trace::new(self.samples, 0.0).cut(span);
        Self { samples: part.values(), rate: self.rate, first_sample: self.first_sample + part.start() as u64 }
    }

    pub(super) fn is_clipped(&self) -> bool {
        is_clipped(self.samples, self.period())
    }

    pub(super) fn require_periods(&self, periods: f64) -> Result<(), TraceError> {
        let (seconds, needed) = (self.samples.len() as f64 / self.rate.hz(), periods / CARRIER_HZ);
        if seconds < needed { Err(TraceError::TooShort { seconds, needed }) } else { Ok(()) }
    }

    pub(super) fn require_carrier(&self, periods: f64) -> Result<(), TraceError> {
        if self.require_periods(FEWEST_TO_TELL).is_err() {
            return self.require_periods(periods);
        }
        let share = Downconverter::carrier_share(self.samples, 1.0 / self.period(), 50e3 / self.rate.hz());
        if share > 0.25 { self.require_periods(periods) } else { Err(TraceError::NoCarrier) }
    }

    /// The envelope as it is taken for `rate` (E.3 to E.6), without the ends where the filter rings.
    pub(super) fn envelope(&self, rate: BitRate) -> Result<Segment, TraceError> {
        let band = BandPass::new(1.0 / self.period(), reference_band(rate) / self.rate.hz());
        let Envelope { values, stride, .. } = Envelope::of(self.samples, band);
        let period = self.period() / stride;
        let smoothed = if rate.is_very_high() { values } else { moving_average(&values, period) };
        let settling = (Envelope::SETTLING_PERIODS * period) as usize;
        let values = smoothed.get(settling..smoothed.len().saturating_sub(settling)).unwrap_or_default().to_vec();
        let (carrier, noise) = steady_carrier(&values, period).ok_or(TraceError::NoSteadyCarrier)?;
        let start = self.seconds(settling as f64 * stride);
        Ok(Segment { values, period, start, carrier, noise, receiver: Receiver::REFERENCE })
    }
}

/// An envelope, with its sample rate, carrier level and noise.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    pub(super) values: Vec<f32>,
    /// Values in a carrier period.
    pub(super) period: f64,
    /// The time of the first value, in seconds.
    pub(super) start: f64,
    pub(super) carrier: f32,
    pub(super) noise: f32,
    pub(super) receiver: Receiver,
}

impl Segment {
    pub(super) fn view(&self) -> View<'_> {
        let Self { period, carrier, noise, receiver, .. } = *self;
        View { trace: Trace::new(&self.values, 0.0), period, carrier, noise, receiver }
    }

    pub(super) fn seconds(&self, position: f64) -> f64 {
        self.start + position / self.period / CARRIER_HZ
    }
}

/// The unmodulated level and the noise on it.
///
/// The most frequent level may be a Type B reader's low one, and the highest may be an overshoot. So
/// the carrier is the highest level on which the envelope rests often, or rests at either end.
fn steady_carrier(values: &[f32], period: f64) -> Option<(f32, f32)> {
    let (trace, length) = (Trace::new(values, 0.0), CELL_PERIODS * period);
    let starts = (0..).map(|n| f64::from(n) * length / 3.0).take_while(|start| start + length <= trace.end());
    let mut cells: Vec<(f32, f32)> =
        starts.map(|at| (trace.mean(at..at + length), trace.variance(at..at + length).sqrt())).collect();
    let strongest = cells.iter().map(|cell| cell.0).fold(0.0, f32::max);
    cells.retain(|&(mean, deviation)| mean > 0.4 * strongest && deviation < 0.06 * mean);
    let quietest = cells.iter().map(|cell| cell.1).reduce(f32::min)?;
    let flat = (4.0 * quietest).max(2.0 * FINEST_BIN * strongest);
    cells.retain(|cell| cell.1 <= flat);

    let ends = [cells.first()?.0, cells.last()?.0];
    let tolerance = flat.max(0.005 * strongest);
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let near = |level: f32| {
        &cells[cells.partition_point(|cell| cell.0 < level - tolerance)
            ..cells.partition_point(|cell| cell.0 <= level + tolerance)]
    };
    let often = cells.iter().map(|cell| cell.0).rfind(|&level| near(level).len() * 6 > cells.len());
    let rough = ends.into_iter().chain(often).fold(0.0, f32::max);

    let mut deviations: Vec<f32> = near(rough).iter().map(|cell| cell.1).collect();
    deviations.sort_by(f32::total_cmp);
    // A short cell takes some of the noise into its mean.
    let noise = 1.15 * deviations.get(deviations.len() / 2)?;
    let nearby: Vec<f32> = values.iter().copied().filter(|value| (value - rough).abs() <= 3.0 * tolerance).collect();
    Some((most_frequent(&nearby, (1.5 * noise).max(FINEST_BIN * rough))?, noise))
}
