//! Users' scripts and declarations, good and bad.

use proxscope_conformance::Profile;
use proxscope_conformance::picc::{CardTester, Declaration};
use proxscope_conformance::report::{Format, Report};
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
use proxscope_conformance::scenario::{ScenarioResult, Script, ScriptError};
use proxscope_decoders::CardType::A;
use proxscope_decoders::SampleRate;

use crate::suites::{PLAN, SUITE};
use crate::{card, run_on};

fn script(body: &str) -> Result<Script, ScriptError> {
    let text = format!("format = 1\n[[scenario]]\nid = \"mine\"\n{body}");
    SUITE.clone().unlisted().add::<CardTester>("mine.toml", text.as_bytes())
}

fn steps(steps: &str) -> Script {
    script(&format!("steps = [{steps:?}]")).unwrap()
}

fn play(text: &str) -> ScenarioResult {
    let (mut link, declaration) = card(A, "");
    run_on(&mut link, declaration, "iso", &steps(text), &[]).remove(0)
}

fn declared(text: &str) -> Declaration {
    Declaration::from_toml("card.toml", format!("format = 1\ntype = \"A\"\n{text}").as_bytes()).unwrap()
}

#[test]
fn names_bytes_and_apdus_can_be_mixed() {
    let long = format!("APDU 80 10 00 00 FF {} -> ?? ?? 90 00", "55".repeat(255));
    for text in [
        "26 bits=7 -> 04 00; 93 20 no_crc -> 5C ..",
        "enter PROTOCOL; APDU 80 20 01 00 -> 00 01 .. FF 90 00; APDU 80 30 00 00 -> 90 00",
        &format!("enter PROTOCOL speed=2; {long}"),
        "enter PROTOCOL; I nad=0x12 0x80,0x20,0x00,0x01 -> I 00:90:00",
        "REQA pause=20 -> mute; REQA -> ATQA; ANTICOLLISION bad_parity=1 -> mute",
    ] {
        assert_eq!(play(text).verdict, Pass, "{:?}", play(text).reason);
    }
}

#[test]
fn a_failure_shows_the_step_what_was_expected_and_what_came() {
    let result = play("enter PROTOCOL; APDU 00 CA 00 00 -> .. 90 00 | 6A 88");
    let failure = &result.failures[0];
    assert_eq!(
        [&failure.step, &failure.expected, &failure.received],
        ["APDU 00 CA 00 00 -> .. 90 00 | 6A 88", ".. 90 00 or 6A 88", "6d 00"]
    );
    assert!(failure.exchange.last().unwrap().starts_with("PICC I"), "{failure:?}");
}

#[test]
fn a_scripts_text_cannot_break_a_junit_report() {
    let odd = r#""<&\u001b\uFFFF""#;
    let script = script(&format!("title = {odd}\ntable = {odd}\nnote = {odd}\nnot_run = {odd}")).unwrap();
    let (mut link, declaration) = card(A, "");
    let (mut report, mut xml) =
        (Report::new("test picc", "card", &Profile::default(), SampleRate::CARRIER), Vec::new());
    report.add_scenario(&run_on(&mut link, declaration, "iso", &script, &[])[0]);
    report.write(Format::Junit, &mut xml).unwrap();
    roxmltree::Document::parse(str::from_utf8(&xml).unwrap()).unwrap();
}

#[test]
fn a_fault_that_cannot_be_sent_is_not_a_pass() {
    assert_eq!(play("REQB bad_parity=0 -> mute").verdict, NotRun);
    assert_eq!(play("need levels>=2; REQA -> ATQA").verdict, NotApplicable);
    assert_eq!(play("advisory; REQA -> mute").verdict, NotRun);
}

#[test]
fn mistakes_are_found_before_anything_is_sent() {
    let looping = "steps = [\"again\"]\n[[routine]]\nname = \"again\"\nsteps = [\"again\"]";
    let forking = format!("steps = [{:?}]", "check HALT;".repeat(40));
    for (body, hint) in [
        ("steps = [\"REQC -> ATQA\"]", "commands are REQA"),
        ("steps = [\"REQA -> ATQX\"]", "neither the name of an answer"),
        ("steps = [\"REQA paws=3\"]", "\"paws\" means nothing"),
        ("steps = [\"REQA bad_crc\"]", "no CRC"),
        ("steps = [\"RATS cid=16\"]", "0 to 15"),
        ("steps = [\"wait $long\"]", "$long has no value"),
        ("steps = [\"need wings\"]", "no fact"),
        ("steps = [\"enter PROTOCOL sped=2\"]", "no option"),
        ("step = []", "line 4"),
        ("", "tests nothing"),
        (looping, "call itself"),
        (&forking, "split it"),
    ] {
        let error = script(body).unwrap_err().to_string();
        assert!(error.starts_with("mine.toml") && error.contains(hint), "{error}");
    }
    let later = Script::default().add::<CardTester>("new.toml", b"format = 2").unwrap_err();
    assert!(later.to_string().contains("newer proxscope"));
}

#[test]
fn scenarios_are_chosen_by_id_or_clause() {
    let ids = |only: &[&str]| {
        SUITE.select(only).map(|all| all.iter().map(|one| one.id.as_str()).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(ids(&["g.5", "G.5.3"]).unwrap(), "G.5 G.55 G.56 G.57");
    assert!(ids(&["G.14"]).is_err() && ids(&[""]).is_err());
}

#[test]
fn undeclared_commands_are_not_run() {
    let results = run_on(&mut card(A, "").0, declared(""), "iso", &SUITE, &["G.32", "G.33", "G.36"]);
    assert_eq!(results.iter().map(|result| result.verdict).collect::<Vec<_>>(), [Pass, NotRun, NotRun]);
    assert!(results[1].reason.as_ref().unwrap().contains("command3"));
}

#[test]
fn declared_commands_are_used_with_their_setup() {
    let verdict = |text, id| run_on(&mut card(A, "").0, declared(text), "iso", &SUITE, &[id])[0].verdict;
    assert_eq!(verdict("command2 = { setup = [\"00A4040C07A0000002471001\"], apdu = \"00B0000020\" }", "G.51"), Pass);
    assert_eq!(verdict("command2 = { apdu = \"00B0000020\" }", "G.51"), NotRun);
    assert_eq!(verdict("command3 = { apdu = \"80200001\" }", "G.33"), NotRun);
    assert_eq!(verdict("command1 = { apdu = \"80200020\" }", "G.32"), NotRun);
    assert_eq!(verdict("command1 = { apdu = \"80200001\", response = \"9000\" }", "G.32"), Fail);
}

#[test]
fn missing_or_wrong_mrz_data_is_not_the_documents_failure() {
    let mrz = |expiry| format!("[passport]\nnumber = \"l898902c\"\nbirth = \"690806\"\nexpiry = \"{expiry}\"");
    for (text, verdict, hint) in
        [(String::new(), NotRun, "denies"), (mrz(940624), NotRun, "refused"), (mrz(940623), Pass, "")]
    {
        let declaration = declared(&text).with_passport_commands();
        let result = run_on(&mut card(A, "bac=yes").0, declaration, "epassport", &PLAN, &["L.6.4.3.3"]).remove(0);
        assert!(result.verdict == verdict && result.reason.clone().unwrap_or_default().contains(hint), "{result:?}");
    }
}

#[test]
fn a_bad_declaration_says_what_to_change() {
    for (text, hint) in [
        ("command1 = { apdu = \"0\" }", "whole bytes"),
        ("divisors = [3]", "128, 64"),
        ("[passport]\nnumber = \"A\"", "YYMMDD"),
    ] {
        let error = Declaration::from_toml("card.toml", format!("format = 1\n{text}").as_bytes()).unwrap_err();
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn the_examples_in_the_docs_work() {
    let examples = |page: &'static str| page.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    for text in examples(include_str!("../../../docs/scripts.md")) {
        let script = SUITE.clone().unlisted().add::<CardTester>("scripts.md", text.as_bytes()).unwrap();
        let (mut link, declaration) = card(A, "");
        let results = run_on(&mut link, declaration, "iso", &script, &[]);
        assert!(!results.is_empty() && results.iter().all(|result| result.verdict == Pass), "{results:?}");
    }
    for text in examples(include_str!("../../../docs/card-tests.md")) {
        Declaration::from_toml("card-tests.md", text.as_bytes()).unwrap();
    }
}
