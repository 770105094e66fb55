//! SDRangel's `.sdriq`: a header of 32 bytes, then I and Q. All is little-endian.
//!
//! ```text
//! u32 rate | u64 frequency | u64 start time | u32 bits, 16 or 24 | u32 0 | CRC-32 of the 28 bytes before
//! ```

use std::time::{Duration, UNIX_EPOCH};

use crc::{CRC_32_ISO_HDLC, Crc};

use super::layout::{Extent, Layout};
use crate::header::Header;
use crate::input::Input;
use crate::{Container, Encoding, Origin, Problem, SampleFormat};

const HEADER_BYTES: usize = 32;
/// Early versions count seconds, and later ones milliseconds. As seconds, this would be after the year 5000.
const LEAST_MILLISECONDS: u64 = 100_000_000_000;

pub(crate) fn is_sdriq(head: &[u8]) -> bool {
    head.get(..HEADER_BYTES).is_some_and(|header| {
        let (fields, crc) = header.split_at(HEADER_BYTES - 4);
        matches!(fields[20..24], [16 | 24, 0, 0, 0])
            && Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(fields).to_le_bytes() == crc
    })
}

pub(crate) fn layout(input: &mut Input) -> Result<Layout, Problem> {
    let header = Header::read(input, HEADER_BYTES)?;
    let since_1970 = match header.number(12, 8) {
        seconds @ ..LEAST_MILLISECONDS => Duration::from_secs(seconds),
        milliseconds => Duration::from_millis(milliseconds),
    };
    // 24 bits lie at the bottom of 32.
    let (encoding, gain) =
        if header.number(20, 4) == 16 { (Encoding::I16, None) } else { (Encoding::I32, Some(256.0)) };
    let (offset, bytes) = (HEADER_BYTES as u64, input.length().map(|length| length - HEADER_BYTES as u64));
    Ok(Layout {
        container: Container::Sdriq,
        format: Origin::Header.says(Some(SampleFormat::iq(encoding))),
        gain,
        rate: Origin::Header.says(Some(header.number(0, 4) as f64)),
        frequency: Origin::Header.says(Some(header.number(4, 8) as f64).filter(|&hz| hz > 0.0)),
        started: UNIX_EPOCH.checked_add(since_1970).filter(|_| !since_1970.is_zero()),
        extents: vec![Extent { path: None, offset, bytes }],
        ..Layout::default()
    })
}
