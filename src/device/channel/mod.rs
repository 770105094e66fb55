//! The simulated air between a reader and a card.
//!
//! ```text
//! reader's modulator -> antenna (Q) -> x -> receiver (gain, noise) -> decoder
//!        card's modulator (phase) -----^
//! ```
//!
//! Only the segments around frames and changes of the field become samples. Each gets a decoder of its own, which is
//! flushed at once, so whoever listens can answer as early as the protocol allows.

mod signal_path;

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use proxscope_conformance::link::{Emission, Scheduled};
use proxscope_decoders::{BitRate, CARRIER_HZ, Event, Periods, SampleRate, SampleTime};

use self::signal_path::SignalPath;
use super::recording::Recording;

/// The quiet before a segment, from which its decoder learns the carrier and the noise.
pub(super) const LEAD_IN: Periods = Periods(3072.0);
const LEAD_OUT: Periods = Periods(1792.0);
/// Rendering a shorter silence costs less than a new decoder does.
const LONGEST_RENDERED_SILENCE: Periods = Periods(8192.0);
/// Two samples in each carrier period: enough for fc/2.
const DEFAULT_RATE_HZ: f64 = 2.0 * CARRIER_HZ;
/// At that rate, a segment with nothing faster than fc/128 is decimated by this factor.
const DECIMATION: f64 = 4.0;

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
        let (mut options, mut others) = (Self { rate, q: 1.0, snr: 60.0, phase: 35.0 }, Vec::new());
        let mut given = Vec::new();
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
            ensure!(!given.contains(&key), "{key} is given twice; give it once");
            given.push(key);
            *value = text.parse().unwrap_or(f64::NAN);
            ensure!(range.contains(value), "{key} cannot be {text:?}; give {} to {}", range.start(), range.end());
        }
        Ok((options, others.join(",")))
    }
}

/// A callback for received samples: the index of the first, and the interleaved I and Q values.
pub(super) type Tap<'a> = &'a mut dyn FnMut(u64, &[f32]);

/// The air as one listener receives it. Either side may be the listener.
pub(super) struct Channel {
    rate: SampleRate,
    full: SignalPath,
    decimated: Option<SignalPath>,
    field_on: bool,
    /// The end of the last segment.
    heard_to: SampleTime,
}

impl Channel {
    /// A channel with the field off. Its noise follows from `seed`.
    pub(super) fn new(options: ChannelOptions, seed: u64) -> Self {
        let decimated = SampleRate::new(DEFAULT_RATE_HZ / DECIMATION).filter(|_| options.rate.hz() == DEFAULT_RATE_HZ);
        // The same noise in each hertz.
        let snr = options.snr + 10.0 * DECIMATION.log10();
        let decimated = decimated.map(|rate| SignalPath::new(ChannelOptions { rate, snr, ..options }, seed));
        let full = SignalPath::new(options, seed);
        Self { rate: options.rate, full, decimated, field_on: false, heard_to: SampleTime::default() }
    }

    /// Switches the field without rendering the edge or reporting an event.
    pub(super) fn set_field(&mut self, on: bool) {
        self.field_on = on;
    }

    /// As [`hear`](Self::hear), saving the samples if there is a `recording`.
    pub(super) fn hear_and_record(&mut self, air: &[Scheduled], recording: Option<&mut Recording>) -> Vec<Event> {
        match recording {
            Some(recording) => self.hear(air, Some(&mut |first, values| recording.push(first, values))),
            None => self.hear(air, None),
        }
    }

    /// Decodes `air`, which is in order of its starts. Each call renders its own samples, lead-in included.
    pub(super) fn hear(&mut self, air: &[Scheduled], mut tap: Option<Tap<'_>>) -> Vec<Event> {
        let mut all = Vec::new();
        for segment in air.chunk_by(|one, next| next.start - one.end < LONGEST_RENDERED_SILENCE) {
            let end = Periods(segment.iter().fold(0.0, |end, one| one.end.0.max(end)));
            let is_fast =
                |one: &Scheduled| matches!(&one.emission, Emission::Frame(frame) if frame.rate > BitRate::FC_128);
            let (path, factor) = match &mut self.decimated {
                Some(decimated) if tap.is_none() && !segment.iter().any(is_fast) => (decimated, DECIMATION),
                _ => (&mut self.full, 1.0),
            };
            let mut events = path.hear(self.field_on, segment, end, &mut tap);
            self.field_on = path.field_on;
            events.iter_mut().for_each(|event| rescale(event, factor));
            // A lead-in may overlap the segment before, and a level from there would be out of order.
            events.retain(|event| !matches!(event, Event::Level(level) if level.at < self.heard_to));
            self.heard_to = self.rate.time_at((end + LEAD_OUT).seconds());
            all.append(&mut events);
        }
        all
    }
}

/// Moves `event` to a clock that ticks `factor` times as fast.
fn rescale(event: &mut Event, factor: f64) {
    let scale =
        |at: &mut SampleTime| *at = SampleTime::default().offset(at.samples_since(SampleTime::default()) * factor);
    match event {
        Event::Field { at, .. } => scale(at),
        Event::Level(level) => scale(&mut level.at),
        Event::Activity(activity) => [&mut activity.start, &mut activity.end].into_iter().for_each(scale),
        Event::Frame(frame) => {
            [&mut frame.start, &mut frame.end].into_iter().for_each(scale);
            frame.waveform.iter_mut().for_each(|waveform| scale(&mut Arc::make_mut(waveform).start));
            let Some(timing) = &mut frame.timing else { return };
            let inner = timing.characters.iter_mut().flat_map(|parts| {
                [
                    &mut parts.sof_start,
                    &mut parts.sof_rise,
                    &mut parts.first_character,
                    &mut parts.eof_start,
                    &mut parts.eof_end,
                ]
            });
            let edges = inner.chain([&mut timing.start_bit]).flatten().chain([&mut timing.start, &mut timing.end]);
            edges.for_each(|edge| scale(&mut edge.at));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::{CardType, Frame, Side, Transmission};

    use super::*;

    fn heard(options: &str, start: f64, frame: &Transmission) -> Option<Frame> {
        let mut channel = Channel::new(ChannelOptions::parse(options, None).unwrap().0, 1);
        channel.set_field(true);
        channel.hear(&[Scheduled::frame(Periods(start), frame.clone())], None).into_iter().find_map(|event| match event
        {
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
    fn an_option_out_of_range_or_given_twice_is_refused() {
        assert!(["q=101", "snr", "snr=3,snr=50"].iter().all(|list| ChannelOptions::parse(list, None).is_err()));
    }

    #[test]
    fn decimation_moves_no_edge() {
        let answer = Transmission::with_crc(CardType::B, Side::Picc, BitRate::FC_128, &[0]);
        let edges = |tap| {
            let mut channel = Channel::new(ChannelOptions::parse("", None).unwrap().0, 1);
            channel.set_field(true);
            let events = channel.hear(&[Scheduled::frame(Periods(1e6), answer.clone())], tap);
            let Some(Event::Frame(frame)) = events.last() else { panic!("{events:?}") };
            let timing = frame.timing.clone().unwrap();
            let parts = timing.characters.unwrap();
            let inner = [parts.sof_start, parts.sof_rise, parts.first_character, parts.eof_start, parts.eof_end];
            inner.into_iter().map(Option::unwrap).chain([timing.start, timing.end]).collect::<Vec<_>>()
        };
        let mut ignore = |_, _: &[f32]| {};
        for (decimated, full) in edges(None).into_iter().zip(edges(Some(&mut ignore))) {
            assert!(decimated.at.samples_since(full.at).abs() < 4.0, "{decimated:?} {full:?}");
        }
    }

    #[test]
    fn a_narrow_antenna_stops_fast_frames_and_noise_stops_a_card() {
        let fast = Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_2, &[2, 0x55, 0xA4]);
        assert_eq!(["q=1", "q=60"].map(|options| heard(options, 5000.0, &fast).is_some()), [true, false]);
        let answer = Transmission::with_crc(CardType::A, Side::Picc, BitRate::FC_128, &[0x20]);
        assert_eq!(["phase=90", "snr=5"].map(|options| heard(options, 5000.0, &answer).is_some()), [true, false]);
    }
}
