//! Stands in for the PC/SC service in a build without the `pcsc` feature.

use super::Error;

fn absent<T>() -> Result<T, Error> {
    Err(Error::Reader("this build has no PC/SC; install the .deb, or build with `make build PCSC=1`".into()))
}

pub(super) fn readers() -> Result<Vec<String>, Error> {
    absent()
}

pub(super) enum Connection {}

impl Connection {
    pub(super) fn open(_: &str) -> Result<Self, Error> {
        absent()
    }

    pub(super) fn connect(&mut self) -> Result<(), Error> {
        match *self {}
    }

    pub(super) fn reset(&mut self) -> Result<(), Error> {
        match *self {}
    }

    pub(super) fn transmit(&mut self, _: &[u8]) -> Result<Vec<u8>, Error> {
        match *self {}
    }

    pub(super) fn escape(&mut self, _: &[u8]) -> Result<Vec<u8>, Error> {
        match *self {}
    }
}
