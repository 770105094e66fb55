//! SigMF archives, SDRangel recordings and Proxmark3 waveforms.

mod common;

use std::io::Cursor;
use std::time::{Duration, UNIX_EPOCH};

use common::*;
use proxscope_recordings::{Error, Overrides, Problem, Recording, open, open_stream};

const METADATA: &[u8] = br#"{"global": {"core:datatype": "ci8", "core:sample_rate": 2e6},
    "captures": [{"core:sample_start": 0, "core:frequency": 13560000}]}"#;
const DATA: &[u8] = &[64, 224, 0, 128];
const VALUES: [f32; 4] = [0.5, -0.25, 0.0, -1.0];

/// The file opened by its path, and from a slow pipe.
fn both_ways(bytes: &[u8], name: &str) -> [Result<Recording, Error>; 2] {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    let pipe = Trickle(Cursor::new(bytes.to_vec()), 5);
    [open(folder.path().join(name), &Overrides::default()), open_stream(pipe, "-", &Overrides::default())]
}

fn assert_reads(bytes: &[u8], name: &str) {
    for mut reader in both_ways(bytes, name).map(samples) {
        assert_eq!((reader.rate().hz(), reader.description().frequency.unwrap().value), (2e6, 13.56e6));
        assert_eq!(pieces(&mut reader), [Piece::Samples(VALUES.into())]);
    }
}

#[test]
fn a_sigmf_archive_reads_in_either_order_with_any_name_and_compressed() {
    let long = "a".repeat(120);
    let (meta, data) = (format!("{long}/{long}.sigmf-meta"), format!("{long}/{long}.sigmf-data"));
    assert_reads(
        &tar(&[("a/._a.sigmf-meta", b"?"), ("a/a.sigmf-meta", METADATA), ("a/a.sigmf-data", DATA)]),
        "a.sigmf",
    );
    let data_first = tar(&[(&data, DATA), (&meta, METADATA)]);
    assert_reads(&data_first, "a.sigmf");
    assert_reads(&gzip(&data_first), "a.sigmf.gz");
}

#[test]
fn an_archive_that_is_not_one_whole_recording_says_so() {
    let whole = tar(&[("a.sigmf-meta", METADATA), ("a.sigmf-data", DATA), ("b.sigmf-data", &[0; 8])]);
    for reader in both_ways(&whole, "a.sigmf").map(samples) {
        assert!(reader.description().warnings[0].contains("several recordings"));
    }
    for mut reader in both_ways(&whole[..3 * 512 + 2], "a.sigmf").map(samples) {
        let (read, error) = drain(&mut reader);
        assert_eq!(read, [Piece::Samples(VALUES[..2].into())]);
        assert!(matches!(error.unwrap().problem(), Problem::CutOff(_)));
    }
    let others =
        [(tar(&[("a.sigmf-data", DATA)]), "lacks"), (tar(&[("a.txt", DATA)]), "unpack"), (gzip(DATA), "unpack")];
    for (bytes, words) in others.into_iter().chain([(gzip(&whole)[..40].to_vec(), "cut off")]) {
        for error in both_ways(&bytes, "a.sigmf").map(Result::unwrap_err) {
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

fn sdriq(bits: u32, started: u64, data: &[u8]) -> Vec<u8> {
    let numbers: [&[u8]; 5] = [
        &2_000_000_u32.to_le_bytes(),
        &13_560_000_u64.to_le_bytes(),
        &started.to_le_bytes(),
        &bits.to_le_bytes(),
        &[0; 4],
    ];
    let (header, mut crc) = (numbers.concat(), flate2::Crc::new());
    crc.update(&header);
    [&header[..], &crc.sum().to_le_bytes(), data].concat()
}

#[test]
fn sdrangel_samples_of_16_and_24_bits_have_one_full_scale() {
    let short = sdriq(16, 1_700_000_000, &VALUES.map(|value| ((value * 32_768.0) as i16).to_le_bytes()).concat());
    let long = sdriq(24, 1_700_000_000_000, &VALUES.map(|value| ((value * 8_388_608.0) as i32).to_le_bytes()).concat());
    for mut file in [short, long] {
        assert_reads(&file, "a.sdriq");
        let [opened, _] = both_ways(&file, "a.sdriq");
        assert_eq!(samples(opened).description().started, Some(UNIX_EPOCH + Duration::from_secs(1_700_000_000)));
        file[0] ^= 1;
        let [opened, _] = both_ways(&file, "a.sdriq");
        assert!(opened.unwrap_err().to_string().contains("SDRangel recording whose header is damaged"));
    }
}

#[test]
fn a_proxmark_waveform_is_taken_to_be_at_an_eighth_of_the_carrier() {
    let read = |text: &'static str, rate| open_stream(text.as_bytes(), "a.pm3", &overrides(|o| o.rate = rate));
    for (given, hz, warnings) in [(None, 1.695e6, 1), (Some(13.56e6), 13.56e6, 0)] {
        let mut reader = samples(read("64\r\n-32\r\n0\r\n-128\r\n", given));
        assert_eq!((reader.rate().hz(), reader.description().warnings.len()), (hz, warnings));
        assert_eq!(pieces(&mut reader), [Piece::Samples(VALUES.into())]);
    }
    assert!(read("1\n300\n", None).unwrap_err().to_string().contains("line 2"));
}
