//! Samples to events.
//!
//! ```text
//! samples -> front end -> conditioner -> detector -> demodulators -> verifier -> events
//! ```
//!
//! The input is re-cut into chunks of a fixed length before anything looks at it, which is why the
//! caller's blocks cannot change the result.

mod activity;
mod attempt;
mod conditioner;
mod cuts;
mod detector;
mod envelope;
mod field;
mod front_end;
mod impaired;
mod level_change;
mod noise;
mod scanner;
mod squelch;
mod value;

use std::vec::Drain;

use proxscope_dsp::internal::IdleDetector;

use crate::{Event, SampleRate, SampleTime};
use front_end::{FrontEnd, Recognised};
use scanner::Scanner;
use squelch::Squelch;
use value::Value;

const LOWEST_RATE_HZ: f64 = 0.5e6;
const HIGHEST_RATE_HZ: f64 = 50e9;
/// If the squelch reopens at once, it stays open this long, so that an unsteady carrier costs little more.
const HOLD_OFF_CHUNKS: u32 = 8;

/// What the values given to a [`Decoder`] are. Full scale is ±1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleKind {
    /// Complex samples, I then Q, with the carrier or one of its harmonics anywhere in the band.
    Iq,
    /// The carrier's magnitude.
    Magnitude,
    /// The carrier itself, as an oscilloscope or a direct-sampling radio sees it.
    Rf,
    /// Magnitude or RF: the decoder finds out which.
    Real,
}

/// How to set up a [`Decoder`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DecoderConfig {
    /// The capture's sample rate.
    pub rate: SampleRate,
    /// What its values are.
    pub kind: SampleKind,
    /// The index of the first sample, for a capture that is entered part way.
    pub first_sample: u64,
    /// Whether IQ samples were received on a harmonic of the carrier. That distorts edges, so times
    /// are less certain. Magnitudes cannot show where they were received, and always count as such.
    pub on_harmonic: bool,
    /// Whether each frame should carry its [`Waveform`](crate::Waveform).
    pub keep_waveforms: bool,
}

impl DecoderConfig {
    /// A capture from its beginning, without waveforms.
    pub fn new(rate: SampleRate, kind: SampleKind) -> Self {
        Self { rate, kind, first_sample: 0, on_harmonic: false, keep_waveforms: false }
    }

    fn may_be_harmonic(&self) -> bool {
        self.on_harmonic || matches!(self.kind, SampleKind::Magnitude | SampleKind::Real)
    }
}

/// The sample rate is one that no frame can be decoded from.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("cannot decode at {0}: the sample rate must be from 0.5 MS/s to 50 GS/s, and 2 MS/s or more for most cards")]
pub struct UnsupportedRate(SampleRate);

/// A streaming decoder of Type A and Type B, in both directions, at every bit rate.
///
/// ```
/// use proxscope_decoders::{Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Transmission};
///
/// let rate = SampleRate::new(10e6).unwrap();
/// let mut modulator = Modulator::new(rate, true);
/// modulator.send(Periods(5000.0), &Transmission::short(0x26));
/// let magnitudes: Vec<f32> = modulator.render_until(Periods(20_000.0)).iter().map(|iq| iq.norm()).collect();
///
/// let mut decoder = Decoder::new(DecoderConfig::new(rate, SampleKind::Magnitude))?;
/// let mut events: Vec<Event> = decoder.push(&magnitudes).collect();
/// events.extend(decoder.finish());
/// assert!(events.iter().any(|event| matches!(event, Event::Frame(frame) if frame.data == [0x26])));
/// # Ok::<(), proxscope_decoders::UnsupportedRate>(())
/// ```
pub struct Decoder {
    config: DecoderConfig,
    front_end: FrontEnd,
    scanner: Scanner,
    squelch: Option<Squelch>,
    hold_off_chunks: u32,
    /// Values short of a whole chunk.
    pending: Vec<f32>,
    scratch: Vec<f32>,
    /// The index of the first sample that is held back or pending.
    next_sample: u64,
    events: Vec<Event>,
}

impl Decoder {
    /// A decoder that has seen nothing yet.
    pub fn new(config: DecoderConfig) -> Result<Self, UnsupportedRate> {
        if !(LOWEST_RATE_HZ..=HIGHEST_RATE_HZ).contains(&config.rate.hz()) {
            return Err(UnsupportedRate(config.rate));
        }
        let front_end = FrontEnd::new(&config);
        let scanner = Scanner::new(front_end.new_signal(config.first_sample), config);
        Ok(Self {
            config,
            front_end,
            scanner,
            squelch: None,
            hold_off_chunks: 0,
            pending: Vec::new(),
            scratch: Vec::new(),
            next_sample: config.first_sample,
            events: Vec::new(),
        })
    }

    /// What the values are: [`SampleKind::Real`] only until a carrier has shown which kind.
    pub fn kind(&self) -> SampleKind {
        self.config.kind
    }

    /// Takes the next values, and returns the events that they complete. An event comes about a
    /// millisecond of samples after its end.
    pub fn push(&mut self, values: &[f32]) -> Drain<'_, Event> {
        self.take(values)
    }

    /// The same for 16-bit integers, whose full scale is 32,768. The events are the same, and idle IQ is quicker.
    pub fn push_i16(&mut self, values: &[i16]) -> Drain<'_, Event> {
        self.take(values)
    }

    fn take<T: Value>(&mut self, mut values: &[T]) -> Drain<'_, Event> {
        while !values.is_empty() {
            let length = self.front_end.chunk_values();
            let wanted = length - self.pending.len();
            if self.pending.is_empty() && values.len() >= length {
                values = self.take_chunk(values);
                continue;
            }
            let (taken, rest) = values.split_at(wanted.min(values.len()));
            T::append(taken, &mut self.pending);
            if taken.len() == wanted {
                let mut pending = std::mem::take(&mut self.pending);
                self.take_chunk(&pending);
                pending.clear();
                self.pending = pending;
            }
            values = rest;
        }
        self.events.drain(..)
    }

    /// Notes that `lost` samples are missing here, or an unknown number if it is 0. Returns the
    /// events from before the gap, and then the gap.
    pub fn skip(&mut self, lost: u64) -> Drain<'_, Event> {
        self.flush();
        self.events.push(Event::Gap { at: SampleTime::at_sample(self.next_sample), lost });
        self.next_sample = self.next_sample.saturating_add(lost);
        self.restart();
        self.events.drain(..)
    }

    /// Ends the capture, and returns its last events.
    pub fn finish(mut self) -> Vec<Event> {
        self.flush();
        self.events
    }

    /// Takes one whole chunk or more from `values`, and returns the rest.
    fn take_chunk<'a, T: Value>(&mut self, values: &'a [T]) -> &'a [T] {
        let length = self.front_end.chunk_values();
        let (chunk, rest) = values.split_at(length);
        let stays_idle = match &mut self.squelch {
            Some(squelch) if squelch.is_closing() => squelch.stays_idle(chunk),
            Some(squelch) => {
                let (rest, is_over) = squelch.skip_idle(values, self.scanner.samples_to_level());
                if !is_over {
                    return rest;
                }
                self.open_squelch();
                self.process(&rest[..length]);
                return &rest[length..];
            }
            None => true,
        };
        self.process(chunk);
        self.update_squelch(stays_idle);
        rest
    }

    fn update_squelch(&mut self, stays_idle: bool) {
        let Some(tracker) = self.front_end.direct_tracker() else { return };
        self.hold_off_chunks = if stays_idle { self.hold_off_chunks.saturating_sub(1) } else { HOLD_OFF_CHUNKS };
        match self.scanner.idle_limits().filter(|_| self.hold_off_chunks == 0) {
            Some(limits) if self.squelch.is_none() => {
                let idle = IdleDetector::new(tracker, self.scanner.signal().subcarrier_frequency(), limits);
                self.squelch = Some(Squelch::new(idle, self.front_end.chunk_values()));
            }
            Some(_) => {}
            None => self.squelch = None,
        }
    }

    fn open_squelch(&mut self) {
        let Some((passed, held)) = self.squelch.take().map(Squelch::end) else { return };
        if passed > 0 {
            self.next_sample = self.next_sample.saturating_add(passed);
            self.front_end.skip(passed);
            self.scanner.jump(passed);
        }
        self.process(&held);
    }

    fn process<T: Value>(&mut self, chunk: &[T]) {
        let mut scratch = std::mem::take(&mut self.scratch);
        self.process_floats(T::floats(chunk, &mut scratch));
        self.scratch = scratch;
    }

    fn process_floats(&mut self, chunk: &[f32]) {
        if self.config.kind == SampleKind::Real {
            match front_end::recognise(chunk, self.config.rate) {
                Recognised::Magnitude => self.config.kind = SampleKind::Magnitude,
                Recognised::Rf => self.switch_to_rf(),
                Recognised::NoCarrier => {}
            }
        }
        self.front_end.process(chunk, self.scanner.signal_mut());
        if self.config.kind == SampleKind::Real && self.front_end.detector.is_restoring() {
            self.config.kind = SampleKind::Magnitude;
        }
        self.next_sample = self.next_sample.saturating_add(self.front_end.samples_in(chunk));
        self.scanner.run(&mut self.events);
    }

    fn switch_to_rf(&mut self) {
        // What passed for an inverted envelope was the recorder's offset.
        let field_was_off = self.scanner.has_seen_field_off() || self.front_end.detector.is_inverted();
        self.config.kind = SampleKind::Rf;
        self.restart();
        if field_was_off {
            self.scanner.assume_field_off();
        }
    }

    fn flush(&mut self) {
        self.open_squelch();
        let pending = std::mem::take(&mut self.pending);
        self.process(&pending);
        self.front_end.flush(self.scanner.signal_mut());
        self.scanner.flush(&mut self.events);
    }

    fn restart(&mut self) {
        self.front_end = FrontEnd::new(&self.config);
        self.scanner.restart(self.front_end.new_signal(self.next_sample), self.config);
    }
}
