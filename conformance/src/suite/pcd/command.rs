//! What a reader's frame asks of a card, read from its bytes alone.

use proxscope_decoders::protocol::build::{REQA, WUPA};
use proxscope_decoders::protocol::{Anticollision, Attrib, Block, Pps, Rats, RequestB, Select};
use proxscope_decoders::{BitRate, CardType, Frame};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Request {
        wakes_up: bool,
    },
    /// Meant for another kind of card, or for another time slot.
    Foreign {
        is_request: bool,
    },
    Anticollision(Anticollision),
    Select(Select),
    Halt,
    Rats(Rats),
    Pps(Pps),
    Attrib(Attrib),
    Block(Block),
    Unreadable,
}

impl Command {
    pub(super) fn read(frame: &Frame, card_type: CardType) -> Self {
        match Self::of_own_type(frame) {
            command if frame.card_type == card_type => command,
            command => Self::Foreign { is_request: matches!(command, Self::Request { .. }) },
        }
    }

    fn of_own_type(frame: &Frame) -> Self {
        let is_basic = frame.rate == BitRate::FC_128;
        let command = match (frame.card_type, frame.payload(), &frame.data[..]) {
            _ if !frame.is_intact() => None,
            (CardType::A, _, &[code @ (REQA | WUPA)]) if frame.bits == 7 && is_basic => {
                Some(Self::Request { wakes_up: code == WUPA })
            }
            (CardType::A, _, [0x93 | 0x95 | 0x97, ..0x70, ..]) => {
                Anticollision::parse(&frame.data, frame.bits).map(Self::Anticollision)
            }
            (CardType::A, Some(bytes @ [0x93 | 0x95 | 0x97, ..]), _) => Select::parse(bytes).map(Self::Select),
            (CardType::A, Some(bytes @ [0xE0, ..]), _) => Rats::parse(bytes).map(Self::Rats),
            (CardType::A, Some(bytes @ [0xD0..=0xDF, ..]), _) => Pps::parse(bytes).map(Self::Pps),
            (CardType::B, Some(bytes @ [0x05, ..]), _) if is_basic => {
                RequestB::parse(bytes).map(|request| Self::Request { wakes_up: request.param & 8 != 0 })
            }
            (CardType::B, Some([marker]), _) if marker & 15 == 5 => Some(Self::Foreign { is_request: false }),
            (CardType::B, Some(bytes @ [0x1D, ..]), _) => Attrib::parse(bytes).map(Self::Attrib),
            (_, Some([0x50, ..]), _) => Some(Self::Halt),
            (_, payload, _) => payload.and_then(Block::parse).map(Self::Block),
        };
        command.unwrap_or(Self::Unreadable)
    }
}
