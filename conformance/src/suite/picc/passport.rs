//! The command sequences of ISO/IEC 10373-6, L.7.

use super::CardTester;
use super::declaration::READ_BINARY;
use crate::link::bac::{Channel, SELECT_APPLICATION, Token};
use crate::suite::scenario::{Bench, Stop, words};

const GET_CHALLENGE: [u8; 5] = [0x00, 0x84, 0x00, 0x00, 0x08];
const INTERNAL_AUTHENTICATE: [u8; 14] = [0x00, 0x88, 0, 0, 0x08, 0xF1, 0x73, 0x58, 0x99, 0x74, 0xBF, 0x40, 0xC6, 0];

impl CardTester {
    /// TEST_COMMAND_SEQUENCE1, for a document with or without Basic Access Control and Active Authentication.
    pub(super) fn passport_sequence(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let (has_bac, has_aa) =
            (self.declaration.passport.keys.is_some(), self.declaration.passport.active_authentication);
        self.state.channel = None;
        self.succeed(bench, "SELECT", &SELECT_APPLICATION)?;
        if has_bac {
            self.authenticate(bench)?;
        }
        if has_aa {
            self.succeed(bench, "INTERNAL AUTHENTICATE", &INTERNAL_AUTHENTICATE)?;
        }
        if has_bac || !has_aa {
            self.succeed(bench, "READ BINARY", &READ_BINARY)?;
        }
        Ok(())
    }

    pub(super) fn authenticate(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let refused = || Stop::NotRun("the document refused the MRZ data; check number, birth and expiry".to_owned());
        let keys = self.declaration.passport.keys.clone().ok_or_else(needs_keys)?;
        if self.has_refused_keys {
            return Err(refused());
        }
        self.state.channel = None;
        let challenge = self.succeed(bench, "GET CHALLENGE", &GET_CHALLENGE)?;
        if challenge.len() != 8 {
            return Err(Stop::failed("a challenge of 8 bytes", words::shown(&challenge)));
        }
        let mut own = Token::default();
        getrandom::fill(&mut own)
            .map_err(|error| Stop::Broken(format!("the system gives no random numbers: {error}")))?;
        own[8..16].copy_from_slice(&challenge);

        let response = self.apdu(bench, &[&[0x00, 0x82, 0, 0, 40], &keys.seal(&own)[..], &[40]].concat())?;
        let Some(sealed) = response.strip_suffix(&[0x90, 0x00]) else {
            self.has_refused_keys = true;
            return Err(refused());
        };
        self.state.channel = keys.open(sealed).and_then(|token| Channel::agree(&own, &token));
        let unproven = || Stop::failed("the document's proof of its keys", words::shown(&response));
        self.state.channel.as_ref().map(drop).ok_or_else(unproven)
    }

    /// `apdu` under secure messaging, if that is on.
    pub(super) fn protect(&mut self, apdu: &[u8]) -> Result<Vec<u8>, Stop> {
        let Some(channel) = &mut self.state.channel else { return Ok(apdu.to_vec()) };
        channel
            .wrap_command(apdu)
            .ok_or(Stop::NotRun("a secure command must be a short APDU; declare another".to_owned()))
    }

    /// The data of a response that reports success.
    fn succeed(&mut self, bench: &mut Bench<'_>, name: &str, apdu: &[u8]) -> Result<Vec<u8>, Stop> {
        let apdu = self.protect(apdu)?;
        let mut response = self.apdu(bench, &apdu)?;
        if let Some(channel) = &mut self.state.channel {
            let unproven = || Stop::failed(format!("a response to {name} with a right MAC"), words::shown(&response));
            response = channel.unwrap_response(&response).ok_or_else(unproven)?;
        }
        match response.split_last_chunk() {
            // The second is the end of a short file.
            Some((data, [0x90, 0x00] | [0x62, 0x82])) => Ok(data.to_vec()),
            Some((_, [0x69, 0x82])) if self.state.channel.is_none() => Err(needs_keys()),
            _ => Err(Stop::failed(format!("90 00 in answer to {name}"), words::shown(&response))),
        }
    }
}

pub(super) fn needs_keys() -> Stop {
    Stop::NotRun("the card denies access; give its MRZ data under [passport] in the file given to --card".to_owned())
}
