//! A reader's codings. All begin with a dip in the envelope.

mod delimiters;
mod dip;
mod edge_list;
mod edge_nrz;
mod miller;
mod nrz;
mod parity_nrz;
mod pause;

pub(crate) use delimiters::has_disturbed_delimiters;
pub(super) use dip::Dip;
pub(super) use edge_nrz::EdgeNrz;
pub(super) use miller::Miller;
pub(super) use nrz::Nrz;
pub(super) use parity_nrz::ParityNrz;
