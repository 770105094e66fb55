//! WAV and RF64 headers, including those that were never finished.
//!
//! `hound` reads none of the files whose sizes are missing or wrong, nor the chunks that radio
//! programs add, so the chunks are walked here.

use std::path::{Path, PathBuf};

use super::layout::{Extent, Layout};
use super::sigmf::{MAX_METADATA_BYTES, Metadata, sidecar_path};
use crate::input::Input;
use crate::{Container, Encoding, Origin, Overrides, Problem, SampleFormat};

/// The chunk in which a finished recording of ours keeps its SigMF metadata.
pub(crate) const METADATA_CHUNK: &[u8; 4] = b"pxsc";
const MAX_CHUNKS: usize = 1000;
/// What programs that write to a pipe put in place of a size.
const PLACEHOLDERS: [u64; 5] = [0, 0x7fff_f000, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff];
/// Fewer unexplained bytes than this after the samples are padding or a tag.
const SLACK: u64 = 256;

pub(crate) fn is_wav(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12).is_none_or(|form| form == b"WAVE")
}

/// The name of part `number` of a recording too long for one file; the first is `path` itself.
pub(crate) fn part_path(path: &Path, number: usize) -> PathBuf {
    path.with_extension(format!("part{number}.wav"))
}

#[derive(Default)]
struct Header {
    /// Where the file says that it ends.
    end: u64,
    format: Vec<u8>,
    long_size: Option<u64>,
    frequency: Option<f64>,
    metadata: Option<Metadata>,
    data: Option<Extent>,
    promised: Option<u64>,
    warnings: Vec<String>,
}

pub(crate) fn layout(input: &mut Input, path: Option<&Path>, overrides: &Overrides) -> Result<Layout, Problem> {
    let header = Header::read(input)?;
    let (encoding, channels, rate) = read_format(&header.format)?;
    let iq = overrides.format.map_or(channels == 2 && overrides.channel.is_none(), SampleFormat::is_iq);
    let mut layout = Layout {
        container: Container::Wav,
        format: Origin::Header.says(Some(SampleFormat { encoding, iq, big_endian: false })),
        rate: Origin::Header.says(Some(rate)),
        frequency: Origin::Header.says(header.frequency),
        channel_count: if iq { channels / 2 } else { channels },
        extents: header.data.into_iter().collect(),
        promised_bytes: header.promised,
        warnings: header.warnings,
        ..Layout::default()
    };
    let sidecar = path.map(sidecar_path).filter(|sidecar| header.metadata.is_none() && sidecar.is_file());
    if let Some(metadata) = sidecar.as_deref().map(Metadata::load).transpose()?.or(header.metadata) {
        if let Some(part_bytes) = metadata.global.part_bytes {
            add_parts(&mut layout, path, part_bytes, &header.format);
        }
        metadata.apply(&mut layout)?;
    }
    Ok(layout)
}

/// Metadata that the header did not announce shows only after the samples, when its gaps can no longer be placed.
pub(crate) fn check_trailer(trailer: &[u8]) -> Result<(), Problem> {
    let chunk = trailer.strip_prefix(&[0]).unwrap_or(trailer).strip_prefix(METADATA_CHUNK);
    let Some(json) = chunk.and_then(|chunk| chunk.get(4..)) else { return Ok(()) };
    if Metadata::parse(json)?.captures.iter().any(|capture| capture.lost.is_some()) {
        return Err(Problem::invalid(
            "it has gaps, which a pipe shows too late, so times are wrong; open it by its path",
        ));
    }
    Ok(())
}

/// Follows a recording into its further files, for as long as each one is full.
fn add_parts(layout: &mut Layout, path: Option<&Path>, part_bytes: u64, format: &[u8]) {
    layout.extents[0].path = path.map(Path::to_owned);
    while layout.extents.last().is_some_and(|last| last.bytes == Some(part_bytes)) {
        let Some(path) = path else {
            return layout.warnings.push("it goes on in further files; open it by its path to read them".into());
        };
        let part = part_path(path, layout.extents.len() + 1);
        match Input::open(&part).map_err(Problem::from).and_then(|mut input| Header::read(&mut input)) {
            Ok(Header { data: Some(data), format: same, .. }) if same == format => {
                layout.extents.push(Extent { path: Some(part), ..data });
            }
            _ => {
                layout.warnings.push(format!("its next part, {:?}, is missing or unreadable", part.display()));
                break;
            }
        }
    }
}

impl Header {
    fn read(input: &mut Input) -> Result<Self, Problem> {
        let stated = field(&input.read_up_to(8)?, 4).map(|size| u64::from(u32::from_le_bytes(size)));
        let end = stated.filter(|size| !PLACEHOLDERS.contains(size)).map_or(0, |size| size + 8);
        let mut header = Self { end, ..Self::default() };
        let mut next = 12;
        for _ in 0..MAX_CHUNKS {
            input.go_to(next)?;
            let Ok([a, b, c, d, size @ ..]) = <[u8; 8]>::try_from(input.read_up_to(8)?) else { break };
            let (id, mut size) = ([a, b, c, d], u64::from(u32::from_le_bytes(size)));
            let body = input.position();
            if &id == b"data" && header.data.is_none() {
                size = header.long_size.filter(|_| size == 0xffff_ffff).unwrap_or(size);
                if !header.place_data(input, size)? {
                    break;
                }
            } else {
                header.read_chunk(input, id, size)?;
            }
            next = body.saturating_add(size).saturating_add(size % 2);
        }
        match header.data {
            Some(_) => Ok(header),
            None => Err(Problem::CutOff("or damaged in its WAV header, before any sample".into())),
        }
    }

    fn read_chunk(&mut self, input: &mut Input, id: [u8; 4], size: u64) -> Result<(), Problem> {
        match &id {
            b"fmt " => self.format = input.read_up_to(size.min(64))?,
            b"ds64" => self.long_size = field(&input.read_up_to(size.min(16))?, 8).map(u64::from_le_bytes),
            b"auxi" => self.frequency = auxi_frequency(&input.read_up_to(size.min(65_536))?),
            METADATA_CHUNK => self.metadata = Some(Metadata::parse(&*input.read_up_to(size.min(MAX_METADATA_BYTES))?)?),
            _ => {}
        }
        Ok(())
    }

    /// Decides how far the samples run, given the `stated` size. True if more chunks follow.
    fn place_data(&mut self, input: &mut Input, stated: u64) -> Result<bool, Problem> {
        let offset = input.position();
        self.promised = Some(stated).filter(|size| !PLACEHOLDERS.contains(size));
        // Our metadata, which lists the gaps, may follow the samples. A pipe that states its whole size is not live, so
        // it is copied to a temporary file and the metadata is read first.
        let trailer = self.end.saturating_sub(offset.saturating_add(stated));
        if input.length().is_none() && self.promised.is_some() && (SLACK..=MAX_METADATA_BYTES).contains(&trailer) {
            input.make_seekable(self.end - offset)?;
        }
        let Some(available) = input.length().map(|length| length.saturating_sub(offset)) else {
            self.data = Some(Extent { path: None, offset, bytes: self.promised });
            return Ok(false);
        };
        let rest = available.saturating_sub(stated.saturating_add(stated % 2));
        input.go_to(offset + available - rest)?;
        let more_chunks = begins_chunk(&input.read_up_to(8)?, rest);
        let unfinished = !more_chunks && available != stated && (self.promised.is_none() || rest >= SLACK);
        if unfinished {
            self.warnings.push("its header was never finished, so it is read to its end".into());
        }
        let bytes = if unfinished { available } else { stated.min(available) };
        self.data = Some(Extent { path: None, offset, bytes: Some(bytes) });
        Ok(more_chunks)
    }
}

/// Whether `head` is the header of a chunk that fits in `room`, and not more samples.
fn begins_chunk(head: &[u8], room: u64) -> bool {
    let fits = field(head, 4).is_some_and(|size| u64::from(u32::from_le_bytes(size)) + 8 <= room);
    head.starts_with(METADATA_CHUNK)
        || fits && head[..4].iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
}

fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// The encoding, channel count and rate of a `fmt ` chunk.
fn read_format(chunk: &[u8]) -> Result<(Encoding, usize, f64), Problem> {
    const PCM: usize = 1;
    const FLOAT: usize = 3;
    const EXTENSIBLE: usize = 0xfffe;
    let word = |offset| field(chunk, offset).map_or(0, |word| usize::from(u16::from_le_bytes(word)));
    let (channels, bits) = (word(2), word(14));
    let Some(rate) = field(chunk, 4).filter(|_| channels > 0) else {
        return Err(Problem::invalid("its WAV header is damaged: no format with a channel comes before the samples"));
    };
    // 12 or 24 bits may sit at the top of a wider word, which only the block size shows.
    let padded = Some(word(12) / channels).filter(|&bytes| bits % 16 != 0 && bits > 8 && bytes * 8 >= bits);
    let encoding = match (if word(0) == EXTENSIBLE { word(24) } else { word(0) }, padded.unwrap_or(bits.div_ceil(8))) {
        (PCM, 1) => Encoding::U8,
        (PCM, 2) => Encoding::I16,
        (PCM, 3) => Encoding::I24,
        (PCM, 4) => Encoding::I32,
        (FLOAT, 4) => Encoding::F32,
        (FLOAT, 8) => Encoding::F64,
        (tag, _) => {
            return Err(Problem::invalid(format!(
                "WAV format {tag} with {bits} bits is not plain samples; save it as integer PCM or as float"
            )));
        }
    };
    Ok((encoding, channels, f64::from(u32::from_le_bytes(rate))))
}

/// The centre frequency follows two 16-byte times, except where the chunk is UTF-16 XML.
fn auxi_frequency(chunk: &[u8]) -> Option<f64> {
    let text: String = chunk.iter().filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect();
    let hz: f64 = match text.starts_with("<?xml") {
        true => text.split_once("RadioCenterFreq=\"")?.1.split('"').next()?.parse().ok()?,
        false => u32::from_le_bytes(field(chunk, 32)?).into(),
    };
    (hz > 0.0 && hz.is_finite()).then_some(hz)
}
