//! The latest samples, as an envelope and as spectra.

use std::collections::VecDeque;

use proxscope_dsp::spectrum::Analyser;

const BINS: usize = 1024;
const ROWS_KEPT: usize = 120;
/// How fast the held peaks sink, for each spectrum.
const PEAK_DECAY_DB: f32 = 0.5;
/// A line this far above the noise floor is taken for a carrier.
const CARRIER_DB: f32 = 20.0;

pub(crate) struct Scope {
    analyser: Analyser,
    pub(crate) envelope: Vec<f32>,
    /// In decibels, newest first.
    pub(crate) spectra: VecDeque<Vec<f32>>,
    /// The highest level of each bin lately: a card's sidebands come and go.
    pub(crate) peaks: Vec<f32>,
    /// The noise floor of the newest spectrum.
    pub(crate) floor: f32,
}

impl Default for Scope {
    fn default() -> Self {
        let analyser = Analyser::new(BINS);
        Self { analyser, envelope: Vec::new(), spectra: VecDeque::new(), peaks: Vec::new(), floor: 0.0 }
    }
}

impl Scope {
    pub(crate) fn push(&mut self, values: &[f32], iq: bool) {
        let Some(spectrum) = (if iq { self.analyser.iq(values) } else { self.analyser.real(values) }) else { return };
        let magnitude = |sample: &[f32]| sample.iter().map(|value| value * value).sum::<f32>().sqrt();
        self.envelope = values.chunks_exact(1 + usize::from(iq)).map(magnitude).collect();
        self.peaks.resize(spectrum.len(), f32::MIN);
        self.peaks.iter_mut().zip(&spectrum).for_each(|(peak, level)| *peak = level.max(*peak - PEAK_DECAY_DB));
        // Modulation lifts much of the band, so the floor is the lower quartile, not the median.
        self.floor = *spectrum.clone().select_nth_unstable_by(spectrum.len() / 4, f32::total_cmp).1;
        self.spectra.truncate(ROWS_KEPT);
        self.spectra.push_front(spectrum);
    }

    /// The strongest line, from 0 at the first bin to 1 past the last, if it stands clear of the noise.
    pub(crate) fn strongest(&self) -> Option<f64> {
        let (bin, level) = self.peaks.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        (*level > self.floor + CARRIER_DB).then(|| bin as f64 / self.peaks.len() as f64)
    }

    /// The decibels to show, in steps so that the scale holds still.
    pub(crate) fn range(&self) -> (f32, f32) {
        let top = (self.peaks.iter().copied().fold(self.floor + 40.0, f32::max) / 10.0).ceil() * 10.0;
        (((self.floor - 3.0) / 10.0).floor().max(top / 10.0 - 14.0) * 10.0, top)
    }
}
