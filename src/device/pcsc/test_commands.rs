//! The commands of ISO/IEC 10373-6, M.9, which make a reader send a frame of the tester's choice.
//!
//! ```text
//! FF 92 P1 00 Lc data      a frame; the reader adds its CRC    P1 = 1 0 0 type 0 0 rate rate
//! FF 94 P1 P2 Lc data 00   bare bits                           P1 = 0 0 0 0 bits bits bits type, P2 = rate in each half
//! FF 96 P1 00 00           a command of ISO/IEC 14443-3        P1 = 01 REQA, 02 WUPA, 09 ANTICOLLISION
//! ```
//!
//! Our copy of Table M.31 has lost its merged cells. Type in b5 and the rate in b2 and b1 are inferred, from the
//! other tables. It also shows b4 set for the two fastest rates, under a heading of RFU; that is taken for a slip.

use proxscope_decoders::protocol::build::{REQA, WUPA};
use proxscope_decoders::{BitRate, CardType, Transmission};

use super::{Error, PcscReader};
use crate::output::hex;

pub(crate) const RATES: [BitRate; 4] = [BitRate::FC_128, BitRate::FC_64, BitRate::FC_32, BitRate::FC_16];

/// Why a reader did not send a frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the reader does not have the test commands of M.9 (it answers {0}), so it sends only APDUs to a card")]
    NoTestCommands(String),
    #[error("the reader does not send that type or bit rate")]
    Unsupported,
    #[error(transparent)]
    Failed(#[from] Error),
}

/// The command that sends `frame`.
pub(crate) fn encode(frame: &Transmission) -> Result<Vec<u8>, &'static str> {
    let rate = RATES.iter().position(|&rate| rate == frame.rate).ok_or("M.9 has no bit rate above fc/16")? as u8;
    let is_type_b = u8::from(frame.card_type == CardType::B);
    let payload = frame.card_type.strip_crc(&frame.data).filter(|_| frame.bits == frame.data.len() * 8);
    Ok(match (&frame.data[..], frame.bits, (is_type_b, rate), payload) {
        _ if !frame.spoiled_parity.is_empty() => return Err("a reader makes its own parity bits"),
        ([REQA], 7, (0, 0), _) => vec![0xFF, 0x96, 0x01, 0, 0],
        ([WUPA], 7, (0, 0), _) => vec![0xFF, 0x96, 0x02, 0, 0],
        ([0x93, 0x20], 16, (0, 0), _) => vec![0xFF, 0x96, 0x09, 0, 0],
        (&[byte], bits @ ..8, (0, _), _) => vec![0xFF, 0x94, (bits as u8) << 1, rate * 0x11, 1, byte, 0],
        (.., Some(payload)) if (1..256).contains(&payload.len()) => {
            [&[0xFF, 0x92, 0x80 | is_type_b << 4 | rate, 0, payload.len() as u8], payload].concat()
        }
        _ => return Err("M.9 sends 1 to 255 bytes with a right CRC, or a short frame; give --crc or --bits"),
    })
}

/// Returns what a card answered, if the command passes that on.
pub(crate) fn send(reader: &mut PcscReader, command: &[u8]) -> Result<Vec<u8>, Refusal> {
    let response = reader.instruct(command)?;
    match response.split_last_chunk() {
        // The second is a frame that nothing answered.
        Some((answer, [0x90, 0x00] | [0x64, 0x00])) => Ok(answer.to_vec()),
        Some((_, [0x6A, 0x83 | 0x84 | 0x87])) => Err(Refusal::Unsupported),
        _ => Err(Refusal::NoTestCommands(hex(&response, " "))),
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::Side;

    use super::*;

    #[test]
    fn each_kind_of_frame_has_its_command() {
        let framed =
            |card_type: CardType, rate| Transmission::new(card_type, Side::Pcd, rate, card_type.with_crc(&[0xAB]));
        let frames = [
            framed(CardType::A, BitRate::FC_128),
            framed(CardType::B, BitRate::FC_32),
            Transmission::short(WUPA),
            Transmission::short(0x35),
        ];
        let commands = frames.map(|frame| hex(&encode(&frame).unwrap(), ""));
        assert_eq!(commands, ["ff92800001ab", "ff92920001ab", "ff96020000", "ff940e00013500"]);
        assert!(encode(&framed(CardType::B, BitRate::FC_8)).is_err());
        assert!(encode(&Transmission::new(CardType::B, Side::Pcd, BitRate::FC_128, vec![1, 2, 3])).is_err());
    }
}
