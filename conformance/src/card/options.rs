//! What kind of card a reference card is.

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::{BitRate, CardType};

use super::Fault;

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
    pub(super) fastest: BitRate,
    pub(super) seed: u64,
    pub(super) fault: Option<Fault>,
}

/// An option that a reference card does not have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

impl CardOptions {
    /// The keys that [`parse`](Self::parse) takes, and their values.
    pub const KEYS: [(&str, &str); 8] = [
        ("uid", "4, 7, 10 or random; for Type B, 4 or random"),
        ("cid", "yes or no"),
        ("nad", "yes or no"),
        ("part4", "yes or no"),
        ("bac", "yes or no"),
        ("fastest", "128, 64, 32, 16, 8, 4 or 2"),
        ("seed", "a whole number"),
        ("fault", "a name that `proxscope devices` lists for this card"),
    ];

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
        options.set_all(options.fault.map_or("", Fault::options))?;
        options.set_all(list)?;
        Ok(options)
    }

    /// Its signalling.
    pub fn card_type(&self) -> CardType {
        self.card_type
    }

    pub(crate) fn has_bac(&self) -> bool {
        self.bac
    }

    pub(crate) fn rates(&self) -> impl Iterator<Item = BitRate> {
        BitRate::ALL.into_iter().filter(|&rate| rate <= self.fastest)
    }

    fn set_all(&mut self, list: &str) -> Result<(), OptionError> {
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            let (key, value) = item.split_once('=').unwrap_or((item, "yes"));
            self.set(key, value).ok_or_else(|| match Self::KEYS.iter().find(|(known, _)| *known == key) {
                Some((_, values)) => OptionError(format!("{key} cannot be {value:?}; give {values}")),
                None => {
                    let keys = Self::KEYS.map(|(key, _)| key).join(", ");
                    OptionError(format!("a simulated card has no option {key:?}; it has {keys}"))
                }
            })?;
        }
        Ok(())
    }

    fn set(&mut self, key: &str, value: &str) -> Option<()> {
        let switch = match value {
            "yes" | "on" | "true" | "1" => Some(true),
            "no" | "off" | "false" | "0" => Some(false),
            _ => None,
        };
        match (key, value, self.card_type) {
            ("uid", "random", _) => (self.uid_bytes, self.random_uid) = (4, true),
            ("uid", "4", _) | ("uid", "7" | "10", CardType::A) => {
                (self.uid_bytes, self.random_uid) = (value.parse().ok()?, false);
            }
            ("cid", ..) => self.cid = switch?,
            ("nad", ..) => self.nad = switch?,
            ("part4", ..) => self.part4 = switch?,
            ("bac", ..) => self.bac = switch?,
            ("fastest", ..) => self.fastest = BitRate::from_divisor(value.parse().ok()?)?,
            ("seed", ..) => self.seed = value.parse().ok()?,
            ("fault", ..) => self.fault = Some(Fault::of(self.card_type).find(|fault| fault.name() == value)?),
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
        assert!(error("colour=red").contains("uid, cid"));
    }
}
