//! Brings any capture to one form: envelope and quadrature, at 6 to 80 MS/s.

use proxscope_dsp::internal::{CarrierTracker, Resampler, append_real, split_iq};
use proxscope_dsp::{Downconverter, Ratio, Trace};

use super::{DecoderConfig, SampleKind};
use crate::signal::Signal;
use crate::{CARRIER_HZ, SampleRate};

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
    } else if !swings && mean > 0.0 && chunk.len() > 64 && rate.hz() < 2.0 * CARRIER_HZ {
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
    ratio: Option<Ratio>,
    change: RateChange,
    tracker: Option<CarrierTracker>,
    input: [Vec<f32>; 2],
    /// IQ at the working rate, short of one of the tracker's chunks.
    iq: [Vec<f32>; 2],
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
        let working_hz = hz * ratio.map_or(1.0, Ratio::gain);
        let has_phase = matches!(kind, SampleKind::Iq | SampleKind::Rf);
        let tracker = has_phase.then(|| CarrierTracker::new((128.0 / CARRIER_HZ * working_hz) as usize));
        let interleaved = kind == SampleKind::Iq;
        Self { rate, interleaved, ratio, change, tracker, input: Default::default(), iq: Default::default() }
    }

    /// An empty signal that begins at the capture's sample `first_sample`.
    pub(super) fn new_signal(&self, first_sample: u64) -> Signal {
        let gain = self.ratio.map_or(1.0, Ratio::gain);
        let resolution = match self.ratio {
            Some(Ratio::Down { cutoff, .. }) => (gain / (2.0 * cutoff)).max(1.0),
            _ => gain,
        };
        Signal::new(self.rate, first_sample, gain, resolution, self.tracker.is_some())
    }

    /// The tracker, if it takes the capture's own samples.
    pub(super) fn direct_tracker(&self) -> Option<&CarrierTracker> {
        self.tracker.as_ref().filter(|_| matches!(self.change, RateChange::None))
    }

    pub(super) fn forget_phase(&mut self) {
        self.tracker.iter_mut().for_each(CarrierTracker::forget_phase);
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
        let direct = matches!(self.change, RateChange::None);
        let clipped = if self.interleaved {
            let [re, im] = &mut self.input;
            split_iq(chunk, re, im)
        } else if direct {
            append_real(chunk, &mut signal.envelope)
        } else {
            self.input[0].clear();
            append_real(chunk, &mut self.input[0])
        };
        self.convert(signal);
        signal.count_clipping(clipped, chunk.len());
    }

    /// Passes on what the filters and the tracker still hold.
    pub(super) fn flush(&mut self, signal: &mut Signal) {
        if matches!(self.change, RateChange::Resample(_)) {
            for part in &mut self.input {
                *part = part.last().map_or(Vec::new(), |&last| vec![last; FILTER_TAIL]);
            }
            self.convert(signal);
        }
        if let (Some(tracker), held @ 1..) = (&mut self.tracker, self.iq[0].len()) {
            self.iq.iter_mut().for_each(|part| part.resize(tracker.chunk_length(), 0.0));
            let length = signal.envelope.len() + held;
            tracker.process(&self.iq[0], &self.iq[1], &mut signal.envelope, &mut signal.quadrature);
            signal.envelope.truncate(length);
            signal.quadrature.truncate(length);
        }
    }

    fn convert(&mut self, signal: &mut Signal) {
        let ([input_re, input_im], [re, im]) = (&mut self.input, &mut self.iq);
        let Some(tracker) = &mut self.tracker else {
            if let RateChange::Resample([resampler, _]) = &mut self.change {
                resampler.process(input_re, &mut signal.envelope);
            }
            return;
        };
        match &mut self.change {
            RateChange::None if input_re.len() == tracker.chunk_length() => {
                tracker.process(input_re, input_im, &mut signal.envelope, &mut signal.quadrature);
            }
            // Only the capture's last chunk is short.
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
        let length = tracker.chunk_length();
        for (re, im) in re.chunks_exact(length).zip(im.chunks_exact(length)) {
            tracker.process(re, im, &mut signal.envelope, &mut signal.quadrature);
        }
        let used = re.len() / length * length;
        re.drain(..used);
        im.drain(..used);
        signal.carrier_frequency = self.interleaved.then(|| tracker.frequency());
    }
}
