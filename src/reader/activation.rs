//! The terms on which a card enters the block protocol.

use proxscope_decoders::BitRate;

/// What to agree on with a card: a bit rate for both directions, and perhaps a CID and a NAD.
///
/// ```
/// use proxscope::{Activation, BitRate, CardType, Reader};
///
/// let mut reader = Reader::open("sim:card-b", &[])?;
/// reader.sense(CardType::B)?;
/// reader.activate(Activation::new(BitRate::FC_32).with_cid(3).with_nad(0x12))?;
/// assert_eq!(reader.transmit(&[0x00, 0x84, 0x00, 0x00, 0x08])?.len(), 10);
/// # Ok::<(), proxscope::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation {
    pub(super) rate: BitRate,
    pub(super) cid: Option<u8>,
    pub(super) nad: Option<u8>,
}

impl Activation {
    /// At `rate`, with neither a CID nor a NAD.
    pub fn new(rate: BitRate) -> Self {
        Self { rate, cid: None, nad: None }
    }

    /// Assigns `cid`, 0 to 14, and sends it in every block.
    #[must_use]
    pub fn with_cid(self, cid: u8) -> Self {
        Self { cid: Some(cid), ..self }
    }

    /// Sends `nad` in the first block of every command.
    #[must_use]
    pub fn with_nad(self, nad: u8) -> Self {
        Self { nad: Some(nad), ..self }
    }
}

impl From<BitRate> for Activation {
    fn from(rate: BitRate) -> Self {
        Self::new(rate)
    }
}
