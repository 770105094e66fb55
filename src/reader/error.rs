//! Why an operation failed.

use proxscope_conformance::link::LinkError;
use proxscope_decoders::protocol::reader::Failure;

/// Why an operation of a [`Reader`](crate::Reader) failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The device cannot be opened, cannot do what was asked, or is gone; or the user pressed Ctrl-C.
    #[error("{0}")]
    Device(String),
    /// The radio lost samples, so the card may have lost power. Begin again at [`Reader::sense`](crate::Reader::sense).
    #[error("{0}")]
    Spoiled(String),
    /// The card did not answer as the protocol requires, or is not in a state for this operation.
    #[error("{0}")]
    Card(String),
    /// An argument is not one that the operation takes. Nothing was sent.
    #[error("{0}")]
    Usage(String),
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        match error {
            LinkError::Spoiled(why) => Self::Spoiled(why),
            other => Self::Device(other.to_string()),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::Card(failure.to_string())
    }
}

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;
