//! Samples as other programs save them.

mod common;

use std::fs;
use std::io::{Cursor, Read};

use common::Piece::{Gap, Samples};
use common::*;
use proxscope_recordings::{Block, Error, Origin, Overrides, Problem, Recording, open, open_stream};

const VALUES: [f32; 4] = [0.5, -0.25, 0.0, -1.0];
const WORDS: [u8; 8] = [0, 0x40, 0, 0xe0, 0, 0, 0, 0x80];

fn chunk(id: &[u8; 4], size: usize, body: &[u8]) -> Vec<u8> {
    [id, &(size as u32).to_le_bytes(), body].concat()
}

/// A 16-bit WAV at 1 MS/s, with `rest` after its format and no RIFF size.
fn wav(channels: u8, rest: &[&[u8]]) -> Vec<u8> {
    let format = [1, 0, channels, 0, 0x40, 0x42, 0x0f, 0, 0, 0, 0, 0, 2 * channels, 0, 16, 0];
    [&b"RIFF\0\0\0\0WAVE"[..], &chunk(b"fmt ", 16, &format), &rest.concat()].concat()
}

fn file(name: &str, bytes: &[u8], overrides: &Overrides) -> Result<Recording, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    open(folder.path().join(name), overrides)
}

fn file_and_pipe(bytes: &[u8]) -> [Result<Recording, Error>; 2] {
    let none = Overrides::default();
    [file("a.wav", bytes, &none), open_stream(Trickle(Cursor::new(bytes.to_vec()), 3), "-", &none)]
}

#[test]
fn every_wav_encoding_gives_the_same_values() {
    use hound::SampleFormat::{Float, Int};
    for (bits_per_sample, sample_format) in [(8, Int), (16, Int), (24, Int), (32, Int), (32, Float)] {
        let mut bytes = Cursor::new(Vec::new());
        let spec = hound::WavSpec { channels: 2, sample_rate: 10_000_000, bits_per_sample, sample_format };
        let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
        for value in VALUES {
            match sample_format {
                Float => writer.write_sample(value).unwrap(),
                Int => writer.write_sample((value * 2f32.powi(i32::from(bits_per_sample) - 1)) as i32).unwrap(),
            }
        }
        writer.finalize().unwrap();
        for mut reader in file_and_pipe(bytes.get_ref()).map(samples) {
            assert!(reader.is_iq() && reader.rate().hz() == 1e7);
            assert_eq!(pieces(&mut reader), [Samples(VALUES.into())], "{bits_per_sample} bits");
        }
    }
}

#[test]
fn unfinished_headers_odd_chunks_and_rf64_are_read() {
    let long_sizes = chunk(b"ds64", 28, &[&[0; 8][..], &8u64.to_le_bytes(), &[0; 12]].concat());
    let tag = chunk(b"LIST", 4, b"INFO");
    let files = [
        wav(1, &[&chunk(b"META", 3, b"abc\0"), &chunk(b"data", 0, &WORDS)]),
        wav(1, &[&chunk(b"data", 0xffff_ffff, &WORDS)]),
        wav(1, &[&chunk(b"data", 8, &WORDS), &tag]),
        [b"RF64", &wav(1, &[&long_sizes, &chunk(b"data", 0xffff_ffff, &WORDS), &tag])[4..]].concat(),
    ];
    for mut reader in files.iter().flat_map(|bytes| file_and_pipe(bytes)).map(samples) {
        assert_eq!(pieces(&mut reader), [Samples(VALUES.into())]);
    }
}

#[test]
fn a_size_that_stopped_being_updated_loses_nothing() {
    let mut reader = samples(file("a.wav", &wav(1, &[&chunk(b"data", 8, &WORDS.repeat(100))]), &Overrides::default()));
    assert_eq!(pieces(&mut reader), [Samples(VALUES.repeat(100))]);
    assert!(reader.description().warnings[0].contains("never finished"));
}

#[test]
fn a_cut_off_wav_gives_what_it_has_and_then_says_so() {
    for mut reader in file_and_pipe(&wav(1, &[&chunk(b"data", 4000, &WORDS[..7])])).map(samples) {
        let (pieces, error) = drain(&mut reader);
        assert_eq!(pieces, [Samples(VALUES[..3].into())]);
        assert!(matches!(error.unwrap().problem(), Problem::CutOff(place) if place == "after 3 of 2000 samples"));
    }
}

#[test]
fn frequency_comes_from_the_flag_then_auxi_then_the_name() {
    let auxi = chunk(b"auxi", 36, &[&[0; 32][..], &40_680_000u32.to_le_bytes()].concat());
    let frequency = |extra: &[u8], flag| {
        let bytes = wav(2, &[extra, &chunk(b"data", 8, &WORDS)]);
        let reader =
            samples(file("SDRSharp_20170821_180000Z_27120kHz_IQ.wav", &bytes, &overrides(|o| o.frequency = flag)));
        reader.description().frequency.map(|known| (known.value, known.origin)).unwrap()
    };
    assert_eq!(frequency(&auxi, Some(1e6)), (1e6, Origin::Flag));
    assert_eq!(frequency(&auxi, None), (40.68e6, Origin::Header));
    assert_eq!(frequency(&[], None), (27.12e6, Origin::Name));
}

#[test]
fn one_channel_of_several_can_be_picked() {
    let bytes = wav(2, &[&chunk(b"data", 8, &WORDS)]);
    let mut reader = samples(file("a.wav", &bytes, &overrides(|o| o.channel = Some("2".into()))));
    assert_eq!(reader.read_trace().unwrap().values, [-0.25, -1.0]);
}

#[test]
fn what_cannot_be_known_is_asked_for_by_its_flag() {
    let none = Overrides::default();
    let cases: [(&str, &[u8], &str); 6] = [
        ("a.bin", &WORDS, "--sample-format and --rate"),
        ("a.cfile", &WORDS, "give --rate"),
        ("a_2Msps.raw", &WORDS, "give --sample-format"),
        ("a.sigmf-data", &WORDS, "a.sigmf-meta, is missing"),
        ("a.wav", &wav(4, &[&chunk(b"data", 8, &WORDS)]), "give --channel"),
        ("a.wav", &[], "holds no data"),
    ];
    for (name, bytes, wanted) in cases {
        let message = file(name, bytes, &none).unwrap_err().to_string();
        assert!(message.contains(wanted), "{message}");
    }
    let reader = samples(file("a_2Msps.cs16", &WORDS, &none));
    assert!(reader.description().frequency.is_none());
    assert!(file("a.cs16", &WORDS, &overrides(|o| o.rate = Some(1e30))).unwrap_err().to_string().contains("--rate"));
}

#[test]
fn a_pipe_delivers_what_has_arrived() {
    let given = overrides(|o| (o.rate, o.format) = (Some(2e6), "cu8".parse().ok()));
    let mut reader = samples(open_stream([192; 13].chain(Stalled), "-", &given));
    assert_eq!(reader.read().unwrap(), Some(Block::Samples(&[0.5; 12])));
}

#[test]
fn a_pipe_seeks_only_forward() {
    let mut reader = samples(open_stream(&WORDS[..], "a_1Msps.rs16", &Overrides::default()));
    reader.seek(1).unwrap();
    reader.stop_at(3);
    assert_eq!(pieces(&mut reader), [Samples(vec![-0.25, 0.0])]);
    assert!(reader.seek(0).is_err());
    assert!(reader.seek(5).unwrap_err().to_string().contains("--start"));
}

#[test]
fn values_that_are_not_numbers_become_counted_gaps() {
    let values = [0.5, 0.5, f32::NAN, 0.1, 0.2, f32::INFINITY, 3e38, 0.0, -0.5, 7.0];
    let mut reader = samples(file("a_1Msps.cfile", &values.map(f32::to_le_bytes).concat(), &Overrides::default()));
    assert_eq!(pieces(&mut reader), [Samples(vec![0.5, 0.5]), Gap(3), Samples(vec![-0.5, 7.0])]);
    assert_eq!((reader.position(), reader.late_warnings().len()), (5, 1));
    assert!(reader.late_warnings()[0].starts_with("3 samples"));
}

#[test]
fn sigmf_captures_give_gaps_and_skip_their_headers() {
    let folder = tempfile::tempdir().unwrap();
    let meta = r#"{"global": {"core:datatype": "ri8", "core:sample_rate": 1e6, "core:trailing_bytes": 1}, "captures": [
        {"core:sample_start": 0, "core:global_index": 7000000000, "core:header_bytes": 2},
        {"core:sample_start": 1, "core:global_index": 7000000001, "core:header_bytes": 1},
        {"core:sample_start": 2, "core:global_index": 7000000012, "core:datetime": "2024-01-01T00:00:00Z"},
        {"core:sample_start": 3, "core:datetime": "2024-01-02T00:00:00Z"}]}"#;
    fs::write(folder.path().join("a.sigmf-meta"), format!("\u{feff}{meta}")).unwrap();
    fs::write(folder.path().join("a.sigmf-data"), [9, 9, 64, 9, 32, 16, 192, 9]).unwrap();
    for name in ["a.sigmf-meta", "a.sigmf-data", "a.sigmf", "a"] {
        let mut reader = reader(folder.path().join(name));
        let expected =
            [Samples(vec![0.5, 0.25]), Gap(10), Samples(vec![0.125]), Gap(86_399_999_999), Samples(vec![-0.5])];
        assert_eq!(pieces(&mut reader), expected);
        reader.seek(86_400_000_010).unwrap();
        assert_eq!(pieces(&mut reader), [Gap(2), Samples(vec![-0.5])]);
    }
}

#[needs::corpus]
#[test]
fn corpus_recordings_match_hound() {
    let corpus = corpus();
    for name in ["real/NFC-A_106kbps_002.wav", "synthetic/rate-a-128.wav", "scope/mfrc522-rf-1gsps.wav"] {
        let words = hound::WavReader::open(corpus.join(name)).unwrap().into_samples::<i16>();
        let expected = words.map(|word| f32::from(word.unwrap()) / 32_768.0).collect();
        assert!(pieces(&mut reader(corpus.join(name))) == [Samples(expected)], "{name}");
    }
}
