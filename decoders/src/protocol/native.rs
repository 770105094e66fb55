//! The native commands of MIFARE DESFire and MIFARE Plus. They travel in I-blocks, but are not APDUs: a command is a code
//! and its arguments, and an answer begins with one byte of status.

use std::ops::RangeInclusive;

use super::Command;
use super::text::{byte_count, list};
use crate::application::tables::{COMMANDS, STATUSES, Scheme, Table};

/// The lengths that a command has, with or without a MAC.
fn lengths(code: u8) -> RangeInclusive<usize> {
    match code {
        0xAF => 1..=usize::MAX,
        0x45 | 0x51 | 0x60 | 0x61 | 0x6A | 0x6D..=0x6F | 0x78 | 0xA7 | 0xC7 | 0xFC => 1..=10,
        0xAA => 1..=2,
        0x0A | 0x1A | 0x76 | 0x77 => 2..=3,
        0x3C | 0x64 | 0x6C | 0x71 | 0xDF | 0xEB | 0xF5 => 2..=11,
        0x30..=0x37 | 0x5A | 0x70 | 0xDA => 4..=12,
        0xAD | 0xBB | 0xBD => 8..=16,
        0x72 | 0xA0..=0xA3 | 0xA8 | 0xC4 => 18..=59,
        0x3B | 0x3D | 0x5F | 0x8D => 5..=usize::MAX,
        _ => 6..=74,
    }
}

fn name_in(table: &Table, code: u8) -> Option<&'static str> {
    [Scheme::Desfire, Scheme::MifarePlus].into_iter().find_map(|scheme| table.get(scheme, &[code])).map(|row| row.name)
}

/// The name of the native command that `bytes` are. A well-formed APDU of a class or an instruction in common use is none.
pub(super) fn command_name(bytes: &[u8]) -> Option<&'static str> {
    let is_usual = |apdu: Command| matches!(apdu.header[0], 0x00..=0x1F | 0x80..=0xA0) || apdu.name().is_some();
    let &code = bytes.first().filter(|_| !Command::parse(bytes).is_some_and(is_usual))?;
    name_in(&COMMANDS, code).filter(|_| lengths(code).contains(&bytes.len()))
}

/// Whether `bytes`, which answer a native command, are an ISO/IEC 7816-4 card's refusal of it.
pub(super) fn is_refusal(bytes: &[u8]) -> bool {
    matches!(bytes, [0x67..=0x6F, _])
}

pub(super) fn status(code: u8) -> &'static str {
    name_in(&STATUSES, code).unwrap_or_default()
}

pub(super) fn summary(bytes: &[u8], is_command: bool) -> String {
    let Some((&code, rest)) = bytes.split_first() else { return String::new() };
    let first = match is_command {
        true => format!("native {}", command_name(bytes).unwrap_or("command")),
        false => format!("native status {code:02x} {}", status(code)).trim_end().to_owned(),
    };
    list([Some(first), (!rest.is_empty()).then(|| byte_count(rest.len()))])
}
