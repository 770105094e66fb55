//! Works out a frame's type and bit count where a log gives only its bytes.

use proxscope_decoders::{BitRate, CardType, Frame, FrameError, Side};

const SELECT_CODES: [u8; 3] = [0x93, 0x95, 0x97];
/// SEL, NVB, four bytes of UID and the BCC.
const ANTICOLLISION_BYTES: usize = 7;
/// The first byte of REQB and WUPB, and the size of an ATQB without its CRC.
const APF: u8 = 0x05;
const ATQB_BYTES: usize = 12;

pub(super) struct BareFrame {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) from: Side,
    pub(super) data: Vec<u8>,
    /// The logger took the CRC off.
    pub(super) crc_dropped: bool,
    /// One bit for each byte, the first at the top; empty if the log has none.
    pub(super) parity: Vec<u8>,
}

/// What earlier frames say about the next.
#[derive(Default)]
pub(super) struct Inference {
    card_type: Option<CardType>,
    /// The last frame was an anticollision command, and ended after so many bits of a byte.
    split: Option<u8>,
    /// The last frame was REQA or WUPA.
    after_request: bool,
}

impl Inference {
    /// The frame at fc/128 and time zero, with only its parity checked.
    pub(super) fn complete(&mut self, bare: BareFrame) -> Frame {
        let split = self.split.take().filter(|_| bare.from == Side::Picc);
        let card_type = split.map(|_| CardType::A).or(evident_type(&bare)).or(self.card_type).unwrap_or(CardType::A);
        self.card_type = Some(card_type);
        let mut frame = Frame::new(card_type, bare.from, BitRate::FC_128, bare.data);
        if card_type == CardType::A {
            self.count_bits(&mut frame, split);
            if has_wrong_parity(&frame, &bare.parity) {
                frame.mark(FrameError::Parity);
            }
        }
        let has_crc = frame.bits.is_multiple_of(8) && split.is_none() && self.split.is_none();
        if bare.crc_dropped && has_crc && !self.is_atqa(&frame) {
            frame.data = card_type.with_crc(&frame.data);
            frame.bits += 16;
        }
        self.after_request = frame.from == Side::Pcd && frame.bits == 7;
        frame
    }

    fn is_atqa(&self, frame: &Frame) -> bool {
        self.after_request && frame.from == Side::Picc
    }

    fn count_bits(&mut self, frame: &mut Frame, split: Option<u8>) {
        match (frame.from, &frame.data[..], split) {
            (Side::Pcd, [0..0x80], _) => frame.bits = 7,
            (Side::Pcd, data, _) => {
                if let Some(bits) = anticollision_bits(data) {
                    (frame.bits, self.split) = (bits, Some(bits as u8 % 8));
                }
            }
            (Side::Picc, [_, ..], Some(skipped)) => {
                (frame.bits, frame.skipped_bits) = (frame.bits - usize::from(skipped), skipped);
                frame.data[0] &= 0xff << skipped;
            }
            // The four-bit ACK and NAK of memory cards.
            (Side::Picc, [0..0x10], _) => frame.bits = 4,
            (Side::Picc, ..) => {}
        }
    }
}

/// The type that the frame shows by itself: by its CRC, or else by its shape.
fn evident_type(bare: &BareFrame) -> Option<CardType> {
    let by_crc = [CardType::A, CardType::B].into_iter().find(|card_type| card_type.strip_crc(&bare.data).is_some());
    let crc_bytes = if bare.crc_dropped { 0 } else { 2 };
    by_crc
        .filter(|_| !bare.crc_dropped)
        .or(match (bare.from, &bare.data[..]) {
            (Side::Pcd, [0x26 | 0x52]) => Some(CardType::A),
            (Side::Pcd, data) if anticollision_bits(data).is_some() => Some(CardType::A),
            (Side::Pcd, data @ [APF, ..]) if data.len() == 3 + crc_bytes => Some(CardType::B),
            (Side::Picc, data @ [0x50, ..]) if data.len() == ATQB_BYTES + crc_bytes => Some(CardType::B),
            _ => None,
        })
        // Enciphered bytes take any shape, but only Type A has parity bits to log.
        .map(|shown| if by_crc.is_none() && bare.parity.iter().any(|&bits| bits != 0) { CardType::A } else { shown })
}

/// The bits that NVB announces, if `data` is an anticollision command of that length.
fn anticollision_bits(data: &[u8]) -> Option<usize> {
    let [select, nvb, ..] = *data else { return None };
    let bits = usize::from(nvb >> 4) * 8 + usize::from(nvb & 0x0f);
    let fits = nvb & 0x0f < 8 && bits < ANTICOLLISION_BYTES * 8 && bits.div_ceil(8) == data.len();
    (SELECT_CODES.contains(&select) && fits).then_some(bits)
}

/// Parity is odd, and follows only whole bytes.
fn has_wrong_parity(frame: &Frame, parity: &[u8]) -> bool {
    let whole = usize::from(frame.skipped_bits > 0)..(frame.bits + usize::from(frame.skipped_bits)) / 8;
    whole.into_iter().any(|index| {
        let bit = parity.get(index / 8).map(|bits| u32::from(bits >> (7 - index % 8) & 1));
        bit.is_some_and(|bit| (frame.data[index].count_ones() + bit).is_multiple_of(2))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn session(crc_dropped: bool, frames: &[(Side, &[u8])]) -> Vec<Frame> {
        let mut inference = Inference::default();
        let bare = |from, data| BareFrame { start: 0.0, end: 0.0, from, data, crc_dropped, parity: Vec::new() };
        frames.iter().map(|&(from, data)| inference.complete(bare(from, data.to_vec()))).collect()
    }

    #[test]
    fn a_split_anticollision_gets_its_bit_counts_from_nvb() {
        let frames = session(false, &[(Side::Pcd, &[0x93, 0x23, 0x05]), (Side::Picc, &[0xa8, 1, 2, 3, 0xad])]);
        assert_eq!([frames[0].bits, frames[1].bits, frames[1].skipped_bits.into()], [19, 37, 3]);
    }

    #[test]
    fn a_damaged_frame_takes_the_type_of_its_session() {
        let frames = session(false, &[(Side::Pcd, &[5, 0, 0, 0x71, 0xff]), (Side::Picc, &[1, 2, 3, 4])]);
        assert_eq!(frames[1].card_type, CardType::B);
    }

    #[test]
    fn a_dropped_crc_comes_back_only_on_frames_that_have_one() {
        let frames = session(true, &[(Side::Pcd, &[0x26]), (Side::Picc, &[4, 0]), (Side::Pcd, &[0xe0, 0x80])]);
        let data: Vec<&[u8]> = frames.iter().map(|frame| &frame.data[..]).collect();
        assert_eq!(data, [&[0x26][..], &[4, 0], &[0xe0, 0x80, 0x31, 0x73]]);
    }
}
