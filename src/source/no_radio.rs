//! Stands in for the radios in a build without SoapySDR.

use anyhow::{Result, bail};

use super::{Listing, Source, SourceArgs};

const WHY: &str = "this proxscope was built without SoapySDR; build it with its default features, or pipe samples in";

pub(super) fn open(_address: &str, _args: &SourceArgs) -> Result<Source> {
    bail!(WHY)
}

pub(crate) fn survey(_driver: Option<&str>) -> Result<Vec<Listing>> {
    bail!(WHY)
}
