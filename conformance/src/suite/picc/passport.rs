//! The command sequences of ISO/IEC 10373-6, L.7.

use super::CardTester;
use super::declaration::READ_BINARY;
use crate::link::bac::{Channel, L7_CHALLENGE, SELECT_APPLICATION, Token};
use crate::suite::scenario::{Bench, Stop, words};

const GET_CHALLENGE: [u8; 5] = [0x00, 0x84, 0x00, 0x00, 0x08];

/// The last bytes of a response that does not report success.
pub(super) struct Status(Vec<u8>);

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&words::shown(&self.0))
    }
}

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
        let signature = has_aa.then(|| self.internal_authenticate(bench, &L7_CHALLENGE)).transpose()?;
        if has_bac || !has_aa {
            self.succeed(bench, "READ BINARY", &READ_BINARY)?;
        }
        signature.map_or(Ok(()), |signature| self.check_signature(bench, &L7_CHALLENGE, signature))
    }

    pub(super) fn internal_authenticate(&mut self, bench: &mut Bench<'_>, asked: &[u8; 8]) -> Result<Vec<u8>, Stop> {
        self.succeed(bench, "INTERNAL AUTHENTICATE", &[&[0x00, 0x88, 0, 0, 8], &asked[..], &[0]].concat())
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
        let mut own: Token = random()?;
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
        let response = self.command(bench, name, apdu)?;
        response.map_err(|status| Stop::failed(format!("90 00 in answer to {name}"), status.to_string()))
    }

    /// The same, or else the status.
    pub(super) fn command(
        &mut self,
        bench: &mut Bench<'_>,
        name: &str,
        apdu: &[u8],
    ) -> Result<Result<Vec<u8>, Status>, Stop> {
        let apdu = self.protect(apdu)?;
        let mut response = self.apdu(bench, &apdu)?;
        // An error may come without a MAC.
        let is_bare_error = matches!(response[..], [0x63..=0x6F, _]);
        if let Some(channel) = self.state.channel.as_mut().filter(|_| !is_bare_error) {
            let unproven = || Stop::failed(format!("a response to {name} with a right MAC"), words::shown(&response));
            response = channel.unwrap_response(&response).ok_or_else(unproven)?;
        }
        match response.split_at(response.len().saturating_sub(2)) {
            // The second is the end of a short file.
            (data, [0x90, 0x00] | [0x62, 0x82]) => Ok(Ok(data.to_vec())),
            (_, [0x69, 0x82]) if self.state.channel.is_none() => Err(needs_keys()),
            (_, status) => Ok(Err(Status(status.to_vec()))),
        }
    }
}

pub(super) fn random<const N: usize>() -> Result<[u8; N], Stop> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Stop::Broken(format!("the system gives no random numbers: {error}")))?;
    Ok(bytes)
}

pub(super) fn needs_keys() -> Stop {
    Stop::NotRun("the card denies access; give its MRZ data under [passport] in the file given to --card".to_owned())
}
