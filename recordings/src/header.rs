//! The fields of a binary header.

use crate::Problem;
use crate::error::printable;
use crate::input::Input;

pub(crate) struct Header {
    bytes: Vec<u8>,
    pub(crate) big_endian: bool,
}

impl Header {
    /// The next `length` bytes, taken as little-endian. Fields must lie within them.
    pub(crate) fn read(input: &mut Input, length: usize) -> Result<Self, Problem> {
        match input.read_up_to(length as u64)? {
            bytes if bytes.len() == length => Ok(Self { bytes, big_endian: false }),
            _ => Err(Problem::CutOff("inside a header".into())),
        }
    }

    /// The unsigned number of `size` bytes at `offset`.
    pub(crate) fn number(&self, offset: usize, size: usize) -> u64 {
        let (field, append) = (self.bytes[offset..offset + size].iter(), |sum, &byte| sum << 8 | u64::from(byte));
        if self.big_endian { field.fold(0, append) } else { field.rev().fold(0, append) }
    }

    pub(crate) fn f32(&self, offset: usize) -> f64 {
        f32::from_bits(self.number(offset, 4) as u32).into()
    }

    pub(crate) fn f64(&self, offset: usize) -> f64 {
        f64::from_bits(self.number(offset, 8))
    }

    /// The text at `offset`, up to its first zero byte.
    pub(crate) fn text(&self, offset: usize, size: usize) -> String {
        let text = self.bytes[offset..offset + size].split(|&byte| byte == 0).next().unwrap_or_default();
        printable(String::from_utf8_lossy(text).trim(), size)
    }
}
