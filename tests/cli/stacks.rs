//! The suites on a card and a reader that were written apart from them. Each switch of `tests/stacks` is a fault that
//! must fail, or a lawful look-alike that must not.

use serde_json::Value;

use crate::bench::{Bench, Run};

const STACKS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stacks");

fn test(bench: &Bench, side: &str, program: &str, flags: &str) -> Run {
    for name in ["card.py", "reader.py", "card.toml", "passport.toml"] {
        std::fs::copy(format!("{STACKS}/{name}"), bench.path(name)).unwrap();
    }
    let mut command = bench.command(&format!("test {side} --exec-timeout 5min {flags}"));
    let run: Run = command.args(["--device", &format!("exec:python3 {program}")]).output().unwrap().into();
    assert!(matches!(run.code, Some(0 | 1)), "{program}: {}", run.err);
    run
}

fn card(switches: &str, flags: &str) -> Run {
    let file = if flags.contains("epassport") { "passport" } else { "card" };
    let flags = format!("--format jsonl --card {file}.toml --type {} {flags}", switches[..1].to_lowercase());
    test(&Bench::new(), "picc", &format!("card.py {switches}"), &flags)
}

fn reader(switches: &str, flags: &str) -> Run {
    test(&Bench::new(), "pcd", &format!("reader.py {switches}"), &format!("--format jsonl --type a {flags}"))
}

/// The ids of the scenarios with `verdict`.
fn with(run: &Run, verdict: &str) -> String {
    let records = run.records("scenario");
    let ids = records.iter().filter(|one| one["verdict"] == verdict).map(|one| one["id"].as_str().unwrap());
    ids.collect::<Vec<_>>().join(" ")
}

fn scenario(run: &Run, id: &str) -> Value {
    run.records("scenario").into_iter().find(|one| one["id"] == id && one["verdict"] != "not_applicable").expect(id)
}

fn summary(run: &Run) -> Value {
    run.records("summary").remove(0)
}

#[test]
fn without_switches_nothing_fails() {
    let runs = [card("A", ""), card("B", ""), card("A uid7", "--only G.3.3,G.13"), reader("", "")];
    let plans = [card("A", "--profile epassport"), card("B", "--profile epassport"), reader("", "--profile epassport")];
    for run in runs.iter().chain(&plans) {
        assert_eq!((with(run, "fail"), run.code), (String::new(), Some(0)));
    }
    assert_eq!([with(&runs[0], "not_run"), with(&runs[1], "not_run")], ["G.1 G.20 7.2.2", "G.21 G.22 G.31 7.2.2"]);
}

#[test]
fn a_chain_that_loses_data_fails_without_a_declared_response() {
    for card_type in ["A", "B"] {
        let failed = |switch| with(&card(&format!("{card_type} {switch}"), "--only G.5.2,G.5.3"), "fail");
        assert_eq!(failed("dropchain"), "G.35 G.47 G.48 G.49 G.56");
        assert_eq!(failed("losebyte"), "G.36 G.50 G.51 G.52");
        assert_eq!(failed("random losebyte"), "G.36 G.50 G.51 G.52");
        assert_eq!(failed("random"), "");
    }
}

#[test]
fn a_wrong_cascade_tag_fails_and_the_cases_go_on() {
    for switch in ["A noct", "A uid88"] {
        let run = card(&format!("{switch} dropchain"), "--only G.13,G.35");
        assert_eq!(with(&run, "fail"), "G.13 G.35");
        let causes = &summary(&run)["causes"];
        assert!(
            causes[0]["text"].to_string().contains("cascade tag") && causes[1]["scenarios"][0] == "G.35",
            "{causes}"
        );
    }
}

#[test]
fn a_frame_size_that_no_response_fills_is_not_run() {
    for (switches, id) in [("A fsd256", "G.20"), ("B fsd256", "G.31")] {
        let cases = &scenario(&card(switches, &format!("--only {id}")), id)["cases"];
        assert_eq!([&cases["pass"], &cases["not_run"]], [3, 10]);
        assert_eq!(with(&card(switches, &format!("--only {id} --profile epassport")), "fail"), id);
    }
}

#[test]
fn times_that_the_program_did_not_give_are_not_measured() {
    let run = card("B", "--profile epassport --only L.5.4,L.5.5,L.5.6,L.5.7");
    assert_eq!((with(&run, "not_run").as_str(), run.records("timing").len()), ("L.5.4 L.5.5 L.5.6 L.5.7", 0));
    let run = card("A", "--profile epassport --only L.5.3");
    assert_eq!((with(&run, "not_run").as_str(), run.records("timing").len()), ("L.5.3", 0));
    let text = test(&Bench::new(), "pcd", "reader.py", "--only H.4.1,H.2.1 --type a").out;
    let rows: Vec<_> = text.lines().skip_while(|line| !line.starts_with("Table H.40")).skip(1).take(5).collect();
    assert!(rows.len() == 5 && rows.iter().all(|row| row.ends_with("not measured")), "{text}");
    assert!(
        text.lines().any(|line| line.contains("Delay after the card's frame") && line.contains("1500/fc")),
        "{text}"
    );
}

#[test]
fn rates_are_compared_in_each_direction() {
    let bench = Bench::new();
    for (card_type, id) in [("A", "L.6.2.3"), ("B", "L.6.3.3")] {
        for (claim, verdict) in [("", "fail"), ("divisors_from_card = [128]", "pass")] {
            std::fs::write(bench.path("claim.toml"), format!("format = 1\ndivisors = [128, 32]\n{claim}")).unwrap();
            let flags = format!("--format jsonl --card claim.toml --profile epassport --only {id}");
            assert_eq!(with(&test(&bench, "picc", &format!("card.py {card_type} oneway"), &flags), verdict), id);
        }
    }
}

#[test]
fn only_a_card_without_other_rates_may_ignore_pps() {
    assert_eq!(with(&card("A oneway nopps", "--only G.18"), "fail"), "G.18");
    assert_eq!(with(&card("A nopps", "--only G.18"), "pass"), "G.18");
}

#[test]
fn a_wrong_answer_to_a_split_anticollision_fails_the_case_alone() {
    for switch in ["A resend", "A nak46"] {
        let run = card(switch, "--only G.13,G.32");
        assert_eq!([with(&run, "fail"), with(&run, "pass")], ["G.13", "G.32"]);
    }
    assert_eq!(scenario(&card("A nak46", "--only G.13"), "G.13")["failures"][0]["received"], "4-bit NAK 0");
}

#[test]
fn junk_teaches_nothing_and_a_broken_activation_is_not_run() {
    let run = card("A junk", "--only G.3,G.12,G.32");
    assert_eq!([with(&run, "fail"), with(&run, "pass")], ["G.3", "G.12 G.32"]);
    let run = card("A badsak", "--only G.3,G.12,G.32");
    assert_eq!([with(&run, "fail"), with(&run, "not_run")], ["G.3", "G.12 G.32"]);
}

#[test]
fn a_card_must_reset_in_5_ms_or_by_nmda_in_10() {
    for (switches, id) in [("A slowreset", "G.1"), ("B slowreset", "G.21")] {
        assert_eq!(with(&card(switches, &format!("--only {id}")), "fail"), id);
        assert_eq!(with(&card(switches, &format!("--only {id} --profile nmda")), "fail"), "");
    }
}

#[test]
fn the_extended_atqb_is_asked_for() {
    assert_eq!(with(&card("B badextended", "--only G.23,G.25,G.1.5.1"), "fail"), "G.23 G.1.5.1");
}

#[test]
fn a_memory_tag_passes_the_states_of_part_3() {
    let run = card("A part3 nak", "");
    assert_eq!((with(&run, "pass").as_str(), run.code), ("G.2 G.3 G.6 G.7 G.8 G.11 G.13 G.1.5.1", Some(0)));
}

#[test]
fn the_passport_plan_knows_no_frames_over_256_bytes() {
    assert_eq!(with(&card("A fsdi8", "--only L.6.2.5 --profile epassport"), "fail"), "");
    assert_eq!(with(&card("A fsdi8", "--only G.20"), "fail"), "G.20");
    assert_eq!(with(&reader("short", "--only M.6.1.2 --profile epassport"), "pass"), "M.6.1.2");
    assert_eq!(with(&reader("short", "--only H.10"), "not_run"), "H.10");
}

#[test]
fn only_i_3_needs_a_wake_up_after_deselect() {
    let run = reader("reqa params", "--only I.3,J.1");
    assert_eq!([with(&run, "fail"), with(&run, "pass")], ["I.3", "J.1"]);
    assert_eq!(with(&reader("params", "--only I.3"), "pass"), "I.3");
}

#[test]
fn a_scenario_ends_where_its_text_does() {
    assert_eq!(with(&reader("pps", "--only H.8,H.9"), "pass"), "H.8 H.9");
    let run = reader("onenak", "--only H.20,H.23");
    assert_eq!([with(&run, "pass"), with(&run, "fail")], ["H.20", "H.23"]);
}

#[test]
fn a_reader_may_halt_the_card_before_it_selects_it() {
    let run = reader("halt", "--only H.2.1,H.1,H.2,H.3,H.18");
    assert_eq!(with(&run, "pass"), "H.2.1 H.1 H.2 H.3 H.18");
    assert!(scenario(&run, "H.1")["notes"][0].to_string().contains("HLTA"));
}

#[test]
fn a_reader_may_poll_for_other_tags() {
    let run = test(&Bench::new(), "pcd", "reader.py tags", "--format jsonl --type b --only H.4.1");
    assert_eq!((with(&run, "pass").as_str(), run.code), ("H.4.1", Some(0)));
}

#[test]
fn the_monitors_cover_only_what_they_list() {
    let run = reader("nocid", "--only H.12,H.5.1");
    assert_eq!([with(&run, "fail"), with(&run, "pass")], ["H.12", "H.5.1"]);
    assert_eq!(with(&reader("long", "--only H.10,H.4.4"), "fail"), "H.10");
    for switches in ["A baddeselect", "B baddeselect"] {
        let run = card(switches, "--only G.34,G.1.5.1");
        assert_eq!([with(&run, "fail"), with(&run, "pass")], ["G.34", "G.1.5.1"]);
    }
    let run = reader("early", "--only H.18");
    assert_eq!((with(&run, "pass").as_str(), run.code), ("H.18", Some(1)));
    assert_eq!(summary(&run)["causes"][0]["rule"], "a.fdt.pcd");
}

#[test]
fn one_late_answer_is_one_cause_and_hides_no_other() {
    let run = card("A late dropchain", "--only G.32,G.34,G.35");
    let own = ["G.32", "G.34", "G.35"].map(|id| scenario(&run, id)["own_verdict"].clone());
    assert_eq!((with(&run, "fail").as_str(), own), ("G.32 G.34 G.35", ["pass", "pass", "fail"].map(Value::from)));
    let causes = summary(&run)["causes"].as_array().unwrap().clone();
    assert_eq!((causes.len(), &causes[0]["alone"]), (2, &2.into()));

    let bench = Bench::new();
    let text = test(&bench, "picc", "card.py A late", "--only G.32,G.34 --report page.html").out;
    let (cause, page) = (
        "the ATQA is 35/fc late; 2 scenarios fail for that alone",
        std::fs::read_to_string(bench.path("page.html")).unwrap(),
    );
    assert!(text.starts_with(&format!("1 cause: {cause}\n")), "{text}");
    assert!(page.split("</header>").next().unwrap().contains(cause));
}

#[test]
fn a_failure_has_its_numbers_and_a_command_that_repeats_it() {
    let bench = Bench::new();
    let run = test(&bench, "pcd", "reader.py hasty", "--format jsonl --type a --only H.17,H.18 --report r.json");
    let failure = &scenario(&run, "H.17")["failures"][1];
    assert!(
        failure["received"].to_string().contains("after 6144/fc")
            && failure["received"].to_string().contains("/fc too early"),
        "{failure}"
    );
    assert!(failure["exchange"].as_array().unwrap().last().unwrap().to_string().contains("6144/fc later"));

    let line = format!("{} --format jsonl", failure["repeat"].as_str().unwrap());
    let again: Run =
        std::process::Command::new("sh").args(["-c", &line]).current_dir(bench.path("")).output().unwrap().into();
    let result = scenario(&again, "H.17");
    assert_eq!([&result["cases"]["fail"], &result["cases"]["pass"]], [1, 0]);
    assert_eq!(result["failures"][0]["case"], failure["case"]);
}

#[test]
fn a_run_with_tests_left_out_is_partial() {
    let bench = Bench::new();
    let run = test(&bench, "picc", "card.py A", "--only G.32,G.33");
    assert!(
        run.code == Some(0) && run.out.contains("\nPARTIAL: ") && run.out.contains("\nG.33: it needs command3"),
        "{}",
        run.out
    );
    let run = test(&bench, "picc", "card.py A", "--only G.32,G.33 --strict --format jsonl --report r.xml");
    assert_eq!(
        (run.code, &summary(&run)["verdict"], &summary(&run)["complete"]),
        (Some(1), &"pass".into(), &false.into())
    );
    assert!(std::fs::read_to_string(bench.path("r.xml")).unwrap().contains(r#"failures="1""#));
    let run = card("A", "--only G.32,L.4.4 --strict --profile epassport");
    assert_eq!((run.code, &summary(&run)["complete"]), (Some(0), &true.into()));
}

#[test]
fn a_program_that_dies_is_placed_and_can_be_started_again() {
    let run = card("A crash", "--only G.32,G.54,G.55 --exec-restart");
    assert_eq!([with(&run, "fail"), with(&run, "pass")], ["G.54", "G.32 G.55"]);
    let program = format!("exec:python3 '{STACKS}/card.py' A crash");
    let run: Run = Bench::new()
        .command("test picc --only G.54 --exec-timeout 5min --device")
        .arg(program)
        .output()
        .unwrap()
        .into();
    assert!(run.code == Some(2) && run.err.contains("in scenario G.54, case 1"), "{}", run.err);
}
