//! Reading samples. Each format works out a [`layout::Layout`]; one reader follows it.

pub(crate) mod clipping;
pub(crate) mod layout;
pub(crate) mod names;
pub(crate) mod pm3;
pub(crate) mod reader;
pub(crate) mod sdriq;
pub(crate) mod sigmf;
mod store;
pub(crate) mod trace;
pub(crate) mod wav;
