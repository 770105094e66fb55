//! `check --report`.

use std::fs;

use serde_json::Value;

use crate::bench::Bench;

#[test]
fn each_format_has_the_failures_that_were_printed() {
    let bench = Bench::new();
    let run = bench.json("check sim:demo --report r.html --report r.JSON --report r.xml");
    let read = |name| fs::read_to_string(bench.path(name)).unwrap();
    let (count, object) = (run.failures().len(), serde_json::from_str::<Value>(&read("r.JSON")).unwrap());
    assert!(run.code == Some(1) && count > 3);
    assert_eq!((object["failures"].as_array().unwrap().len(), &object["input"]), (count, &"sim:demo".into()));
    assert_eq!(read("r.xml").matches("<failure ").count(), count);
    assert_eq!(read("r.html").matches("aria-label=\"The signal around").count(), count);
}

#[test]
fn a_path_that_will_not_do_is_refused_before_the_run_and_nothing_is_lost() {
    let bench = Bench::new();
    fs::write(bench.path("old.html"), "old ".repeat(100_000)).unwrap();
    fs::create_dir(bench.path("folder.html")).unwrap();
    for (report, reason) in
        [("old.html", "--force"), ("no/such.html", "cannot write"), ("folder.html", "is a folder"), ("r.pdf", ".html")]
    {
        let run = bench.run(&format!("check sim:demo -o log.csv --report {report}"));
        run.refuses(reason);
        assert!(run.out.is_empty() && !bench.path("log.csv").exists());
    }
    assert_eq!(bench.run("check missing.wav --report old.html --report new.html --force").code, Some(2));
    assert!(bench.path("old.html").metadata().unwrap().len() == 400_000 && !bench.path("new.html").exists());
    bench.json("check sim:demo --duration 1ms --report old.html --force");
    assert!(fs::read_to_string(bench.path("old.html")).unwrap().ends_with("</html>\n"));
}

#[test]
fn a_frame_log_gets_a_report_without_plots() {
    let bench = Bench::new();
    bench.json("decode sim:demo -o log.jsonl");
    bench.json("check log.jsonl --report r.html");
    let page = fs::read_to_string(bench.path("r.html")).unwrap();
    assert!(page.contains("A frame log has no waveform") && !page.contains("<polyline"));
}
