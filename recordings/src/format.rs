//! How one sample is stored.

use std::fmt;
use std::str::FromStr;

use crate::ParseError;

/// The number type of a stored value. Unsigned types have their zero at half their range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Encoding {
    U8,
    I8,
    U16,
    I16,
    I24,
    U32,
    I32,
    F32,
    F64,
}

impl Encoding {
    pub(crate) const ALL: [Self; 9] =
        [Self::U8, Self::I8, Self::U16, Self::I16, Self::I24, Self::U32, Self::I32, Self::F32, Self::F64];

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::I24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The layout of a sample, named as in SigMF: `cu8`, `ci16_le`, `rf32_le`.
///
/// ```
/// use proxscope_recordings::{Encoding, SampleFormat};
/// assert_eq!("cs16".parse(), Ok(SampleFormat::iq(Encoding::I16)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub(crate) encoding: Encoding,
    pub(crate) iq: bool,
    pub(crate) big_endian: bool,
}

impl SampleFormat {
    /// I then Q, little-endian.
    pub const fn iq(encoding: Encoding) -> Self {
        Self { encoding, iq: true, big_endian: false }
    }

    /// One value for each sample, little-endian.
    pub const fn real(encoding: Encoding) -> Self {
        Self { encoding, iq: false, big_endian: false }
    }

    /// The number type.
    pub fn encoding(self) -> Encoding {
        self.encoding
    }

    /// Whether each sample is an I and a Q value.
    pub fn is_iq(self) -> bool {
        self.iq
    }

    /// The values in a sample: 2 for IQ, else 1.
    pub fn values(self) -> usize {
        1 + usize::from(self.iq)
    }

    /// The size of a sample.
    pub fn bytes(self) -> usize {
        self.values() * self.encoding.bytes()
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = match (self.encoding.bytes(), self.big_endian) {
            (1, _) => "",
            (_, false) => "_le",
            (_, true) => "_be",
        };
        f.pad(&format!("{}{}{order}", if self.iq { 'c' } else { 'r' }, self.encoding.name()))
    }
}

impl FromStr for SampleFormat {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let lower = text.trim().to_lowercase();
        let big_endian = lower.ends_with("_be");
        let name = match lower.strip_suffix("_be").or(lower.strip_suffix("_le")).unwrap_or(&lower) {
            // UHD's names.
            "fc32" => "cf32".into(),
            "fc64" => "cf64".into(),
            "sc16" => "ci16".into(),
            "sc8" => "ci8".into(),
            name => name.replace('s', "i"),
        };
        let encoding = |name: &str| Encoding::ALL.into_iter().find(|encoding| encoding.name() == name);
        if encoding(&name).is_some() {
            return Err(ParseError(format!("{text:?} could be IQ or real; say c{name} for IQ or r{name} for real")));
        }
        name.strip_prefix(['c', 'r'])
            .and_then(encoding)
            .map(|encoding| Self {
                encoding,
                iq: name.starts_with('c'),
                big_endian: big_endian && encoding.bytes() > 1,
            })
            .ok_or_else(|| {
                ParseError(format!(
                    "{text:?} is not a sample format; use cu8, cs8, cs16 or cf32 for IQ, or ru8, rs16 or rf32 for real"
                ))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_the_names_of_sigmf_soapysdr_and_uhd() {
        let cases = [("CS16", "ci16_le"), ("fc32", "cf32_le"), ("cu8", "cu8"), ("ri16_be", "ri16_be"), ("sc8", "ci8")];
        for (given, name) in cases {
            assert_eq!(given.parse::<SampleFormat>().unwrap().to_string(), name);
        }
    }

    #[test]
    fn does_not_guess_between_iq_and_real() {
        assert!("s16".parse::<SampleFormat>().unwrap_err().to_string().contains("ci16 for IQ"));
    }
}
