//! What kind of reader to simulate.

use proxscope_decoders::BitRate;

use super::ReaderFault;
use crate::profile::printable;

/// Why the options of `sim:reader` cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReaderOptionError(String);

/// The choices that the standard leaves to a reader, and the rule that it breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReaderOptions {
    /// The CID that it assigns unless it is told another.
    pub cid: u8,
    /// Whether it sends a NAD to a card that supports one.
    pub nad: bool,
    /// Its highest bit rate. Above fc/16 it uses S(PARAMETERS).
    pub fastest: BitRate,
    /// What it does wrong.
    pub fault: Option<ReaderFault>,
}

impl Default for ReaderOptions {
    fn default() -> Self {
        Self { cid: 0, nad: true, fastest: BitRate::FC_2, fault: None }
    }
}

impl ReaderOptions {
    /// The keys that [`parse`](Self::parse) takes, and their values.
    pub const KEYS: [(&str, &str); 4] = [
        ("cid", "0 to 14"),
        ("nad", "yes or no"),
        ("fastest", "128, 64, 32, 16, 8, 4 or 2"),
        ("fault", "a name that `proxscope devices` lists for this reader"),
    ];

    /// Reads a list such as `cid=3,nad=no,fastest=16,fault=no-recovery`.
    pub fn parse(text: &str) -> Result<Self, ReaderOptionError> {
        let mut options = Self::default();
        for item in text.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            let refuse = |remedy| ReaderOptionError(printable(&format!("cannot use the option {item:?}; {remedy}")));
            options.set(item).map_err(refuse)?;
        }
        Ok(options)
    }

    fn set(&mut self, item: &str) -> Result<(), &'static str> {
        match item.split_once('=').unwrap_or((item, "")) {
            ("cid", value) => self.cid = value.parse().ok().filter(|&cid| cid < 15).ok_or("give 0 to 14")?,
            ("nad", value @ ("yes" | "no")) => self.nad = value == "yes",
            ("fastest", value) => {
                let rate = value.parse().ok().and_then(BitRate::from_divisor);
                self.fastest = rate.ok_or("give a divisor: 128, 64, 32, 16, 8, 4 or 2")?;
            }
            ("fault", _) if self.fault.is_some() => return Err("a reader has one fault at a time"),
            ("fault", name) => {
                let fault = ReaderFault::all().find(|fault| fault.name() == name);
                self.fault = Some(fault.ok_or("`proxscope devices` lists the faults")?);
            }
            _ => return Err("there are cid=N, nad=yes|no, fastest=DIVISOR and fault=NAME"),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_understood_is_refused() {
        assert_eq!(ReaderOptions::parse("cid=3, fault=silent").map(|options| options.cid), Ok(3));
        for text in ["cid=15", "nad=1", "fastest=3", "fault=x", "uid=7", "fault=silent,fault=needs-ta"] {
            assert!(ReaderOptions::parse(text).is_err(), "{text}");
        }
    }
}
