//! Finding one card: request, anticollision and SELECT (ISO/IEC 14443-3).

use super::{Awaited, Failure, Outcome, Progress, ReaderMachine, sound_payload};
use crate::protocol::{Atqb, Name, Sak, build};
use crate::{BitRate, CardType, Frame, Periods, Side, Transmission};

/// 1 ms: ample for any answer of ISO/IEC 14443-3.
const TIMEOUT: Periods = Periods(13_560.0);
/// After a damaged ATQB, the request is repeated this often, with this many slots.
const ROUNDS: u8 = 4;
const SLOTS: u8 = 4;

impl ReaderMachine {
    /// Looks for a card of `card_type`, and picks one of several. A Type A card is left selected.
    pub fn sense(&mut self, card_type: CardType) -> Outcome {
        self.reset();
        let (name, code) = if self.settings.wakes_up { (Name::Wupa, build::WUPA) } else { (Name::Reqa, build::REQA) };
        match card_type {
            CardType::A => self.send(name, Transmission::short(code), TIMEOUT, Awaited::Atqa),
            CardType::B => self.open_slot(0, 1),
        }
    }

    /// Whether the card that was just sensed speaks ISO/IEC 14443-4, and of which type it is.
    pub fn activatable(&self) -> Option<CardType> {
        self.can_activate.then(|| self.card_type())
    }

    /// `uid` has the earlier cascade levels, and `known` the first `known_bits` of this one.
    pub(super) fn anticollision(&mut self, uid: Vec<u8>, level: u8, known: u32, known_bits: usize) -> Outcome {
        let data = build::anticollision(level, build::with_bcc(known.to_le_bytes()), known_bits);
        let mut frame = Transmission::new(CardType::A, Side::Pcd, BitRate::FC_128, data);
        frame.bits = 16 + known_bits;
        self.send(Name::Anticollision, frame, TIMEOUT, Awaited::Uid { uid, level, known, known_bits })
    }

    /// At a collision, follows the cards that sent a 1.
    pub(super) fn on_uid(
        &mut self,
        answer: Option<&Frame>,
        uid: Vec<u8>,
        level: u8,
        mut known: u32,
        known_bits: usize,
    ) -> Outcome {
        let (answer, first_bit) = (answer.ok_or(Failure::Mute("ANTICOLLISION"))?, known_bits / 8 * 8);
        known |= answer.data.iter().take(4).rfold(0u32, |sum, &byte| sum << 8 | u32::from(byte)) << first_bit;
        match answer.collision_at.map(|bit| first_bit.saturating_add(bit)) {
            None if answer.is_intact() && known_bits + answer.bits == 40 => {}
            Some(bit) if (known_bits..32).contains(&bit) => {
                known = known & ((1 << bit) - 1) | 1 << bit;
                if bit < 31 {
                    return self.anticollision(uid, level, known, bit + 1);
                }
            }
            _ => return Err(Failure::Damaged("ANTICOLLISION")),
        }
        let bytes = known.to_le_bytes();
        self.command(Name::Select, &build::select(level, bytes), TIMEOUT, Awaited::Sak { uid, level, bytes })
    }

    pub(super) fn on_sak(&mut self, sak: &[u8], mut uid: Vec<u8>, level: u8, bytes: [u8; 4]) -> Outcome {
        let part4 = Sak(sak[0]).supports_part4();
        uid.extend(&bytes[usize::from(part4.is_none())..]);
        self.can_activate = part4 == Some(true);
        match part4 {
            Some(_) => Ok(Progress::Done(uid)),
            None if level < 3 => self.anticollision(uid, level + 1, 0, 0),
            None => Err(Failure::UidTooLong),
        }
    }

    /// Round 0 has one slot.
    fn open_slot(&mut self, round: u8, slot: u8) -> Outcome {
        let (wakes_up, slots) = (self.settings.wakes_up, if round == 0 { 1 } else { SLOTS });
        let (name, payload) = match slot {
            1 => (if wakes_up { Name::Wupb } else { Name::Reqb }, build::request_b(0, wakes_up, slots)),
            _ => (Name::SlotMarker, build::slot_marker(slot)),
        };
        let frame = Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_128, &payload);
        self.send(name, frame, TIMEOUT, Awaited::Atqb { round, slot })
    }

    /// Takes the first card that is alone in its slot.
    pub(super) fn on_atqb(&mut self, answer: Option<&Frame>, round: u8, slot: u8) -> Outcome {
        match answer.and_then(sound_payload).map(Atqb::parse) {
            Some(Some(atqb)) => {
                (self.atqb, self.can_activate) = (Some(atqb), atqb.supports_part4());
                Ok(Progress::Done(atqb.pupi.to_vec()))
            }
            None if round == 0 && answer.is_none() => Err(Failure::NoCard),
            None if round > 0 && slot < SLOTS => self.open_slot(round, slot + 1),
            None if round < ROUNDS => self.open_slot(round + 1, 1),
            _ => Err(Failure::Damaged("REQB")),
        }
    }
}
