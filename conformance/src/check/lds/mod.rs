//! The signatures of an ePassport's Logical Data Structure (ICAO Doc 9303, parts 10 and 11).

pub(crate) mod ber;
mod hash;
mod key;
mod security_object;

pub(crate) use hash::Hash;
pub(crate) use key::PublicKey;
pub(crate) use security_object::SecurityObject;

/// The elementary files that the functionality check reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum File {
    Com,
    Group(u8),
    Sod,
}

impl File {
    pub(crate) fn id(self) -> [u8; 2] {
        match self {
            Self::Com => [1, 0x1E],
            Self::Group(number) => [1, number],
            Self::Sod => [1, 0x1D],
        }
    }
}

impl std::fmt::Display for File {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Com => f.write_str("EF.COM"),
            Self::Group(number) => write!(f, "EF.DG{number}"),
            Self::Sod => f.write_str("EF.SOD"),
        }
    }
}

/// Why a signature was not confirmed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Unverified {
    /// The document is at fault, and has this.
    Wrong(&'static str),
    /// It uses this, which cannot be checked here.
    Unsupported(String),
}
