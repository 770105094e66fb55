//! The ways to look at a frame's waveform.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use proxscope_decoders::{BitRate, CardType, Frame, Side, Waveform};

/// With fewer samples than this in a cycle, the subcarrier cannot be told from its mirror image.
const LEAST_SAMPLES_PER_CYCLE: f64 = 2.3;
/// The phase reference follows a drifting clock over about this many cycles.
const REFERENCE_CYCLES: f64 = 64.0;

/// One curve, ready to draw.
#[derive(Debug)]
pub(crate) struct Plane {
    pub(crate) name: &'static str,
    pub(crate) values: Vec<f32>,
    /// The same for the whole frame, so that levels can be compared while panning.
    pub(crate) scale: (f32, f32),
}

/// The planes of the waveform last drawn, so that they are worked out once.
#[derive(Debug, Default)]
pub(crate) struct Planes {
    of: Option<Arc<Waveform>>,
    planes: Vec<Plane>,
}

impl Planes {
    /// The one that shows the bits best comes first. There is always one.
    pub(crate) fn of(&mut self, frame: &Frame, waveform: &Arc<Waveform>) -> &[Plane] {
        if !self.of.as_ref().is_some_and(|old| Arc::ptr_eq(old, waveform)) {
            let mut planes = Vec::from_iter(demodulate(frame, waveform));
            planes.push(Plane::new("Envelope", waveform.envelope.clone()));
            planes.extend(
                (!waveform.quadrature.is_empty()).then(|| Plane::new("Quadrature", waveform.quadrature.clone())),
            );
            *self = Self { of: Some(Arc::clone(waveform)), planes };
        }
        &self.planes
    }
}

impl Plane {
    fn new(name: &'static str, values: Vec<f32>) -> Self {
        // The ends may hold the field's own edge, which would flatten a card's modulation.
        let trim = (values.len() / 16).min(150);
        Self { name, scale: bounds(&values[trim..values.len() - trim]), values }
    }
}

/// The least and the greatest finite value.
pub(crate) fn bounds(values: &[f32]) -> (f32, f32) {
    let finite = values.iter().filter(|value| value.is_finite());
    finite.fold((f32::MAX, f32::MIN), |(low, high), &value| (low.min(value), high.max(value)))
}

/// A card's subcarrier is too fine for a terminal, and its envelope a solid bar. This is what it carries.
fn demodulate(frame: &Frame, waveform: &Waveform) -> Option<Plane> {
    let cycle = waveform.rate.samples_in(frame.rate.subcarrier_period());
    if frame.from == Side::Pcd || cycle < LEAST_SAMPLES_PER_CYCLE {
        return None;
    }
    let window = (waveform.rate.samples_in(frame.rate.etu()) / 4.0).max(cycle).round() as usize;
    let [envelope, quadrature] =
        [&waveform.envelope, &waveform.quadrature].map(|plane| subcarrier(plane, cycle, window));
    let power = |values: &[Complex32]| values.iter().map(Complex32::norm_sqr).sum::<f32>();
    let stronger = if power(&quadrature) > power(&envelope) { quadrature } else { envelope };
    Some(match (frame.card_type, frame.rate) {
        (CardType::A, BitRate::FC_128) => {
            Plane::new("Subcarrier level", stronger.iter().map(|z| z.norm_sqr().sqrt()).collect())
        }
        _ => Plane::new("Subcarrier phase", against_reference(&stronger, cycle)),
    })
}

/// The complex amplitude of the tone of `cycle` samples, over `window` samples around each.
fn subcarrier(values: &[f32], cycle: f64, window: usize) -> Vec<Complex32> {
    let levels = moving_mean(&values.iter().map(Complex32::from).collect::<Vec<_>>(), window);
    let (step, mut turn) = (Complex64::cis(-TAU / cycle), Complex64::new(2.0, 0.0));
    let mix = |(value, level): (&f32, Complex32)| {
        turn *= step;
        Complex32::new(turn.re as f32, turn.im as f32) * (value - level.re)
    };
    moving_mean(&values.iter().zip(levels).map(mix).collect::<Vec<_>>(), window)
}

fn moving_mean(values: &[Complex32], window: usize) -> Vec<Complex32> {
    let (mut sum, mut span) = (Complex32::ZERO, 0..0);
    let mean = |index: usize| {
        while span.end < values.len().min(index + window.div_ceil(2)) {
            (sum, span.end) = (sum + values[span.end], span.end + 1);
        }
        if index > window / 2 {
            (sum, span.start) = (sum - values[span.start], span.start + 1);
        }
        sum / span.len().max(1) as f32
    };
    (0..values.len()).map(mean).collect()
}

/// Positive in the phase that the subcarrier begins with, which is logic 1.
fn against_reference(tone: &[Complex32], cycle: f64) -> Vec<f32> {
    let usual = tone.iter().map(Complex32::norm_sqr).sum::<f32>() / tone.len() as f32;
    let mut reference = tone.iter().copied().find(|z| z.norm_sqr() > 0.7 * usual).unwrap_or(Complex32::ONE);
    let pull = (1.0 / (REFERENCE_CYCLES * cycle)) as f32;
    let project = |&z: &Complex32| {
        let along = (z * reference.conj()).re / reference.norm_sqr().sqrt().max(f32::MIN_POSITIVE);
        reference += (z * along.signum() - reference) * pull;
        along
    };
    tone.iter().map(project).collect()
}
