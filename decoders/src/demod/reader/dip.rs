//! The first dip after a trigger: a pause, a start bit, or the low part of a SOF.

use proxscope_dsp::Slope;

use crate::demod::confidence::edge_noise;
use crate::demod::{Context, Trigger};
use crate::signal::Signal;

// In carrier periods.
/// The plain carrier that a frame must follow.
const LEAD: f64 = 64.0;
/// The stretch before an edge that its ringing reaches.
const RINGING: f64 = 12.0;
/// Half as long again as the longest legal SOF.
const LONGEST: f64 = 2100.0;
/// The narrowest pause, near enough.
const NARROWEST: f64 = 2.5;

/// As a share of the carrier: a modulation index of 1.5 %, a fifth of the least that is legal.
const SHALLOWEST: f32 = 0.03;
/// A dip's depth in standard deviations of the noise on it: false-alarm probability 1e-9 at each place.
const SIGNIFICANT: f32 = 6.0;
// All tuned.
/// Depth² over the noise's variance, from which single samples show the edges: 14 standard deviations.
const CLEAR: f32 = 200.0;
/// Plain carrier varies by less than this multiple of the noise, and this share of the depth in rms.
const PLAIN_LEAD: [f32; 2] = [2.5, 0.15];
/// An edge is confirmed by this share of the shortest level's area, and this multiple of noise over half the depth.
const EDGE_AREA: [f32; 2] = [0.2, 5.0];
/// Cells before a trigger in which the fall may lie: the detector sees a drop in level later than an abrupt edge.
const CELLS_BACK: [f64; 2] = [3.5, 0.5];

#[derive(Clone, Copy, Debug)]
pub(in crate::demod) struct Dip {
    /// Where the envelope crosses half way, going down and coming up.
    pub(super) fall: f64,
    pub(super) rise: f64,
    pub(in crate::demod) high: f32,
    pub(in crate::demod) low: f32,
}

impl Dip {
    /// A dip that shows in single samples, however short.
    pub(in crate::demod) fn sharp(context: &Context<'_>, trigger: Trigger) -> Option<Self> {
        Self::find(context, trigger, context.signal.samples(NARROWEST))
    }

    /// A long dip that may show only in the mean of many samples.
    pub(super) fn faint(context: &Context<'_>, trigger: Trigger) -> Option<Self> {
        Self::find(context, trigger, trigger.length)
    }

    pub(super) fn width(&self) -> f64 {
        self.rise - self.fall
    }

    pub(super) fn depth(&self) -> f32 {
        self.high - self.low
    }

    pub(super) fn threshold(&self) -> f32 {
        0.5 * (self.high + self.low)
    }

    pub(super) fn is_clear(&self, context: &Context<'_>) -> bool {
        self.depth().powi(2) > CLEAR * context.noise.variance[0]
    }

    /// The mean time that its edges take from 20 to 80 %, looking `reach` either side of each; zero if
    /// noise would decide that.
    pub(super) fn edge_time(&self, context: &Context<'_>, reach: f64) -> f64 {
        if !self.is_clear(context) {
            return 0.0;
        }
        let crossing = |middle: f64, slope: Slope, share: f32| {
            context.signal.envelope().edge_within(
                middle - reach..middle + reach,
                self.low + share * self.depth(),
                slope,
            )
        };
        let time = |middle: f64, slope: Slope| (crossing(middle, slope, 0.8) - crossing(middle, slope, 0.2)).abs();
        0.5 * (time(self.fall, Slope::Falling) + time(self.rise, Slope::Rising))
    }

    /// The 95 % bound on where an edge as high as this dip's crosses half way.
    pub(super) fn edge_uncertainty(&self, context: &Context<'_>) -> f64 {
        let (signal, resolution) = (context.signal, context.signal.resolution());
        // A fast reader rises in 3/fc, and a receiver in one and a half independent samples.
        let rise = signal.samples(3.0).hypot(1.5 * resolution) / resolution.sqrt();
        edge_noise(context.white_noise()[0], self.depth(), rise).hypot(0.15 * resolution).hypot(signal.samples(0.1))
    }

    fn find(context: &Context<'_>, trigger: Trigger, smoothing: f64) -> Option<Self> {
        let (signal, envelope) = (context.signal, context.signal.envelope());
        let from = (trigger.start - CELLS_BACK[usize::from(trigger.abrupt)] * trigger.length).max(context.earliest);
        let latest_fall = trigger.start + 1.25 * trigger.length;
        let high = envelope.mean(from - signal.samples(LEAD)..from);
        let low = envelope.lowest_mean(from..latest_fall + trigger.length + smoothing, smoothing.ceil() as usize)?;
        let noise = context.white_noise()[0] / smoothing.max(signal.resolution()) as f32;
        if high - low < (SHALLOWEST * high).max(SIGNIFICANT * noise.sqrt()) {
            return None;
        }

        let rough = Self { fall: from, rise: from, high, low };
        let area = rough.edge_area(context, smoothing);
        let edge = |span, slope| envelope.next_edge(span, rough.threshold(), slope, area);
        let fall = edge(from..latest_fall + 2.0 * trigger.length, Slope::Falling)?;
        let lead = lead_before(signal, fall);
        let lead_is_plain = envelope.variance(lead.clone())
            < PLAIN_LEAD[0] * context.noise.variance[0] + (PLAIN_LEAD[1] * rough.depth()).powi(2);
        if fall > latest_fall || fall < from || !lead_is_plain {
            return None;
        }
        let rise = edge(fall + 1.0..fall + signal.samples(LONGEST), Slope::Rising)?;

        // Now that it is known where the dip is, its levels and then its edges can be had exactly.
        let quarter = (rise - fall) / 4.0;
        let mut dip =
            Self { fall, rise, high: envelope.mean(lead), low: envelope.mean(fall + quarter..rise - quarter) };
        let reach = (0.4 * quarter).min(trigger.length).max(1.5 * signal.resolution().min(quarter).max(1.0));
        dip.fall = envelope.edge_within(fall - reach..fall + reach, dip.threshold(), Slope::Falling);
        dip.rise = envelope.edge_within(rise - reach..rise + reach, dip.threshold(), Slope::Rising);
        (dip.depth() > SHALLOWEST * dip.high && dip.width() > 0.0).then_some(dip)
    }

    /// The area beyond the threshold that confirms an edge, if no level is shorter than `shortest`.
    pub(super) fn edge_area(&self, context: &Context<'_>, shortest: f64) -> f32 {
        let half_step = 0.5 * self.depth();
        (EDGE_AREA[0] * half_step * shortest as f32).max(EDGE_AREA[1] * context.white_noise()[0] / half_step)
    }
}

fn lead_before(signal: &Signal, fall: f64) -> std::ops::Range<f64> {
    let end = fall - signal.samples(RINGING).max(1.5 * signal.resolution());
    end - signal.samples(LEAD)..end
}
