//! What kind of card a reference card is.

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::{BitRate, CardType};

use super::fault::{FAULTS, Fault};
use super::specimen::Document;
use crate::link::reference::options::{read_list, switch};
use crate::link::reference::{NamedFault, OptionError};

/// The make of a [`ReferenceCard`](super::ReferenceCard).
#[derive(Clone, Debug, PartialEq)]
pub struct CardOptions {
    pub(super) card_type: CardType,
    pub(super) uid_bytes: usize,
    pub(super) random_uid: bool,
    pub(super) cid: bool,
    pub(super) nad: bool,
    pub(super) part4: bool,
    pub(super) bac: bool,
    pub(super) document: Document,
    pub(super) fastest: BitRate,
    pub(super) seed: u64,
    pub(super) fault: Option<Fault>,
}

impl CardOptions {
    /// The keys that [`parse`](Self::parse) takes, and their values.
    pub const KEYS: &[(&str, &str)] = &[
        ("uid", "4, 7, 10 or random; for Type B, 4 or random"),
        ("cid", "yes or no"),
        ("nad", "yes or no"),
        ("part4", "yes or no"),
        ("bac", "yes or no"),
        ("document", "sound, changed-data, wrong-signature or wrong-key"),
        ("fastest", "128, 64, 32, 16, 8, 4 or 2"),
        ("seed", "a whole number"),
        ("fault", "a name that `proxscope devices` lists for this card"),
    ];

    /// The weakest field that powers a sound card, in A/m.
    pub(crate) const THRESHOLD: f64 = 1.2;

    /// A sound card with a fixed 4-byte identifier, CID, NAD, and every bit rate.
    pub fn new(card_type: CardType) -> Self {
        Self {
            card_type,
            uid_bytes: 4,
            random_uid: false,
            cid: true,
            nad: true,
            part4: true,
            bac: false,
            document: Document::Sound,
            fastest: BitRate::FC_2,
            seed: 0,
            fault: None,
        }
    }

    /// From a list such as `uid=7,nad=no,fault=late-atqa`. A fault brings the options that it needs in order to
    /// show, unless the list says otherwise.
    pub fn parse(card_type: CardType, list: &str) -> Result<Self, OptionError> {
        let mut options = Self::new(card_type);
        options.set_all(list)?;
        options.set_all(options.fault.map_or("", |fault| FAULTS[fault as usize].options))?;
        options.set_all(list)?;
        Ok(options)
    }

    /// The faults that a card of `card_type` can have.
    pub fn faults(card_type: CardType) -> impl Iterator<Item = NamedFault> {
        catalogue(card_type).map(|(_, named)| named)
    }

    pub(crate) fn card_type(&self) -> CardType {
        self.card_type
    }

    pub(crate) fn has_bac(&self) -> bool {
        self.bac
    }

    pub(crate) fn rates(&self) -> impl Iterator<Item = BitRate> {
        BitRate::ALL.into_iter().filter(|&rate| rate <= self.fastest)
    }

    fn set_all(&mut self, list: &str) -> Result<(), OptionError> {
        read_list(list, Self::KEYS, |key, value| self.set(key, value))
    }

    fn set(&mut self, key: &str, value: &str) -> Option<()> {
        match (key, value, self.card_type) {
            ("uid", "random", _) => (self.uid_bytes, self.random_uid) = (4, true),
            ("uid", "4", _) | ("uid", "7" | "10", CardType::A) => {
                (self.uid_bytes, self.random_uid) = (value.parse().ok()?, false);
            }
            ("cid", ..) => self.cid = switch(value)?,
            ("nad", ..) => self.nad = switch(value)?,
            ("part4", ..) => self.part4 = switch(value)?,
            ("bac", ..) => self.bac = switch(value)?,
            ("document", ..) => self.document = Document::named(value)?,
            ("fastest", ..) => self.fastest = BitRate::from_divisor(value.parse().ok()?)?,
            ("seed", ..) => self.seed = value.parse().ok()?,
            ("fault", ..) => self.fault = Some(catalogue(self.card_type).find(|(_, named)| named.name() == value)?.0),
            _ => return None,
        }
        Some(())
    }

    pub(super) fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    pub(super) fn allows(&self, rates: Rates) -> bool {
        rates.pcd.max(rates.picc) <= self.fastest
    }

    /// Its rates as S(PARAMETERS) codes them.
    pub(super) fn rate_set(&self) -> u8 {
        (256 / self.fastest.divisor() - 1) as u8
    }

    /// Its rates as the ATS and the ATQB code them.
    pub(super) fn rate_capability(&self) -> u8 {
        (self.rate_set() >> 1 & 7) * 0x11
    }
}

fn catalogue(card_type: CardType) -> impl Iterator<Item = (Fault, NamedFault)> {
    FAULTS.iter().filter_map(move |entry| {
        let scenarios = entry.caught_by[usize::from(card_type == CardType::B)];
        (!scenarios.is_empty()).then(|| (entry.fault, entry.named(scenarios)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_brings_its_options_unless_others_are_given() {
        let uid_bytes = |list| CardOptions::parse(CardType::A, list).unwrap().uid_bytes;
        assert_eq!([uid_bytes("fault=level2-keeps-state"), uid_bytes("uid=10,fault=level2-keeps-state")], [7, 10]);
    }

    #[test]
    fn a_wrong_option_says_what_would_do() {
        let error = |list| CardOptions::parse(CardType::B, list).unwrap_err().to_string();
        assert!(error("uid=7").contains("for Type B, 4 or random"));
        assert!(error("fault=late-atqa").contains("proxscope devices"));
        assert!(error("colour=red").contains("no option \"colour\""));
        assert!(error("fault=mute,fault=long-sof").contains("twice"));
    }
}
