//! Basic Access Control and its secure messaging (ICAO Doc 9303, part 11), for both ends. The keys come from the
//! data printed in the document, so only its holder can use this.

use cbc::cipher::block_padding::NoPadding;
use cbc::cipher::{BlockModeDecrypt, BlockModeEncrypt, KeyIvInit};
use des::{Des, TdesEde2};
use retail_mac::{KeyInit, Mac, RetailMac};
use sha1::{Digest, Sha1};

use crate::check::lds::ber;

const BLOCK: usize = 8;
const CRYPTOGRAM: u8 = 0x87;
/// That of an odd instruction, which has no padding indicator.
const ODD_CRYPTOGRAM: u8 = 0x85;
const EXPECTED_LENGTH: u8 = 0x97;
const STATUS: u8 = 0x99;
const CHECKSUM: u8 = 0x8E;

/// The MRZ data of the worked example: document number, date of birth and date of expiry.
pub(crate) const SPECIMEN: [&str; 3] = ["L898902C", "690806", "940623"];
/// SELECT for the ePassport application.
pub(crate) const SELECT_APPLICATION: [u8; 12] =
    [0x00, 0xA4, 0x04, 0x0C, 0x07, 0xA0, 0x00, 0x00, 0x02, 0x47, 0x10, 0x01];

/// The challenge of INTERNAL AUTHENTICATE in ISO/IEC 10373-6, L.7.3.
pub(crate) const L7_CHALLENGE: [u8; 8] = [0xF1, 0x73, 0x58, 0x99, 0x74, 0xBF, 0x40, 0xC6];

/// What each end sends the other: its own challenge, the other's, and its half of the session's seed.
pub(crate) type Token = [u8; 32];

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Keys {
    cipher: [u8; 16],
    mac: [u8; 16],
}

impl std::fmt::Debug for Keys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Keys")
    }
}

impl Keys {
    /// From the three fields, in capitals and without their check digits.
    pub(crate) fn of_document([number, birth, expiry]: [&str; 3]) -> Self {
        let fields = [&format!("{number:<<9}"), birth, expiry].map(|field| format!("{field}{}", check_digit(field)));
        Self::from_seed(&Sha1::digest(fields.concat())[..16])
    }

    fn from_seed(seed: &[u8]) -> Self {
        let key = |counter: u32| {
            let digest = Sha1::digest([seed, &counter.to_be_bytes()].concat());
            std::array::from_fn(|index| digest[index])
        };
        Self { cipher: key(1), mac: key(2) }
    }

    pub(crate) fn seal(&self, token: &Token) -> Vec<u8> {
        let cryptogram = self.encrypt(token.to_vec());
        [&cryptogram[..], &self.checksum(&cryptogram)].concat()
    }

    pub(crate) fn open(&self, sealed: &[u8]) -> Option<Token> {
        let (cryptogram, checksum) = sealed.split_last_chunk()?;
        (self.checksum(cryptogram) == *checksum).then(|| self.decrypt(cryptogram)?.try_into().ok())?
    }

    fn encrypt(&self, mut blocks: Vec<u8>) -> Vec<u8> {
        let (cipher, length) = (cbc::Encryptor::<TdesEde2>::new(&self.cipher.into(), &[0; BLOCK].into()), blocks.len());
        cipher.encrypt_padded::<NoPadding>(&mut blocks, length).expect("whole blocks").to_vec()
    }

    fn decrypt(&self, blocks: &[u8]) -> Option<Vec<u8>> {
        let cipher = cbc::Decryptor::<TdesEde2>::new(&self.cipher.into(), &[0; BLOCK].into());
        cipher.decrypt_padded::<NoPadding>(&mut blocks.to_vec()).ok().map(<[u8]>::to_vec)
    }

    fn checksum(&self, data: &[u8]) -> [u8; BLOCK] {
        RetailMac::<Des>::new(&self.mac.into()).chain_update(padded(data)).finalize().into_bytes().into()
    }
}

/// Secure messaging. Commands are short APDUs.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    keys: Keys,
    counter: u64,
}

impl Channel {
    /// `None` unless each token returns the other's challenge.
    pub(crate) fn agree(reader: &Token, card: &Token) -> Option<Self> {
        let seed: Vec<u8> = reader.iter().zip(card).skip(16).map(|(one, other)| one ^ other).collect();
        let counter = u64::from_be_bytes([&card[4..8], &reader[4..8]].concat().try_into().ok()?);
        (reader[..8] == card[8..16] && card[..8] == reader[8..16])
            .then(|| Self { keys: Keys::from_seed(&seed), counter })
    }

    pub(crate) fn wrap_command(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        let (data, expected) = match *command.get(4..)? {
            ref expected @ ([] | [_]) => (&[][..], expected),
            [length, ref rest @ ..] => {
                rest.split_at_checked(length.into()).filter(|(_, expected)| expected.len() < 2)?
            }
        };
        let header = [command[0] | 0x0C, command[1], command[2], command[3]];
        let body = self.protect(&padded(&header), data, EXPECTED_LENGTH, expected);
        Some([&header[..], &[u8::try_from(body.len()).ok()?], &body, &[0]].concat())
    }

    pub(crate) fn unwrap_command(&mut self, command: &[u8]) -> Option<Vec<u8>> {
        let (header, rest) = command.split_first_chunk::<4>()?;
        let (data, expected) = self.verify(&padded(header), rest.get(1..=usize::from(*rest.first()?))?)?;
        let length = (!data.is_empty()).then_some(data.len() as u8);
        Some(
            [header[0] & !0x0C]
                .into_iter()
                .chain(header[1..].to_vec())
                .chain(length)
                .chain(data)
                .chain(expected)
                .collect(),
        )
    }

    pub(crate) fn wrap_response(&mut self, response: &[u8]) -> Vec<u8> {
        let (data, status) = response.split_at(response.len().saturating_sub(2));
        [&self.protect(&[], data, STATUS, status), status].concat()
    }

    pub(crate) fn unwrap_response(&mut self, response: &[u8]) -> Option<Vec<u8>> {
        let (data, status) = self.verify(&[], response.split_last_chunk::<2>()?.0)?;
        Some([data, status].concat())
    }

    fn protect(&mut self, header: &[u8], data: &[u8], tag: u8, plain: &[u8]) -> Vec<u8> {
        let cryptogram = match header.get(1) {
            _ if data.is_empty() => Vec::new(),
            Some(instruction) if instruction & 1 == 1 => object(ODD_CRYPTOGRAM, &self.keys.encrypt(padded(data))),
            _ => object(CRYPTOGRAM, &[vec![1], self.keys.encrypt(padded(data))].concat()),
        };
        let objects = [cryptogram, object(tag, plain)].concat();
        let checksum = self.next_checksum(header, &objects);
        [objects, object(CHECKSUM, &checksum)].concat()
    }

    /// The deciphered data, and the value of the plain object.
    fn verify(&mut self, header: &[u8], body: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
        let (mut objects, checksum) = body.split_at_checked(body.len().checked_sub(2 + BLOCK)?)?;
        if checksum != object(CHECKSUM, &self.next_checksum(header, objects)) {
            return None;
        }
        let (mut data, mut plain) = (Vec::new(), Vec::new());
        while let [tag, rest @ ..] = objects {
            let value;
            (value, objects) = match rest {
                [0x82, high, low, rest @ ..] => rest.split_at_checked(u16::from_be_bytes([*high, *low]).into())?,
                [0x81, length, rest @ ..] | [length, rest @ ..] => rest.split_at_checked(usize::from(*length))?,
                [] => return None,
            };
            if matches!(*tag, CRYPTOGRAM | ODD_CRYPTOGRAM) {
                data = self.keys.decrypt(value.get(usize::from(*tag == CRYPTOGRAM)..)?)?;
                data.truncate(data.iter().rposition(|&byte| byte != 0)?);
            } else {
                plain = value.to_vec();
            }
        }
        Some((data, plain))
    }

    fn next_checksum(&mut self, header: &[u8], objects: &[u8]) -> [u8; BLOCK] {
        self.counter = self.counter.wrapping_add(1);
        self.keys.checksum(&[&self.counter.to_be_bytes(), header, objects].concat())
    }
}

/// A BER-TLV object, or nothing for an empty value.
fn object(tag: u8, value: &[u8]) -> Vec<u8> {
    if value.is_empty() { Vec::new() } else { ber::encode(tag, &[value]) }
}

fn padded(data: &[u8]) -> Vec<u8> {
    let mut blocks = [data, &[0x80]].concat();
    blocks.resize(blocks.len().next_multiple_of(BLOCK), 0);
    blocks
}

fn check_digit(field: &str) -> u32 {
    field
        .chars()
        .zip([7, 3, 1].into_iter().cycle())
        .map(|(c, weight)| c.to_digit(36).unwrap_or(0) * weight)
        .sum::<u32>()
        % 10
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(text: &str) -> Vec<u8> {
        hex::decode(text).unwrap()
    }

    /// The figures are those of ICAO Doc 9303, part 11, Appendix D.
    #[test]
    fn follows_the_worked_example() {
        let keys = Keys::of_document(SPECIMEN);
        let reader = bytes("781723860C06C2264608F919887022120B795240CB7049B01C19B33E32804F0B").try_into().unwrap();
        let sealed = "72C29C2371CC9BDB65B779B8E8D37B29ECC154AA56A8799FAE2F498F76ED92F25F1448EEA8AD90A7";
        assert_eq!(keys.seal(&reader), bytes(sealed));

        let answer = "46B9342A41396CD7386BF5803104D7CEDC122B9132139BAF2EEDC94EE178534F2F2D235D074D7449";
        let mut near = Channel::agree(&reader, &keys.open(&bytes(answer)).unwrap()).unwrap();
        let mut far = near.clone();
        assert_eq!(near.counter, 0x8870_2212_0C06_C226);

        let select = [
            "00A4020C02011E",
            "0CA4020C158709016375432908C044F68E08BF8B92D635FF24F800",
            "9000",
            "990290008E08FA855A5D4C50A8ED9000",
        ];
        let read = [
            "00B0000004",
            "0CB000000D9701048E08ED6705417E96BA5500",
            "60145F019000",
            "8709019FF0EC34F9922651990290008E08AD55CC17140B2DED9000",
        ];
        for [command, wrapped_command, response, wrapped_response] in [select, read].map(|pair| pair.map(bytes)) {
            assert_eq!(near.wrap_command(&command).as_ref(), Some(&wrapped_command));
            assert_eq!(far.unwrap_command(&wrapped_command), Some(command));
            assert_eq!(far.wrap_response(&response), wrapped_response);
            assert_eq!(near.unwrap_response(&wrapped_response), Some(response));
        }
    }

    #[test]
    fn an_odd_instruction_has_no_padding_indicator() {
        let mut near = Channel { keys: Keys::of_document(SPECIMEN), counter: 0 };
        let (mut far, command) = (near.clone(), bytes("00B100000454028000E2"));
        let wrapped = near.wrap_command(&command).unwrap();
        assert_eq!((&wrapped[5..7], far.unwrap_command(&wrapped)), (&[0x85, 8][..], Some(command)));
    }

    #[test]
    fn other_keys_open_nothing() {
        let sealed = Keys::of_document(SPECIMEN).seal(&[7; 32]);
        assert_eq!(Keys::of_document(["L898902C", "690806", "940624"]).open(&sealed), None);
    }
}
