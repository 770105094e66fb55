//! Stands in for the radios in a build without SoapySDR.

use anyhow::{Result, bail};

use super::{Listing, RadioArgs, Source, SourceArgs};

const WHY: &str = "this proxscope was built without SoapySDR; build it with its default features, or pipe samples in";

pub(crate) type Identity = String;

pub(crate) mod log {
    pub(crate) fn install() {}

    pub(crate) fn lines() -> Vec<String> {
        Vec::new()
    }

    pub(crate) struct StderrCapture;

    impl StderrCapture {
        pub(crate) fn as_warnings() -> Self {
            Self
        }
    }
}

pub(super) fn open(_address: &str, _args: &SourceArgs) -> Result<Source> {
    bail!(WHY)
}

pub(crate) fn tunings(_address: &str, _args: &SourceArgs) -> Result<(Identity, Vec<RadioArgs>)> {
    bail!(WHY)
}

pub(crate) fn survey(_driver: Option<&str>) -> Result<Vec<Listing>> {
    bail!(WHY)
}
