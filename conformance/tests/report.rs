//! Reports, read back as their users would read them.

use proxscope_conformance::report::{Format, Report};
use proxscope_conformance::{Checker, Profile, Rule, Situation};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Modulator, Periods, SampleKind, SampleRate, Side, Transmission,
};
use serde_json::{Value, json};

fn text(report: &Report, format: Format) -> String {
    let mut bytes = Vec::new();
    report.write(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn object(report: &Report) -> Value {
    serde_json::from_str(&text(report, Format::Json)).unwrap()
}

/// The name of each JUnit test case, and that of its first child.
fn cases(report: &Report) -> Vec<String> {
    let xml = text(report, Format::Junit);
    let document = roxmltree::Document::parse(&xml).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    let name = |case: roxmltree::Node<'_, '_>| {
        format!("{} {}", case.attribute("name").unwrap(), case.first_element_child().unwrap().tag_name().name())
    };
    cases.map(name).collect()
}

fn blank(input: &str) -> Report {
    Report::new("check", input, &Profile::default(), SampleRate::CARRIER)
}

fn add(report: &mut Report, rule: Rule, at: f64, value: f64) {
    let situation = Situation::new(CardType::B, Side::Pcd, BitRate::FC_128);
    report.add(&Profile::default().judge(rule, at, &situation, value, 0.1).unwrap().into());
}

/// Two requests, of which the second is answered 30/fc late.
fn late_answer() -> Report {
    let rate = SampleRate::new(10e6).unwrap();
    let mut modulator = Modulator::new(rate, true);
    for (at, delay) in [(10_000.0, 1174.0), (30_000.0, 1204.0)] {
        let end = modulator.send(Periods(at), &Transmission::short(0x26));
        modulator
            .send(end + Periods(delay), &Transmission::new(CardType::A, Side::Picc, BitRate::FC_128, vec![0x04, 0x00]));
    }
    let samples: Vec<f32> = modulator.render_until(Periods(50_000.0)).iter().map(|iq| iq.norm() / 2.0).collect();
    let mut config = DecoderConfig::new(rate, SampleKind::Magnitude);
    config.keep_waveforms = true;
    let mut decoder = Decoder::new(config).unwrap();
    let mut events: Vec<_> = decoder.push(&samples).collect();
    events.extend(decoder.finish());

    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), rate));
    let mut report = Report::new("check", "late.wav", checker.profile(), rate);
    for event in events {
        let meaning = session.push(&event);
        report.observe(&event, meaning.as_ref());
        checker.push(&event, meaning.as_ref()).for_each(|finding| report.add(&finding));
    }
    report
}

#[test]
fn the_page_has_the_verdict_then_the_evidence_then_the_tables() {
    let page = text(&late_answer(), Format::Html);
    let parts = [
        "The card broke 1 rule.",
        "<code>late.wav",
        "<code>04 00",
        "<polyline",
        "a.fdt.picc = 120",
        "Table G.59",
        "Histogram of a.fdt.picc",
    ];
    let places = parts.map(|part| page.find(part).unwrap_or_else(|| panic!("{part} is missing")));
    assert!(places.is_sorted(), "{places:?}");
    assert!(
        ["<script", "<link", "<img", "url(", "http:/", "https:/", "NaN"].iter().all(|outside| !page.contains(outside))
    );
}

#[test]
fn json_has_the_failure_with_its_frames_and_the_filled_table() {
    let report = object(&late_answer());
    assert_eq!(
        (&report["format_version"], &report["verdict"], &report["profile"]),
        (&json!(1), &json!("fail"), &json!("iso"))
    );
    let failure = &report["failures"][0];
    assert_eq!((&failure["rule"], &failure["frames"][3]["data"]), (&json!("a.fdt.picc"), &json!("0400")));
    assert!(failure["explanation"].as_str().unwrap().contains("too long"));
    let row = &report["timing_tables"][0]["rows"][0];
    assert_eq!((&row["count"], &row["divisor"], &row["verdict"]), (&json!(2), &json!(128), &json!("fail")));
    assert!(
        (row["lowest"].as_f64().unwrap() - 1174.0).abs() < 1.5
            && (row["highest"].as_f64().unwrap() - 1204.0).abs() < 1.5
    );
    assert_eq!(report["timing_tables"][0]["rows"][1]["count"], 0);
}

#[test]
fn junit_fails_only_for_a_binding_limit() {
    let mut report = blank("x");
    add(&mut report, Rule::BTf, 0.0, 20.0);
    add(&mut report, Rule::BHr, 0.0, 10.05);
    assert_eq!(cases(&report), ["run system-out", "b.tf system-out", "b.hr system-out"]);
    assert_eq!(object(&report)["verdict"], "pass");
    add(&mut report, Rule::BM, 0.0, 20.0);
    assert!(cases(&report).contains(&"b.m failure".to_owned()));
}

#[test]
fn an_empty_or_broken_run_is_not_a_pass() {
    let mut report = blank("x");
    assert_eq!((cases(&report), &object(&report)["verdict"]), (vec!["run skipped".to_owned()], &json!("unmeasurable")));
    add(&mut report, Rule::BM, 0.0, 12.0);
    report.cut_short("the radio was unplugged");
    assert_eq!((cases(&report)[0].as_str(), &object(&report)["verdict"]), ("run error", &json!("incomplete")));
    assert!(text(&report, Format::Html).contains("the radio was unplugged"));
}

#[test]
fn a_night_of_failures_keeps_the_first_and_the_worst_and_counts_the_rest() {
    let mut report = blank("x");
    for n in 0..20_000 {
        add(&mut report, Rule::BM, f64::from(n), if n == 12_345 { 30.0 } else { 15.0 + f64::from(n) / 1e4 });
        report.note(&format!("note {n}"));
    }
    let object = object(&report);
    let times: Vec<_> =
        object["failures"].as_array().unwrap().iter().map(|failure| failure["at"].as_f64().unwrap() as u32).collect();
    assert_eq!(times, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12_345]);
    assert_eq!(object["left_out"], json!({"failures": 19_989, "notes": 19_950}));
    for format in [Format::Html, Format::Junit] {
        let text = text(&report, format);
        assert!(text.contains("19989 more failures") && text.len() < 30_000);
    }
}

#[test]
fn text_from_outside_stays_text() {
    const NAME: &str = "<script>\"&]]>\u{1b}[31m\u{0}\u{ffff}\u{202e}";
    let toml = "format = 1\nname = '<i>x'\ndescription = '<i>y'\n[[limit]]\nrule = 'b.m'\nmax = 9\nclause = '<i>z'\nsource = 's'\n";
    let profile = Profile::from_toml("mine", toml.as_bytes()).unwrap();
    let mut report = Report::new("check", NAME, &profile, SampleRate::CARRIER);
    report.add(
        &profile
            .judge(Rule::BM, 0.0, &Situation::new(CardType::B, Side::Pcd, BitRate::FC_128), 12.0, 0.1)
            .unwrap()
            .into(),
    );
    report.note(NAME);
    report.describe(NAME, NAME);
    report.cut_short(NAME);
    assert_eq!(cases(&report), ["run error", "b.m failure"]);
    for text in [Format::Html, Format::Junit].map(|format| text(&report, format)) {
        assert!(text.contains("&lt;script&gt;") && text.contains("&lt;i&gt;z"));
        assert!(["<script", "<i>", "\u{1b}", "\u{0}", "\u{202e}"].iter().all(|markup| !text.contains(markup)));
    }
}
