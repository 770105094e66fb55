//! Recordings that owe nothing to our modulator.

use std::path::{Path, PathBuf};

use proxscope_decoders::{ActivityKind, Event, FrameError, SampleKind, SampleRate};
use serde_json::{Value, json};

use crate::bench::{decode, frames};

const START_SLACK_SECONDS: f64 = 30e-6;

fn corpus() -> PathBuf {
    std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS").into()
}

fn events(path: &Path) -> (SampleRate, Vec<Event>) {
    let mut reader = hound::WavReader::open(path).unwrap();
    let rate = SampleRate::new(reader.spec().sample_rate.into()).unwrap();
    let kind = if reader.spec().channels == 2 { SampleKind::Iq } else { SampleKind::Real };
    let values: Vec<f32> = reader.samples::<i16>().map(|value| f32::from(value.unwrap()) / 32768.0).collect();
    (rate, decode(rate, kind, &values))
}

#[needs::corpus]
#[test]
fn an_ac_coupled_envelope_gives_its_frames_and_no_change_of_the_field() {
    let (_, events) = events(&corpus().join("files/ac-coupled.wav"));
    assert!(!events.iter().any(|event| matches!(event, Event::Field { .. })));
    assert_eq!(frames(events).iter().filter(|frame| frame.errors.is_empty()).count(), 21);
}

#[needs::corpus]
#[test]
fn every_listed_frame_is_found_and_no_other_passes_as_faultless() {
    let corpus = corpus();
    let files = ["real", "synthetic", "scope"].iter().flat_map(|folder| corpus.join(folder).read_dir().unwrap());
    let mut found = 0;
    for path in files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "wav"))
    {
        let (rate, events) = events(&path);
        let mut frames = frames(events);
        let listed = std::fs::read_to_string(path.with_extension("expected.jsonl")).unwrap();
        for wanted in
            listed.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).filter(|row| row["kind"] == "frame")
        {
            let start = wanted["start"].as_f64().unwrap();
            let index = frames.iter().position(|frame| (rate.seconds(frame.start) - start).abs() < START_SLACK_SECONDS);
            let frame = frames.remove(index.unwrap_or_else(|| panic!("{}: missed {wanted}", path.display())));
            let data: String = frame.data.iter().map(|byte| format!("{byte:02x}")).collect();
            let got = json!({"kind": "frame", "start": start, "type": frame.card_type, "from": frame.from,
                "divisor": frame.rate.divisor(), "data": data, "bits": frame.bits});
            assert!(
                wanted.as_object().unwrap().iter().all(|(key, value)| got[key] == *value),
                "{}: {got}",
                path.display()
            );
            // One real reader sends its WUPB at a modulation index of 5.5 %.
            let is_shallow = path.ends_with("NFC-A_106kbps_003.wav") && data == "0500083973";
            let errors = if is_shallow { vec![FrameError::Shallow] } else { Vec::new() };
            assert_eq!(frame.errors, errors, "{}: {got}", path.display());
            found += 1;
        }
        assert!(frames.iter().all(|frame| !frame.errors.is_empty()), "{}: {frames:?}", path.display());
    }
    assert!(found > 300, "{found}");
}

#[needs::corpus]
#[test]
fn other_technologies_are_named_and_give_no_frames() {
    let corpus = corpus();
    for (name, kind) in [("NFC-F_212kbps_004", ActivityKind::NfcF), ("NFC-V_26kbps_002", ActivityKind::NfcV)] {
        let (_, events) = events(&corpus.join("real").join(name).with_extension("wav"));
        assert!(
            events.iter().any(|event| matches!(event, Event::Activity(activity) if activity.kind == kind)),
            "{name}"
        );
        assert_eq!(frames(events), [], "{name}");
    }
}
