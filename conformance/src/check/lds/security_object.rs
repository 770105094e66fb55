//! EF.SOD: the hashes of the data groups, in a CMS SignedData (RFC 5652).
//!
//! ```text
//! 77 { ContentInfo { type, [0] SignedData { version, hash functions, { type, [0] hashes }, [0] certificates, signers } } }
//! signer = { version, certificate's name, hash function, [0] signed attributes, algorithm, signature }
//! ```

use super::Unverified::{Unsupported, Wrong};
use super::ber::{self, CONTEXT, Object};
use super::key::Scheme;
use super::{Hash, PublicKey, Unverified};

const MALFORMED: Unverified = Wrong("a malformed EF.SOD");
const MESSAGE_DIGEST: &str = "1.2.840.113549.1.9.4";
const MGF1: &str = "1.2.840.113549.1.1.8";

pub(crate) struct SecurityObject<'a> {
    content: Vec<u8>,
    hash: String,
    groups: Vec<(u8, Vec<u8>)>,
    certificates: Vec<Object<'a>>,
    signer: Object<'a>,
}

impl<'a> SecurityObject<'a> {
    pub(crate) fn parse(file: &'a [u8]) -> Result<Self, Unverified> {
        let parsed = || {
            let signed = Object::first(file)?.child(0)?.child(1)?.child(0)?.children()?;
            let content = signed.get(2)?.child(1)?.child(0)?.octets()?;
            let list = Object::first(&content)?;
            let group = |row: Object<'_>| Some((*row.child(0)?.value.last()?, row.child(1)?.value.to_vec()));
            let groups = list.child(2)?.children()?.into_iter().map(group).collect::<Option<_>>()?;
            let hash = list.child(1)?.child(0)?.oid()?;
            let certificates = signed.iter().find(|part| part.tag == CONTEXT).and_then(|set| set.children());
            let (certificates, signer) = (certificates.unwrap_or_default(), signed.last()?.child(0)?);
            Some(Self { content, hash, groups, certificates, signer })
        };
        parsed().ok_or(MALFORMED)
    }

    pub(crate) fn lists(&self, group: u8) -> bool {
        self.groups.iter().any(|(number, _)| *number == group)
    }

    /// Whether `file` has the hash that is listed for data group `group`.
    pub(crate) fn matches(&self, group: u8, file: &[u8]) -> Result<bool, Unverified> {
        Ok(self.groups.contains(&(group, Hash::named(&self.hash)?.of(file))))
    }

    /// Checks the signature with the certificate that comes with it, and returns that key.
    pub(crate) fn verify(&self) -> Result<PublicKey, Unverified> {
        let parts = self.signer.children().ok_or(MALFORMED)?;
        let (name, hash, attributes, algorithm, signature) = match parts[..] {
            [_, name, hash, attributes @ Object { tag: CONTEXT, .. }, algorithm, signature, ..] => {
                (name, hash, Some(attributes), algorithm, signature)
            }
            [_, name, hash, algorithm, signature, ..] => (name, hash, None, algorithm, signature),
            _ => return Err(MALFORMED),
        };
        let hash = hash_of(hash)?;
        let message = match attributes {
            Some(attributes) if signed_digest(attributes).ok_or(MALFORMED)? != hash.of(&self.content) => {
                return Err(Wrong("a list of hashes that is not the one that was signed"));
            }
            Some(attributes) => ber::encode(ber::SET, &[attributes.value]),
            None => self.content.clone(),
        };
        let (key, (scheme, hash)) = (self.key(name)?, scheme(algorithm, hash)?);
        match key.verifies(scheme, hash, &message, signature.value) {
            true => Ok(key),
            false => Err(Wrong("a signature that the document signer's key did not make")),
        }
    }

    /// `name` is an issuer and a serial number, or a key identifier.
    fn key(&self, name: Object<'_>) -> Result<PublicKey, Unverified> {
        // Serial number, algorithm, issuer, validity, subject and key.
        let fields = |certificate: &Object<'a>| {
            Some(certificate.child(0)?.children()?.into_iter().skip_while(|one| one.tag == CONTEXT).collect::<Vec<_>>())
        };
        let is_named = |certificate: &&Object<'a>| match name.tag {
            ber::SEQUENCE => {
                let serial = fields(certificate).and_then(|fields| Some(fields.first()?.value));
                serial.is_some() && serial == name.child(1).map(|serial| serial.value)
            }
            _ => {
                let extension = ber::encode(ber::OCTET_STRING, &[name.value]);
                certificate.whole.windows(extension.len()).any(|bytes| bytes == extension)
            }
        };
        let only = self.certificates.first().filter(|_| self.certificates.len() == 1);
        let certificate = self.certificates.iter().find(is_named).or(only);
        let certificate = certificate.ok_or(Unsupported("a signer whose certificate is not in EF.SOD".to_owned()))?;
        PublicKey::parse(fields(certificate).and_then(|fields| fields.get(5).copied()).ok_or(MALFORMED)?)
    }
}

fn signed_digest(attributes: Object<'_>) -> Option<&[u8]> {
    let is_digest = |one: &Object<'_>| one.child(0).and_then(Object::oid).as_deref() == Some(MESSAGE_DIGEST);
    Some(attributes.children()?.into_iter().find(is_digest)?.child(1)?.child(0)?.value)
}

fn oid_of(algorithm: Object<'_>) -> Result<String, Unverified> {
    algorithm.child(0).and_then(Object::oid).ok_or(MALFORMED)
}

fn hash_of(algorithm: Object<'_>) -> Result<Hash, Unverified> {
    Hash::named(&oid_of(algorithm)?)
}

/// `usual` is the hash function of an algorithm that names none.
fn scheme(algorithm: Object<'_>, usual: Hash) -> Result<(Scheme, Hash), Unverified> {
    let oid = oid_of(algorithm)?;
    Ok(match (oid.strip_prefix("1.2.840.113549.1.1."), oid.strip_prefix("1.2.840.10045.")) {
        (Some("1"), _) => (Scheme::Pkcs1, usual),
        (Some("5"), _) => (Scheme::Pkcs1, Hash::Sha1),
        (Some("10"), _) => pss(algorithm.child(1).and_then(Object::children).unwrap_or_default())?,
        (Some("11"), _) => (Scheme::Pkcs1, Hash::Sha256),
        (Some("12"), _) => (Scheme::Pkcs1, Hash::Sha384),
        (Some("13"), _) => (Scheme::Pkcs1, Hash::Sha512),
        (Some("14"), _) => (Scheme::Pkcs1, Hash::Sha224),
        (_, Some("2.1")) => (Scheme::Ecdsa, usual),
        (_, Some("4.1")) => (Scheme::Ecdsa, Hash::Sha1),
        (_, Some("4.3.1")) => (Scheme::Ecdsa, Hash::Sha224),
        (_, Some("4.3.2")) => (Scheme::Ecdsa, Hash::Sha256),
        (_, Some("4.3.3")) => (Scheme::Ecdsa, Hash::Sha384),
        (_, Some("4.3.4")) => (Scheme::Ecdsa, Hash::Sha512),
        _ => return Err(Unsupported(format!("the signature algorithm {oid}"))),
    })
}

/// RFC 4055, 3.1. Each parameter may be left out.
fn pss(parameters: Vec<Object<'_>>) -> Result<(Scheme, Hash), Unverified> {
    let parameter = |number: u8| parameters.iter().find(|one| one.tag == CONTEXT + number)?.child(0);
    let hash = parameter(0).map_or(Ok(Hash::Sha1), hash_of)?;
    let mask_hash = match parameter(1) {
        Some(mask) if oid_of(mask)? == MGF1 => Some(hash_of(mask.child(1).ok_or(MALFORMED)?)?),
        Some(_) => None,
        None => Some(Hash::Sha1),
    };
    if mask_hash != Some(hash) {
        return Err(Unsupported("RSA-PSS with another hash function for its mask".to_owned()));
    }
    let salt_bytes = match parameter(2).map(Object::unsigned) {
        None => 20,
        Some(digits @ ([] | [_] | [_, _])) => digits.iter().fold(0, |sum, &digit| sum << 8 | usize::from(digit)),
        Some(_) => return Err(MALFORMED),
    };
    Ok((Scheme::Pss { salt_bytes }, hash))
}
