//! Oscilloscopes' binary files, built here to the makers' layouts, and real ones from the corpus.

mod common;

use std::io::{Cursor, Write};

use common::*;
use proxscope_recordings::{Container, Error, Overrides, Problem, Recording, open, open_stream};

const VOLTS: [f32; 4] = [0.5, -1.25, 2.0, 0.25];
const OTHER: [f32; 4] = [9.0; 4];
/// [`VOLTS`] are a quarter of these, less 1.
const COUNTS: [i16; 4] = [6, -1, 12, 5];

fn piped(bytes: &[u8], name: &str, channel: Option<&str>) -> Result<Recording, Error> {
    let given = overrides(|o| o.channel = channel.map(str::to_owned));
    open_stream(Trickle(Cursor::new(bytes.to_vec()), 7), name, &given)
}

fn assert_reads(bytes: &[u8], channel: Option<&str>, container: Container) {
    let mut reader = samples(piped(bytes, "-", channel));
    assert_eq!((reader.description().container, &reader.description().warnings[..]), (container, &[][..]));
    let trace = reader.read_trace().unwrap();
    assert_eq!((&trace.values[..], trace.rate.hz(), trace.volts), (&VOLTS[..], 5e8, true));
}

fn refusal(bytes: &[u8], name: &str) -> String {
    piped(bytes, name, None).unwrap_err().to_string()
}

fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn header(length: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fields.iter().for_each(|(offset, field)| bytes[*offset..][..field.len()].copy_from_slice(field));
    bytes
}

/// Each waveform has its label, its buffer's type and its values.
fn bin(mark: &str, waveforms: &[(&str, u8, &[f32])]) -> Vec<u8> {
    let length = if mark.ends_with('3') { 16 } else { 12 };
    let mut file = header(length, &[(0, mark.as_bytes()), (length - 4, &[waveforms.len() as u8])]);
    for (label, kind, values) in waveforms {
        let interval = f64::from(2e-9_f32).to_le_bytes();
        file.extend(header(140, &[(0, &[140]), (4, &[1]), (8, &[1]), (32, &interval), (112, label.as_bytes())]));
        file.extend(header(length, &[(0, &[length as u8]), (4, &[*kind]), (6, &[4]), (8, &[values.len() as u8 * 4])]));
        file.extend(floats(values));
    }
    file
}

#[test]
fn keysight_and_rigol_channels_go_by_their_labels() {
    assert_reads(&bin("AG10", &[("2", 1, &VOLTS), ("4", 1, &OTHER)]), Some("CH2"), Container::KeysightBin);
    assert_reads(&bin("AG10", &[("D0", 6, &OTHER), ("1", 1, &VOLTS)]), None, Container::KeysightBin);
    assert_reads(&bin("RG01", &[("", 1, &VOLTS)]), None, Container::RigolBin);
    assert_reads(&bin("RG03", &[("CH1", 1, &OTHER), ("CH3", 1, &VOLTS)]), Some("3"), Container::RigolBin);
    assert!(refusal(&bin("AG10", &[("1", 2, &VOLTS)]), "a.bin").contains("sample mode"));
    assert!(refusal(&bin("RG01", &[("LA", 5, &VOLTS)]), "a.bin").contains("no analog channel"));
}

fn trc(big_endian: bool, segments: u32, record_type: u32) -> Vec<u8> {
    let field = |number: u32, size: usize| match big_endian {
        true => number.to_be_bytes()[4 - size..].to_vec(),
        false => number.to_le_bytes()[..size].to_vec(),
    };
    let [gain, offset, interval] = [0.25_f32, 1.0, 2e-9].map(|value| field(value.to_bits(), 4));
    let fields: [(usize, &[u8]); 14] = [
        (0, b"WAVEDESC"),
        (16, b"LECROY_2_3"),
        (32, &field(1, 2)),
        (34, &field((!big_endian).into(), 2)),
        (36, &field(346, 4)),
        (40, &field(6, 4)),
        (60, &field(8, 4)),
        (128, &field(3, 4)),
        (144, &field(segments, 4)),
        (156, &gain),
        (160, &offset),
        (176, &interval),
        (316, &field(record_type, 2)),
        (344, &field(1, 2)),
    ];
    let data = COUNTS.map(|count| field(count as u32, 2)).concat();
    [&b"#9000000360"[..], &header(346, &fields), b"a note", &data].concat()
}

#[test]
fn lecroy_counts_become_volts_in_either_byte_order() {
    assert_reads(&trc(false, 1, 0), Some("C2"), Container::LecroyTrc);
    assert_reads(&trc(true, 1, 0), Some("2"), Container::LecroyTrc);
    assert!(refusal(&trc(false, 1, 9), "a.trc").contains("sample mode"));
    assert!(refusal(&trc(false, 1, 2), "a.trc").contains("histogram"));
}

#[test]
fn segments_are_parted_by_gaps() {
    let parts = [Piece::Samples(VOLTS[..2].into()), Piece::Gap(0), Piece::Samples(VOLTS[2..].into())];
    for file in [trc(false, 2, 0), bin("AG10", &[("1", 1, &VOLTS[..2]), ("1", 1, &VOLTS[2..])])] {
        let mut reader = samples(piped(&file, "-", None));
        assert!(reader.description().warnings[0].contains("2 segments"));
        assert_eq!(pieces(&mut reader), parts);
    }
}

fn isf(preamble: &str, data: &[u8]) -> Vec<u8> {
    [format!("{preamble};:CURVE #2{:02}", data.len()).as_bytes(), data, b"\n"].concat()
}

const LONG_PREAMBLE: &str = ":WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;WFID \"Ch2, #1; YMULT 7\";PT_FMT Y;XINCR 2.0E-9;\
                             YUNIT \"V\";YMULT 250.0E-3;YOFF 8.0;YZERO 1.0";

#[test]
fn tektronix_keywords_may_be_long_or_short() {
    let words = COUNTS.map(i16::to_be_bytes).concat();
    assert_reads(&isf(LONG_PREAMBLE, &words), Some("2"), Container::TektronixIsf);
    let short = ":WFMP:NR_P 4;:WFMP:BYT_N 1;BN_F RP;BYT_O LSB;XIN 2E-9;YMU 0.25;YOF 132;YZE 0";
    assert_reads(&isf(short, &COUNTS.map(|count| (count + 128) as u8)), None, Container::TektronixIsf);
    assert!(refusal(&isf(&LONG_PREAMBLE.replace("FMT Y", "FMT ENV"), &words), "a.isf").contains("sample mode"));
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, bytes) in members {
        let file = archive.new_file(*name).compression_method(rawzip::CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut writer = config.wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::none()));
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

fn session() -> Vec<u8> {
    zip(&[
        ("version", b"2"),
        ("metadata", b"[device 1]\nsamplerate=500 MHz\ntotal analog=2\nprobe1=D0\nanalog9=CH1\nanalog10=CH2\n"),
        ("analog-1-10-2", &floats(&VOLTS[3..])),
        ("analog-1-9-1", &floats(&OTHER)),
        ("analog-1-10-1", &floats(&VOLTS[..3])),
    ])
}

#[test]
fn a_sigrok_channel_is_joined_from_its_parts_and_checked() {
    let mut file = session();
    assert_reads(&file, Some("2"), Container::Sigrok);
    let place = file.windows(4).position(|bytes| bytes == 9f32.to_le_bytes()).unwrap();
    file[place] ^= 1;
    assert!(refusal(&file, "a.sr").contains("damaged"));
    assert!(refusal(&zip(&[("xl/workbook.xml", b"<a/>")]), "a.xlsx").contains("export it as CSV"));
}

#[test]
fn a_file_cut_anywhere_never_reads_as_whole_or_asks_for_a_sample_format() {
    let words = COUNTS.map(i16::to_be_bytes).concat();
    for file in [bin("RG03", &[("CH1", 1, &VOLTS)]), trc(false, 1, 0), isf(LONG_PREAMBLE, &words), session()] {
        for length in 24..file.len() - 1 {
            let error = piped(&file[..length], "a.bin", None).map_or_else(Some, |opened| {
                let (_, error) = drain(&mut samples(Ok(opened)));
                error
            });
            let error = error.unwrap_or_else(|| panic!("{length} of {} bytes", file.len()));
            assert!(!matches!(error.problem(), Problem::Needs { .. }), "{length} bytes: {error}");
        }
    }
}

#[test]
fn other_makers_files_are_named_and_no_flag_is_offered() {
    let siglent = header(2048, &[(0, &[2]), (4, &[1]), (20, &0.5_f64.to_le_bytes())]);
    let files: [(&[u8], &str, &str); 6] = [
        (b"\x0f\x0f:WFM#003\x04\0\0\0", "a.wfm", "Tektronix"),
        (b"\xa5\xa5\x38\0DS2A\0\0\0\0\0\0\0\0", "a.wfm", "Rigol"),
        (b"<?xml version=\"1.0\"?>\n<Database FWVersion=\"\">\n", "a.bin", "Rohde & Schwarz"),
        (&floats(&VOLTS), "a.Wfm.bin", "Rohde & Schwarz"),
        (&siglent, "SDS00001.bin", "Siglent"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\0", "a.h5", "HDF5"),
    ];
    for (bytes, name, maker) in files {
        let refusal = refusal(bytes, name);
        assert!(refusal.contains(maker) && refusal.contains("CSV") && !refusal.contains("--"), "{refusal}");
    }
    assert!(refusal(&floats(&VOLTS), "a.bin").ends_with("--sample-format and --rate"));
}

#[test]
fn flags_for_raw_samples_do_not_turn_a_header_into_samples() {
    let raw = overrides(|o| (o.format, o.rate) = (Some("cs16".parse().unwrap()), Some(5e8)));
    let mut reader = samples(open_stream(Cursor::new(bin("AG10", &[("1", 1, &VOLTS)])), "a.bin", &raw));
    assert!(reader.description().warnings[0].starts_with("--sample-format is ignored"));
    assert_eq!(reader.read_trace().unwrap().values, VOLTS);
}

#[needs::corpus]
#[test]
fn real_files_have_their_rate_length_and_first_value() {
    for (name, channel, hz, length, first) in [
        ("agilent_1.bin", "1", 2.0e6, 2_000, 1.8492463),
        ("DHO824-ch1.bin", "CH1", 2.5e6, 10_000, 0.12754665),
        ("lecroy_4.trc", "C2", 1.0e9, 502, -0.02395904),
        ("nfc_15693_hydranfc_read_uid.sr", "CH1", 2.5e8, 2_500_000, 1.9852669),
    ] {
        let mut reader = samples(open(corpus().join("scope-binary").join(name), &Overrides::default()));
        assert_eq!(reader.description().channels[0], channel);
        let trace = reader.read_trace().unwrap();
        assert_eq!((trace.rate.hz(), trace.values.len(), trace.values[0]), (hz, length, first), "{name}");
    }
}
