//! The calls to the PC/SC service.

use std::ffi::CString;

use pcsc::{Card, Context, Disposition, Protocols, Scope, ShareMode};

use super::Error;

/// PC/SC part 10: the request for a driver's features, and the one that passes a command to the reader.
const GET_FEATURES: u32 = 3400;
const ESCAPE: u8 = 0x13;
const NO_ESCAPE: &str = "with no card on it, the reader's driver passes no command on; put any card on the reader";

pub(super) fn readers() -> Result<Vec<String>, Error> {
    match Context::establish(Scope::User)?.list_readers_owned() {
        Err(pcsc::Error::NoReadersAvailable) => Ok(Vec::new()),
        names => Ok(names?.iter().map(|name| name.to_string_lossy().into_owned()).collect()),
    }
}

pub(super) struct Connection {
    card: Option<Card>,
    context: Context,
    reader: CString,
}

impl Connection {
    pub(super) fn open(name: &str) -> Result<Self, Error> {
        let reader = CString::new(name).map_err(|_| pcsc::Error::UnknownReader)?;
        Ok(Self { card: None, context: Context::establish(Scope::User)?, reader })
    }

    /// Connects to the card, unless that has been done.
    pub(super) fn connect(&mut self) -> Result<(), Error> {
        if self.card.is_none() {
            self.card = Some(self.context.connect(&self.reader, ShareMode::Shared, Protocols::ANY)?);
        }
        Ok(())
    }

    pub(super) fn reset(&mut self) -> Result<(), Error> {
        self.on_card(|card| card.reconnect(ShareMode::Shared, Protocols::ANY, Disposition::UnpowerCard))
    }

    pub(super) fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>, Error> {
        self.on_card(|card| card.transmit(apdu, &mut vec![0; pcsc::MAX_BUFFER_SIZE_EXTENDED]).map(<[u8]>::to_vec))
    }

    /// Sends `apdu` to a reader without a card, for which the service refuses to transmit.
    pub(super) fn escape(&mut self, apdu: &[u8]) -> Result<Vec<u8>, Error> {
        let reader = self.context.connect(&self.reader, ShareMode::Direct, Protocols::UNDEFINED)?;
        let mut buffer = [0; pcsc::MAX_BUFFER_SIZE];
        let features = reader.control(pcsc::ctl_code(GET_FEATURES.into()), &[], &mut buffer).unwrap_or_default();
        let code = features.chunks(6).find_map(|feature| feature.strip_prefix(&[ESCAPE, 4])?.try_into().ok());
        let code = code.map(u32::from_be_bytes).ok_or(Error::Reader(NO_ESCAPE.to_owned()));
        let response = code.and_then(|code| Ok(reader.control(code.into(), apdu, &mut buffer)?.to_vec()));
        reader.disconnect(Disposition::LeaveCard).ok();
        response
    }

    /// A handle is of no use after an error.
    fn on_card<T>(&mut self, act: impl FnOnce(&mut Card) -> Result<T, pcsc::Error>) -> Result<T, Error> {
        let done = act(self.card.as_mut().ok_or(Error::LostCard)?);
        self.card.take_if(|_| done.is_err());
        Ok(done?)
    }
}

impl From<pcsc::Error> for Error {
    fn from(error: pcsc::Error) -> Self {
        use pcsc::Error as Code;
        Self::Reader(match error {
            Code::NoSmartcard => return Self::NoCard,
            Code::RemovedCard | Code::UnresponsiveCard | Code::UnpoweredCard | Code::NotTransacted => {
                return Self::LostCard;
            }
            Code::NoService | Code::ServiceStopped => {
                "the PC/SC service is not running; install pcscd, and start it with `systemctl start pcscd`".into()
            }
            Code::ReaderUnavailable | Code::UnknownReader => "the PC/SC reader is gone; plug it in again".into(),
            Code::SharingViolation | Code::ResetCard => "another program is using the card; close it".into(),
            Code::SecurityViolation => "the PC/SC service denies this user; allow it in polkit's rules".into(),
            other => format!("PC/SC: {other}"),
        })
    }
}
