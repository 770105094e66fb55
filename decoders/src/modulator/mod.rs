//! Frames to samples.

mod keying;
mod pause;
mod transmission;

use std::sync::Arc;

use num_complex::Complex32;
use proxscope_dsp::internal::{StepShape, StepTrain};

pub use transmission::{CharacterFraming, Shape, Transmission};

use crate::{BitRate, Periods, SampleRate, Side};

/// The 10 to 90 % time of the field coming on or going off.
const FIELD_EDGE: Periods = Periods(8.0);
const SHAPES_KEPT: usize = 32;

/// Turns frames, placed at exact times, into a stream of IQ samples with the carrier at zero
/// frequency and a magnitude of 1.
///
/// Times are carrier periods from the first sample, and mean what the decoder measures: a frame
/// starts at its first edge and ends at its last. Frames that overlap add up, as colliding cards do.
///
/// ```
/// use proxscope_decoders::{Modulator, Periods, SampleRate, Transmission};
///
/// let mut modulator = Modulator::new(SampleRate::new(10e6).unwrap(), true);
/// let end = modulator.send(Periods(5000.0), &Transmission::short(0x26));
/// let samples = modulator.render_until(end + Periods(5000.0));
/// assert!(samples.iter().any(|sample| sample.norm() < 0.05));
/// ```
#[derive(Clone, Debug)]
pub struct Modulator {
    rate: SampleRate,
    field_on: bool,
    train: StepTrain,
    shapes: Vec<(EdgeKind, Arc<StepShape>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum EdgeKind {
    /// With its 10 to 90 % time and its overshoot.
    Smooth(Periods, f64),
    /// With its whole length.
    Straight(Periods),
}

impl Modulator {
    /// A modulator whose field is on or off from the first sample.
    pub fn new(rate: SampleRate, field_on: bool) -> Self {
        Self { rate, field_on, train: StepTrain::new(f32::from(field_on).into()), shapes: Vec::new() }
    }

    /// The time of the next sample. An edge reaches some ten samples ahead of itself, so place
    /// frames a little later than this.
    pub fn now(&self) -> Periods {
        Periods::from_seconds(self.train.next_sample() as f64 / self.rate.hz())
    }

    /// Switches the field at `at`. Switch in order of time.
    pub fn switch_field(&mut self, at: Periods, on: bool) {
        if std::mem::replace(&mut self.field_on, on) != on {
            let shape = self.shape(EdgeKind::Smooth(FIELD_EDGE, 0.0));
            self.train.add(self.rate.samples_in(at), if on { Complex32::ONE } else { -Complex32::ONE }, &shape);
        }
    }

    /// Places `frame` to start at `at`. Returns when it ends.
    pub fn send(&mut self, at: Periods, frame: &Transmission) -> Periods {
        let (spans, length) = keying::keying(frame);
        let height = Complex32::from_polar(frame.shape.depth as f32, frame.shape.angle as f32);
        if let Some(corners) = pause::corners(frame) {
            let segments = corners.iter().zip(&corners[1..]).filter(|(from, to)| from.1 != to.1);
            let ramp = |(from, to): (&(f64, f64), &(f64, f64))| {
                let shape = self.shape(EdgeKind::Straight(Periods(to.0 - from.0)));
                (Periods((from.0 + to.0) / 2.0), height * (from.1 - to.1) as f32, shape)
            };
            let ramps: Vec<_> = segments.map(ramp).collect();
            for (span, (middle, change, shape)) in
                spans.iter().flat_map(|span| ramps.iter().map(move |one| (span, one)))
            {
                self.train.add(self.rate.samples_in(at + Periods(span.start) + *middle), *change, shape);
            }
            return at + Periods(length);
        }
        let fall = self.shape(EdgeKind::Smooth(frame.shape.fall, frame.shape.overshoot));
        let rise = self.shape(EdgeKind::Smooth(frame.shape.rise, frame.shape.overshoot));
        // A pause is timed from near the top of its fall to the foot of its rise, a card's edges
        // from their foot, and a reader's NRZ at half height.
        let (fall_lead, rise_lead) = match frame.has_pauses() {
            true if frame.rate == BitRate::FC_128 => (fall.time_at(0.1), rise.time_at(0.05)),
            true => (fall.time_at(0.1), rise.time_at(0.1)),
            false if frame.from == Side::Picc => (fall.time_at(0.05), rise.time_at(0.05)),
            false => (0.0, 0.0),
        };
        for span in spans {
            self.train.add(self.rate.samples_in(at + Periods(span.start)) - fall_lead, -height, &fall);
            self.train.add(self.rate.samples_in(at + Periods(span.end)) - rise_lead, height, &rise);
        }
        at + Periods(length)
    }

    /// Fills `samples` with the next ones.
    pub fn render(&mut self, samples: &mut [Complex32]) {
        self.train.render(samples);
    }

    /// The next samples, up to `time`.
    pub fn render_until(&mut self, time: Periods) -> Vec<Complex32> {
        let count = (self.rate.samples_in(time) as u64).saturating_sub(self.train.next_sample());
        let mut samples = vec![Complex32::ZERO; count as usize];
        self.render(&mut samples);
        samples
    }

    fn shape(&mut self, kind: EdgeKind) -> Arc<StepShape> {
        if let Some((_, shape)) = self.shapes.iter().find(|(key, _)| *key == kind) {
            return Arc::clone(shape);
        }
        let shape = Arc::new(match kind {
            EdgeKind::Smooth(edge, overshoot) => StepShape::new(self.rate.samples_in(edge), overshoot),
            EdgeKind::Straight(length) => StepShape::straight(self.rate.samples_in(length)),
        });
        self.shapes.truncate(SHAPES_KEPT);
        self.shapes.insert(0, (kind, Arc::clone(&shape)));
        shape
    }
}

impl Transmission {
    /// From its first edge to its last.
    pub fn duration(&self) -> Periods {
        Periods(keying::keying(self).1)
    }
}
