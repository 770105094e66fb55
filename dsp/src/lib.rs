//! Signal processing blocks for proxscope.

pub mod analog;
pub mod spectrum;
