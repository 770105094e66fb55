//! What is known about one card.

use std::fmt;

use super::text::{list, when};
use super::{Atqa, Framing, OfferedRates, Rates, Sak, Uid};
use crate::{CardType, Frame};

/// How far a card has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CardState {
    /// It has answered a request.
    Ready,
    /// It is selected, and not in the block protocol.
    Selected,
    /// It is in the block protocol.
    Protocol,
    /// It was halted or deselected.
    Halted,
}

/// A card's identity and what was negotiated with it. `None` always means that the capture does not show it.
///
/// RFU codes appear here as a receiver must read them; the messages keep what was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Card {
    /// Tells this activation from every other in the session, for those who keep state of their own.
    pub key: u64,
    /// Its signalling.
    pub card_type: CardType,
    /// How far it has come.
    pub state: Option<CardState>,
    /// Its whole UID, or its PUPI.
    pub uid: Option<Uid>,
    /// Its ATQA.
    pub atqa: Option<Atqa>,
    /// The SAK of its last cascade level.
    pub sak: Option<Sak>,
    /// Whether it speaks ISO/IEC 14443-4.
    pub supports_part4: Option<bool>,
    /// Whether blocks may carry a CID.
    pub supports_cid: Option<bool>,
    /// Whether blocks may carry a NAD.
    pub supports_nad: Option<bool>,
    /// The number by which the reader addresses it; blocks without a CID count as 0.
    pub cid: Option<u8>,
    /// The longest frame that the reader takes, in bytes.
    pub fsd: Option<usize>,
    /// The longest frame that the card takes, in bytes.
    pub fsc: Option<usize>,
    /// The frame waiting time integer.
    pub fwi: Option<u8>,
    /// The start-up frame guard time integer.
    pub sfgi: Option<u8>,
    /// The multiplier on FWT for the answer now awaited: that of the reader's S(WTX), or 1 after any other block.
    pub wtxm: Option<u8>,
    /// The multiplier that the card asked for, if its S(WTX) was the last frame.
    pub requested_wtxm: Option<u8>,
    /// The maximum buffer length index of a Type B card.
    pub mbli: Option<u8>,
    /// The rates offered in the ATS or ATQB.
    pub offered_rates: Option<OfferedRates>,
    /// The rates offered in S(PARAMETERS). `None` also if that exchange was missed.
    pub indicated_rates: Option<OfferedRates>,
    /// The rates last agreed. They become unknown after a block at any other rate.
    pub rates: Option<Rates>,
    /// The code of the minimum TR0, from ATTRIB.
    pub min_tr0_code: Option<u8>,
    /// The code of the minimum TR1, from ATTRIB.
    pub min_tr1_code: Option<u8>,
    /// The code of the minimum TR2, from the ATQB.
    pub min_tr2_code: Option<u8>,
    /// Whether ATTRIB lets the card leave out SOF.
    pub sof_optional: Option<bool>,
    /// Whether ATTRIB lets the card leave out EOF.
    pub eof_optional: Option<bool>,
    /// The framing of the reader's frames.
    pub pcd_framing: Option<Framing>,
    /// The framing of the card's frames.
    pub picc_framing: Option<Framing>,
}

impl Card {
    pub(super) fn unknown(key: u64, card_type: CardType) -> Self {
        Self {
            key,
            card_type,
            state: None,
            uid: None,
            atqa: None,
            sak: None,
            supports_part4: None,
            supports_cid: None,
            supports_nad: None,
            cid: None,
            fsd: None,
            fsc: None,
            fwi: None,
            sfgi: None,
            wtxm: None,
            requested_wtxm: None,
            mbli: None,
            offered_rates: None,
            indicated_rates: None,
            rates: None,
            min_tr0_code: None,
            min_tr1_code: None,
            min_tr2_code: None,
            sof_optional: None,
            eof_optional: None,
            pcd_framing: None,
            picc_framing: None,
        }
    }

    /// Notes that it is at fc/128 with ordinary framing, as every card is before it negotiates.
    pub(super) fn use_default_link(&mut self) {
        self.rates = Some(Rates::default());
        (self.pcd_framing, self.picc_framing) = (Some(Framing::default()), Some(Framing::default()));
    }

    /// Whether `frame` is at another rate than the one agreed.
    pub(super) fn disagrees_with(&self, frame: &Frame) -> bool {
        self.rates.is_some_and(|rates| rates.of(frame.from) != frame.rate)
    }

    pub(super) fn forget_link(&mut self) {
        (self.rates, self.pcd_framing, self.picc_framing) = (None, None, None);
    }
}

/// One line: type, identifier and protocol.
impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = if self.card_type == CardType::A { "UID" } else { "PUPI" };
        f.write_str(&list([
            Some(format!("Type {}", self.card_type)),
            self.uid.map(|uid| format!("{label} {uid}")),
            self.sak.map(|sak| format!("SAK {:02x}", sak.0)),
            when(self.supports_part4 == Some(true), "ISO/IEC 14443-4"),
            self.cid.filter(|&cid| cid != 0).map(|cid| format!("CID {cid}")),
        ]))
    }
}
