//! A device's shortcomings are never the card's failure, and never a pass.

use proxscope_conformance::Profile;
use proxscope_conformance::link::{DirectLink, Field, Link, LinkError};
use proxscope_conformance::picc::CardTester;
use proxscope_conformance::report::{Format, Report};
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotRun, Pass};
use proxscope_conformance::scenario::{Progress, Runner, ScenarioResult};
use proxscope_decoders::CardType::{self, A, B};
use proxscope_decoders::{BitRate, Event, Periods, SampleRate, Side, Transmission};

use crate::suites::SUITE;
use crate::{card, run_on};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    /// Every n-th answer is lost to an underrun.
    Underruns(usize),
    /// The same, and only a gap shows it.
    Gaps(usize),
    Latency,
    Uncalibrated,
    Slow,
    Deaf,
    Unplugged,
}

struct Flawed {
    link: DirectLink,
    flaw: Flaw,
    listens: usize,
    field: Field,
}

impl Link for Flawed {
    fn rate(&self) -> SampleRate {
        self.link.rate()
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        if self.flaw == Flaw::Uncalibrated && matches!(field, Field::Strength { .. }) {
            return Err(LinkError::Unable("no gain is declared".into()));
        }
        self.field = field;
        self.link.set_field(field)
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.link.wait(time)
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.link.send(delay, frame)
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        let mut events = self.link.listen(timeout)?;
        self.listens += 1;
        match self.flaw {
            Flaw::Underruns(every) if self.listens.is_multiple_of(every) => {
                return Err(LinkError::Spoiled("underrun".into()));
            }
            Flaw::Gaps(every) if self.listens.is_multiple_of(every) => {
                events.last_mut().into_iter().for_each(|last| *last = Event::Gap { at: last.at(), lost: 9 });
            }
            Flaw::Latency => self.link.wait(Periods::from_seconds(8e-3))?,
            Flaw::Deaf => events.clear(),
            Flaw::Unplugged if self.listens > 20 => return Err(LinkError::Broken("unplugged".into())),
            _ => {}
        }
        Ok(events)
    }

    fn carries(&self, _: CardType, _: Side, rate: BitRate) -> Result<(), LinkError> {
        let is_too_fast = self.flaw == Flaw::Slow && rate > BitRate::FC_32;
        if is_too_fast { Err(LinkError::Unable(format!("{rate} is too fast"))) } else { Ok(()) }
    }
}

fn run(flaw: Flaw, card_type: CardType, options: &str, id: &str) -> ScenarioResult {
    let (link, declaration) = card(card_type, options);
    run_on(&mut Flawed { link, flaw, listens: 0, field: Field::Off }, declaration, "iso", &SUITE, &[id]).remove(0)
}

#[track_caller]
fn assert_not_run(result: ScenarioResult, hint: &str) {
    assert!(result.verdict == NotRun && result.reason.as_ref().unwrap().contains(hint), "{result:#?}");
}

#[test]
fn a_spoiled_case_is_started_over() {
    for flaw in [Flaw::Underruns(17), Flaw::Gaps(17)] {
        let result = run(flaw, A, "", "G.12");
        assert!(result.verdict == Pass && result.cases.retries > 0, "{result:#?}");
    }
    assert_eq!(run(Flaw::Underruns(300), B, "", "G.28").verdict, Pass);
    assert_not_run(run(Flaw::Underruns(1), A, "", "G.2"), "underrun");
    assert_not_run(run(Flaw::Underruns(1), A, "", "G.32"), "underrun");
}

#[test]
fn what_the_device_cannot_do_is_not_run() {
    assert_not_run(run(Flaw::Latency, A, "", "G.1"), "the test needs 5000 µs");
    assert_not_run(run(Flaw::Uncalibrated, B, "", "G.21"), "no gain is declared");
    assert_not_run(run(Flaw::Slow, B, "", "7.2.2"), "fc/16 is too fast");
    assert_not_run(run(Flaw::Deaf, A, "", "G.7"), "its own frame");
}

#[test]
fn an_uncalibrated_field_can_still_fail_a_card() {
    assert_eq!(run(Flaw::Uncalibrated, A, "fault=slow-start", "G.1").verdict, Fail);
}

#[test]
fn a_broken_device_ends_the_run_with_the_field_off() {
    let (link, declaration) = card(A, "");
    let mut link = Flawed { link, flaw: Flaw::Unplugged, listens: 0, field: Field::Off };
    let outcome = Runner::new(&mut link, Profile::default(), CardTester::new(declaration), &SUITE).run(
        &SUITE.select(&["G.2"]).unwrap(),
        None,
        |_| {},
    );
    assert_eq!((outcome, link.field), (Err(LinkError::Broken("unplugged".into())), Field::Off));
}

#[test]
fn reports_hold_the_scenarios_and_none_of_the_testers_own_faults() {
    let (mut link, declaration) = card(B, "fault=ignores-nak");
    let mut report = Report::new("test picc", "card", &Profile::default(), link.rate());
    let gather = |progress: Progress<'_>| match progress {
        Progress::Observed(observed) => report.add_observed(observed),
        Progress::Result(result) => report.add_scenario(result),
        _ => {}
    };
    let scenarios = SUITE.select(&["G.30", "G.37", "G.65"]).unwrap();
    Runner::new(&mut link, Profile::default(), CardTester::new(declaration), &SUITE)
        .run(&scenarios, None, gather)
        .unwrap();
    let [json, junit, html] = [Format::Json, Format::Junit, Format::Html].map(|format| {
        let mut bytes = Vec::new();
        report.write(format, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    });
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!((&json["verdict"], &json["counts"]["fail"]), (&"fail".into(), &0.into()));
    assert_eq!(json["scenarios"][1]["failures"][0]["step"], "NAK 0 -> ACK 1");
    assert_eq!(json["timing_tables"].as_array().unwrap().iter().map(|one| &one["table"]).collect::<Vec<_>>(), ["G.60"]);
    assert!(
        junit.contains(r#"<testsuite name="Table G.63" tests="2" failures="1" errors="0" skipped="1">"#),
        "{junit}"
    );
    assert!(html.contains("1 scenario failed.") && html.contains("Table G.62") && html.contains("NAK 0 -&gt; ACK 1"));
}
