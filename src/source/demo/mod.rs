//! `sim:demo`: a scripted session, modulated and then received as a 16-bit radio would.

mod impairments;
mod script;

use anyhow::{Context, Result, ensure};
use num_complex::Complex32;
use proxscope_decoders::{CARRIER_HZ, Modulator, Periods, SampleRate};
use proxscope_dsp::ReceiverModel;
use proxscope_recordings::{Block, Encoding, RecordingSpec, SampleFormat};
use serde_json::json;

use super::{Content, Listing, SampleSource, Source, SourceArgs, SourceInfo, SourceKind};

pub(crate) const NAME: &str = "sim:demo";
const DEFAULT_RATE_HZ: f64 = 10e6;
const BLOCK_SAMPLES: usize = 8192;
const SEED: u64 = 14_443;
const STEPS: f32 = 32_768.0;

struct Demo {
    modulator: Modulator,
    receiver: ReceiverModel,
    rate: SampleRate,
    round_end: Periods,
    samples: Vec<Complex32>,
    values: Vec<f32>,
}

/// One round, unless it is to be endless or `--duration` asks for more.
pub(super) fn open(args: &SourceArgs, options: &str) -> Result<Source> {
    ensure!(args.start.is_none(), "--start is for recordings; record {NAME} first");
    ensure!(
        args.layout.sample_format.is_none() && args.layout.channel.is_none(),
        "{NAME} has one channel of 16-bit IQ"
    );
    let rate = SampleRate::new(args.layout.rate.unwrap_or(DEFAULT_RATE_HZ))
        .filter(|rate| (0.5e6..=200e6).contains(&rate.hz()))
        .with_context(|| format!("{NAME} takes a --rate from 0.5M to 200M"))?;
    let frequency = args.layout.freq.unwrap_or(CARRIER_HZ);
    let mut receiver = ReceiverModel::new(SEED);
    (receiver.gain, receiver.noise) = (Complex32::from_polar(0.4, 0.7), 0.002);
    receiver.offset = (CARRIER_HZ - frequency) / rate.hz();
    ensure!(receiver.offset.abs() < 0.5, "at {rate}, that --freq puts the 13.56 MHz carrier outside the band");
    impairments::parse(options, rate.hz())?.into_iter().for_each(|distortion| receiver.distort(distortion));

    let mut modulator = Modulator::new(rate, false);
    let round_end = script::place(&mut modulator, Periods(0.0));
    let mut info = SourceInfo::new(NAME, SourceKind::Simulator, rate);
    (info.frequency, info.span) = (Some(frequency), args.span(rate));
    if !args.endless_demo && args.duration.is_none() {
        info.span.end = rate.samples_in(round_end) as u64;
    }
    let mut spec = RecordingSpec::new(rate, SampleFormat::iq(Encoding::I16));
    (spec.frequency, spec.hardware) = (info.frequency, Some(format!("simulated ({NAME})")));
    let (samples, values) = (vec![Complex32::ZERO; BLOCK_SAMPLES], vec![0.0; 2 * BLOCK_SAMPLES]);
    let demo = Demo { modulator, receiver, rate, round_end, samples, values };
    Ok(Source { info, content: Content::Samples(Box::new(demo), Box::new(spec)), gain: None })
}

pub(crate) fn listing() -> Listing {
    let mut listing =
        Listing::new(NAME, "A simulated reader with a Type A and a Type B card, each side with three faults");
    listing.add("Listens", "13.56 MHz, 10 MS/s".into(), json!({"frequency": CARRIER_HZ, "rate": DEFAULT_RATE_HZ}));
    listing
}

impl SampleSource for Demo {
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        if self.rate.samples_in(self.round_end - self.modulator.now()) < BLOCK_SAMPLES as f64 {
            self.round_end = script::place(&mut self.modulator, self.round_end);
        }
        self.modulator.render(&mut self.samples);
        self.receiver.receive(&mut self.samples);
        for (pair, sample) in self.values.chunks_exact_mut(2).zip(&self.samples) {
            // Whole steps, so that a recording holds exactly what was decoded.
            (pair[0], pair[1]) =
                (f32::from((sample.re * STEPS) as i16) / STEPS, f32::from((sample.im * STEPS) as i16) / STEPS);
        }
        Ok(Some(Block::Samples(&self.values)))
    }
}
