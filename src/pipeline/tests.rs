//! A run steered as the dashboard steers it.

use std::path::Path;

use anyhow::Result;
use proxscope_decoders::Event;

use super::feed::{Feed, Update};
use super::*;
use crate::source::{Source, SourceArgs};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Default)]
struct Names(Vec<&'static str>);

impl Sink for Names {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        self.0.extend(observation.meaning.map(|meaning| meaning.name().as_str()));
        Ok(())
    }
}

fn start(source: impl AsRef<Path>, options: Options) -> Pipeline {
    let args = SourceArgs { source: source.as_ref().to_owned(), ..SourceArgs::default() };
    Pipeline::start(Source::open(&args).unwrap(), options).unwrap()
}

fn names(source: impl AsRef<Path>, record: Option<RecordRequest>) -> Vec<&'static str> {
    let mut names = Names::default();
    assert!(start(source, Options { record, ..Options::default() }).run(&mut names).error.is_none());
    names.0
}

fn request(path: impl AsRef<Path>) -> RecordRequest {
    RecordRequest { path: path.as_ref().to_owned(), ..RecordRequest::default() }
}

/// So slow that it moves only by steps.
fn crawl(source: &Path) -> Feed {
    let options = Options { speed: Some(1e-6), interactive: true, waveforms: true, ..Options::default() };
    start(source, options).feed(Names::default()).unwrap()
}

fn next<T>(feed: &Feed, wanted: impl Fn(Update) -> Option<T>) -> T {
    std::iter::repeat_with(|| feed.updates.recv_timeout(PATIENCE).unwrap()).find_map(wanted).unwrap()
}

fn next_name(feed: &Feed) -> &'static str {
    next(feed, |update| match update {
        Update::Observation(observation) => {
            let Event::Frame(frame) = observation.event else { return None };
            assert_eq!(frame.waveform.is_some(), !feed.info.is_log());
            observation.meaning.map(|meaning| meaning.name().as_str())
        }
        _ => None,
    })
}

fn step(feed: &Feed) -> &'static str {
    feed.controls.step().unwrap();
    next_name(feed)
}

fn seek(feed: &Feed, seconds: f64) {
    feed.controls.seek(seconds).unwrap();
    next(feed, |update| matches!(update, Update::Jumped).then_some(()));
}

fn wait_for_save(feed: &Feed) {
    next(feed, |update| {
        matches!(update, Update::Notice(Notice::Note(note)) if note.starts_with("Saved")).then_some(())
    });
}

fn play_to_end(feed: &Feed) {
    feed.controls.set_speed(None).unwrap();
    feed.controls.pause(false).unwrap();
    while !feed.controls.status().ended {
        feed.updates.recv_timeout(TICK).ok();
    }
}

#[test]
fn a_recording_steps_and_seeks_even_after_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let (samples, log) = (folder.path().join("air.wav"), folder.path().join("log.jsonl"));
    names("sim:demo", Some(request(&samples)));
    let line = |start, kind, data| format!(r#"{{"kind":"frame","start":{start},{kind},"data":"{data}"}}"#);
    let lines = [
        line(0.008, r#""type":"A","from":"pcd","bits":7"#, "26"),
        line(0.009, r#""type":"A","from":"picc""#, "4403"),
        line(0.051, r#""type":"B","from":"pcd""#, "05000071ff"),
    ];
    std::fs::write(&log, format!("{}\n{}\n", r#"{"kind":"field","at":0,"on":true}"#, lines.join("\n"))).unwrap();
    for source in [samples, log] {
        let feed = crawl(&source);
        assert_eq!([step(&feed), step(&feed)], ["REQA", "ATQA"]);
        assert!(feed.controls.status().paused && feed.controls.position() < 0.012);
        seek(&feed, 0.048);
        assert_eq!(step(&feed), "REQB");
        play_to_end(&feed);
        feed.controls.pause(true).unwrap();
        seek(&feed, 0.0);
        assert_eq!(step(&feed), "REQA");
        assert!(feed.finish().unwrap().0.error.is_none());
    }
}

#[test]
fn recording_starts_at_any_time_and_the_past_can_be_saved() {
    let folder = tempfile::tempdir().unwrap();
    let [air, rest, past] = ["air", "rest", "past"].map(|name| folder.path().join(name));
    let all = names("sim:demo", Some(request(&air)));
    let feed = crawl(&air);
    seek(&feed, 0.040);
    feed.controls.start_recording(request(&rest)).unwrap();
    while feed.controls.status().recording.is_none() {
        thread::sleep(TICK);
    }
    play_to_end(&feed);
    assert_eq!(feed.snapshots.try_recv().unwrap().values.len(), 2 * 32_768);
    feed.controls.stop_recording().unwrap();
    wait_for_save(&feed);
    feed.controls.save_last(0.020, request(&past)).unwrap();
    wait_for_save(&feed);
    feed.finish().unwrap();
    assert_eq!(names(&rest, None), all[26..]);
    assert_eq!(names(&past, None), all[40..]);
}
