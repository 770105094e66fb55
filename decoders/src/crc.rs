//! CRC_A and CRC_B (ISO/IEC 14443-3, Annex B), sent low byte first.

use crc::{CRC_16_IBM_SDLC, CRC_16_ISO_IEC_14443_3_A, Crc};

use crate::CardType;

static CRC_A: Crc<u16> = Crc::<u16>::new(&CRC_16_ISO_IEC_14443_3_A);
static CRC_B: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);

impl CardType {
    /// The two CRC bytes that follow `payload` on the air.
    pub fn crc(self, payload: &[u8]) -> [u8; 2] {
        match self {
            Self::A => CRC_A.checksum(payload),
            Self::B => CRC_B.checksum(payload),
        }
        .to_le_bytes()
    }

    /// `payload` followed by its CRC.
    pub fn with_crc(self, payload: &[u8]) -> Vec<u8> {
        [payload, &self.crc(payload)].concat()
    }

    /// The bytes before the CRC, if there is at least one and the CRC is right.
    pub fn strip_crc(self, data: &[u8]) -> Option<&[u8]> {
        let (payload, crc) = data.split_last_chunk::<2>()?;
        (!payload.is_empty() && self.crc(payload) == *crc).then_some(payload)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_worked_examples_of_the_standard() {
        assert_eq!(CardType::A.crc(&[0x00, 0x00]), [0xA0, 0x1E]);
        assert_eq!(CardType::A.crc(&[0x12, 0x34]), [0x26, 0xCF]);
        assert_eq!(CardType::B.crc(&[0x0F, 0xAA, 0xFF]), [0xFC, 0xD1]);
        assert_eq!(CardType::B.crc(&[0x0A, 0x12, 0x34, 0x56]), [0x2C, 0xF6]);
    }

    #[test]
    fn a_bare_crc_is_not_a_frame() {
        assert_eq!(CardType::B.strip_crc(&CardType::B.crc(&[])), None);
    }
}
