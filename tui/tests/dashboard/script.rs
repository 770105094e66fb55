//! A short session with faults on both sides. Its edges are exact, so no change in the decoder can move a snapshot.

use std::sync::Arc;

use proxscope_conformance::{Checker, Profile};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{
    BitRate, CardType, CharacterTiming, Edge, Event, Frame, FrameError, Level, Modulator, Periods, Reception,
    SampleRate, Side, Timing, Transmission, Waveform,
};
use proxscope_dsp::ReceiverModel;
use proxscope_tui::{Observation, Update};

const CARRIER: f32 = 0.4;
const MARGIN: f64 = 256.0;

pub(crate) fn rate() -> SampleRate {
    SampleRate::new(10e6).unwrap()
}

pub(crate) fn level(seconds: f64, field_on: bool) -> Event {
    let mut level = Level::default();
    (level.at, level.field_on, level.carrier, level.noise) = (rate().time_at(seconds), field_on, CARRIER, 0.002);
    Event::Level(level)
}

pub(crate) fn update(observation: Observation) -> Update {
    Update::Observation(Box::new(observation))
}

/// Ten frames, with their meanings and verdicts.
pub(crate) fn session() -> Vec<Observation> {
    let plain = |from, data: &[u8]| Transmission::new(CardType::A, from, BitRate::FC_128, data.to_vec());
    let sealed = |card_type, from, data: &[u8]| Transmission::with_crc(card_type, from, BitRate::FC_128, data);
    let mut long_sof = sealed(CardType::B, Side::Pcd, &[0x05, 0x00, 0x00]);
    long_sof.characters.iter_mut().for_each(|framing| framing.sof = Some((11.6, 2.5)));
    let script = [
        (14_000.0, Transmission::short(0x26)),
        (1196.0, plain(Side::Picc, &[0x04, 0x00])),
        (1000.0, plain(Side::Pcd, &[0x93, 0x20])),
        (1174.0, plain(Side::Picc, &[0x5a, 0x31, 0x72, 0xc8, 0xd1])),
        (2600.0, sealed(CardType::A, Side::Pcd, &[0x93, 0x70, 0x5a, 0x31, 0x72, 0xc8, 0xd1])),
        (1174.0, sealed(CardType::A, Side::Picc, &[0x20])),
        (2600.0, sealed(CardType::A, Side::Pcd, &[0xe0, 0x80])),
        (3094.0, plain(Side::Picc, &[0x02, 0x08, 0xbe, 0xef])),
        (80_000.0, long_sof),
        (1600.0, sealed(CardType::B, Side::Picc, &[0x50, 0x3c, 0x91, 0x0e, 0x57, 0, 0, 0, 0, 0x33, 0x21, 0x40])),
    ];
    let (mut events, mut now) = (vec![level(0.0, true)], 0.0);
    for (index, (delay, sent)) in script.into_iter().enumerate() {
        // A Type A card keeps to a grid that depends on the reader's last bit.
        let after_one =
            matches!(events.last(), Some(Event::Frame(last)) if last.timing.as_ref().unwrap().last_bit == Some(true));
        now += delay + if after_one { 64.0 } else { 0.0 };
        let mut frame = frame(&sent, now);
        if index == 7 {
            frame.mark(FrameError::Crc);
        }
        now += sent.duration().0;
        events.push(Event::Frame(Box::new(frame)));
    }
    events.push(Event::Field { at: edge(now + 9000.0).at, on: false });
    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), rate()));
    let observe = |event: Event| {
        let meaning = session.push(&event);
        let findings = checker.push(&event, meaning.as_ref()).collect();
        Observation::new(event, meaning, findings)
    };
    events.into_iter().map(observe).collect()
}

/// IQ samples of a reader's and a card's frame.
pub(crate) fn samples(seed: u64) -> Vec<f32> {
    let mut modulator = Modulator::new(rate(), true);
    modulator.send(Periods(5000.0), &Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_128, &[5, 0, 0]));
    modulator.send(Periods(17_000.0), &Transmission::with_crc(CardType::B, Side::Picc, BitRate::FC_128, &[0x50; 12]));
    let (mut samples, mut receiver) = (modulator.render_until(Periods(44_440.0)), ReceiverModel::new(seed));
    (receiver.gain, receiver.noise) = (CARRIER.into(), 0.002);
    receiver.receive(&mut samples);
    samples.iter().flat_map(|sample| [sample.re, sample.im]).collect()
}

fn edge(periods: f64) -> Edge {
    Edge { at: rate().time_at(Periods(periods).seconds()), uncertainty: Periods(1.0) }
}

fn frame(sent: &Transmission, start: f64) -> Frame {
    let end = start + sent.duration().0;
    let mut frame = Frame::new(sent.card_type, sent.from, sent.rate, sent.data.clone());
    (frame.start, frame.end, frame.bits) = (edge(start).at, edge(end).at, sent.bits);
    let mut timing = Timing::new(edge(start), edge(end));
    timing.last_bit = sent.last_bit().filter(|_| sent.from == Side::Pcd);
    if let Some(((low, high), eof)) = sent.characters.and_then(|framing| framing.sof.zip(framing.eof)) {
        let sof = start + if sent.from == Side::Picc { sent.lead_in.0 } else { 0.0 };
        let mut parts = CharacterTiming::default();
        let at = |from: f64, bits: f64| Some(edge(from + bits * sent.etu.0));
        (parts.sof_start, parts.sof_rise, parts.first_character) = (at(sof, 0.0), at(sof, low), at(sof, low + high));
        (parts.eof_start, parts.eof_end) = (at(end, -eof), at(end, 0.0));
        timing.characters = Some(parts);
    }
    frame.timing = Some(timing);
    frame.reception = Some(Reception::new(CARRIER, 0.04, 20.0 + sent.data.len() as f32, true));

    let mut modulator = Modulator::new(rate(), true);
    let length = modulator.send(Periods(MARGIN), sent) + Periods(MARGIN);
    let envelope = modulator.render_until(length).iter().map(|sample| CARRIER * sample.norm()).collect();
    let mut waveform = Waveform::new(edge(start - MARGIN).at, rate(), envelope);
    waveform.quadrature = vec![0.0; waveform.envelope.len()];
    frame.waveform = Some(Arc::new(waveform));
    frame
}
