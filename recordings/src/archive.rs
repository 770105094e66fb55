//! tar archives, plain or in gzip: SigMF's `.sigmf`, and nfc-laboratory's `.trz`.
//!
//! Nothing is unpacked under its own name. The members are walked here because `tar::Archive` takes a long name of any
//! size into memory.

use std::io::{self, BufReader, Read};

use flate2::read::MultiGzDecoder;

use crate::input::{Input, MAX_SPOOL_BYTES};
use crate::samples::layout::Layout;
use crate::samples::sigmf::{self, MAX_METADATA_BYTES, Metadata};
use crate::{Container, Overrides, Problem};

pub(crate) const MAX_MEMBERS: usize = 100_000;
pub(crate) const BLOCK: usize = 512;
const MAX_NAME_BYTES: u64 = 1 << 16;

/// What an archive holds.
pub(crate) enum Content {
    Samples(Input, Box<Layout>),
    /// nfc-laboratory's list of frames.
    Frames(Input),
}

pub(crate) fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(b"\x1f\x8b\x08")
}

/// By the header's checksum, since nfc-laboratory writes the old form that has no "ustar".
pub(crate) fn is_tar(head: &[u8]) -> bool {
    head.get(..BLOCK).is_some_and(|block| {
        let mut header = tar::Header::from_byte_slice(block).clone();
        let stated = header.cksum().ok();
        header.set_cksum();
        stated.is_some() && stated == header.cksum().ok()
    })
}

pub(crate) fn not_read() -> Problem {
    Problem::invalid("it is an archive, a workbook or compressed; unpack it, or export it as CSV")
}

pub(crate) fn open(mut input: Input, overrides: &Overrides) -> Result<Content, Problem> {
    if is_gzip(input.peek(3)?) {
        input = Input::pipe(Gunzip(MultiGzDecoder::new(input).take(2 * MAX_SPOOL_BYTES)));
        if !is_tar(input.peek(BLOCK)?) {
            return Err(not_read());
        }
    }
    let mut next = 0;
    // Of the first recording: its name without the extension, its metadata, and the place and size of its samples.
    let (mut stem, mut metadata, mut data) = (None, None, None);
    let mut has_others = false;
    for _ in 0..MAX_MEMBERS {
        let Some((name, size)) = next_member(&mut input, &mut next)? else { break };
        let (path, extension) = name.rsplit_once('.').unwrap_or_default();
        let file_name = name.rsplit('/').next().unwrap_or_default();
        match extension {
            _ if file_name == "frame.json" => return Ok(Content::Frames(Input::pipe(input.take(size)))),
            // macOS keeps a file's attributes in a member named so.
            sigmf::META | sigmf::DATA if !file_name.starts_with("._") => {
                if stem.get_or_insert_with(|| path.to_owned()) != path {
                    has_others = true;
                } else if extension == sigmf::META {
                    metadata = Some(Metadata::parse(BufReader::new((&mut input).take(size.min(MAX_METADATA_BYTES))))?);
                } else {
                    data = Some((input.position(), size));
                    input.make_seekable_to_end()?;
                }
            }
            _ => {}
        }
    }
    let (metadata, (offset, size)) = match (metadata, data) {
        (Some(metadata), Some(data)) => (metadata, data),
        (None, None) => return Err(not_read()),
        _ => return Err(Problem::invalid("its SigMF recording lacks its samples or its metadata; it may be cut off")),
    };
    let present = size.min(input.length().unwrap_or(0).saturating_sub(offset));
    let mut layout = metadata.layout(Some(present), overrides)?;
    layout.container = Container::SigmfArchive;
    layout.extents.iter_mut().for_each(|extent| extent.offset = extent.offset.saturating_add(offset));
    layout.promised_bytes = layout.promised_bytes.or((present < size).then_some(size));
    layout
        .warnings
        .extend(has_others.then(|| "it holds several recordings; the first is read (tar xf gives all)".into()));
    Ok(Content::Samples(input, Box::new(layout)))
}

/// Moves to the content of the member whose header is at `next`, and returns its name and size.
fn next_member(input: &mut Input, next: &mut u64) -> Result<Option<(String, u64)>, Problem> {
    let (mut long_name, mut long_size) = (None, None);
    // A member may have a pax header and a GNU long name and link before it.
    for _ in 0..4 {
        input.go_to(*next)?;
        let block = input.read_up_to(BLOCK as u64)?;
        if !is_tar(&block) {
            break;
        }
        let header = tar::Header::from_byte_slice(&block);
        let kind = header.entry_type();
        let is_prefix = kind.is_gnu_longname() || kind.is_gnu_longlink() || kind.is_pax_local_extensions();
        let size = long_size.filter(|_| !is_prefix).map_or_else(|| header.entry_size(), Ok).unwrap_or(u64::MAX);
        *next = input.position().saturating_add(size.checked_next_multiple_of(BLOCK as u64).unwrap_or(u64::MAX));
        if !is_prefix {
            let name = long_name.unwrap_or_else(|| header.path_bytes().into_owned());
            return Ok(Some((String::from_utf8_lossy(&name).trim_end_matches('\0').to_owned(), size)));
        }
        let body = input.read_up_to(size.min(MAX_NAME_BYTES))?;
        if kind.is_pax_local_extensions() {
            let value = |key| tar::PaxExtensions::new(&body).map_while(Result::ok).find(|pax| pax.key() == Ok(key));
            long_name = value("path").map(|pax| pax.value_bytes().to_vec());
            long_size = value("size").and_then(|pax| pax.value().ok()?.parse().ok());
        } else if kind.is_gnu_longname() {
            long_name = Some(body);
        }
    }
    Ok(None)
}

/// Gives the decompressor's errors a cause and a remedy.
struct Gunzip(io::Take<MultiGzDecoder<Input>>);

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let remedy = |error| io::Error::other(format!("its gzip data is damaged or cut off ({error}); copy it again"));
        self.0.read(buffer).map_err(remedy)
    }
}
