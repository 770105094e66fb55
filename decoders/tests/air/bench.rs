//! A simulated bench: frames on the air, a receiver, and the decoder.

use num_complex::Complex32;
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Frame, Modulator, Periods, SampleKind, SampleRate, Side,
    Transmission,
};
use proxscope_dsp::ReceiverModel;

pub(crate) const TYPES: [CardType; 2] = [CardType::A, CardType::B];

pub(crate) struct Bench {
    pub(crate) rate: SampleRate,
    pub(crate) modulator: Modulator,
    pub(crate) receiver: ReceiverModel,
    /// Where the last frame ended.
    pub(crate) now: Periods,
    /// Each frame sent, with its start and end.
    pub(crate) sent: Vec<(Transmission, Periods, Periods)>,
}

impl Bench {
    /// A good receiver: the carrier at 0.4 of full scale, 48 dB over the noise.
    pub(crate) fn new(hz: f64, seed: u64) -> Self {
        Self::with_clock_error(hz, seed, 0.0)
    }

    pub(crate) fn with_clock_error(hz: f64, seed: u64, error: f64) -> Self {
        let mut receiver = ReceiverModel::new(seed);
        receiver.gain = Complex32::from_polar(0.4, seed as f32);
        receiver.noise = 0.0012;
        let modulator = Modulator::new(SampleRate::new(hz * (1.0 + error)).unwrap(), true);
        let now = Periods(4000.0 + seed as f64 * 0.37 % 64.0);
        Self { rate: SampleRate::new(hz).unwrap(), modulator, receiver, now, sent: Vec::new() }
    }

    pub(crate) fn send(&mut self, delay: f64, frame: Transmission) {
        let start = self.now + Periods(delay);
        self.now = self.modulator.send(start, &frame);
        self.sent.push((frame, start, self.now));
    }

    /// A command and its answer, of `length` bytes each before the CRC.
    pub(crate) fn exchange(
        &mut self,
        card_type: CardType,
        rate: BitRate,
        length: usize,
        adjust: impl Fn(&mut Transmission),
    ) {
        for from in [Side::Pcd, Side::Picc] {
            let mut frame = block(card_type, from, rate, length, self.sent.len() as u64 + self.now.0 as u64);
            adjust(&mut frame);
            self.send(2004.0, frame);
        }
    }

    pub(crate) fn received(&mut self) -> Vec<Complex32> {
        let mut samples = self.modulator.render_until(self.now + Periods(3000.0));
        self.receiver.receive(&mut samples);
        samples
    }

    pub(crate) fn iq(&mut self) -> Vec<f32> {
        self.received().iter().flat_map(|sample| [sample.re, sample.im]).collect()
    }

    pub(crate) fn events(&mut self) -> Vec<Event> {
        decode(self.rate, SampleKind::Iq, &self.iq())
    }

    pub(crate) fn frames(&mut self) -> Vec<Frame> {
        frames(self.events())
    }

    /// Panics unless exactly what was sent is decoded, without errors.
    #[track_caller]
    pub(crate) fn assert_decodes(&mut self, context: &str) {
        let frames = self.frames();
        self.assert_same(&frames, context);
    }

    #[track_caller]
    pub(crate) fn assert_same(&self, frames: &[Frame], context: &str) {
        let brief = |frame: &Frame| (frame.from, frame.rate.divisor(), frame.bits, frame.errors.clone());
        let right = frames
            .iter()
            .zip(&self.sent)
            .take_while(|(frame, (sent, ..))| frame.data == sent.data && frame.errors.is_empty())
            .count();
        let found = format!("{right} right, then {:?}", frames[right..].iter().map(brief).collect::<Vec<_>>());
        assert_eq!(frames.len(), self.sent.len(), "{context} at {}: {found}", self.rate);
        for (frame, (sent, ..)) in frames.iter().zip(&self.sent) {
            let same = (frame.card_type, frame.from, frame.rate, frame.bits)
                == (sent.card_type, sent.from, sent.rate, sent.bits);
            assert!(same && frame.data == sent.data && frame.errors.is_empty(), "{context} at {}: {found}", self.rate);
        }
    }
}

/// An I-block of `length` arbitrary bytes and a CRC.
pub(crate) fn block(card_type: CardType, from: Side, rate: BitRate, length: usize, seed: u64) -> Transmission {
    let byte = |index: u64| {
        ((index + 1000 * seed).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(23).wrapping_mul(0x2545_F491) >> 40)
            as u8
    };
    let payload: Vec<u8> = std::iter::once(0x02).chain((1..length as u64).map(byte)).collect();
    Transmission::with_crc(card_type, from, rate, &payload)
}

pub(crate) fn card_a(data: &[u8]) -> Transmission {
    Transmission::new(CardType::A, Side::Picc, BitRate::FC_128, data.to_vec())
}

pub(crate) fn reader_a(data: &[u8]) -> Transmission {
    Transmission::new(CardType::A, Side::Pcd, BitRate::FC_128, data.to_vec())
}

pub(crate) fn decode(rate: SampleRate, kind: SampleKind, values: &[f32]) -> Vec<Event> {
    decode_with(DecoderConfig::new(rate, kind), values)
}

pub(crate) fn decode_with(config: DecoderConfig, values: &[f32]) -> Vec<Event> {
    let mut decoder = Decoder::new(config).unwrap();
    let mut events: Vec<Event> = decoder.push(values).collect();
    events.extend(decoder.finish());
    assert!(events.is_sorted_by_key(Event::at), "events out of order");
    events
}

pub(crate) fn frames(events: Vec<Event>) -> Vec<Frame> {
    events.into_iter().filter_map(|event| if let Event::Frame(frame) = event { Some(*frame) } else { None }).collect()
}
