//! What is written reads back, however the writing ended.

mod common;

use std::fs;

use common::Piece::{Gap, Samples};
use common::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_decoders::SampleRate;
use proxscope_recordings::{Annotation, ExcerptWriter, Overrides, Problem, SampleWriter, open};

const NAMES: [&str; 3] = ["a.sigmf", "a.wav", "a.raw"];

/// Stretches of 16-bit words, each after a gap that the first may lack.
fn stretches() -> impl Strategy<Value = Vec<(u64, Vec<[i16; 2]>)>> {
    let lost = prop_oneof![Just(0), 1..50u64, Just(1 << 40)];
    prop::collection::vec((lost, prop::collection::vec(any::<[i16; 2]>(), 1..40)), 1..5)
}

/// What remains of `pieces` from `start` on the capture's clock.
fn from_position(pieces: &[Piece], width: usize, mut start: u64) -> Vec<Piece> {
    let mut rest = Vec::new();
    for piece in pieces {
        let length = match piece {
            Samples(values) => (values.len() / width) as u64,
            Gap(lost) => *lost,
        };
        match piece {
            _ if start > 0 && start >= length => {}
            Samples(values) => rest.push(Samples(values[start as usize * width..].to_vec())),
            Gap(lost) => rest.push(Gap(lost - start)),
        }
        start = start.saturating_sub(length);
    }
    rest
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn samples_and_gaps_come_back_exactly(
        stretches in stretches(),
        name in prop::sample::select(&NAMES[..]),
        format in prop::sample::select(&["cu8", "cs8", "ru8", "cs16", "rs16", "cu16", "ci24", "ci32", "cf32", "rf32"][..]),
        (leading_gap, trailing_gap, finished) in any::<(bool, bool, bool)>(),
        start in 0..200u64,
    ) {
        let value = |word: i16| match &format[2..] {
            "8" => f32::from(word >> 8) / 128.0,
            _ if format.contains('f') => f32::from(word) * 0.123,
            _ => f32::from(word) / 32_768.0,
        };
        let samples = |words: &[[i16; 2]]| Samples(words.as_flattened().iter().copied().map(value).collect());
        let mut written: Vec<Piece> = stretches.iter().flat_map(|(lost, words)| [Gap(*lost), samples(words)]).collect();
        written.drain(..usize::from(!leading_gap));
        written.extend((trailing_gap && finished).then_some(Gap(5)));

        let folder = tempfile::tempdir().unwrap();
        let mut spec = spec(format);
        spec.rate = SampleRate::new(13.56e6 / 7.0).unwrap();
        let mut writer = SampleWriter::create(folder.path().join(name), &spec).unwrap();
        write_pieces(&mut writer, &written);
        // Forgetting the writer runs none of its code, as when the process is killed.
        if finished { drop(writer.finish().unwrap()) } else { std::mem::forget(writer) }

        let mut reader = reader(folder.path().join(name));
        prop_assert_eq!(&pieces(&mut reader), &written);
        prop_assert_eq!((reader.rate(), reader.description().frequency.unwrap().value), (spec.rate, 13.56e6));
        prop_assert_eq!(reader.description().span(), Some(reader.position()));
        prop_assert_eq!(&reader.description().warnings, &Vec::<String>::new());
        let start = start.min(reader.position());
        reader.seek(start).unwrap();
        prop_assert_eq!(pieces(&mut reader), from_position(&written, spec.format.values(), start));
    }
}

#[test]
fn nothing_is_replaced_without_force() {
    for (name, taken) in
        [("a", "a.sigmf-meta"), ("a", "a.sigmf-data"), ("a.wav", "a.wav"), ("a.cs16", "a.cs16.sigmf-meta")]
    {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(taken), "precious").unwrap();
        let mut spec = spec("cs16");
        let error = SampleWriter::create(folder.path().join(name), &spec).err().unwrap();
        assert!(matches!(error.problem(), Problem::Exists) && error.to_string().contains(taken));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(fs::read(folder.path().join(taken)).unwrap(), b"precious");

        spec.force = true;
        write_pieces(&mut SampleWriter::create(folder.path().join(name), &spec).unwrap(), &short_capture());
        assert_eq!(pieces(&mut reader(folder.path().join(name))), short_capture());
    }
}

#[test]
fn a_finished_wav_is_one_ordinary_file() {
    let folder = tempfile::tempdir().unwrap();
    record_short_capture(&folder.path().join("a.wav"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(hound::WavReader::open(folder.path().join("a.wav")).unwrap().duration(), 4);
}

#[test]
fn a_wav_through_a_pipe_keeps_its_gaps_and_frequency_or_says_why_not() {
    let piped = |bytes: &[u8]| {
        let slow = Trickle(std::io::Cursor::new(bytes.to_vec()), 7);
        samples(proxscope_recordings::open_stream(slow, "-", &Overrides::default()))
    };
    let mut bytes = fs::read(stored("capture.wav")).unwrap();
    assert_eq!(piped(&bytes).description(), reader(stored("capture.wav")).description());
    assert_eq!(pieces(&mut piped(&bytes)), short_capture());

    // A kill just before the last write leaves a header that does not announce the metadata.
    bytes[4..8].copy_from_slice(&52_u32.to_le_bytes());
    assert!(drain(&mut piped(&bytes)).1.unwrap().to_string().contains("gaps"));
    let first_part = piped(&fs::read(stored("parts.wav")).unwrap());
    assert!(first_part.description().warnings[0].contains("further files"));
}

#[test]
fn a_stored_wav_in_parts_still_opens() {
    let values: Vec<f32> = (0..200).map(|index| index as f32 / 256.0).collect();
    assert_eq!(reader(stored("parts.wav")).read_trace().unwrap().values, values);
}

#[test]
fn a_finished_recording_that_was_cut_says_so() {
    let folder = tempfile::tempdir().unwrap();
    record_short_capture(&folder.path().join("a"));
    fs::File::options().write(true).open(folder.path().join("a.sigmf-data")).unwrap().set_len(5).unwrap();
    let (pieces, error) = drain(&mut reader(folder.path().join("a")));
    assert_eq!(pieces, [Samples(vec![0.5, -0.25])]);
    assert!(matches!(error.unwrap().problem(), Problem::CutOff(_)));
}

fn annotations(meta: &std::path::Path) -> Vec<String> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(meta).unwrap()).unwrap();
    let shown = |a: &serde_json::Value| {
        format!("{} {}+{}", a["core:label"].as_str().unwrap(), a["core:sample_start"], a["core:sample_count"])
    };
    json["annotations"].as_array().unwrap().iter().map(shown).collect()
}

#[test]
fn annotations_are_sorted_and_placed_among_the_stored_samples() {
    let folder = tempfile::tempdir().unwrap();
    record_short_capture(&folder.path().join("a"));
    assert_eq!(annotations(&folder.path().join("a.sigmf-meta")), ["REQA 1+2", "ATQA 3+1"]);
}

#[test]
fn excerpts_keep_their_original_times() {
    let folder = tempfile::tempdir().unwrap();
    let ramp = |range: std::ops::Range<u64>| range.map(|index| index as f32).collect::<Vec<_>>();
    let mut writer = ExcerptWriter::new(SampleWriter::create(folder.path().join("a"), &spec("rf32")).unwrap(), 30);
    for start in (0..200).step_by(10) {
        if start == 50 {
            writer.gap(10)
        } else {
            writer.write(&ramp(start..start + 10)).unwrap()
        }
        writer.annotate(Annotation::new(start + 4..start + 6, start.to_string(), ""));
        match start {
            40 => writer.keep(25..48),
            60 => writer.keep(45..63),
            190 => writer.keep(185..900),
            _ => {}
        }
    }
    writer.finish().unwrap();
    let kept = [Gap(25), Samples(ramp(25..50)), Gap(10), Samples(ramp(60..63)), Gap(122), Samples(ramp(185..200))];
    assert_eq!(pieces(&mut reader(folder.path().join("a"))), kept);
    let labels = ["20 0+1", "30 9+2", "40 19+2", "180 28+1", "190 37+2"];
    assert_eq!(annotations(&folder.path().join("a.sigmf-meta")), labels);
}

#[test]
fn volts_stay_volts_and_are_not_squeezed_into_integers() {
    let folder = tempfile::tempdir().unwrap();
    let mut spec = spec("rf32");
    spec.volts = true;
    let mut writer = SampleWriter::create(folder.path().join("a.wav"), &spec).unwrap();
    writer.write(&[3.3]).unwrap();
    writer.finish().unwrap();
    let trace = reader(folder.path().join("a.wav")).read_trace().unwrap();
    assert_eq!((trace.values, trace.volts), (vec![3.3], true));
    assert!(SampleWriter::create(folder.path().join("a.rs16"), &spec).is_err());
    assert!(SampleWriter::create(folder.path().join("a.csv"), &spec).is_err());
}

/// Runs itself again with a limit on file size, which fails writes as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_a_recording_that_reads_back() {
    let stretch = |index: u64, length| [Samples(vec![(index % 100) as f32 / 128.0; length]), Gap(index + 1)];
    if let Ok(job) = std::env::var("PROXSCOPE_FILL") {
        let (length, path) = job.split_once(' ').unwrap();
        let mut writer = SampleWriter::create(path, &spec("cs16")).unwrap();
        for piece in (0..10_000).flat_map(|index| stretch(index, length.parse().unwrap())) {
            match piece {
                Gap(lost) => writer.gap(lost),
                Samples(values) if writer.write(&values).is_err() => return drop(writer.finish()),
                Samples(_) => {}
            }
        }
        panic!("the limit was never reached");
    }
    // Long stretches fill the file of samples first, and short ones the metadata.
    for (name, length) in NAMES.into_iter().flat_map(|name| [(name, 2), (name, 1000)]) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        let child = std::process::Command::new("sh")
            .args(["-c", "trap '' XFSZ; ulimit -f 20; exec \"$0\" a_full_disk"])
            .arg(std::env::current_exe().unwrap())
            .env("PROXSCOPE_FILL", format!("{length} {}", path.display()))
            .output()
            .unwrap();
        assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stdout));
        let mut read = pieces(&mut samples(open(&path, &Overrides::default())));
        read.pop();
        assert!(read.len() >= 8, "{name}");
        assert!(read.into_iter().zip((0..).flat_map(|index| stretch(index, length))).all(|(a, b)| a == b), "{name}");
    }
}
