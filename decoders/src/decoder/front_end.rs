//! Brings any capture to one form: envelope and quadrature, at 6 to 80 MS/s.

use proxscope_dsp::internal::{CarrierTracker, Resampler, Scale, append_real, is_clipped, split_iq};
use proxscope_dsp::{Downconverter, Ratio, Trace};

use super::conditioner::Conditioner;
use super::envelope::EnvelopeDetector;
use super::{DecoderConfig, SampleKind};
use crate::signal::Signal;
use crate::{CARRIER_HZ, Impairment, SampleRate};

/// Slower captures are interpolated, so that short pauses have a shape and edges a place.
const SLOWEST_HZ: f64 = 6e6;
/// Faster captures are decimated; nothing in the signal needs more.
const FASTEST_HZ: f64 = 80e6;
const DECIMATED_HZ: f64 = 40e6;
/// The band kept either side of the carrier when decimating: the main lobe of fc/2.
const BANDWIDTH_HZ: f64 = 13e6;
const CHUNK_SECONDS: f64 = 400e-6;
const LARGEST_CHUNK: usize = 1 << 18;
/// Enough to push the last samples through an interpolator.
const FILTER_TAIL: usize = 16;
/// RF's variance over its squared mean. A magnitude can hold a trace of the carrier too, but under 14 % RMS.
const LEAST_RF_VARIANCE: f32 = 0.02;
/// The standard's ±7 kHz, and 1000 ppm for the recorder's clock.
const CARRIER_TOLERANCE_HZ: f64 = 20e3;

pub(super) enum Recognised {
    Magnitude,
    Rf,
    NoCarrier,
}

/// Tells what a chunk of real values is.
pub(super) fn recognise(chunk: &[f32], rate: SampleRate) -> Recognised {
    let whole = Trace::new(chunk, 0.0);
    let (mean, variance) = (whole.mean(0.0..whole.end()), whole.variance(0.0..whole.end()));
    let swings = variance > LEAST_RF_VARIANCE * mean * mean;
    if swings && Downconverter::carrier_share(chunk, CARRIER_HZ / rate.hz(), CARRIER_TOLERANCE_HZ / rate.hz()) > 0.5 {
        Recognised::Rf
    } else if !swings && mean != 0.0 && chunk.len() > 64 && rate.hz() < 2.0 * CARRIER_HZ {
        // At higher rates this may as well be an oscilloscope's offset, with the field still off.
        Recognised::Magnitude
    } else {
        Recognised::NoCarrier
    }
}

enum RateChange {
    None,
    Resample([Resampler; 2]),
    Downconvert(Box<Downconverter>),
}

pub(super) struct FrontEnd {
    rate: SampleRate,
    interleaved: bool,
    /// Working samples for each of the capture's, and from one independent value to the next.
    gain: f64,
    resolution: f64,
    change: RateChange,
    pub(super) detector: EnvelopeDetector,
    conditioner: Conditioner,
    input: [Vec<f32>; 2],
    /// Samples at the working rate; of IQ, those short of one of the tracker's chunks.
    working: [Vec<f32>; 2],
}

impl FrontEnd {
    pub(super) fn new(config: &DecoderConfig) -> Self {
        let (rate, kind, hz) = (config.rate, config.kind, config.rate.hz());
        let decimation = if hz > FASTEST_HZ { (hz / DECIMATED_HZ) as usize } else { 1 };
        let (ratio, change) = if kind == SampleKind::Rf {
            let converter = Downconverter::new(CARRIER_HZ / hz, BANDWIDTH_HZ / hz, decimation);
            (Some(converter.ratio()), RateChange::Downconvert(Box::new(converter)))
        } else {
            let ratio = match hz {
                ..SLOWEST_HZ => Some(Ratio::Up((SLOWEST_HZ / hz).ceil() as usize)),
                _ => (decimation > 1).then_some(Ratio::Down { factor: decimation, cutoff: BANDWIDTH_HZ / hz }),
            };
            (ratio, ratio.map_or(RateChange::None, |ratio| RateChange::Resample([ratio; 2].map(Resampler::new))))
        };
        let gain = ratio.map_or(1.0, Ratio::gain);
        let resolution = match ratio {
            Some(Ratio::Down { cutoff, .. }) => (gain / (2.0 * cutoff)).max(1.0),
            _ => gain,
        };
        let scale = Scale { period: hz * gain / CARRIER_HZ, resolution };
        Self {
            rate,
            interleaved: kind == SampleKind::Iq,
            gain,
            resolution,
            change,
            detector: EnvelopeDetector::new(scale, matches!(kind, SampleKind::Iq | SampleKind::Rf)),
            conditioner: Conditioner::new(scale),
            input: Default::default(),
            working: Default::default(),
        }
    }

    /// An empty signal that begins at the capture's sample `first_sample`.
    pub(super) fn new_signal(&self, first_sample: u64) -> Signal {
        Signal::new(self.rate, first_sample, self.gain, self.resolution, self.detector.tracker.is_some())
    }

    /// The tracker, if it takes the capture's own samples.
    pub(super) fn direct_tracker(&self) -> Option<&CarrierTracker> {
        self.detector.tracker.as_ref().filter(|_| matches!(self.change, RateChange::None))
    }

    /// The samples that are still held are dropped, and `count` more are left out.
    pub(super) fn skip(&mut self, count: u64) {
        self.detector.skip();
        self.conditioner.skip(count);
    }

    pub(super) fn chunk_values(&self) -> usize {
        match self.direct_tracker() {
            Some(tracker) => 2 * tracker.chunk_length(),
            None => ((self.rate.hz() * CHUNK_SECONDS) as usize).min(LARGEST_CHUNK).next_multiple_of(2),
        }
    }

    pub(super) fn samples_in(&self, chunk: &[f32]) -> u64 {
        (chunk.len() >> u8::from(self.interleaved)) as u64
    }

    pub(super) fn process(&mut self, chunk: &[f32], signal: &mut Signal) {
        let ([re, im], start) = (&mut self.input, signal.received_end());
        let at_full_scale = if self.interleaved {
            split_iq(chunk, re, im)
        } else {
            re.clear();
            append_real(chunk, re)
        };
        // Decimation averages the steps away.
        if self.gain >= 1.0 {
            [&*re, &*im].into_iter().for_each(|values| signal.quantisation.observe(values));
        }
        signal.count_clipping(at_full_scale, chunk.len());
        if at_full_scale > 0 || is_clipped(chunk, self.interleaved) {
            let length = self.samples_in(chunk) as f64 * self.gain + self.working[0].len() as f64;
            signal.impairments.note(Impairment::Clipping, start..start + length.ceil());
        }
        self.convert(signal);
        self.condition(signal, false);
    }

    /// Passes on all that is still held.
    pub(super) fn flush(&mut self, signal: &mut Signal) {
        if matches!(self.change, RateChange::Resample(_)) {
            for part in &mut self.input {
                *part = part.last().map_or(Vec::new(), |&last| vec![last; FILTER_TAIL]);
            }
            self.convert(signal);
        }
        if let (Some(tracker), held @ 1..) = (&self.detector.tracker, self.working[0].len()) {
            self.working.iter_mut().for_each(|part| part.resize(tracker.chunk_length(), 0.0));
            self.detector.take_iq(&self.working[0], &self.working[1], held, signal);
        }
        self.detector.flush(signal);
        self.condition(signal, true);
    }

    fn condition(&mut self, signal: &mut Signal, last: bool) {
        if signal.was_rewritten {
            self.conditioner = Conditioner::new(signal.scale());
        }
        self.conditioner.process(signal, last);
    }

    fn convert(&mut self, signal: &mut Signal) {
        let ([input_re, input_im], [re, im]) = (&mut self.input, &mut self.working);
        match &mut self.change {
            // Only the capture's last chunk is short, so nothing is left from the one before.
            RateChange::None if re.is_empty() => {
                std::mem::swap(re, input_re);
                std::mem::swap(im, input_im);
            }
            RateChange::None => {
                re.append(input_re);
                im.append(input_im);
            }
            RateChange::Resample([for_re, for_im]) => {
                for_re.process(input_re, re);
                for_im.process(input_im, im);
            }
            RateChange::Downconvert(converter) => converter.process(input_re, re, im),
        }
        let Some(length) = self.detector.tracker.as_ref().map(CarrierTracker::chunk_length) else {
            self.detector.take_real(re, signal);
            return re.clear();
        };
        for (re, im) in re.chunks_exact(length).zip(im.chunks_exact(length)) {
            self.detector.take_iq(re, im, length, signal);
        }
        let used = re.len() / length * length;
        re.drain(..used);
        im.drain(..used);
        signal.carrier_frequency =
            self.detector.tracker.as_ref().filter(|_| self.interleaved).map(CarrierTracker::frequency);
    }
}
