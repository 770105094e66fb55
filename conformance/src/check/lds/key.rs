//! RSA and ECDSA public keys, and the signature schemes of EF.SOD and of Active Authentication.

use ecdsa::elliptic_curve::CurveArithmetic;
use ecdsa::elliptic_curve::point::AffineCoordinates;
use ecdsa::signature::hazmat::PrehashVerifier;
use rsa::traits::PublicKeyParts;
use rsa::{BoxedUint, Pkcs1v15Sign, Pss};

use super::Unverified::{Unsupported, Wrong};
use super::ber::{self, Object};
use super::{Hash, Unverified};

const MALFORMED: Unverified = Wrong("a malformed public key");
const RSA_BITS: std::ops::RangeInclusive<usize> = 512..=8192;

#[derive(Clone, Debug)]
pub(crate) enum PublicKey {
    Rsa(rsa::PublicKey),
    Ecdsa(&'static Curve, Vec<u8>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Scheme {
    Pkcs1,
    Pss { salt_bytes: usize },
    Ecdsa,
}

#[derive(Debug)]
pub(crate) struct Curve {
    name: &'static str,
    oid: &'static str,
    /// Documents spell their curve out, and its base point tells it from its twist.
    base_x: fn() -> Vec<u8>,
    /// Takes the public point, the hash, and r and s side by side.
    verifies: fn(&[u8], &[u8], &[u8]) -> bool,
}

macro_rules! curve {
    ($name:literal, $oid:literal, $curve:ty) => {
        Curve {
            name: $name,
            oid: $oid,
            base_x: || <$curve as CurveArithmetic>::AffinePoint::GENERATOR.x().to_vec(),
            verifies: |point, hash, plain| {
                let key = ecdsa::VerifyingKey::<$curve>::from_sec1_bytes(point);
                key.and_then(|key| key.verify_prehash(hash, &ecdsa::Signature::<$curve>::from_slice(plain)?)).is_ok()
            },
        }
    };
}

static CURVES: [Curve; 4] = [
    curve!("P-256", "1.2.840.10045.3.1.7", p256::NistP256),
    curve!("P-384", "1.3.132.0.34", p384::NistP384),
    curve!("brainpoolP256r1", "1.3.36.3.3.2.8.1.1.7", bp256::r1::BrainpoolP256r1),
    curve!("brainpoolP384r1", "1.3.36.3.3.2.8.1.1.11", bp384::r1::BrainpoolP384r1),
];

impl PublicKey {
    /// Active Authentication's key, from EF.DG15.
    pub(crate) fn of_group_15(file: &[u8]) -> Result<Self, Unverified> {
        Self::parse(Object::first(file).and_then(|group| group.child(0)).ok_or(MALFORMED)?)
    }

    /// From a SubjectPublicKeyInfo.
    pub(super) fn parse(info: Object<'_>) -> Result<Self, Unverified> {
        let parts = || Some((info.child(0)?, info.child(0)?.child(0)?.oid()?, info.child(1)?.value.get(1..)?));
        let (algorithm, oid, key) = parts().ok_or(MALFORMED)?;
        match oid.as_str() {
            "1.2.840.113549.1.1.1" | "1.2.840.113549.1.1.10" => {
                let number = |index| Some(Object::first(key)?.child(index)?.unsigned());
                let number = |index| number(index).filter(|digits| !digits.is_empty()).ok_or(MALFORMED);
                let [modulus, exponent] = [number(0)?, number(1)?].map(BoxedUint::from_be_slice_vartime);
                let key = rsa::PublicKey::new_with_size_limits(modulus, exponent, RSA_BITS);
                key.map(Self::Rsa).map_err(|error| Unsupported(format!("an unusual RSA key ({error})")))
            }
            "1.2.840.10045.2.1" => Ok(Self::Ecdsa(Curve::of(algorithm.child(1).ok_or(MALFORMED)?)?, key.to_vec())),
            _ => Err(Unsupported(format!("a key of the kind {oid}"))),
        }
    }

    pub(super) fn verifies(&self, scheme: Scheme, hash: Hash, message: &[u8], signature: &[u8]) -> bool {
        let digest = hash.of(message);
        let (key, salt_bytes) = match (self, scheme) {
            (Self::Ecdsa(curve, point), Scheme::Ecdsa) => return curve.verifies(point, &digest, signature),
            (Self::Rsa(key), Scheme::Pkcs1) => (key, None),
            (Self::Rsa(key), Scheme::Pss { salt_bytes }) => (key, Some(salt_bytes)),
            _ => return false,
        };
        let signature = &widened(signature, key.size());
        match (salt_bytes, hash) {
            // Some signers leave out the NULL parameter.
            (None, _) => [&[ber::NULL, 0][..], &[]].into_iter().any(|parameter| {
                let algorithm = ber::encode(ber::SEQUENCE, &[&ber::encode_oid(hash.oid()), parameter]);
                let info = ber::encode(ber::SEQUENCE, &[&algorithm, &ber::encode(ber::OCTET_STRING, &[&digest])]);
                key.verify(Pkcs1v15Sign::new_unprefixed(), &info, signature).is_ok()
            }),
            (Some(salt), Hash::Sha1) => key.verify(Pss::<sha1::Sha1>::new_with_salt(salt), &digest, signature).is_ok(),
            (Some(salt), Hash::Sha224) => {
                key.verify(Pss::<sha2::Sha224>::new_with_salt(salt), &digest, signature).is_ok()
            }
            (Some(salt), Hash::Sha256) => {
                key.verify(Pss::<sha2::Sha256>::new_with_salt(salt), &digest, signature).is_ok()
            }
            (Some(salt), Hash::Sha384) => {
                key.verify(Pss::<sha2::Sha384>::new_with_salt(salt), &digest, signature).is_ok()
            }
            (Some(salt), Hash::Sha512) => {
                key.verify(Pss::<sha2::Sha512>::new_with_salt(salt), &digest, signature).is_ok()
            }
        }
    }

    /// The response to INTERNAL AUTHENTICATE (Doc 9303, part 11, 6.1). ECDSA may use any of the hash functions.
    pub(crate) fn check_authentication(&self, challenge: &[u8], signature: &[u8]) -> Result<(), Unverified> {
        let is_right = match self {
            Self::Ecdsa(..) => Hash::ALL.iter().any(|&hash| self.verifies(Scheme::Ecdsa, hash, challenge, signature)),
            Self::Rsa(key) => verifies_with_recovery(key, challenge, signature)?,
        };
        if is_right { Ok(()) } else { Err(Wrong("a signature that the key in EF.DG15 did not make")) }
    }
}

impl std::fmt::Display for PublicKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Rsa(key) => write!(f, "RSA of {} bits", key.size() * 8),
            Self::Ecdsa(curve, _) => write!(f, "ECDSA on {}", curve.name),
        }
    }
}

impl Curve {
    fn of(parameters: Object<'_>) -> Result<&'static Self, Unverified> {
        if let Some(oid) = parameters.oid() {
            return CURVES.iter().find(|curve| curve.oid == oid).ok_or(Unsupported(format!("the curve {oid}")));
        }
        let (base, order) = parameters.child(3).zip(parameters.child(4)).ok_or(MALFORMED)?;
        let known = CURVES.iter().find(|curve| base.value.get(1..).is_some_and(|x| x.starts_with(&(curve.base_x)())));
        known.ok_or(Unsupported(format!("an unknown curve with an order of {} bytes", order.unsigned().len())))
    }

    /// `signature` is in DER, or plain.
    fn verifies(&self, point: &[u8], digest: &[u8], signature: &[u8]) -> bool {
        let width = (self.base_x)().len();
        let half = |index| Some(widened(Object::first(signature)?.child(index)?.unsigned(), width));
        let from_der = half(0).zip(half(1)).map(|(r, s)| [r, s].concat());
        from_der.as_deref().into_iter().chain([signature]).any(|plain| (self.verifies)(point, digest, plain))
    }
}

/// ISO/IEC 9796-2, scheme 1, with partial recovery:
///
/// ```text
/// 6A | the card's nonce | hash(nonce, challenge) | BC for SHA-1, or the hash's number and CC
/// ```
fn verifies_with_recovery(key: &rsa::PublicKey, challenge: &[u8], signature: &[u8]) -> Result<bool, Unverified> {
    let modulus: &BoxedUint = key.n().as_ref();
    if !modulus.bit_width().is_multiple_of(8) {
        return Err(Unsupported("an RSA key that is not whole bytes".to_owned()));
    }
    let number = BoxedUint::from_be_slice(signature, key.n_bits_precision()).ok().filter(|number| number < modulus);
    let Some(opened) = number.and_then(|number| rsa::hazmat::rsa_encrypt(key, &number).ok()) else { return Ok(false) };
    // A signer may send the smaller of s and n - s.
    let [direct, negated] = [opened.to_be_bytes(), modulus.wrapping_sub(&opened).to_be_bytes()];
    let block = if direct.last().is_some_and(|last| last & 15 == 12) { direct } else { negated };
    let (body, hash) = match &block[block.len() - key.size()..] {
        [0x6A, body @ .., 0xBC] | [0x6A, body @ .., 0x33, 0xCC] => (body, Hash::Sha1),
        [0x6A, body @ .., 0x38, 0xCC] => (body, Hash::Sha224),
        [0x6A, body @ .., 0x34, 0xCC] => (body, Hash::Sha256),
        [0x6A, body @ .., 0x36, 0xCC] => (body, Hash::Sha384),
        [0x6A, body @ .., 0x35, 0xCC] => (body, Hash::Sha512),
        [0x6A, .., number, 0xCC] => {
            return Err(Unsupported(format!("the hash function {number:02X} of ISO/IEC 10118")));
        }
        _ => return Ok(false),
    };
    let (nonce, digest) = body.split_at(body.len().saturating_sub(hash.of(&[]).len()));
    Ok(hash.of(&[nonce, challenge].concat()) == digest)
}

/// A number with leading zeros up to `width` bytes.
fn widened(digits: &[u8], width: usize) -> Vec<u8> {
    [&vec![0; width.saturating_sub(digits.len())], digits].concat()
}
