//! What kind of reader to simulate.

use proxscope_decoders::BitRate;

use super::fault::{FAULTS, Fault};
use crate::link::reference::options::{read_list, switch};
use crate::link::reference::{NamedFault, OptionError};

/// The make of a [`ReferenceReader`](super::ReferenceReader). The default is a sound one with every bit rate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReaderOptions {
    /// The CID that it assigns unless it is told another.
    pub(super) cid: u8,
    /// Whether it sends a NAD to a card that supports one.
    pub(super) nad: bool,
    /// Its highest bit rate. Above fc/16 it uses S(PARAMETERS).
    pub(super) fastest: BitRate,
    pub(super) fault: Option<Fault>,
}

impl Default for ReaderOptions {
    fn default() -> Self {
        Self { cid: 0, nad: true, fastest: BitRate::FC_2, fault: None }
    }
}

impl ReaderOptions {
    /// The keys that [`parse`](Self::parse) takes, and their values.
    pub const KEYS: &[(&str, &str)] = &[
        ("cid", "0 to 14"),
        ("nad", "yes or no"),
        ("fastest", "128, 64, 32, 16, 8, 4 or 2"),
        ("fault", "a name that `proxscope devices` lists for this reader"),
    ];

    /// Reads a list such as `cid=3,nad=no,fastest=16,fault=no-recovery`.
    pub fn parse(list: &str) -> Result<Self, OptionError> {
        let mut options = Self::default();
        read_list(list, Self::KEYS, |key, value| options.set(key, value))?;
        Ok(options)
    }

    /// The faults that it can have.
    pub fn faults() -> impl Iterator<Item = NamedFault> {
        FAULTS.iter().map(|entry| entry.named(entry.caught_by))
    }

    fn set(&mut self, key: &str, value: &str) -> Option<()> {
        match key {
            "cid" => self.cid = value.parse().ok().filter(|&cid| cid < 15)?,
            "nad" => self.nad = switch(value)?,
            "fastest" => self.fastest = BitRate::from_divisor(value.parse().ok()?)?,
            "fault" => self.fault = Some(FAULTS.iter().find(|entry| entry.name == value)?.fault),
            _ => return None,
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_understood_is_refused() {
        assert_eq!(ReaderOptions::parse("cid=3, fault=silent").map(|options| options.cid), Ok(3));
        for text in ["cid=15", "nad=2", "fastest=3", "fault=x", "uid=7", "fault=silent,fault=needs-ta"] {
            assert!(ReaderOptions::parse(text).is_err(), "{text}");
        }
    }
}
