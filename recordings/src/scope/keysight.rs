//! The `.bin` files of Keysight (Agilent) and Rigol, which share a layout. It is little-endian.
//!
//! ```text
//! "AG" or "RG" | version "10", "01" or "03" | file size | u32 waveforms
//! each waveform:  u32 header size | type | buffers | points | ... | f64 interval at 32 | x unit at 48 | y unit at 52
//!                 | model at 88 | label at 112
//! each buffer:    u32 header size | u16 type | u16 bytes a point | size | data
//! ```
//!
//! The file size and a buffer's size have 8 bytes in version 03, and 4 in the others. Each segment of a segmented
//! acquisition is a waveform with its channel's label.

use super::channels::Choice;
use super::volts::{Scale, Volts, unit_warning};
use crate::header::Header;
use crate::input::Input;
use crate::samples::layout::Layout;
use crate::{Container, Overrides, Problem};

const MAX_BUFFERS: u64 = 100_000;
const MAX_CHANNELS: usize = 64;
const WAVEFORM_HEADER_BYTES: usize = 128;
const PEAK_DETECT: u64 = 2;
const HISTOGRAM_OR_LOGIC: [u64; 3] = [4, 5, 6];
const NORMAL_BUFFER: u64 = 1;
const UNITS: [&str; 7] = ["", "V", "s", "", "A", "dB", "Hz"];

pub(super) fn is_bin(head: &[u8]) -> bool {
    let first_waveform = if head.get(3) == Some(&b'3') { 16 } else { 12 };
    matches!(head, [b'A' | b'R', b'G', b'0'..=b'9', b'0'..=b'9', ..])
        && matches!(head.get(first_waveform..first_waveform + 4), None | Some([128..=255, 0, 0, 0]))
}

/// A waveform of floats against time.
struct Waveform {
    header: Header,
    channel: usize,
    offset: u64,
    points: u64,
    is_peak_detect: bool,
}

#[derive(Default)]
struct Contents {
    labels: Vec<String>,
    waveforms: Vec<Waveform>,
}

pub(super) fn read(mut input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    input.make_seekable_to_end()?;
    let container = if input.peek(1)?.starts_with(b"A") { Container::KeysightBin } else { Container::RigolBin };
    let mut contents = Contents::default();
    let cut_off = match contents.list(&mut input) {
        Err(Problem::CutOff(_)) if !contents.waveforms.is_empty() => true,
        listed => listed.map(|()| false)?,
    };
    let choice = Choice::new(&contents.labels, overrides)?;
    contents.waveforms.retain(|waveform| waveform.channel == choice.place);
    let mut volts = Volts::new();
    for waveform in &contents.waveforms {
        if waveform.is_peak_detect {
            return Err(super::peak_detect("it holds minima and maxima"));
        }
        input.go_to(waveform.offset)?;
        volts.start_segment();
        volts.copy(&mut input, waveform.points, Scale::FLOAT_VOLTS)?;
    }
    let header = &contents.waveforms[0].header;
    let (input, mut layout) = volts.finish(container, Some(header.f64(32)), choice)?;
    layout.hardware = Some(header.text(88, 24));
    layout.warnings.extend(unit_warning(unit(header, 52)));
    layout.warnings.extend(cut_off.then(|| "it ends early, so further channels or segments are missing".into()));
    Ok((input, layout))
}

fn unit(header: &Header, offset: usize) -> &'static str {
    UNITS.get(header.number(offset, 4) as usize).unwrap_or(&"")
}

impl Contents {
    fn list(&mut self, input: &mut Input) -> Result<(), Problem> {
        let size_bytes = if input.peek(4)?.get(3) == Some(&b'3') { 8 } else { 4 };
        let count = Header::read(input, 8 + size_bytes)?.number(4 + size_bytes, 4);
        let mut buffers = 0;
        for _ in 0..count {
            let header = sized_header(input, WAVEFORM_HEADER_BYTES)?;
            // Some MSO5000 firmware writes this header around raw bytes, whatever the settings were.
            if header.number(0, 4) == 144 && header.f64(32) == 1e-12 {
                return Err(Problem::invalid(
                    "this Rigol firmware writes neither the time base nor the scale into .bin files; export CSV",
                ));
            }
            buffers += header.number(8, 4).max(1);
            if buffers > MAX_BUFFERS {
                return Err(Problem::invalid(format!("it is damaged, or has over {MAX_BUFFERS} segments")));
            }
            let mut first = None;
            for _ in 0..header.number(8, 4) {
                let buffer = sized_header(input, 8 + size_bytes)?;
                let (offset, bytes) = (input.position(), buffer.number(8, size_bytes));
                input.go_to(offset.saturating_add(bytes))?;
                first = first.or(Some((buffer.number(4, 2), buffer.number(6, 2), offset, bytes)));
            }
            let is_analog = !HISTOGRAM_OR_LOGIC.contains(&header.number(4, 4)) && unit(&header, 48) != "Hz";
            if let (true, Some((kind @ 1..=3, 4, offset, bytes))) = (is_analog, first) {
                let is_peak_detect = kind != NORMAL_BUFFER || header.number(4, 4) == PEAK_DETECT;
                let channel = self.channel(header.text(112, 16))?;
                self.waveforms.push(Waveform { header, channel, offset, points: bytes / 4, is_peak_detect });
            }
        }
        Ok(())
    }

    /// The place of the channel with `label`. Some Rigol models label none, and then each waveform is a channel.
    fn channel(&mut self, label: String) -> Result<usize, Problem> {
        if let Some(known) = self.labels.iter().position(|known| *known == label && !label.is_empty()) {
            return Ok(known);
        }
        self.labels.push(label);
        match self.labels.len() {
            count @ ..=MAX_CHANNELS => Ok(count - 1),
            _ => Err(Problem::invalid(format!("it has over {MAX_CHANNELS} channels; save fewer, or export CSV"))),
        }
    }
}

/// The first `needed` bytes of a header that begins with its own size. The rest is skipped.
fn sized_header(input: &mut Input, needed: usize) -> Result<Header, Problem> {
    let (start, header) = (input.position(), Header::read(input, needed)?);
    if header.number(0, 4) < needed as u64 {
        return Err(Problem::invalid(format!("its header at byte {start} is damaged; save it again, or export CSV")));
    }
    input.go_to(start + header.number(0, 4))?;
    Ok(header)
}
