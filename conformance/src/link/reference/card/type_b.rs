//! A Type B card from power-up to ATTRIB (ISO/IEC 14443-3, clause 7). It ignores what it does not expect.

use proxscope_decoders::protocol::Rates;
use rand::Rng;
use rand::rngs::SmallRng;

use super::{Blocks, CardOptions, Chance, FSCI, FWI, Fault, Reply};

const FIXED_PUPI: [u8; 4] = [0x5C, 0x3A, 0x91, 0xE6];
/// The identification family.
const AFI: u8 = 0x31;
/// Only a test of statistics draws more slots than this in one field.
const SHORT_RUN: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Idle,
    /// Waiting for this slot.
    Requested(u8),
    Declared,
    Halt,
}

#[derive(Clone, Debug)]
pub(super) struct TypeB {
    pupi: [u8; 4],
    state: State,
    /// How many slots it has drawn since power-up.
    draws: u8,
}

impl TypeB {
    pub(super) fn new(options: &CardOptions, random: &mut SmallRng) -> Self {
        let pupi = if options.random_uid { random.random() } else { FIXED_PUPI };
        Self { pupi, state: State::Idle, draws: 0 }
    }

    pub(super) fn respond(
        &mut self,
        payload: &[u8],
        blocks: &mut Option<Blocks>,
        options: &CardOptions,
        chance: &mut Chance,
    ) -> Option<Reply> {
        let is_named = |pupi: [u8; 4]| pupi == self.pupi || options.has(Fault::IgnoresPupi);
        match (self.state, payload) {
            (_, &[0x05, afi, param]) => self.request(afi, param, options, chance),
            (State::Requested(slot), &[marker]) if marker == (slot - 1) << 4 | 5 => Some(self.declare(options)),
            (State::Declared, &[marker]) if marker & 15 == 5 && options.has(Fault::AnswersLaterSlots) => {
                Some(self.declare(options))
            }
            (State::Declared, &[0x50, a, b, c, d]) if is_named([a, b, c, d]) => {
                self.state = State::Halt;
                Some(Reply::Prompt(vec![0]))
            }
            (State::Declared, &[0x1D, a, b, c, d, _, sizes, _, cid, ..])
                if is_named([a, b, c, d]) && cid & 15 != 15 =>
            {
                let rates = Rates::from_nibble(sizes >> 4);
                let cid = if options.cid { cid & 15 } else { 0 };
                *blocks = Some(Blocks::after_attrib(cid, sizes & 15, options.allows(rates).then_some(rates)?));
                self.state = State::Halt;
                Some(Reply::After(4, vec![cid]))
            }
            _ => None,
        }
    }

    fn request(&mut self, afi: u8, param: u8, options: &CardOptions, chance: &mut Chance) -> Option<Reply> {
        if self.state == State::Halt && param & 0x08 == 0 && !options.has(Fault::HaltAnswersRequest) {
            return None;
        }
        if ![0, AFI & 0xF0, AFI].contains(&afi) && !options.has(Fault::IgnoresAfi) {
            self.state = State::Idle;
            return None;
        }
        self.draws = self.draws.saturating_add(1);
        let random = if self.draws > SHORT_RUN { &mut chance.long_runs } else { &mut chance.usual };
        let drawn = random.random::<u8>() | u8::from(options.has(Fault::BiasedSlots));
        match drawn % (1 << (param & 7).min(4)) + 1 {
            1 => Some(self.declare(options)),
            slot => {
                self.state = State::Requested(slot);
                None
            }
        }
    }

    fn declare(&mut self, options: &CardOptions) -> Reply {
        self.state = State::Declared;
        let rates = options.rate_capability();
        let protocol = FSCI << 4 | u8::from(options.has(Fault::RfuBits)) << 3 | u8::from(options.part4);
        let frames = FWI << 4 | u8::from(options.nad) << 1 | u8::from(options.cid);
        Reply::Prompt([&[0x50][..], &self.pupi, &[AFI, 0, 0, 0, rates, protocol, frames]].concat())
    }
}
