//! The simulated air between a reader and a card.
//!
//! ```text
//! reader's modulator -> antenna (Q) -> x -> receiver (gain, noise) -> decoder
//!        card's modulator (phase) -----^
//! ```
//!
//! Only the stretches around frames and changes of the field become samples. Each gets a decoder of its own, which is
//! flushed at once, so whoever listens can answer as early as the protocol allows.

use std::f64::consts::PI;

use anyhow::{Context, Result, ensure};
use num_complex::Complex32;
use proxscope_decoders::{CARRIER_HZ, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Side};
use proxscope_dsp::ReceiverModel;

use super::clocked::{Placed, Signal};

/// The quiet before a stretch, from which its decoder learns the carrier and the noise.
pub(super) const LEAD_IN: Periods = Periods(3072.0);
const LEAD_OUT: Periods = Periods(1024.0);
/// Rendering a shorter silence costs less than a new decoder does.
const LONGEST_RENDERED_SILENCE: Periods = Periods(8192.0);
/// An edge of the field is over by then.
const EDGE: Periods = Periods(64.0);
const BLOCK_SAMPLES: usize = 8192;
/// Two samples in each carrier period: enough for fc/2.
const DEFAULT_RATE_HZ: f64 = 2.0 * CARRIER_HZ;
/// The received carrier, of a full scale of 1.
const CARRIER: f32 = 0.5;

/// What a channel is like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ChannelOptions {
    pub(super) rate: SampleRate,
    /// The quality factor of the reader's antenna.
    q: f64,
    /// The carrier over the noise in each of I and Q, in decibels.
    snr: f64,
    /// The direction of the load modulation, in degrees: at 90 it only turns the carrier's phase.
    phase: f64,
}

impl ChannelOptions {
    pub(super) const KEYS: [(&str, &str); 3] =
        [("q", "the antenna's Q, 0 to 100"), ("snr", "0 to 120 dB"), ("phase", "-360 to 360 degrees")];

    /// Takes its own options out of a list such as `uid=7,snr=40`, and returns the others too.
    pub(super) fn parse(list: &str, rate: Option<f64>) -> Result<(Self, String)> {
        let rate = SampleRate::new(rate.unwrap_or(DEFAULT_RATE_HZ)).filter(|rate| (2e6..=80e6).contains(&rate.hz()));
        let rate = rate.context("a simulated device takes a --rate from 2M to 80M")?;
        let (mut options, mut others) = (Self { rate, q: 2.0, snr: 60.0, phase: 35.0 }, Vec::new());
        for item in list.split(',') {
            let (key, text) = item.trim().split_once('=').unwrap_or((item.trim(), ""));
            let (value, range) = match key {
                "q" => (&mut options.q, 0.0..=100.0),
                "snr" => (&mut options.snr, 0.0..=120.0),
                "phase" => (&mut options.phase, -360.0..=360.0),
                _ => {
                    others.push(item);
                    continue;
                }
            };
            *value = text.parse().unwrap_or(f64::NAN);
            ensure!(range.contains(value), "{key} cannot be {text:?}; give {} to {}", range.start(), range.end());
        }
        Ok((options, others.join(",")))
    }
}

/// Is shown received samples, interleaved, and the index of the first.
pub(super) type Tap<'a> = &'a mut dyn FnMut(u64, &[f32]);

/// The air as one listener receives it. Either side may be the listener.
pub(super) struct Channel {
    options: ChannelOptions,
    reader: Modulator,
    card: Modulator,
    /// The antenna's output.
    field: Complex32,
    field_on: bool,
    receiver: ReceiverModel,
    /// The modulators' next sample. Their clock leaves the silences out.
    rendered: u64,
    /// The end of the last stretch, on the run's clock.
    heard_to: u64,
}

impl Channel {
    /// A channel with the field off. Its noise follows from `seed`.
    pub(super) fn new(options: ChannelOptions, seed: u64) -> Self {
        let mut receiver = ReceiverModel::new(seed);
        receiver.gain = Complex32::from_polar(CARRIER, 0.7);
        receiver.noise = CARRIER * 10f32.powf(-options.snr as f32 / 20.0);
        let (reader, card) = (Modulator::new(options.rate, false), Modulator::new(options.rate, true));
        Self { options, reader, card, field: Complex32::ZERO, field_on: false, receiver, rendered: 0, heard_to: 0 }
    }

    /// Switches the field unheard, for a listener that has no use for the event.
    pub(super) fn set_field(&mut self, on: bool) {
        if std::mem::replace(&mut self.field_on, on) != on {
            self.reader.switch_field(self.reader.now() + EDGE, on);
            self.render(self.samples_in(EDGE * 4.0) as usize);
            self.field = f32::from(on).into();
        }
    }

    /// Decodes `air`, which is in order of its starts. No sample of it comes from earlier calls.
    pub(super) fn hear(&mut self, air: &[Placed], mut tap: Option<Tap<'_>>) -> Vec<Event> {
        let mut all = Vec::new();
        for stretch in air.chunk_by(|one, next| next.start - one.end < LONGEST_RENDERED_SILENCE) {
            let first = self.samples_in(stretch[0].start - LEAD_IN);
            let end = self.samples_in(Periods(stretch.iter().fold(0.0, |end, one| one.end.0.max(end))) + LEAD_OUT);
            self.modulate(stretch, first);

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
            // A lead-in may overlap the stretch before, and a level from there would be out of order.
            let heard_to = std::mem::replace(&mut self.heard_to, end);
            all.extend(
                events
                    .into_iter()
                    .filter(|event| !matches!(event, Event::Level(level) if level.at.sample() < heard_to)),
            );
        }
        all
    }

    fn modulate(&mut self, stretch: &[Placed], first_sample: u64) {
        let shift = Periods::from_seconds((self.rendered as f64 - first_sample as f64) / self.options.rate.hz());
        for Placed { start, signal, .. } in stretch {
            match signal {
                &Signal::Field(on) => {
                    self.reader.switch_field(*start + shift, on);
                    self.field_on = on;
                }
                Signal::Frame(_) if !self.field_on => {}
                Signal::Frame(frame) if frame.from == Side::Pcd => drop(self.reader.send(*start + shift, frame)),
                Signal::Frame(frame) => {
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

#[cfg(test)]
mod tests {
    use proxscope_decoders::{BitRate, CardType, Frame, Transmission};

    use super::*;

    fn heard(options: &str, start: f64, frame: &Transmission) -> Option<Frame> {
        let mut channel = Channel::new(ChannelOptions::parse(options, None).unwrap().0, 1);
        channel.set_field(true);
        channel.hear(&[Placed::frame(Periods(start), frame.clone())], None).into_iter().find_map(|event| match event {
            Event::Frame(frame) => Some(*frame).filter(Frame::is_intact),
            _ => None,
        })
    }

    #[test]
    fn a_frame_after_an_hour_of_silence_is_heard_at_its_time() {
        let start = 3600.0 * CARRIER_HZ;
        let frame = heard("", start, &Transmission::short(0x26)).unwrap();
        assert!((frame.start.sample() as f64 / 2.0 - start).abs() < 2.0);
    }

    #[test]
    fn a_narrow_antenna_stops_fast_frames_and_noise_stops_a_card() {
        let fast = Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_2, &[2, 0x55, 0xA4]);
        assert_eq!(["q=2", "q=60"].map(|options| heard(options, 5000.0, &fast).is_some()), [true, false]);
        let answer = Transmission::with_crc(CardType::A, Side::Picc, BitRate::FC_128, &[0x20]);
        assert_eq!(["phase=90", "snr=5"].map(|options| heard(options, 5000.0, &answer).is_some()), [true, false]);
    }
}
