//! Everything that looks at events: the dissector, the rules, and the tests that only watch.

use std::sync::LazyLock;

use proxscope_conformance::analog::{Capture, WaveformChecker};
use proxscope_conformance::cross::Counter;
use proxscope_conformance::pcd::PassiveTester;
use proxscope_conformance::report::{Format, Report};
use proxscope_conformance::scenario::Scenario;
use proxscope_conformance::{Checker, Profile};
use proxscope_decoders::protocol::{Meaning, Session};
use proxscope_decoders::{Event, Frame, SampleKind, SampleRate};

use crate::assert_plain;
use crate::suites::READER_SUITE;

static WATCHED: LazyLock<Vec<&Scenario>> = LazyLock::new(|| READER_SUITE.scenarios().iter().collect());

/// Does with `events` what `check --report` and `cross` do. `kind` is that of their samples, if they had any.
pub fn check(events: &[Event], profile: &Profile, rate: SampleRate, kind: Option<SampleKind>) {
    let (mut session, mut checker) = (Session::new(), Checker::new(profile.clone(), rate));
    let mut waveforms = WaveformChecker::new(profile.clone(), Capture::new(rate, kind, Some(13.56e6)));
    let (mut counter, mut report) = (Counter::default(), Report::new("check", "fuzz", profile, rate));
    for event in events {
        let meaning = session.push(event);
        if let (Event::Frame(frame), Some(meaning)) = (event, &meaning) {
            explain(frame, meaning);
        }
        report.observe(event, meaning.as_ref());
        counter.push(event, meaning.as_ref());
        for finding in checker.push(event, meaning.as_ref()).chain(waveforms.push(event)) {
            assert_plain(finding.explanation());
            report.add(&finding);
        }
    }
    counter.break_off();
    std::hint::black_box((counter.activation(None), counter.commands()));
    // A report costs more than all the rest, so only some inputs get one.
    if let Some(&format) = [Format::Html, Format::Json, Format::Junit].get(events.len().wrapping_sub(1) % 16) {
        report.write(format, &mut std::io::sink()).unwrap();
    }
}

/// Does with `events` what `test pcd` does with a capture.
pub fn watch(events: &[Event], rate: SampleRate) {
    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), rate));
    let mut tester = PassiveTester::new(&READER_SUITE, &WATCHED, rate);
    for event in events {
        let meaning = session.push(event);
        let findings: Vec<_> = checker.push(event, meaning.as_ref()).collect();
        tester.push(event, meaning.as_ref(), &findings);
    }
    tester.results(None).iter().filter_map(|result| result.reason.as_ref()).for_each(assert_plain);
}

/// The fields cover every bit once, in order.
fn explain(frame: &Frame, meaning: &Meaning) {
    assert_plain(meaning.summary());
    let covered = meaning.fields(frame).iter().fold(0, |covered, field| {
        let (high, low) = field.bits.unwrap_or((8, 1));
        assert_eq!(field.byte * 8 + usize::from(8 - high), covered, "{frame:?}");
        covered + field.len * usize::from(high + 1 - low)
    });
    assert_eq!(covered, frame.data.len() * 8, "{frame:?}");
}
