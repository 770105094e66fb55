//! A faultless reader and card, who lose each other's frames, overheard by a sniffer that loses others.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_decoders::{Activity, ActivityKind, CardType, Event, FrameError, Reception};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::script::{charges, events, findings, frames};

const CHAINING: u8 = 0x10;
const NAD: u8 = 0x04;

/// An I-block, with a NAD if asked.
fn information(number: u8, chained: bool, has_nad: bool, inf: u8) -> Vec<u8> {
    let pcb = 0x02 | number | if chained { CHAINING } else { 0 } | if has_nad { NAD } else { 0 };
    if has_nad { vec![pcb, 0x12, inf] } else { vec![pcb, inf] }
}

/// The card's rules of ISO/IEC 14443-4, 7.5.
#[derive(Default)]
struct Card {
    number: u8,
    last: Vec<u8>,
    /// The answer that waits behind an S(WTX).
    held: Vec<u8>,
    in_command: bool,
    uses_nad: bool,
}

impl Card {
    fn answer(&mut self, command: &[u8], random: &mut SmallRng) -> Vec<u8> {
        let (pcb, is_own) = (command[0], command[0] & 1 == self.number);
        let answer = match pcb & 0xF0 {
            0xF0 => self.held.clone(),
            0xA0 | 0xB0 if is_own => return self.last.clone(),
            0xB0 => return vec![0xA2 | self.number],
            0xA0 => {
                self.number ^= 1;
                information(self.number, random.random_bool(0.3), false, random.random())
            }
            _ => {
                self.number ^= 1;
                self.uses_nad = if self.in_command { self.uses_nad } else { pcb & NAD != 0 };
                self.in_command = pcb & CHAINING != 0;
                let answer = information(self.number, random.random_bool(0.3), self.uses_nad, random.random());
                if self.in_command { vec![0xA2 | self.number] } else { answer }
            }
        };
        self.held.clone_from(&answer);
        self.last = if random.random_bool(0.2) { vec![0xF2, random.random_range(1..60)] } else { answer };
        self.last.clone()
    }
}

/// The reader's rules.
#[derive(Default)]
struct Reader {
    number: u8,
    last_information: Vec<u8>,
    card_is_chaining: bool,
}

impl Reader {
    fn send(&mut self, is_first: bool, random: &mut SmallRng) -> Vec<u8> {
        self.last_information =
            information(self.number, random.random_bool(0.3), is_first && random.random(), random.random());
        self.last_information.clone()
    }

    fn next(&mut self, answer: Option<Vec<u8>>, random: &mut SmallRng) -> Vec<u8> {
        let Some(answer) = answer else { return vec![if self.card_is_chaining { 0xA2 } else { 0xB2 } | self.number] };
        match answer[0] & 0xF0 {
            0xF0 => answer,
            0xA0 if answer[0] & 1 != self.number => self.last_information.clone(),
            kind => {
                self.number ^= 1;
                self.card_is_chaining = kind == CHAINING;
                if self.card_is_chaining { vec![0xA2 | self.number] } else { self.send(kind != 0xA0, random) }
            }
        }
    }
}

fn conversation(random: &mut SmallRng) -> String {
    let (mut reader, mut card) = (Reader::default(), Card { number: 1, ..Card::default() });
    let hex = |block: &[u8]| block.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let mut script = ">26. <0400. >9320. <0102030404. >93700102030404 <20 >e080 <0578778003".to_owned();
    let mut command = reader.send(true, random);
    for _ in 0..40 {
        script += &format!(" >{}", hex(&command));
        let answer = random.random_bool(0.85).then(|| card.answer(&command, random));
        script.extend(answer.iter().map(|answer| format!(" <{}", hex(answer))));
        command = reader.next(answer.filter(|_| random.random_bool(0.85)), random);
    }
    script
}

/// The sniffer garbles frames, hears them as mere activity, loses samples, or misses one side without a trace.
fn overhear(script: &str, random: &mut SmallRng) -> Vec<Event> {
    let mut events = events(frames(CardType::A, script));
    events.drain(..random.random_range(0..12_usize).saturating_sub(4));
    let mut heard = Vec::new();
    for event in events {
        let Event::Frame(mut frame) = event else { unreachable!() };
        match random.random_range(0..30) {
            0 => heard.push(Event::Activity(Activity::new(frame.start, frame.start, ActivityKind::Unknown))),
            1 => heard.push(Event::Gap { at: frame.start, lost: 0 }),
            2..=4 if frame.from == proxscope_decoders::Side::Picc => {}
            5 | 6 => {
                frame.data[0] ^= 1 << random.random_range(0..7);
                frame.mark(if frame.bits > 16 { FrameError::Crc } else { FrameError::Framing });
                frame.reception = Some(Reception::new(1.0, 0.1, 5.0, false));
                heard.push(Event::Frame(frame));
            }
            _ => heard.push(Event::Frame(frame)),
        }
    }
    heard
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_loss_becomes_a_charge(seed: u64) {
        let mut random = SmallRng::seed_from_u64(seed);
        let script = conversation(&mut random);
        for events in [events(frames(CardType::A, &script)), overhear(&script, &mut random)] {
            let findings = findings(&events);
            prop_assert!(charges(&findings).is_empty(), "{script}\n{:?}", findings.iter().find(|finding| finding.is_failure()));
        }
    }

    #[test]
    fn any_bytes_are_checked_without_panic(blocks in prop::collection::vec((any::<bool>(), prop::collection::vec(any::<u8>(), 1..14)), 0..30)) {
        let word = |(is_reader, data): &(bool, Vec<u8>)| {
            data.iter().fold(if *is_reader { " >" } else { " <" }.to_owned(), |word, byte| word + &format!("{byte:02x}"))
        };
        let script: String = blocks.iter().map(word).collect();
        for (card_type, opening) in [(CardType::A, ">e080 <01"), (CardType::B, ">1d0102030400080100 <00")] {
            for finding in findings(&events(frames(card_type, &format!("{opening}{script}")))) {
                prop_assert!(finding.explanation().ends_with('.'));
            }
        }
    }
}
