//! BER objects. Some documents have indefinite lengths in EF.SOD, which the DER parsers refuse.

use sha2::digest::const_oid::ObjectIdentifier;

pub(crate) const INTEGER: u8 = 0x02;
pub(crate) const BIT_STRING: u8 = 0x03;
pub(crate) const OCTET_STRING: u8 = 0x04;
pub(crate) const NULL: u8 = 0x05;
pub(crate) const OID: u8 = 0x06;
pub(crate) const SEQUENCE: u8 = 0x30;
pub(crate) const SET: u8 = 0x31;
/// The constructed, context-specific tag `[0]`.
pub(crate) const CONTEXT: u8 = 0xA0;
const CONSTRUCTED: u8 = 0x20;
const DEEPEST: usize = 16;

/// An object with a tag of one byte, as all in a signature have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Object<'a> {
    pub(crate) tag: u8,
    pub(crate) value: &'a [u8],
    /// With its tag and length.
    pub(crate) whole: &'a [u8],
}

impl<'a> Object<'a> {
    /// The object that `bytes` begin with.
    pub(crate) fn first(bytes: &'a [u8]) -> Option<Self> {
        Self::at_depth(bytes, 0)
    }

    fn at_depth(bytes: &'a [u8], depth: usize) -> Option<Self> {
        if let Some((start, length)) = definite_length(bytes) {
            let whole = bytes.get(..start + length)?;
            return Some(Self { tag: bytes[0], value: &whole[start..], whole });
        }
        let (&[tag, 0x80, ..], true) = (bytes, depth < DEEPEST) else { return None };
        let mut end = 2;
        while !bytes[end..].starts_with(&[0, 0]) {
            end += Self::at_depth(&bytes[end..], depth + 1)?.whole.len();
        }
        Some(Self { tag, value: &bytes[2..end], whole: &bytes[..end + 2] })
    }

    pub(crate) fn children(self) -> Option<Vec<Self>> {
        let (mut rest, mut children) = (self.value, Vec::new());
        while !rest.is_empty() {
            let child = Self::first(rest)?;
            rest = &rest[child.whole.len()..];
            children.push(child);
        }
        Some(children)
    }

    pub(crate) fn child(self, index: usize) -> Option<Self> {
        self.children()?.get(index).copied()
    }

    /// An object identifier, in dotted form.
    pub(crate) fn oid(self) -> Option<String> {
        ObjectIdentifier::from_bytes(self.value).ok().filter(|_| self.tag == OID).map(|oid| oid.to_string())
    }

    /// An integer's bytes without leading zeros.
    pub(crate) fn unsigned(self) -> &'a [u8] {
        &self.value[self.value.iter().take_while(|&&byte| byte == 0).count()..]
    }

    /// The bytes of an OCTET STRING, which may come in pieces.
    pub(crate) fn octets(self) -> Option<Vec<u8>> {
        match self.tag & CONSTRUCTED {
            0 => Some(self.value.to_vec()),
            _ => Some(self.children()?.iter().flat_map(|piece| piece.value).copied().collect()),
        }
    }
}

/// Where the value of the first object starts, and its length.
pub(crate) fn definite_length(bytes: &[u8]) -> Option<(usize, usize)> {
    match *bytes.get(1)? {
        length @ ..=0x7F => Some((2, length.into())),
        form @ 0x81..=0x83 => {
            let digits = bytes.get(2..2 + usize::from(form & 3))?;
            Some((2 + digits.len(), digits.iter().fold(0, |length, &digit| length << 8 | usize::from(digit))))
        }
        _ => None,
    }
}

/// An object of up to 65535 bytes, in DER.
pub(crate) fn encode(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let value = parts.concat();
    match (value.len() as u16).to_be_bytes() {
        [0, length @ ..0x80] => [&[tag, length], &value[..]].concat(),
        [0, length] => [&[tag, 0x81, length], &value[..]].concat(),
        [high, low] => [&[tag, 0x82, high, low], &value[..]].concat(),
    }
}

/// One of the program's own identifiers.
pub(crate) fn encode_oid(dotted: &str) -> Vec<u8> {
    encode(OID, &[ObjectIdentifier::new_unwrap(dotted).as_bytes()])
}
