//! Stands in for the radios in a build without SoapySDR.

use anyhow::{Result, bail};

use super::{Device, DeviceArgs};

pub(super) fn open(_address: &str, _args: &DeviceArgs) -> Result<Device> {
    bail!("this proxscope was built without SoapySDR; build it with its default features")
}

pub(super) fn open_listener(address: &str, args: &DeviceArgs) -> Result<(Device, String)> {
    Ok((open(address, args)?, String::new()))
}
