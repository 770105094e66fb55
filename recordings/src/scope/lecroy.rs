//! Teledyne LeCroy `.trc` files, of the waveform templates `LECROY_2_x`.
//!
//! ```text
//! ["#9" and nine digits] | WAVEDESC | user text | trigger times | RIS times | 8-bit or 16-bit samples
//! ```

use super::channels::Choice;
use super::volts::{Scale, Volts, unit_warning};
use crate::header::Header;
use crate::input::Input;
use crate::samples::layout::Layout;
use crate::{Container, Encoding, Overrides, Problem, SampleFormat};

const DESCRIPTOR_BYTES: usize = 346;
const MAX_SEGMENTS: u64 = 100_000;

// Offsets in the descriptor, under the template's names.
const TEMPLATE_NAME: usize = 16;
const COMM_TYPE: usize = 32;
const COMM_ORDER: usize = 34;
/// The lengths of the descriptor and of each block between it and the samples.
const BLOCK_LENGTHS: [usize; 6] = [36, 40, 44, 48, 52, 56];
const WAVE_ARRAY_1: usize = 60;
const INSTRUMENT_NAME: usize = 76;
const FIRST_VALID_PNT: usize = 124;
const LAST_VALID_PNT: usize = 128;
const SPARSING_FACTOR: usize = 136;
const SUBARRAY_COUNT: usize = 144;
const VERTICAL_GAIN: usize = 156;
const VERTICAL_OFFSET: usize = 160;
const HORIZ_INTERVAL: usize = 176;
const VERTUNIT: usize = 196;
const HORUNIT: usize = 244;
const RECORD_TYPE: usize = 316;
const WAVE_SOURCE: usize = 344;

/// A waveform that was read over the network has the echo of its query before it.
pub(super) fn descriptor_offset(head: &[u8]) -> Option<usize> {
    head.windows(9).take(50).position(|window| window == b"WAVEDESC\0")
}

pub(super) fn read(mut input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    let start = descriptor_offset(input.peek(64)?).unwrap_or(0) as u64;
    input.go_to(start)?;
    let mut header = Header::read(&mut input, DESCRIPTOR_BYTES)?;
    header.big_endian = header.number(COMM_ORDER, 2) == 0;
    check(&header)?;
    let label = match header.number(WAVE_SOURCE, 2) {
        source @ 0..8 => format!("C{}", source + 1),
        _ => String::new(),
    };
    let choice = Choice::new(&[label], overrides)?;

    let encoding = if header.number(COMM_TYPE, 2) == 0 { Encoding::I8 } else { Encoding::I16 };
    let format = SampleFormat { encoding, iq: false, big_endian: header.big_endian };
    let scale = Scale { format, gain: header.f32(VERTICAL_GAIN), offset: -header.f32(VERTICAL_OFFSET) };
    let (size, segments) = (format.bytes() as u64, header.number(SUBARRAY_COUNT, 4).max(1));
    let points = header.number(WAVE_ARRAY_1, 4) / size;
    let valid = header.number(FIRST_VALID_PNT, 4)..header.number(LAST_VALID_PNT, 4) + 1;
    let is_padded = segments == 1 && valid.start + 1 < valid.end && valid.end <= points;
    let each = if is_padded { valid } else { 0..points / segments };

    let blocks: u64 = BLOCK_LENGTHS.iter().map(|&offset| header.number(offset, 4)).sum();
    input.go_to(start + blocks + each.start * size)?;
    let mut volts = Volts::new();
    for _ in 0..segments {
        volts.start_segment();
        volts.copy(&mut input, each.end - each.start, scale)?;
    }
    if volts.count() == 0 && points > 0 {
        return Err(Problem::CutOff("before its first sample".into()));
    }
    let (input, mut layout) = volts.finish(Container::LecroyTrc, Some(header.f32(HORIZ_INTERVAL)), choice)?;
    layout.hardware = Some(header.text(INSTRUMENT_NAME, 16));
    layout.warnings.extend(unit_warning(&header.text(VERTUNIT, 48)));
    Ok((input, layout))
}

fn check(header: &Header) -> Result<(), Problem> {
    let template = header.text(TEMPLATE_NAME, 16);
    let refuse = |what: String| Err(Problem::invalid(format!("it is a LeCroy waveform {what}; export it as CSV")));
    match header.number(RECORD_TYPE, 2) {
        _ if !template.starts_with("LECROY_2_") => refuse(format!("of the template {template}, which is not read")),
        _ if header.number(BLOCK_LENGTHS[0], 4) < DESCRIPTOR_BYTES as u64 => refuse("with a damaged header".into()),
        _ if header.number(SUBARRAY_COUNT, 4) > MAX_SEGMENTS => refuse(format!("of over {MAX_SEGMENTS} segments")),
        _ if header.number(SPARSING_FACTOR, 4) > 1 => refuse("from which points were left out (sparsing)".into()),
        6 | 9 => Err(super::peak_detect("it holds minima and maxima")),
        2..=5 => Err(super::not_against_time()),
        _ if header.text(HORUNIT, 48).eq_ignore_ascii_case("Hz") => Err(super::not_against_time()),
        _ => Ok(()),
    }
}
