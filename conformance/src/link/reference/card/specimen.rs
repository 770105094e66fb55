//! The files of the reference card's ePassport. The holder is Doc 9303's fictional one, and the keys are no secret.

use std::sync::LazyLock;

use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};

use crate::check::lds::ber::{BIT_STRING, CONTEXT, INTEGER, OCTET_STRING, SEQUENCE, SET, encode, encode_oid};
use crate::check::lds::{File, Hash};
use crate::link::bac::L7_CHALLENGE;

const MRZ: &[u8; 88] = b"P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<L898902C<3UTO6908061F9406236ZE184226B<<<<<14";
const LDS_SECURITY_OBJECT: &str = "2.23.136.1.1.1";
const ECDSA_WITH_SHA256: &str = "1.2.840.10045.4.3.2";
const UTF8_STRING: u8 = 0x0C;
const UTC_TIME: u8 = 0x17;
const ONE: [u8; 3] = [INTEGER, 1, 1];

static SIGNER: LazyLock<SigningKey> = LazyLock::new(|| key("document signer"));
static CHIP: LazyLock<SigningKey> = LazyLock::new(|| key("chip"));
static SOD: LazyLock<Vec<u8>> = LazyLock::new(security_object);

/// The state of the document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Document {
    #[default]
    Sound,
    /// One bit of EF.DG2 has changed.
    ChangedData,
    /// One bit of the signature in EF.SOD has changed.
    WrongSignature,
    /// Active Authentication signs with another key than that of EF.DG15.
    WrongKey,
}

impl Document {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "sound" => Some(Self::Sound),
            "changed-data" => Some(Self::ChangedData),
            "wrong-signature" => Some(Self::WrongSignature),
            "wrong-key" => Some(Self::WrongKey),
            _ => None,
        }
    }

    pub(super) fn file(self, id: [u8; 2]) -> Option<Vec<u8>> {
        let files = [File::Com, File::Group(1), File::Group(2), File::Group(15), File::Sod];
        let file = files.into_iter().find(|file| file.id() == id)?;
        let mut bytes = match file {
            File::Com => encode(0x60, &[b"\x5F\x01\x040107\x5F\x36\x06040000\x5C\x03\x61\x75\x6F"]),
            File::Group(number) => group(number),
            File::Sod => SOD.clone(),
        };
        if matches!((self, file), (Self::ChangedData, File::Group(2)) | (Self::WrongSignature, File::Sod)) {
            *bytes.last_mut()? ^= 1;
        }
        Some(bytes)
    }

    /// The response to INTERNAL AUTHENTICATE.
    pub(super) fn sign(self, challenge: &[u8]) -> Vec<u8> {
        // The plan sends this challenge hundreds of times.
        static USUAL: LazyLock<Signature> = LazyLock::new(|| CHIP.sign(&L7_CHALLENGE));
        let signature: Signature = match self {
            Self::WrongKey => SIGNER.sign(challenge),
            _ if challenge == L7_CHALLENGE => *USUAL,
            _ => CHIP.sign(challenge),
        };
        signature.to_bytes().to_vec()
    }
}

fn key(name: &str) -> SigningKey {
    SigningKey::from_slice(&Hash::Sha256.of(name.as_bytes())).expect("a number below the curve's order")
}

fn group(number: u8) -> Vec<u8> {
    match number {
        1 => encode(0x61, &[&[0x5F], &encode(0x1F, &[MRZ])]),
        // In place of a portrait, enough bytes for several reads.
        2 => encode(0x75, &[&[0x7F], &encode(0x61, &[&ONE, &encode(0x53, &[&[0x55; 600]])])]),
        _ => encode(0x6F, &[&key_info(&CHIP)]),
    }
}

fn sequence(parts: &[&[u8]]) -> Vec<u8> {
    encode(SEQUENCE, parts)
}

fn algorithm(oid: &str) -> Vec<u8> {
    sequence(&[&encode_oid(oid)])
}

fn key_info(key: &SigningKey) -> Vec<u8> {
    let curve = sequence(&[&encode_oid("1.2.840.10045.2.1"), &encode_oid("1.2.840.10045.3.1.7")]);
    sequence(&[&curve, &encode(BIT_STRING, &[&[0], key.verifying_key().to_sec1_point(false).as_bytes()])])
}

fn signature(message: &[u8]) -> Vec<u8> {
    let signature: Signature = SIGNER.sign(message);
    let integer = |digits: &[u8]| {
        let digits = &digits[digits.iter().take_while(|&&digit| digit == 0).count()..];
        encode(INTEGER, &[if digits[0] < 0x80 { &[] } else { &[0] }, digits])
    };
    let (r, s) = signature.split_bytes();
    sequence(&[&integer(&r), &integer(&s)])
}

fn security_object() -> Vec<u8> {
    let (sha256, ecdsa) = (algorithm(Hash::Sha256.oid()), algorithm(ECDSA_WITH_SHA256));
    let hashed = |data: &[u8]| encode(OCTET_STRING, &[&Hash::Sha256.of(data)]);
    let rows = [1, 2, 15].map(|number| sequence(&[&[INTEGER, 1, number], &hashed(&group(number))]));
    let hashes = sequence(&[&[INTEGER, 1, 0], &sha256, &sequence(&[&rows.concat()])]);

    let common_name = sequence(&[&encode_oid("2.5.4.3"), &encode(UTF8_STRING, &[b"proxscope specimen"])]);
    let name = sequence(&[&encode(SET, &[&common_name])]);
    let validity = sequence(&[&encode(UTC_TIME, &[b"000101000000Z"]), &encode(UTC_TIME, &[b"491231235959Z"])]);
    let body = sequence(&[&ONE, &ecdsa, &name, &validity, &name, &key_info(&SIGNER)]);
    let certificate = sequence(&[&body, &ecdsa, &encode(BIT_STRING, &[&[0], &signature(&body)])]);

    let attribute = |oid, value: &[u8]| sequence(&[&encode_oid(oid), &encode(SET, &[value])]);
    let content_type = encode_oid(LDS_SECURITY_OBJECT);
    let attributes =
        [attribute("1.2.840.113549.1.9.3", &content_type), attribute("1.2.840.113549.1.9.4", &hashed(&hashes))]
            .concat();
    let signed = encode(OCTET_STRING, &[&signature(&encode(SET, &[&attributes]))]);
    let signer =
        sequence(&[&ONE, &sequence(&[&name, &ONE]), &sha256, &encode(CONTEXT, &[&attributes]), &ecdsa, &signed]);

    let content = sequence(&[&content_type, &encode(CONTEXT, &[&encode(OCTET_STRING, &[&hashes])])]);
    let (certificates, signers) = (encode(CONTEXT, &[&certificate]), encode(SET, &[&signer]));
    let data = sequence(&[&[INTEGER, 1, 3], &encode(SET, &[&sha256]), &content, &certificates, &signers]);
    encode(0x77, &[&sequence(&[&encode_oid("1.2.840.113549.1.7.2"), &encode(CONTEXT, &[&data])])])
}
