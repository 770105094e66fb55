//! Reading an ePassport's files, and checking its signatures: L.8.1.1, and Active Authentication.

use super::CardTester;
use super::passport::{Status, random};
use crate::check::lds::ber::{self, Object};
use crate::check::lds::{File, Hash, PublicKey, SecurityObject, Unverified};
use crate::link::bac::SELECT_APPLICATION;
use crate::suite::scenario::{Bench, Stop};

/// The most that fits a short response under secure messaging.
const BYTES_PER_READ: usize = 0xDF;
/// Enough for any tag and length.
const HEADER_BYTES: usize = 8;
const LONGEST_FILE: usize = 1 << 20;

/// Active Authentication's key, once it has been looked for.
#[derive(Clone, Debug)]
pub(super) struct ChipKey {
    key: Result<PublicKey, String>,
    /// The last signature of L.7's challenge that was right. Checking it again would only take time.
    verified: Option<Vec<u8>>,
}

/// A file, or what the card gave in its place.
type Read = Result<Vec<u8>, String>;

impl CardTester {
    /// L.8.1.1.3, steps c to i.
    pub(super) fn check_files(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let baseline = self.declaration.baseline.clone();
        let com = match self.open_document(bench)? {
            Ok(()) => self.read_file(bench, File::Com)?,
            Err(status) => Err(format!("{status} for the application")),
        };
        let com = match com.and_then(|com| if com[0] == 0x60 { Ok(com) } else { Err("other data".to_owned()) }) {
            Ok(com) => com,
            Err(got) if baseline.has_files() => return Err(Stop::failed("EF.COM", got)),
            Err(got) => {
                return Err(Stop::NotRun(format!("the card gave {got}, not EF.COM; use a personalised sample")));
            }
        };
        bench.note("in frames that are shown, the card's data is replaced by zeros");
        let mut groups = vec![(1, self.require(bench, File::Group(1))?), (2, self.require(bench, File::Group(2))?)];
        let sod = self.require(bench, File::Sod)?;
        let object = SecurityObject::parse(&sod).map_err(|why| stop("a security object", why))?;
        if object.lists(15) {
            groups.push((15, self.require(bench, File::Group(15))?));
        }

        let sum = |file: &[u8]| hex::encode(Hash::Sha256.of(file));
        groups.iter().for_each(|(number, file)| bench.note(format!("SHA-256 of EF.DG{number}: {}", sum(file))));
        for (key, file, bytes, before) in
            [("com", File::Com, &com, baseline.com), ("sod", File::Sod, &sod, baseline.sod)]
        {
            bench.note(format!("SHA-256 of {file}, for [baseline]: {key} = \"{}\"", sum(bytes)));
            if before.is_some_and(|before| before.0 != Hash::Sha256.of(bytes)) {
                return Err(Stop::failed(format!("the {file} of the baseline"), "one with another hash"));
            }
        }
        for (number, file) in &groups {
            match object.matches(*number, file) {
                Ok(true) => {}
                Ok(false) => {
                    return Err(Stop::failed(format!("the EF.DG{number} that EF.SOD lists"), "one with another hash"));
                }
                Err(why) => return Err(stop("a security object", why)),
            }
        }
        let key = object.verify().map_err(|why| stop("a right signature in EF.SOD", why))?;
        bench.note(format!("EF.SOD is signed with {key}; who issued that certificate is not checked"));
        Ok(())
    }

    /// Active Authentication with a fresh challenge, which a stored response cannot answer.
    pub(super) fn check_chip(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let read = match self.open_document(bench)? {
            Ok(()) => self.read_key_file(bench)?,
            Err(status) => Err(format!("{status} for the application")),
        };
        let file = read.map_err(|got| match self.declaration.passport.active_authentication {
            true => Stop::NotRun(format!("the card gave {got}, not the key in EF.DG15; use a personalised sample")),
            false => Stop::NotApplicable("the card has no EF.DG15, and declares no Active Authentication".to_owned()),
        })?;
        let key = PublicKey::of_group_15(&file).map_err(|why| stop("a key in EF.DG15", why))?;
        let challenge: [u8; 8] = random()?;
        if matches!(&key, PublicKey::Rsa(key) if rsa::traits::PublicKeyParts::size(key) > self.longest_response()) {
            return Err(Stop::NotRun(format!("a signature with {key} needs extended length, which is not sent")));
        }
        let signature = self.internal_authenticate(bench, &challenge)?;
        key.check_authentication(&challenge, &signature).map_err(|why| stop("the challenge's signature", why))?;
        bench.note(format!("the chip signs with {key}; SHA-256 of EF.DG15: {}", hex::encode(Hash::Sha256.of(&file))));
        Ok(())
    }

    /// Checks a signature from a sequence of L.7. The first time, it reads the key.
    pub(super) fn check_signature(&mut self, bench: &mut Bench<'_>, asked: &[u8], given: Vec<u8>) -> Result<(), Stop> {
        let chip = match self.chip_key.take() {
            Some(known) => known,
            None => {
                let file = self.read_key_file(bench)?.map_err(|got| format!("the card gave {got}, not EF.DG15"));
                ChipKey { key: file.and_then(|file| PublicKey::of_group_15(&file).map_err(reason)), verified: None }
            }
        };
        let chip = self.chip_key.insert(chip);
        let checked = match &chip.key {
            Ok(_) if chip.verified.as_ref() == Some(&given) => Ok(()),
            Ok(key) => match key.check_authentication(asked, &given) {
                Err(wrong @ Unverified::Wrong(_)) => return Err(stop("the challenge's signature", wrong)),
                checked => checked.map_err(reason),
            },
            Err(why) => Err(why.clone()),
        };
        match checked {
            Ok(()) => chip.verified = Some(given),
            Err(why) => bench.note(format!("Active Authentication's signature was not checked: {why}")),
        }
        Ok(())
    }

    fn longest_response(&self) -> usize {
        if self.state.channel.is_some() { 231 } else { 256 }
    }

    fn open_document(&mut self, bench: &mut Bench<'_>) -> Result<Result<(), Status>, Stop> {
        self.state.channel = None;
        let selected = self.command(bench, "SELECT", &SELECT_APPLICATION)?;
        if selected.is_ok() && self.declaration.passport.keys.is_some() {
            self.authenticate(bench)?;
        }
        bench.withhold_data();
        Ok(selected.map(drop))
    }

    fn read_key_file(&mut self, bench: &mut Bench<'_>) -> Result<Read, Stop> {
        let read = self.read_file(bench, File::Group(15))?;
        Ok(read.and_then(|file| if file[0] == 0x6F { Ok(file) } else { Err("other data".to_owned()) }))
    }

    fn require(&mut self, bench: &mut Bench<'_>, file: File) -> Result<Vec<u8>, Stop> {
        self.read_file(bench, file)?.map_err(|got| Stop::failed(file.to_string(), got))
    }

    /// The one object that `file` holds.
    fn read_file(&mut self, bench: &mut Bench<'_>, file: File) -> Result<Read, Stop> {
        let select = [&[0x00, 0xA4, 0x02, 0x0C, 2], &file.id()[..]].concat();
        if let Err(status) = self.command(bench, "SELECT", &select)? {
            return Ok(Err(status.to_string()));
        }
        let (mut bytes, mut length) = (Vec::new(), HEADER_BYTES);
        while bytes.len() < length {
            match self.read_binary(bench, bytes.len(), (length - bytes.len()).min(BYTES_PER_READ))? {
                Ok(more) if more.is_empty() => return Ok(Err(format!("only {} of {length} bytes", bytes.len()))),
                Ok(more) => bytes.extend(more),
                Err(status) => return Ok(Err(format!("{status} at byte {}", bytes.len()))),
            }
            length = match ber::definite_length(&bytes) {
                Some((start, length @ ..LONGEST_FILE)) => start + length,
                None if bytes.len() < HEADER_BYTES => HEADER_BYTES,
                _ => return Ok(Err("a file without a usable length".to_owned())),
            };
        }
        bytes.truncate(length);
        Ok(Ok(bytes))
    }

    /// P1 and P2 hold 15 bits of offset. Beyond them the odd instruction takes it, and wraps its data.
    fn read_binary(&mut self, bench: &mut Bench<'_>, at: usize, count: usize) -> Result<Result<Vec<u8>, Status>, Stop> {
        let [.., top, high, low] = at.to_be_bytes();
        if at < 0x8000 {
            return self.command(bench, "READ BINARY", &[0x00, 0xB0, high, low, count as u8]);
        }
        let offset = ber::encode(0x54, &[&[top, high, low][usize::from(top == 0)..]]);
        let wrapped_count = ber::encode(0x53, &[&vec![0; count]]).len() as u8;
        let apdu = [&[0x00, 0xB1, 0, 0, offset.len() as u8], &offset[..], &[wrapped_count]].concat();
        let read = self.command(bench, "READ BINARY", &apdu)?;
        Ok(read.map(|wrapped| Object::first(&wrapped).map_or(Vec::new(), |data| data.value.to_vec())))
    }
}

fn reason(why: Unverified) -> String {
    match why {
        Unverified::Wrong(what) => format!("the document has {what}"),
        Unverified::Unsupported(what) => format!("the document uses {what}, which proxscope cannot check"),
    }
}

fn stop(expected: &str, why: Unverified) -> Stop {
    match why {
        Unverified::Wrong(what) => Stop::failed(expected, what),
        unsupported => Stop::NotRun(reason(unsupported)),
    }
}
