//! The form of records, their explanations, and their summary.

use proxscope_conformance::{Finding, Histogram, Profile, Rule, Situation, Summary, Verdict};
use proxscope_decoders::{BitRate, CardType, Side};
use serde_json::json;

use crate::script::{events, findings, frames};

fn reader(rule: Rule, rate: BitRate, value: f64) -> Finding {
    Profile::default().judge(rule, 0.25, &Situation::new(CardType::B, Side::Pcd, rate), value, 1.5).unwrap().into()
}

fn summary_of(findings: &[Finding]) -> Summary {
    let mut summary = Summary::default();
    summary.extend(findings);
    summary
}

#[test]
fn a_measurement_says_who_broke_what_by_how_much() {
    let eof = reader(Rule::BEof, BitRate::FC_128, 1472.0);
    assert_eq!(
        serde_json::to_value(&eof).unwrap(),
        json!({"kind": "measurement", "at": 0.25, "rule": "b.eof", "from": "pcd", "value": 1472.0, "unit": "1/fc",
            "uncertainty": 1.5, "min": 1280.0, "max": 1416.0, "verdict": "fail", "type": "B", "divisor": 128,
            "clause": "ISO/IEC 14443-3:2001, 7.1.5"})
    );
    assert_eq!(
        eof.explanation(),
        "The reader's EOF length is 1472/fc ± 1.5/fc, which is 56/fc too long: the limit is 1280/fc to 1416/fc \
         (ISO/IEC 14443-3:2001, 7.1.5)."
    );
    assert_eq!(serde_json::to_value(reader(Rule::BEof, BitRate::FC_8, 85.0)).unwrap()["advisory"], true);
}

#[test]
fn a_violation_is_a_record_of_its_own_kind() {
    assert_eq!(
        serde_json::to_value(findings(&events(frames(CardType::A, ">e08f")))).unwrap(),
        json!([{"kind": "violation", "at": 0.0, "rule": "rfu.value", "from": "pcd", "verdict": "fail", "type": "A",
            "clause": "ISO/IEC 10373-6, H.5.2", "explanation": "The reader's RATS gives the CID the reserved value 15."}])
    );
}

#[test]
fn the_summary_keeps_the_extremes_and_the_worst() {
    let summary = summary_of(&[1344.0, 1279.0, 1500.0, 1420.0].map(|value| reader(Rule::BEof, BitRate::FC_128, value)));
    let eof = summary.get(Rule::BEof, Side::Pcd).unwrap();
    assert_eq!((eof.counts.pass, eof.counts.marginal, eof.counts.fail), (1, 1, 2));
    assert_eq!((eof.lowest, eof.highest, eof.worst_margin()), (Some(1279.0), Some(1500.0), Some(-84.0)));
    assert_eq!((eof.verdict(), eof.limits_vary, summary.has_failure()), (Verdict::Fail, false, true));
    let filled: Vec<_> = (0..32).filter(|&bin| eof.histogram.counts()[bin] == 1).collect();
    assert_eq!(filled, [7, 15, 24, 31]);
}

#[test]
fn a_long_wait_with_no_upper_limit_stays_inside_the_histogram() {
    let summary = summary_of(&[reader(Rule::AFdtPcd, BitRate::FC_128, 1e9)]);
    assert_eq!(summary.rules().next().unwrap().histogram.counts()[Histogram::INSIDE.end - 1], 1);
}

#[test]
fn only_a_binding_failure_sets_the_exit_status() {
    let summary = summary_of(&[reader(Rule::BEof, BitRate::FC_8, 200.0), reader(Rule::BEof, BitRate::FC_128, 1279.0)]);
    assert_eq!((summary.has_failure(), summary.counts().advisory), (false, 1));
    assert!(summary.get(Rule::BEof, Side::Pcd).unwrap().limits_vary);
}
