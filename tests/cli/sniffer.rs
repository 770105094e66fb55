//! The library's sniffer.

use proxscope::{Profile, Sniffer, SourceError, SourceOptions};

fn open(source: impl AsRef<std::path::Path>, set: impl FnOnce(&mut SourceOptions)) -> Result<Sniffer, SourceError> {
    let mut options = SourceOptions::default();
    set(&mut options);
    Sniffer::open(source, &options, Profile::default())
}

#[test]
fn it_judges_the_frames_of_the_demo() {
    let frames: Vec<_> = open("sim:demo", |_| {}).unwrap().frames().map(Result::unwrap).collect();
    let failures = frames.iter().flat_map(|judged| &judged.findings).filter(|finding| finding.is_failure());
    let rules: Vec<_> = failures.map(|finding| finding.rule().as_str()).collect();
    assert_eq!((frames.len(), frames[0].meaning.name().as_str()), (45, "REQA"));
    assert_eq!(rules, ["b.sof_low", "b.tr1", "b.tr0", "fwt", "a.request_guard", "a.fdt.picc", "a.fdt.pcd"]);
}

#[test]
fn dropping_it_stops_a_long_source() {
    let mut sniffer = open("sim:demo", |options| (options.rate, options.duration) = (Some(4e6), Some(1e6))).unwrap();
    assert_eq!(sniffer.rate().hz(), 4e6);
    assert!(sniffer.frames().next().unwrap().is_ok());
}

#[test]
fn an_error_follows_the_frames_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let (log, frame) = (folder.path().join("log.jsonl"), r#"{"kind":"frame","start":0,"type":"A","from":"pcd","data""#);
    std::fs::write(&log, format!("{frame}:\"9320\"}}\n{frame}:\"zz\"}}\n{frame}:\"9320\"}}\n")).unwrap();
    let items: Vec<_> = open(&log, |_| {}).unwrap().frames().collect();
    assert!(matches!(&items[..], [Ok(_), Err(error)] if error.to_string().contains("hex")), "{items:?}");
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let error = |set: fn(&mut SourceOptions)| open("sim:demo", set).unwrap_err().to_string();
    assert_eq!(error(|options| options.duration = Some(f64::NAN)), "the duration must be above zero");
    assert!(error(|options| options.harmonic = Some(0)).contains("from 1 to 15"));
    assert!(error(|options| options.gain = Some(20.0)).contains("soapy:"));
}
