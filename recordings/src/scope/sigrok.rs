//! sigrok and PulseView sessions, `.sr`: a ZIP archive.
//!
//! Its member `metadata` has lines such as `samplerate=250 MHz` and `analog9=CH1`. That channel's samples are floats,
//! in the members `analog-1-9-1`, `analog-1-9-2` and so on.

use std::collections::HashMap;
use std::io::Read;

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder};

use super::channels::Choice;
use super::volts::{Scale, Volts};
use crate::archive::{MAX_MEMBERS, not_read};
use crate::error::printable;
use crate::input::Input;
use crate::samples::layout::Layout;
use crate::{Container, Origin, Overrides, Problem, parse_hz};

const MAX_METADATA_BYTES: u64 = 1 << 16;

pub(crate) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

type Member = (ZipArchiveEntryWayfinder, CompressionMethod);

pub(crate) fn read(mut input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    input.make_seekable_to_end()?;
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_seekable(input, &mut buffer).map_err(damaged)?;
    let members = list(&archive, &mut buffer)?;
    let (Some(metadata), true) = (members.get("metadata"), members.contains_key("version")) else {
        return Err(not_read());
    };
    let mut text = Vec::new();
    unpack(&archive, metadata)?.take(MAX_METADATA_BYTES).read_to_end(&mut text).map_err(damaged)?;
    let text = String::from_utf8_lossy(&text);
    let settings = || text.lines().filter_map(|line| line.split_once('=')).map(|(key, value)| (key.trim(), value));
    let (numbers, labels): (Vec<u32>, Vec<String>) = settings()
        .filter_map(|(key, label)| {
            Some((key.strip_prefix("analog")?.parse::<u32>().ok()?, printable(label.trim(), 40)))
        })
        .unzip();
    let choice = Choice::new(&labels, overrides)?;

    let mut volts = Volts::new();
    let prefix = format!("analog-1-{}-", numbers[choice.place]);
    for chunk in 1..=members.keys().filter(|name| name.starts_with(&prefix)).count() {
        let member =
            members.get(&format!("{prefix}{chunk}")).ok_or_else(|| damaged("a part of the channel is lost"))?;
        let mut floats = unpack(&archive, member)?;
        let copied = volts.copy(&mut floats, member.0.uncompressed_size_hint() / 4, Scale::FLOAT_VOLTS);
        // The checksum is compared at the member's end.
        copied.and_then(|_| Ok(floats.read(&mut [0; 4])?)).map_err(|problem| match problem {
            Problem::Io(error) => damaged(error),
            other => other,
        })?;
    }
    let (input, mut layout) = volts.finish(Container::Sigrok, None, choice)?;
    let rate = settings().find(|(key, _)| *key == "samplerate").and_then(|(_, rate)| parse_hz(rate).ok());
    layout.rate = Origin::Metadata.says(rate.filter(|&hz| hz > 0.0));
    Ok((input, layout))
}

fn list(archive: &ZipArchive<impl ReaderAt>, buffer: &mut [u8]) -> Result<HashMap<String, Member>, Problem> {
    let (mut members, mut entries) = (HashMap::new(), archive.entries(buffer));
    for _ in 0..=MAX_MEMBERS {
        let Some(entry) = entries.next_entry().map_err(damaged)? else { return Ok(members) };
        let name = printable(&String::from_utf8_lossy(entry.file_path().as_ref()), 40);
        members.insert(name, (entry.wayfinder(), entry.compression_method()));
    }
    Err(Problem::invalid(format!("it is an archive of over {MAX_MEMBERS} files; save a shorter session")))
}

fn unpack<'a>(archive: &'a ZipArchive<impl ReaderAt>, member: &Member) -> Result<Box<dyn Read + 'a>, Problem> {
    let entry = archive.get_entry(member.0).map_err(damaged)?;
    match member.1 {
        CompressionMethod::STORE => Ok(Box::new(entry.verifying_reader(entry.reader()))),
        CompressionMethod::DEFLATE => Ok(Box::new(entry.verifying_reader(DeflateDecoder::new(entry.reader())))),
        _ => Err(damaged("it is not compressed with deflate")),
    }
}

fn damaged(cause: impl std::fmt::Display) -> Problem {
    Problem::invalid(format!("it is a ZIP archive that is damaged or cut off ({cause}); copy or save it again"))
}
