//! The checker against real and synthetic recordings with known timings, and against real frame logs.

use std::fs;
use std::path::{Path, PathBuf};

use proxscope_conformance::{Checker, Finding, Profile};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{Decoder, DecoderConfig, Event, SampleKind, SampleRate};
use proxscope_recordings::{Block, Overrides, Recording};
use serde_json::Value;

/// The files in a folder of the corpus whose names end so.
fn corpus(folder: &str, ending: &str) -> Vec<PathBuf> {
    let corpus = std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS");
    let paths = fs::read_dir(Path::new(&corpus).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.to_string_lossy().ends_with(ending)).collect();
    assert!(!paths.is_empty(), "no {ending} in {folder}");
    paths.sort();
    paths
}

fn events(path: &Path) -> (Vec<Event>, SampleRate) {
    match proxscope_recordings::open(path, &Overrides::default()).unwrap() {
        Recording::Frames(log) => (log.map(Result::unwrap).collect(), SampleRate::CARRIER),
        Recording::Samples(mut reader) => {
            let kind = if reader.is_iq() { SampleKind::Iq } else { SampleKind::Real };
            let mut decoder = Decoder::new(DecoderConfig::new(reader.rate(), kind)).unwrap();
            let mut events = Vec::new();
            while let Some(Block::Samples(samples)) = reader.read().unwrap() {
                events.extend(decoder.push(samples));
            }
            events.extend(decoder.finish());
            (events, reader.rate())
        }
        _ => panic!("{path:?} holds neither samples nor frames"),
    }
}

fn findings<'a>(events: impl IntoIterator<Item = &'a Event>, rate: SampleRate) -> Vec<Finding> {
    let (mut session, mut checker, mut findings) = (Session::new(), Checker::new(Profile::default(), rate), Vec::new());
    for event in events {
        findings.extend(checker.push(event, session.push(event).as_ref()));
    }
    findings
}

fn matches(wanted: &Value, finding: &Finding) -> bool {
    let (number, record) = (|key: &str| wanted[key].as_f64().unwrap(), serde_json::to_value(finding).unwrap());
    record["rule"] == wanted["rule"]
        && (finding.at() - number("at")).abs() < 30e-6
        && wanted["verdict"].as_str().unwrap().split('|').any(|verdict| record["verdict"] == verdict)
        && record["value"].as_f64().is_some_and(|value| (value - number("value")).abs() <= number("within"))
}

fn listed_measurements(recording: &Path) -> Vec<Value> {
    let text = fs::read_to_string(recording.with_extension("expected.jsonl")).unwrap();
    let records = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    records.filter(|record| record["kind"] == "measurement").collect()
}

#[needs::corpus]
#[test]
fn every_listed_measurement_is_found() {
    let mut missed = Vec::new();
    for path in
        [corpus("real", ".wav"), corpus("synthetic", "timing-a.wav"), corpus("synthetic", "timing-b.wav")].concat()
    {
        let (events, rate) = events(&path);
        let found = findings(&events, rate);
        let is_missed = |wanted: &Value| !found.iter().any(|finding| matches(wanted, finding));
        missed.extend(
            listed_measurements(&path).into_iter().filter(is_missed).map(|wanted| format!("{path:?}: {wanted}")),
        );
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[needs::corpus]
#[test]
fn devices_that_keep_the_rules_are_charged_with_nothing() {
    let has_faults = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().starts_with("timing-");
    let paths = [corpus("real", ".wav"), corpus("synthetic", ".wav"), corpus("proxmark", ".trace")].concat();
    for path in paths.into_iter().filter(|path| !has_faults(path)) {
        let (events, rate) = events(&path);
        // Nor when any one event is missed.
        let notable = (0..events.len()).filter(|&index| !matches!(events[index], Event::Level(_)));
        for missed in notable.chain([events.len()]) {
            let heard = events.iter().enumerate().filter(|(index, _)| *index != missed).map(|(_, event)| event);
            let failures: Vec<_> = findings(heard, rate).into_iter().filter(Finding::is_failure).collect();
            assert!(failures.is_empty(), "{path:?} without event {missed}: {failures:?}");
        }
    }
}

#[needs::corpus]
#[test]
fn only_the_listed_faults_are_charged() {
    for path in [corpus("synthetic", "timing-a.wav"), corpus("synthetic", "timing-b.wav")].concat() {
        let ((events, rate), listed) = (events(&path), listed_measurements(&path));
        for failure in findings(&events, rate).iter().filter(|finding| finding.is_failure()) {
            assert!(listed.iter().any(|wanted| matches(wanted, failure)), "{path:?}: {failure:?}");
        }
    }
}
