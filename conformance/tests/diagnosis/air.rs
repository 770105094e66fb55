//! Plays a scripted tap into the modulator, and diagnoses what the decoder makes of it.

use std::ops::Range;

use proxscope_conformance::diagnosis::{Diagnosis, Tap};
use proxscope_conformance::{Checker, Observation, Profile};
use proxscope_decoders::protocol::{Rates, Session};
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Side, Transmission,
};
use proxscope_dsp::ReceiverModel;

/// A little more than the frame waiting time of FWI 4, in milliseconds.
pub(crate) const TIMEOUT: f64 = 5.5;
pub(crate) const READ: &[u8] = &[0x00, 0xB0, 0x00, 0x00, 0x04];
pub(crate) const DATA: &[u8] = &[1, 2, 3, 4, 0x90, 0x00];

pub(crate) struct Air {
    modulator: Modulator,
    pub(crate) card_type: CardType,
    now: Periods,
    rates: Rates,
    last_bit: bool,
    /// The reader's block number.
    pub(crate) block: u8,
    pub(crate) id: [u8; 4],
    /// The card's load modulation. At zero the sniffer does not hear it.
    pub(crate) depth: f64,
    /// Stretches in which the field is scaled.
    sags: Vec<(Range<Periods>, f32)>,
}

fn rate() -> SampleRate {
    SampleRate::new(6e6).unwrap()
}

/// Plays `script` with each type, and expects these taps, each as "outcome suspect cause".
#[track_caller]
pub(crate) fn expect(wanted: &[&str], script: impl Fn(&mut Air) -> &mut Air) -> Vec<Tap> {
    let mut taps = Vec::new();
    for card_type in [CardType::A, CardType::B] {
        taps = play(card_type, &script);
        let show = |tap: &Tap| {
            let cause = tap.cause.map(|cause| cause.as_str());
            [Some(&tap.outcome.to_string()[..]), tap.suspect_name(), cause]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" ")
        };
        let told: Vec<_> = taps
            .iter()
            .map(|tap| (&tap.explanation, tap.timeline.iter().map(|one| &one.label).collect::<Vec<_>>()))
            .collect();
        assert_eq!(taps.iter().map(show).collect::<Vec<_>>(), wanted, "Type {card_type}: {told:?}");
    }
    taps
}

pub(crate) fn play(card_type: CardType, script: impl Fn(&mut Air) -> &mut Air) -> Vec<Tap> {
    let (modulator, now, rates, id) =
        (Modulator::new(rate(), true), Periods(0.0), Rates::default(), [8, 0x11, 0x22, 0x33]);
    let mut air =
        Air { modulator, card_type, now, rates, last_bit: false, block: 0, id, depth: 0.08, sags: Vec::new() };
    script(&mut air).wait(0.5);
    let mut samples = air.modulator.render_until(air.now);
    for (span, scale) in &air.sags {
        let [from, to] = [span.start, span.end].map(|time| (rate().samples_in(time) as usize).min(samples.len()));
        samples[from..to].iter_mut().for_each(|sample| *sample *= scale);
    }
    let mut receiver = ReceiverModel::new(7);
    (receiver.gain, receiver.noise) = (0.5.into(), 0.002);
    receiver.receive(&mut samples);
    let values: Vec<f32> = samples.iter().flat_map(|sample| [sample.re, sample.im]).collect();
    let mut decoder = Decoder::new(DecoderConfig::new(rate(), SampleKind::Iq)).unwrap();
    let mut events: Vec<Event> = decoder.push(&values).collect();
    events.extend(decoder.finish());

    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), rate()));
    let (mut diagnosis, mut taps) = (Diagnosis::new(rate()), Vec::new());
    for event in events {
        let meaning = session.push(&event);
        let findings = checker.push(&event, meaning.as_ref()).collect();
        taps.extend(diagnosis.push(&Observation::new(event, meaning, findings)));
    }
    taps.extend(diagnosis.finish(air.now.seconds()));
    taps
}

impl Air {
    pub(crate) fn wait(&mut self, milliseconds: f64) -> &mut Self {
        self.now = self.now + Periods::from_seconds(milliseconds / 1e3);
        self
    }

    pub(crate) fn with(&mut self, change: impl FnOnce(&mut Self)) -> &mut Self {
        change(self);
        self
    }

    pub(crate) fn times(&mut self, count: usize, script: impl Fn(&mut Self) -> &mut Self) -> &mut Self {
        (0..count).fold(self, |air, _| script(air))
    }

    /// Switches the field off for so many milliseconds.
    pub(crate) fn field_off(&mut self, milliseconds: f64) -> &mut Self {
        let off = self.wait(0.2).now;
        let on = self.wait(milliseconds).now;
        self.modulator.switch_field(off, false);
        self.modulator.switch_field(on, true);
        self
    }

    pub(crate) fn reset(&mut self) -> &mut Self {
        self.field_off(5.5).with(|air| (air.rates, air.block) = (Rates::default(), 0))
    }

    /// Scales the field, from a moment after now until the end.
    pub(crate) fn sag(&mut self, scale: f32) -> &mut Self {
        let from = self.wait(0.3).now;
        self.sags.push((from..Periods(1e9), scale));
        self.wait(2.0)
    }

    /// Scales the field for so many milliseconds.
    pub(crate) fn dip(&mut self, scale: f32, milliseconds: f64) -> &mut Self {
        let (from, to) = (self.wait(0.3).now, self.wait(milliseconds).now);
        self.sags.push((from..to, scale));
        self
    }

    /// RATS or ATTRIB, and its answer.
    pub(crate) fn last_step(&mut self, is_answered: bool) -> &mut Self {
        let (id, answer): (_, &[u8]) =
            (self.id, if self.card_type == CardType::A { &[5, 0x78, 0x11, 0x40, 0] } else { &[0] });
        if self.card_type == CardType::A {
            self.command(&[0xE0, 0x80])
        } else {
            self.select(id, false)
        };
        self.times(is_answered.into(), |air| air.answer(answer))
    }

    /// All of the activation but its last step.
    pub(crate) fn find(&mut self) -> &mut Self {
        let (id, sak) = (self.id, self.frame(Side::Picc, &[0x20]));
        self.identify(&[]).block = 0;
        self.times((self.card_type == CardType::A).into(), |air| {
            air.select(id, false).reply(9.0, std::slice::from_ref(&sak))
        })
    }

    pub(crate) fn frame(&self, from: Side, payload: &[u8]) -> Transmission {
        Transmission::with_crc(self.card_type, from, self.rates.of(from), payload)
    }

    pub(crate) fn send(&mut self, frame: &Transmission) -> &mut Self {
        (self.now, self.last_bit) =
            (self.modulator.send(self.now + Periods(3000.0), frame), frame.last_bit() == Some(true));
        self
    }

    /// Sends `frames` at once, after so many bit times on Type A's grid.
    pub(crate) fn reply(&mut self, bits: f64, frames: &[Transmission]) -> &mut Self {
        let start = self.now + Periods(128.0 * bits + if self.last_bit { 86.0 } else { 22.0 });
        for mut frame in frames.iter().cloned() {
            frame.shape.depth = self.depth;
            self.now = self.modulator.send(start, &frame);
        }
        self
    }

    pub(crate) fn command(&mut self, payload: &[u8]) -> &mut Self {
        self.send(&self.frame(Side::Pcd, payload))
    }

    pub(crate) fn answer(&mut self, payload: &[u8]) -> &mut Self {
        self.reply(20.0, &[self.frame(Side::Picc, payload)])
    }

    /// A burst of subcarrier that is no frame, and the answer so many bit times after the command.
    pub(crate) fn noisy_answer(&mut self, bits: f64, payload: &[u8]) -> &mut Self {
        let (command_end, answer) = (self.now, self.frame(Side::Picc, payload));
        let mut noise = self.bare(Side::Picc, &[0x55]);
        (noise.card_type, noise.characters, noise.bits) = (CardType::A, None, 5);
        self.reply(10.0, &[noise]).with(|air| air.now = command_end).reply(bits, &[answer])
    }

    fn bare(&self, from: Side, bytes: &[u8]) -> Transmission {
        Transmission::new(self.card_type, from, BitRate::FC_128, bytes.to_vec())
    }

    pub(crate) fn request(&mut self) -> &mut Self {
        match self.wait(5.2).card_type {
            CardType::A => self.send(&Transmission::short(0x52)),
            CardType::B => self.command(&[0x05, 0x00, 0x08]),
        }
    }

    fn atqb(&self, id: [u8; 4]) -> Transmission {
        self.frame(Side::Picc, &[&[0x50], &id[..], &[0, 0, 0, 0, 0x11, 0x81, 0x40]].concat())
    }

    fn uid(&self, [a, b, c, d]: [u8; 4]) -> Transmission {
        self.bare(Side::Picc, &[a, b, c, d, a ^ b ^ c ^ d])
    }

    pub(crate) fn poll(&mut self) -> &mut Self {
        let answer = if self.card_type == CardType::A { self.bare(Side::Picc, &[4, 0]) } else { self.atqb(self.id) };
        self.request().reply(9.0, &[answer])
    }

    /// Polls, up to where the card gives its identifier, with `others` answering as well.
    pub(crate) fn identify(&mut self, others: &[[u8; 4]]) -> &mut Self {
        let ids = [&[self.id], others].concat();
        let answers: Vec<_> = ids
            .into_iter()
            .map(|id| if self.card_type == CardType::A { self.uid(id) } else { self.atqb(id) })
            .collect();
        match self.card_type {
            CardType::A => self.poll().with(|air| _ = air.send(&air.bare(Side::Pcd, &[0x93, 0x20]))),
            CardType::B => self.request(),
        }
        .reply(9.0, &answers)
    }

    /// SELECT or ATTRIB of `id`, unanswered.
    pub(crate) fn select(&mut self, id: [u8; 4], is_fast: bool) -> &mut Self {
        match self.card_type {
            CardType::A => self.command(&[&[0x93, 0x70], &self.uid(id).data[..]].concat()),
            CardType::B => self.command(&[&[0x1D], &id[..], &[0, if is_fast { 0x58 } else { 0x08 }, 1, 0]].concat()),
        }
    }

    /// The whole activation, with FWI 4; if `is_fast`, up to fc/64.
    pub(crate) fn activate_at(&mut self, is_fast: bool) -> &mut Self {
        match (self.find().card_type, self.id) {
            (CardType::A, _) => {
                self.last_step(true).times(is_fast.into(), |air| air.command(&[0xD0, 0x11, 0x05]).answer(&[0xD0]))
            }
            (CardType::B, id) => self.select(id, is_fast).answer(&[0x00]),
        };
        self.times(is_fast.into(), |air| {
            air.with(|air| air.rates = Rates { pcd: BitRate::FC_64, picc: BitRate::FC_64 })
        })
    }

    pub(crate) fn activate(&mut self) -> &mut Self {
        self.activate_at(false)
    }

    pub(crate) fn i_block(&self, inf: &[u8]) -> Vec<u8> {
        [&[0x02 | self.block], inf].concat()
    }

    pub(crate) fn ask(&mut self, apdu: &[u8]) -> &mut Self {
        self.command(&self.i_block(apdu))
    }

    pub(crate) fn respond(&mut self, response: &[u8]) -> &mut Self {
        self.answer(&self.i_block(response))
    }

    /// The reader has taken the response.
    pub(crate) fn taken(&mut self) -> &mut Self {
        self.with(|air| air.block ^= 1)
    }

    pub(crate) fn read(&mut self) -> &mut Self {
        self.ask(READ).respond(DATA).taken()
    }

    pub(crate) fn nak(&mut self) -> &mut Self {
        self.command(&[0xB2 | self.block])
    }

    /// The card's R(ACK) to an R(NAK) for a block that it does not have.
    pub(crate) fn ack(&mut self) -> &mut Self {
        self.answer(&[0xA3 ^ self.block])
    }

    /// Two R(NAK), each after a timeout and followed by `card`, and one more timeout.
    pub(crate) fn retries(&mut self, card: impl Fn(&mut Self) -> &mut Self) -> &mut Self {
        self.times(2, |air| card(air.wait(TIMEOUT).nak())).wait(TIMEOUT)
    }

    pub(crate) fn deselect(&mut self) -> &mut Self {
        self.command(&[0xC2]).answer(&[0xC2])
    }

    pub(crate) fn good_tap(&mut self) -> &mut Self {
        self.activate().read().read().deselect().reset()
    }
}
