//! Stored bytes to `f32` and back, in loops that vectorise.
//!
//! Integers are scaled by a power of two, so that up to 24 bits the conversion is exact both ways.

use pulp::Arch;

use crate::{Encoding, SampleFormat};

/// The largest value taken for a signal: sums of its squares still fit an `f32`.
const LARGEST: f32 = 1e15;
const SCALE_8: f32 = 128.0;
const SCALE_16: f32 = 32_768.0;
const SCALE_24: f32 = 8_388_608.0;
const SCALE_32: f32 = 2_147_483_648.0;

/// Fills `values` from `bytes`, which it may leave reordered.
pub(crate) fn decode(format: SampleFormat, bytes: &mut [u8], values: &mut [f32]) {
    swap_if_big_endian(format, bytes);
    vectorised(
        #[inline(always)]
        || decode_little_endian(format.encoding, bytes, values),
    );
}

/// Replaces `bytes` by `values` in `format`. What lies beyond an integer's range is clipped.
pub(crate) fn encode(format: SampleFormat, values: &[f32], bytes: &mut Vec<u8>) {
    bytes.resize(values.len() * format.encoding.bytes(), 0);
    vectorised(
        #[inline(always)]
        || encode_little_endian(format.encoding, values, bytes),
    );
    swap_if_big_endian(format, bytes);
}

/// False for NaN, the infinities and values that no signal has.
#[inline(always)]
pub(crate) fn is_valid(value: f32) -> bool {
    value.abs() <= LARGEST
}

pub(crate) fn all_valid(values: &[f32]) -> bool {
    vectorised(
        #[inline(always)]
        || values.iter().fold(true, |valid, &value| valid & is_valid(value)),
    )
}

/// Runs `work`, which must be inlined whole, with the processor's widest vectors.
#[inline(always)]
fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

fn swap_if_big_endian(format: SampleFormat, bytes: &mut [u8]) {
    if format.big_endian {
        bytes.chunks_exact_mut(format.encoding.bytes()).for_each(<[u8]>::reverse);
    }
}

#[inline(always)]
fn decode_little_endian(encoding: Encoding, bytes: &[u8], values: &mut [f32]) {
    match encoding {
        Encoding::U8 => unpack(bytes, values, |[byte]| f32::from(byte) / SCALE_8 - 1.0),
        Encoding::I8 => unpack(bytes, values, |[byte]| f32::from(byte as i8) / SCALE_8),
        Encoding::U16 => unpack(bytes, values, |word| f32::from(u16::from_le_bytes(word)) / SCALE_16 - 1.0),
        Encoding::I16 => unpack(bytes, values, |word| f32::from(i16::from_le_bytes(word)) / SCALE_16),
        Encoding::I24 => unpack(bytes, values, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / SCALE_32),
        Encoding::U32 => unpack(bytes, values, |word| (i32::from_le_bytes(word) ^ i32::MIN) as f32 / SCALE_32),
        Encoding::I32 => unpack(bytes, values, |word| i32::from_le_bytes(word) as f32 / SCALE_32),
        Encoding::F32 => unpack(bytes, values, f32::from_le_bytes),
        Encoding::F64 => unpack(bytes, values, |word| f64::from_le_bytes(word) as f32),
    }
}

#[inline(always)]
fn encode_little_endian(encoding: Encoding, values: &[f32], bytes: &mut [u8]) {
    match encoding {
        Encoding::U8 => pack(values, bytes, |value| [(short(value, SCALE_8) + 128) as u8]),
        Encoding::I8 => pack(values, bytes, |value| [short(value, SCALE_8) as u8]),
        Encoding::U16 => pack(values, bytes, |value| ((short(value, SCALE_16) + 32_768) as u16).to_le_bytes()),
        Encoding::I16 => pack(values, bytes, |value| (short(value, SCALE_16) as i16).to_le_bytes()),
        Encoding::I24 => pack(values, bytes, |value| {
            let [a, b, c, _] = long(value, SCALE_24).to_le_bytes();
            [a, b, c]
        }),
        Encoding::U32 => pack(values, bytes, |value| (long(value, SCALE_32) ^ i32::MIN).to_le_bytes()),
        Encoding::I32 => pack(values, bytes, |value| long(value, SCALE_32).to_le_bytes()),
        Encoding::F32 => pack(values, bytes, f32::to_le_bytes),
        Encoding::F64 => pack(values, bytes, |value| f64::from(value).to_le_bytes()),
    }
}

/// The nearest integer of up to 16 bits. A saturating cast would not vectorise; adding 1.5 × 2²³
/// leaves the rounded value in the low bits instead.
#[inline(always)]
pub(crate) fn short(value: f32, scale: f32) -> i32 {
    const SHIFT: f32 = 12_582_912.0;
    ((value * scale).clamp(-scale, scale - 1.0) + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i32
}

/// The nearest integer of up to 32 bits.
#[inline(always)]
pub(crate) fn long(value: f32, scale: f32) -> i32 {
    (value * scale).round_ties_even().clamp(-scale, scale - 1.0) as i32
}

#[inline(always)]
fn unpack<const N: usize>(bytes: &[u8], values: &mut [f32], value_of: impl Fn([u8; N]) -> f32) {
    for (value, word) in values.iter_mut().zip(bytes.as_chunks().0) {
        *value = value_of(*word);
    }
}

#[inline(always)]
fn pack<const N: usize>(values: &[f32], bytes: &mut [u8], word_of: impl Fn(f32) -> [u8; N]) {
    for (word, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
        *word = word_of(*value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_of_full_scale_below_zero_has_its_known_bytes() {
        let cases: [(&str, &[u8]); 9] = [
            ("ru8", &[0x60]),
            ("ri8", &[0xe0]),
            ("ru16", &[0, 0x60]),
            ("ri16_be", &[0xe0, 0]),
            ("ri24", &[0, 0, 0xe0]),
            ("ru32", &[0, 0, 0, 0x60]),
            ("ri32", &[0, 0, 0, 0xe0]),
            ("rf32", &[0, 0, 0x80, 0xbe]),
            ("rf64_be", &[0xbf, 0xd0, 0, 0, 0, 0, 0, 0]),
        ];
        for (name, stored) in cases {
            let (format, mut bytes, mut value) = (name.parse().unwrap(), Vec::new(), [0.0]);
            encode(format, &[-0.25], &mut bytes);
            assert_eq!(bytes, stored, "{name}");
            decode(format, &mut bytes, &mut value);
            assert_eq!(value, [-0.25], "{name}");
        }
    }

    #[test]
    fn every_16_bit_value_comes_back() {
        let format = SampleFormat::real(Encoding::I16);
        let mut stored: Vec<u8> = (i16::MIN..=i16::MAX).flat_map(i16::to_le_bytes).collect();
        let (mut values, mut again) = (vec![0.0; 65_536], Vec::new());
        decode(format, &mut stored, &mut values);
        encode(format, &values, &mut again);
        assert!(again == stored);
    }

    #[test]
    fn overdriven_values_clip_and_do_not_wrap() {
        let mut bytes = Vec::new();
        encode(SampleFormat::real(Encoding::U8), &[1.0, 9.0, -9.0], &mut bytes);
        assert_eq!(bytes, [255, 255, 0]);
    }
}
