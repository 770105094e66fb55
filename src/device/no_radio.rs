//! Stands in for the radios in a build without SoapySDR.

use anyhow::{Result, bail};

use super::{Device, DeviceArgs};

pub(super) fn open(_address: &str, _args: &DeviceArgs) -> Result<Device> {
    bail!("this proxscope was built without SoapySDR; build it with its default features")
}
