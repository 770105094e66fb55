//! The ways to look at a frame's waveform.

use std::sync::Arc;

use proxscope_decoders::{BitRate, CardType, Frame, SampleRate, Waveform};

/// One curve, ready to draw.
#[derive(Debug)]
pub(crate) struct Curve {
    pub(crate) name: &'static str,
    pub(crate) values: Vec<f32>,
    /// The same for the whole frame, so that levels can be compared while panning.
    pub(crate) scale: (f32, f32),
}

/// The curves of the waveform last drawn, so that they are worked out once.
#[derive(Debug, Default)]
pub(crate) struct Curves {
    of: Option<Arc<Waveform>>,
    curves: Vec<Curve>,
}

impl Curves {
    /// The one that shows the bits best comes first. There is always one.
    pub(crate) fn of(&mut self, frame: &Frame, waveform: &Arc<Waveform>, clock: SampleRate) -> &[Curve] {
        if !self.of.as_ref().is_some_and(|old| Arc::ptr_eq(old, waveform)) {
            let mut curves = Vec::from_iter(subcarrier(frame, waveform, clock));
            curves.push(Curve::new("Envelope", waveform.envelope.clone()));
            curves.extend(
                (!waveform.quadrature.is_empty()).then(|| Curve::new("Quadrature", waveform.quadrature.clone())),
            );
            *self = Self { of: Some(Arc::clone(waveform)), curves };
        }
        &self.curves
    }
}

impl Curve {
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

/// A card's subcarrier is too fine for a terminal, and its envelope a solid bar, so this shows what it carries.
fn subcarrier(frame: &Frame, waveform: &Waveform, clock: SampleRate) -> Option<Curve> {
    let amplitudes = waveform.subcarrier_amplitudes(frame, clock)?;
    Some(match (frame.card_type, frame.rate) {
        (CardType::A, BitRate::FC_128) => {
            Curve::new("Subcarrier level", amplitudes.into_iter().map(f32::abs).collect())
        }
        _ => Curve::new("Subcarrier phase", amplitudes),
    })
}
