//! Whole sessions of the corpus, through the decoder and each format.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::*;
use proxscope_decoders::{Decoder, DecoderConfig, Event, SampleKind, SampleRate};
use proxscope_recordings::{Block, LogWriter, Record, RecordingSpec, SampleWriter};

fn decode(path: &Path) -> (Vec<Event>, SampleRate) {
    let mut reader = reader(path);
    let kind = if reader.is_iq() { SampleKind::Iq } else { SampleKind::Real };
    let mut decoder = Decoder::new(DecoderConfig::new(reader.rate(), kind)).unwrap();
    let mut events = Vec::new();
    while let Some(block) = reader.read().unwrap() {
        events.extend(match block {
            Block::Samples(values) => decoder.push(values),
            Block::Gap { lost } => decoder.skip(lost),
        });
    }
    events.extend(decoder.finish());
    (events, reader.rate())
}

fn frame_bytes(path: &Path) -> Vec<Vec<u8>> {
    let data = |event| if let Event::Frame(frame) = event { Some(frame.data) } else { None };
    decode(path).0.into_iter().filter_map(data).collect()
}

#[needs::corpus]
#[test]
fn one_session_decodes_the_same_from_every_layout() {
    let corpus = corpus();
    let original = corpus.join("synthetic/rate-a-128.wav");
    let (expected, mut source) = (frame_bytes(&original), reader(&original));
    let (content, hz) = (pieces(&mut source), source.rate().hz());
    assert!(expected.len() > 4);

    let wavs = ["cu8", "cs16", "ci24", "ci32", "cf32"].map(|format| (format, "a.wav".to_owned()));
    let extensions = ["cu8", "cs8", "cs16", "cfile", "complex", "complex16s", "complex16u", "complex32s", "complex32u"];
    let raws = extensions.map(|extension| ("cs16", format!("radio-13_56MHz-{hz}Sps.{extension}")));
    let others = [("cf32", format!("gqrx_20240101_120000_13560000_{hz}_fc.raw")), ("cs16", "a".into())];
    for (format, name) in wavs.into_iter().chain(raws).chain(others) {
        let folder = tempfile::tempdir().unwrap();
        let spec = RecordingSpec::new(source.rate(), format.parse().unwrap());
        let mut writer = SampleWriter::create(folder.path().join(&name), &spec).unwrap();
        write_pieces(&mut writer, &content);
        writer.finish().unwrap();
        // Other programs leave only the name to go by.
        if name.len() > "a.wav".len() {
            fs::remove_file(folder.path().join(format!("{name}.sigmf-meta"))).unwrap();
        }
        assert_eq!(frame_bytes(&folder.path().join(&name)), expected, "{name} of {format}");
    }
}

#[needs::corpus]
#[test]
fn whatever_the_decoder_reports_survives_a_log() {
    let corpus = corpus();
    let files = ["real", "synthetic"].into_iter().flat_map(|folder| fs::read_dir(corpus.join(folder)).unwrap());
    let paths: Vec<PathBuf> = files.map(|entry| entry.unwrap().path()).collect();
    for path in paths.iter().filter(|path| path.extension().is_some_and(|extension| extension == "wav")) {
        let (decoded, rate) = decode(path);
        let written: Vec<Record> = decoded.iter().filter_map(|event| Record::of(event, rate)).collect();
        let folder = tempfile::tempdir().unwrap();
        for log in ["a.pcapng", "a.csv", "a.jsonl"].map(|name| folder.path().join(name)) {
            let mut writer = LogWriter::create(&log, false).unwrap();
            written.iter().for_each(|record| writer.write(record).unwrap());
            writer.flush().unwrap();
            assert_eq!(records(&events(&log)), written, "{} as {}", path.display(), log.display());
        }
    }
}
