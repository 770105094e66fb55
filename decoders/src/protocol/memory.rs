//! Common commands of memory cards, which use ISO/IEC 14443 frames but not its block protocol.

use crate::CardType;

/// A command of MIFARE Classic, Ultralight, NTAG (NFC Forum Type 2), ST SRx or ASK CTS cards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemoryCommand(&'static Layout);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Layout {
    card_type: CardType,
    code: &'static [u8],
    name: &'static str,
    arguments: Arguments,
}

/// The label and length of each argument.
type Arguments = &'static [(&'static str, usize)];

const fn type_a(code: &'static [u8], name: &'static str, arguments: Arguments) -> Layout {
    Layout { card_type: CardType::A, code, name, arguments }
}

const fn type_b(code: &'static [u8], name: &'static str, arguments: Arguments) -> Layout {
    Layout { card_type: CardType::B, code, name, arguments }
}

const BLOCK: Arguments = &[("block", 1)];

/// SRx has the slot in the high half of the code, so this is looked for apart.
static SRX_SLOT_MARKER: Layout = type_b(&[], "SRx SLOT_MARKER", &[("code", 1)]);

static COMMANDS: &[Layout] = &[
    type_a(&[0x60], "AUTH A", BLOCK),
    type_a(&[0x61], "AUTH B", BLOCK),
    type_a(&[0x30], "READ", BLOCK),
    type_a(&[0xA0], "WRITE", BLOCK),
    type_a(&[0xA2], "WRITE", &[("page", 1), ("data", 4)]),
    type_a(&[0xC2, 0xFF], "SECTOR_SELECT", &[]),
    type_a(&[0xC0], "DECREMENT", BLOCK),
    type_a(&[0xC1], "INCREMENT", BLOCK),
    type_a(&[0xC2], "RESTORE", BLOCK),
    type_a(&[0xB0], "TRANSFER", BLOCK),
    type_a(&[0x60], "GET_VERSION", &[]),
    type_a(&[0x3A], "FAST_READ", &[("first page", 1), ("last page", 1)]),
    type_a(&[0x39], "READ_CNT", &[("counter", 1)]),
    type_a(&[0xA5], "INCR_CNT", &[("counter", 1), ("increment", 4)]),
    type_a(&[0x3C], "READ_SIG", &[("address", 1)]),
    type_a(&[0x1B], "PWD_AUTH", &[("password", 4)]),
    type_a(&[0x1A], "AUTHENTICATE", &[("key number", 1)]),
    type_a(&[0xAF], "AUTHENTICATE 2", &[("cryptogram", 16)]),
    type_a(&[0xAF], "AUTHENTICATE 2", &[("cryptogram", 32)]),
    type_a(&[0xA9], "WRITE_SIG", &[("address", 1), ("data", 4)]),
    type_a(&[0xAC], "LOCK_SIG", &[("mode", 1)]),
    type_a(&[0x3E], "CHECK_TEARING", &[("counter", 1)]),
    type_a(&[0x4B], "VCSL", &[("installation", 16), ("capabilities", 4)]),
    type_b(&[0x06, 0x00], "INITIATE", &[]),
    type_b(&[0x06, 0x04], "PCALL16", &[]),
    type_b(&[0x0E], "SRx SELECT", &[("chip ID", 1)]),
    type_b(&[0x0B], "GET_UID", &[]),
    type_b(&[0x08], "READ_BLOCK", BLOCK),
    type_b(&[0x09], "WRITE_BLOCK", &[("block", 1), ("data", 4)]),
    type_b(&[0x0C], "RESET_TO_INVENTORY", &[]),
    type_b(&[0x0F], "COMPLETION", &[]),
    type_b(&[0x10], "CTS REQT", &[]),
];

impl MemoryCommand {
    /// The command that has the code and the length of `payload`, the bytes before the CRC.
    pub fn parse(card_type: CardType, payload: &[u8]) -> Option<Self> {
        let fits = |layout: &&Layout| {
            layout.card_type == card_type
                && payload.starts_with(layout.code)
                && payload.len() == layout.code.len() + layout.arguments.iter().map(|(_, len)| len).sum::<usize>()
        };
        let is_slot_marker = card_type == CardType::B && matches!(payload, [code @ 0x10..=0xFF] if code & 15 == 6);
        COMMANDS.iter().find(fits).or(is_slot_marker.then_some(&SRX_SLOT_MARKER)).map(Self)
    }

    /// Its name in the data sheets.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub(crate) fn code_len(self) -> usize {
        self.0.code.len()
    }

    pub(crate) fn arguments(self) -> Arguments {
        self.0.arguments
    }

    /// Whether a reader sends it to find cards.
    pub(super) fn is_request(self) -> bool {
        self.0.card_type == CardType::B && matches!(self.0.code, [0x06, 0x00] | [0x10])
    }

    pub(super) fn starts_cipher(self) -> bool {
        matches!(self.0.code, [0x60 | 0x61]) && !self.0.arguments.is_empty()
    }

    /// Whether the reader sends data in a second frame, once the card has acknowledged.
    pub(super) fn has_second_part(self) -> bool {
        matches!(self.0.code, [0xA0 | 0xC0..=0xC2, ..])
    }
}
