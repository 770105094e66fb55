//! A Type A card from power-up to RATS (ISO/IEC 14443-3, clause 6).
//!
//! ```text
//! IDLE --REQA, WUPA--> READY --SELECT, each level--> ACTIVE --RATS--> block protocol
//! HALT ------WUPA----> READY*                               --HLTA--> HALT
//! ```
//! Anything else sends a READY or ACTIVE card back to where it was woken from.

use proxscope_decoders::Frame;
use proxscope_decoders::protocol::Anticollision;
use proxscope_decoders::protocol::build::{cascade_levels, sel, with_bcc};
use rand::Rng;
use rand::rngs::SmallRng;

use super::{Blocks, CardOptions, FSCI, FWI, Fault, Reply};

const FIXED_UID: [u8; 10] = [0x5C, 0x3A, 0x91, 0xE6, 0x27, 0xB4, 0x0D, 0x72, 0xC9, 0x18];

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Asleep,
    /// With the number of cascade levels already selected.
    Ready(usize),
    Active,
}

#[derive(Clone, Debug)]
pub(super) struct TypeA {
    /// Four bytes and their BCC for each cascade level.
    levels: Vec<[u8; 5]>,
    state: State,
    /// Tells HALT from IDLE, and READY* and ACTIVE* from READY and ACTIVE.
    halted: bool,
}

impl TypeA {
    pub(super) fn new(options: &CardOptions, random: &mut SmallRng) -> Self {
        let drawn = [0x08, random.random(), random.random(), random.random()];
        let uid = if options.random_uid { &drawn[..] } else { &FIXED_UID[..options.uid_bytes] };
        let levels = cascade_levels(uid).map(with_bcc).collect();
        Self { levels, state: State::Asleep, halted: false }
    }

    pub(super) fn respond(
        &mut self,
        frame: &Frame,
        payload: Option<&[u8]>,
        blocks: &mut Option<Blocks>,
        options: &CardOptions,
    ) -> Option<Reply> {
        let state = self.state;
        let reply = match state {
            State::Asleep => return self.wake(frame, options),
            State::Ready(level) => {
                self.select(level, payload, options).or_else(|| self.complete_uid(level, frame, options))
            }
            State::Active => self.activate(payload, blocks, options),
        };
        let stays = matches!(
            (state, options.fault),
            (State::Ready(0), Some(Fault::ReadyKeepsState))
                | (State::Ready(1), Some(Fault::Level2KeepsState))
                | (State::Ready(2), Some(Fault::Level3KeepsState))
                | (State::Active, Some(Fault::ActiveKeepsState))
        );
        if reply.is_none() && !stays {
            self.state = State::Asleep;
        }
        reply
    }

    fn wake(&mut self, frame: &Frame, options: &CardOptions) -> Option<Reply> {
        let hears_reqa = !self.halted || options.has(Fault::HaltAnswersRequest);
        let is_short = frame.bits == 7 && frame.is_intact() || options.has(Fault::LongRequest);
        if !(is_short && (frame.data == [0x52] || frame.data == [0x26] && hears_reqa)) {
            return None;
        }
        self.state = State::Ready(0);
        self.halted &= !options.has(Fault::ForgetsHalt);
        let size = (self.levels.len() as u8 - 1) << 6;
        Some(Reply::Bare(vec![size | 0x04, if options.has(Fault::RfuBits) { 0x80 } else { 0 }], 0))
    }

    fn select(&mut self, level: usize, payload: Option<&[u8]>, options: &CardOptions) -> Option<Reply> {
        if payload?.strip_prefix(&[sel(level as u8 + 1), 0x70])? != self.levels[level] {
            return None;
        }
        let is_last = level + 1 == self.levels.len();
        self.state = if is_last { State::Active } else { State::Ready(level + 1) };
        Some(Reply::Prompt(vec![if is_last { u8::from(options.part4) << 5 } else { 0x04 }]))
    }

    fn complete_uid(&self, level: usize, frame: &Frame, options: &CardOptions) -> Option<Reply> {
        let asked = Anticollision::parse(&frame.data, frame.bits).filter(|asked| asked.known_bits <= 32)?;
        let (start, known) = (asked.known, asked.known_bits);
        let compared = if options.has(Fault::ComparesWholeBytes) { known / 8 * 8 } else { known };
        let own = &self.levels[level];
        let agrees = (0..compared).all(|bit| (start[bit / 8] ^ own[bit / 8]) >> (bit % 8) & 1 == 0);
        (frame.is_intact() && usize::from(asked.level) == level + 1 && asked.nvb_is_right() && agrees)
            .then(|| Reply::Bare(own[known / 8..].to_vec(), (known % 8) as u8))
    }

    fn activate(
        &mut self,
        payload: Option<&[u8]>,
        blocks: &mut Option<Blocks>,
        options: &CardOptions,
    ) -> Option<Reply> {
        match *payload? {
            [0x50, 0x00] => {
                (self.state, self.halted) = (State::Asleep, true);
                None
            }
            [0xE0, parameter] if options.part4 && parameter & 15 != 15 => {
                (self.state, self.halted) = (State::Asleep, true);
                *blocks = Some(Blocks::after_rats(parameter & 15, parameter >> 4));
                let tc = u8::from(options.cid) << 1 | u8::from(options.nad);
                Some(Reply::After(4, vec![5, 0x70 | FSCI, options.rate_capability(), FWI << 4, tc]))
            }
            _ => None,
        }
    }
}
