//! What the tester has found out about a card.

use proxscope_decoders::protocol::delay;
use proxscope_decoders::protocol::{Atqb, Ats, OfferedRates, frame_size};
use proxscope_decoders::{BitRate, CardType, Periods};

use super::Declaration;
use super::declaration::CommandId;
use super::responses::Response;
use crate::suite::scenario::Stop;

pub(super) const FACTS: [&str; 15] = [
    "type_a",
    "levels",
    "random_uid",
    "part4",
    "cid",
    "nad",
    "slot_marker",
    "high_rates",
    "fc128",
    "fc64",
    "fc32",
    "fc16",
    "fc8",
    "fc4",
    "fc2",
];

/// What an ATS or an ATQB says of the block protocol.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProtocolInfo {
    pub(super) fsc: usize,
    pub(super) fwi: u8,
    pub(super) sfgi: u8,
    pub(super) cid: bool,
    pub(super) nad: bool,
    pub(super) rates: OfferedRates,
}

impl ProtocolInfo {
    pub(super) fn of_ats(ats: &Ats) -> Self {
        let (fsc, rates) = (frame_size(ats.fsci()), ats.offered_rates());
        Self { fsc, fwi: ats.fwi(), sfgi: ats.sfgi(), cid: ats.supports_cid(), nad: ats.supports_nad(), rates }
    }

    pub(super) fn of_atqb(atqb: &Atqb) -> Self {
        let (fsc, rates) = (frame_size(atqb.fsci()), atqb.offered_rates());
        Self { fsc, fwi: atqb.fwi(), sfgi: atqb.sfgi(), cid: atqb.supports_cid(), nad: atqb.supports_nad(), rates }
    }
}

#[derive(Clone, Debug)]
pub(super) struct CardInfo {
    pub(super) has_answered: bool,
    /// What kept the tester from finding the rest out, if that was no fault of the card.
    pub(super) not_identified: Option<String>,
    pub(super) levels: Option<u8>,
    /// The last bytes and BCC seen at each cascade level.
    pub(super) uid: [[u8; 5]; 3],
    pub(super) is_uid_random: bool,
    pub(super) atqb: Option<Atqb>,
    pub(super) part4: Option<bool>,
    pub(super) offer: Option<ProtocolInfo>,
    /// From S(PARAMETERS).
    pub(super) indicated_rates: Option<OfferedRates>,
    /// The responses that were sampled, or why one could not be.
    pub(super) responses: Vec<(CommandId, Result<Response, Stop>)>,
    /// Where the card failed in its activation, if it did.
    pub(super) broke_off: Option<String>,
}

impl CardInfo {
    pub(super) const NOTHING: &Self = &Self {
        has_answered: false,
        not_identified: None,
        levels: None,
        uid: [[0; 5]; 3],
        is_uid_random: false,
        atqb: None,
        part4: None,
        offer: None,
        indicated_rates: None,
        responses: Vec::new(),
        broke_off: None,
    };

    /// FWI is 4 until the card has stated one.
    pub(super) fn fwt(&self, wtxm: u8) -> Periods {
        delay::fwt(self.offer.map_or(4, |offer| offer.fwi), wtxm)
    }

    /// From the end of the card's EOF to the earliest SOF that its ATQB allows.
    pub(super) fn turnaround(&self) -> Periods {
        delay::min_tr2_after_eof(self.atqb.map_or(3, |atqb| atqb.min_tr2_code()))
    }

    /// The offer that covers `rate`.
    pub(super) fn rates_for(&self, rate: BitRate) -> Option<OfferedRates> {
        let offered = if rate.is_very_high() { self.indicated_rates } else { self.offer.map(|offer| offer.rates) };
        offered.filter(|offered| offered.pcd.contains(rate) && (!offered.same_both_ways || offered.picc.contains(rate)))
    }

    pub(super) fn check_identified(&self) -> Result<(), Stop> {
        self.not_identified
            .as_ref()
            .map_or(Ok(()), |why| Err(Stop::NotRun(format!("the card could not be identified: {why}"))))
    }

    pub(super) fn fact(
        &self,
        name: &str,
        card_type: CardType,
        declaration: &Declaration,
    ) -> Result<(u32, String), Stop> {
        self.check_identified()?;
        let has =
            |it: bool, what: &str| (it.into(), format!("the card {} {what}", if it { "has" } else { "does not have" }));
        let offered =
            |read: fn(ProtocolInfo) -> bool| if self.part4 == Some(false) { Some(false) } else { self.offer.map(read) };
        let rate = name.strip_prefix("fc").and_then(|divisor| BitRate::from_divisor(divisor.parse().ok()?));
        let fact = match (name, rate) {
            ("type_a", _) => Some(((card_type == CardType::A).into(), format!("the card is of Type {card_type}"))),
            ("levels", _) => {
                self.levels.map(|levels| (levels.into(), format!("the card's UID has {} bytes", 3 * levels + 1)))
            }
            ("random_uid", _) => Some(has(self.is_uid_random, "a random UID")),
            ("part4", _) => self.part4.map(|part4| has(part4, "ISO/IEC 14443-4")),
            ("cid", _) => offered(|offer| offer.cid).map(|cid| has(cid, "CID support")),
            ("nad", _) => offered(|offer| offer.nad).map(|nad| has(nad, "NAD support")),
            ("slot_marker", _) => Some(has(declaration.slot_marker.unwrap_or(true), "the Slot-MARKER command")),
            ("high_rates", _) => {
                let is_high = |offer: ProtocolInfo| (offer.rates.pcd.0 | offer.rates.picc.0) > 1;
                offered(is_high).map(|any| has(any, "a bit rate above fc/128"))
            }
            (_, Some(BitRate::FC_128)) => Some(has(true, "fc/128")),
            (_, Some(rate)) => {
                offered(|_| true).map(|any| has(any && self.rates_for(rate).is_some(), &rate.to_string()))
            }
            _ => None,
        };
        fact.ok_or_else(|| match (self.has_answered, &self.broke_off) {
            (false, _) => Stop::failed("a card that can be activated", "no answer to any request"),
            (true, at) => {
                let at = at.as_deref().unwrap_or("an answer could not be read");
                Stop::NotRun(format!("the card's activation broke off ({at}); mend that first"))
            }
        })
    }

    pub(super) fn description(&self, card_type: CardType) -> Option<String> {
        let mut parts = vec![format!("Type {card_type}")];
        parts.extend(self.levels.map(|levels| format!("{}-byte UID", 3 * levels + 1)));
        parts.extend(self.is_uid_random.then(|| "random UID".to_owned()));
        parts.extend((self.part4 == Some(false)).then(|| "no ISO/IEC 14443-4".to_owned()));
        if let Some(ProtocolInfo { fsc, fwi, cid, nad, .. }) = self.offer.filter(|_| self.part4 == Some(true)) {
            let no = |has: bool| if has { "" } else { "no " };
            let fastest = BitRate::ALL.into_iter().rfind(|&rate| self.rates_for(rate).is_some()).unwrap_or_default();
            parts.push(format!("FSC {fsc}, FWI {fwi}, {}CID, {}NAD, up to {fastest}", no(cid), no(nad)));
        }
        self.has_answered.then(|| parts.join(", "))
    }
}
