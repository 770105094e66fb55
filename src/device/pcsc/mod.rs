//! `pcsc:NAME`: an ordinary reader, which takes whole APDUs.

#[cfg_attr(not(feature = "pcsc"), path = "no_service.rs")]
mod service;
pub(crate) mod test_commands;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use proxscope_conformance::link::{Field, Link, LinkError, Terminal};
use proxscope_decoders::{Event, Periods, SampleRate, Transmission};

use self::service::Connection;
use super::{Device, DeviceArgs, Port, interrupted};
use crate::source::Listing;

/// The service looks for a card only a few times a second.
const TIME_TO_FIND_CARD: Duration = Duration::from_secs(1);
const GLANCE: Duration = Duration::from_millis(50);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(not(feature = "pcsc"), allow(dead_code))]
pub(crate) enum Error {
    #[error("the reader has no card; put one on it")]
    NoCard,
    #[error("the card was removed, or has stopped answering; put it back on the reader")]
    LostCard,
    /// The reader or the service is gone, or refuses.
    #[error("{0}")]
    Reader(String),
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        Self::Reader(error.to_string())
    }
}

impl From<Error> for LinkError {
    fn from(error: Error) -> Self {
        Self::Broken(error.to_string())
    }
}

pub(crate) struct PcscReader {
    pub(crate) name: String,
    connection: Connection,
}

impl PcscReader {
    /// `wanted` is a reader's name, or a part that only one has.
    pub(crate) fn open(wanted: &str) -> Result<Self> {
        let name = choose(wanted, service::readers()?)?;
        Ok(Self { connection: Connection::open(&name)?, name })
    }

    /// Takes the card's power away, and has the reader activate it anew.
    pub(crate) fn activate(&mut self) -> Result<(), Error> {
        let began = Instant::now();
        loop {
            interrupted()?;
            match self.connection.connect() {
                Err(Error::NoCard | Error::LostCard) if began.elapsed() < TIME_TO_FIND_CARD => {
                    std::thread::sleep(GLANCE)
                }
                connected => return connected.and_then(|()| self.connection.reset()),
            }
        }
    }

    pub(crate) fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>, Error> {
        interrupted()?;
        // Some drivers report a lost card as a response without a status.
        self.connection
            .transmit(apdu)
            .and_then(|response| (response.len() >= 2).then_some(response).ok_or(Error::LostCard))
    }

    /// Sends a command that is for the reader itself, with or without a card on it.
    pub(crate) fn instruct(&mut self, apdu: &[u8]) -> Result<Vec<u8>, Error> {
        interrupted()?;
        match self.connection.connect() {
            Ok(()) => self.transmit(apdu),
            Err(Error::NoCard | Error::LostCard) => self.connection.escape(apdu),
            Err(error) => Err(error),
        }
    }
}

fn choose(wanted: &str, names: Vec<String>) -> Result<String> {
    let has_part = |name: &&String| name.to_lowercase().contains(&wanted.to_lowercase());
    let listed = |names: &[&String]| names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    match names.iter().filter(has_part).collect::<Vec<_>>()[..] {
        _ if names.iter().any(|name| name == wanted) => Ok(wanted.to_owned()),
        _ if names.is_empty() => {
            bail!("the PC/SC service has no reader; plug one in, and install its driver, such as libccid")
        }
        [only] => Ok(only.clone()),
        [] => bail!("no PC/SC reader is called {wanted:?}; there are {}", listed(&names.iter().collect::<Vec<_>>())),
        ref several => bail!("pcsc:{wanted} could be {}; give more of the name", listed(several)),
    }
}

/// For `test picc`.
pub(super) fn open(wanted: &str, args: &DeviceArgs) -> Result<Device> {
    if args.listener()?.is_some() {
        bail!("with a pcsc: device, only send and test pcd take --rx");
    }
    Ok(Device { port: Box::new(PcscReader::open(wanted)?), reference_card: None })
}

/// None if there is no service.
pub(super) fn listings() -> impl Iterator<Item = Listing> {
    let names = service::readers().unwrap_or_default().into_iter();
    names.map(|name| Listing::new(&format!("pcsc:{name}"), "A PC/SC reader, for send, test pcd and the passport check"))
}

fn only_apdus<T>() -> Result<T, LinkError> {
    Err(LinkError::Unable("a pcsc: reader takes only whole APDUs".into()))
}

impl Terminal for PcscReader {
    fn activate(&mut self) -> Result<(), LinkError> {
        Ok(Self::activate(self)?)
    }

    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>, LinkError> {
        Ok(Self::transmit(self, apdu)?)
    }
}

impl Link for PcscReader {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn set_field(&mut self, _: Field) -> Result<(), LinkError> {
        only_apdus()
    }

    fn wait(&mut self, _: Periods) -> Result<(), LinkError> {
        only_apdus()
    }

    fn send(&mut self, _: Periods, _: &Transmission) -> Result<(), LinkError> {
        only_apdus()
    }

    fn listen(&mut self, _: Periods) -> Result<Vec<Event>, LinkError> {
        only_apdus()
    }

    fn terminal(&mut self) -> Option<&mut dyn Terminal> {
        Some(self)
    }
}

impl Port for PcscReader {
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_be_shortened_while_it_fits_one_reader() {
        let chosen = |wanted| choose(wanted, ["Duo 0", "Duo 0 SAM", "Other"].map(String::from).to_vec());
        assert_eq!(["Duo 0", "sam", "oth"].map(|wanted| chosen(wanted).unwrap()), ["Duo 0", "Duo 0 SAM", "Other"]);
        assert!(chosen("duo").unwrap_err().to_string().contains("give more of the name"));
        assert!(chosen("x").unwrap_err().to_string().contains("\"Other\""));
        assert!(choose("", Vec::new()).unwrap_err().to_string().contains("plug one in"));
    }
}
