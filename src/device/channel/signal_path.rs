//! The channel at one sample rate.

use std::f64::consts::PI;

use num_complex::Complex32;
use proxscope_conformance::link::{Emission, Scheduled};
use proxscope_decoders::{Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, Side};
use proxscope_dsp::ReceiverModel;

use super::{ChannelOptions, LEAD_IN, LEAD_OUT, Tap};

/// The time that the field takes to settle after a switch.
const EDGE: Periods = Periods(64.0);
const BLOCK_SAMPLES: usize = 8192;
/// The received carrier, of a full scale of 1.
const CARRIER: f32 = 0.5;

pub(super) struct SignalPath {
    options: ChannelOptions,
    reader: Modulator,
    card: Modulator,
    /// The antenna's output.
    field: Complex32,
    pub(super) field_on: bool,
    receiver: ReceiverModel,
    /// How many samples the modulators have rendered. Skipped silences are not counted.
    rendered: u64,
}

impl SignalPath {
    pub(super) fn new(options: ChannelOptions, seed: u64) -> Self {
        let mut receiver = ReceiverModel::new(seed);
        receiver.gain = Complex32::from_polar(CARRIER, 0.7);
        receiver.noise = CARRIER * 10f32.powf(-options.snr as f32 / 20.0);
        let (reader, card) = (Modulator::new(options.rate, false), Modulator::new(options.rate, true));
        Self { options, reader, card, field: Complex32::ZERO, field_on: false, receiver, rendered: 0 }
    }

    /// Decodes `segment`, which ends at `end`, and before which the field is as `field_on` says.
    pub(super) fn hear(
        &mut self,
        field_on: bool,
        segment: &[Scheduled],
        end: Periods,
        tap: &mut Option<Tap<'_>>,
    ) -> Vec<Event> {
        if std::mem::replace(&mut self.field_on, field_on) != field_on {
            self.reader.switch_field(self.reader.now() + EDGE, field_on);
            self.render(self.samples_in(EDGE * 4.0) as usize);
            self.field = f32::from(field_on).into();
        }
        let (first, end) = (self.samples_in(segment[0].start - LEAD_IN), self.samples_in(end + LEAD_OUT));
        self.modulate(segment, first);

        let mut config = DecoderConfig::new(self.options.rate, SampleKind::Iq);
        (config.first_sample, config.keep_waveforms) = (first, true);
        let mut decoder = Decoder::new(config).expect("the rate was checked with the options");
        let mut events = Vec::new();
        for from in (first..end).step_by(BLOCK_SAMPLES) {
            let values = self.receive(BLOCK_SAMPLES.min((end - from) as usize));
            tap.iter_mut().for_each(|tap| tap(from, &values));
            events.extend(decoder.push(&values));
        }
        events.extend(decoder.finish());
        events
    }

    fn modulate(&mut self, segment: &[Scheduled], first_sample: u64) {
        let shift = Periods::from_seconds((self.rendered as f64 - first_sample as f64) / self.options.rate.hz());
        for Scheduled { start, emission, .. } in segment {
            match emission {
                &Emission::Field(on) => {
                    self.reader.switch_field(*start + shift, on);
                    self.field_on = on;
                }
                Emission::Frame(_) if !self.field_on => {}
                Emission::Frame(frame) if frame.from == Side::Pcd => drop(self.reader.send(*start + shift, frame)),
                Emission::Frame(frame) => {
                    let mut coupled = frame.clone();
                    coupled.shape.angle += self.options.phase.to_radians();
                    self.card.send(*start + shift, &coupled);
                }
            }
        }
    }

    fn receive(&mut self, count: usize) -> Vec<f32> {
        let mut samples = self.render(count);
        self.receiver.receive(&mut samples);
        let mut values = vec![0.0; 2 * count];
        for (index, sample) in samples.iter().enumerate() {
            (values[2 * index], values[2 * index + 1]) = (sample.re, sample.im);
        }
        values
    }

    fn render(&mut self, count: usize) -> Vec<Complex32> {
        let (mut samples, mut load) = (vec![Complex32::ZERO; count], vec![Complex32::ZERO; count]);
        self.reader.render(&mut samples);
        self.card.render(&mut load);
        self.rendered += count as u64;
        // A tuned coil's envelope settles with a time constant of Q/π carrier periods.
        let follows = 1.0 - (-1.0 / self.options.rate.samples_in(Periods(self.options.q / PI))).exp() as f32;
        for (sample, load) in samples.iter_mut().zip(load) {
            let step = (*sample - self.field) * follows;
            // Decaying for ever would end in subnormal numbers, which are slow.
            self.field = if step.norm_sqr() > 1e-18 { self.field + step } else { *sample };
            *sample = self.field * load;
        }
        samples
    }

    fn samples_in(&self, time: Periods) -> u64 {
        self.options.rate.samples_in(time) as u64
    }
}
