//! Works out a frame's type and bit count where a log gives only its bytes.

use proxscope_decoders::{BitRate, CardType, Frame, FrameError, Periods, Side, Technology};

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
    /// The logger counted a Type A frame's duration in bits, so it shows where the last byte ends.
    pub(super) has_true_duration: bool,
    pub(super) made_up_pcb: bool,
    /// These four are what the log states, if it does.
    pub(super) card_type: Option<CardType>,
    pub(super) technology: Option<Technology>,
    pub(super) rate: Option<BitRate>,
    pub(super) errors: Vec<FrameError>,
}

impl BareFrame {
    pub(super) fn new(start: f64, end: f64, from: Side, data: Vec<u8>) -> Self {
        let (crc_dropped, parity, has_true_duration, made_up_pcb, card_type, technology, rate, errors) =
            Default::default();
        let end = end.max(start);
        Self {
            start,
            end,
            from,
            data,
            crc_dropped,
            parity,
            has_true_duration,
            made_up_pcb,
            card_type,
            technology,
            rate,
            errors,
        }
    }

    /// The data bits that its duration holds as Type A at fc/128, if they end in its last byte.
    fn timed_bits(&self) -> Option<usize> {
        // After the start bit, a reader's frame ends 32/fc before or after its last bit, and a card's 0 or 64/fc before.
        let early = if self.from == Side::Picc { 32.0 } else { 0.0 };
        let periods = (self.end - self.start) / Periods(1.0).seconds();
        let with_parity = (((periods + early) / 128.0).round() as usize).saturating_sub(1);
        let bits = (with_parity / 9 * 8 + with_parity % 9).max(1);
        let holding_ones = (self.data.len() * 8).saturating_sub(self.data.last()?.leading_zeros() as usize);
        let fits = self.has_true_duration && periods >= 64.0 && bits.div_ceil(8) == self.data.len();
        // Some firmware ends a card's whole frame two bits early.
        let is_nearly_whole = self.data.len() > 1 && bits + 2 >= self.data.len() * 8;
        (fits && !is_nearly_whole).then_some(bits.max(holding_ones))
    }
}

/// What earlier frames say about the next.
#[derive(Default)]
pub(super) struct Inference {
    pub(super) card_type: Option<CardType>,
    /// The last frame was an anticollision command, and ended after so many bits of a byte.
    split: Option<u8>,
    /// The last frame was REQA or WUPA.
    after_request: bool,
    /// A Type 1 Tag is being addressed. Its frames are of Type A, with Type B's CRC.
    at_type_1_tag: bool,
}

impl Inference {
    /// The frame at time zero, with only its parity checked.
    pub(super) fn complete(&mut self, bare: BareFrame) -> Frame {
        let split = self.split.take().filter(|_| bare.from == Side::Picc);
        let card_type = self.type_of(&bare, split.is_some());
        self.card_type = Some(card_type);
        let timed_bits = bare.timed_bits();
        let mut frame = Frame::new(card_type, bare.from, bare.rate.unwrap_or(BitRate::FC_128), bare.data);
        frame.made_up_pcb = bare.made_up_pcb;
        bare.errors.into_iter().for_each(|error| frame.mark(error));
        if card_type == CardType::A && !frame.made_up_pcb {
            self.count_bits(&mut frame, split, timed_bits);
            // A reader sends no parity to a Type 1 Tag.
            if !(self.at_type_1_tag && frame.from == Side::Pcd) && has_wrong_parity(&frame, &bare.parity) {
                frame.mark(FrameError::Parity);
            }
        }
        let has_crc = frame.bits.is_multiple_of(8) && split.is_none() && self.split.is_none();
        if bare.crc_dropped && has_crc && !self.is_atqa(&frame) {
            frame.data = card_type.with_crc(&frame.data);
            frame.bits += 16;
        }
        let is_request = frame.from == Side::Pcd && frame.bits == 7 && matches!(frame.data[..], [0x26 | 0x52]);
        self.at_type_1_tag = match (card_type, frame.from, &frame.data[..]) {
            (CardType::A, Side::Picc, [0x00, 0x0c]) => true,
            (CardType::A, ..) => self.at_type_1_tag && !is_request && frame.payload().is_none(),
            (CardType::B, ..) => false,
        };
        self.after_request = frame.from == Side::Pcd && frame.bits == 7;
        frame
    }

    fn type_of(&self, bare: &BareFrame, answers_anticollision: bool) -> CardType {
        // A command comes a byte to a frame, unless the Proxmark3 client has joined them.
        let is_type_1 = self.at_type_1_tag && (bare.from == Side::Picc || matches!(bare.data.len(), 1 | 9 | 16));
        let by_context = (answers_anticollision || is_type_1).then_some(CardType::A);
        bare.card_type.or(by_context).or_else(|| evident_type(bare)).or(self.card_type).unwrap_or(CardType::A)
    }

    fn is_atqa(&self, frame: &Frame) -> bool {
        self.after_request && frame.from == Side::Picc
    }

    fn count_bits(&mut self, frame: &mut Frame, split: Option<u8>, timed_bits: Option<usize>) {
        let announced = anticollision_bits(&frame.data).filter(|_| frame.from == Side::Pcd);
        let timed_bits = timed_bits.filter(|_| frame.payload().is_none());
        match (frame.from, &frame.data[..], split) {
            _ if announced.is_some() => {
                frame.bits = announced.unwrap_or(frame.bits);
                self.split = Some(frame.bits as u8 % 8);
            }
            (Side::Picc, [_, ..], Some(skipped @ 1..)) => {
                (frame.bits, frame.skipped_bits) = (frame.bits - usize::from(skipped), skipped);
                frame.data[0] &= 0xff << skipped;
            }
            _ if timed_bits.is_some() => frame.bits = timed_bits.unwrap_or(frame.bits),
            (Side::Pcd, [0..0x80], _) => frame.bits = 7,
            // The four-bit ACK and NAK of memory cards.
            (Side::Picc, [0..0x10], None) => frame.bits = 4,
            _ => {}
        }
    }
}

/// The type that the frame shows by itself: by its CRC, or else by its shape.
pub(super) fn evident_type(bare: &BareFrame) -> Option<CardType> {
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
        let bare = |from, data| BareFrame { crc_dropped, ..BareFrame::new(0.0, 0.0, from, data) };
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
