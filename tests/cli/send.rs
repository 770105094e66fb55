//! `send`, to a file and to the simulated cards.

use crate::bench::{Bench, Run};
use crate::terminal::Terminal;

fn names(run: &Run) -> Vec<String> {
    run.records("frame").iter().map(|frame| frame["name"].as_str().unwrap().to_owned()).collect()
}

pub(crate) fn responses(run: &Run) -> Vec<String> {
    run.records("response").iter().map(|response| response["data"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_file_decodes_to_the_frames_at_every_rate() {
    let bench = Bench::new();
    for card_type in ["a", "b"] {
        for divisor in [128, 64, 32, 16, 8, 4, 2] {
            let sent =
                bench.json(&format!("send --type {card_type} --divisor {divisor} --crc e080 -o f --rate 20M --force"));
            let decoded = bench.json("decode f.sigmf-meta");
            assert_eq!((decoded.frames(), &decoded.records("frame")[0]["divisor"]), (sent.frames(), &divisor.into()));
            assert!(decoded.frames()[0].starts_with("e080"));
        }
    }
}

#[test]
fn faults_and_shapes_reach_the_samples() {
    let bench = Bench::new();
    let check = |flags: &str| {
        bench.json(&format!("send {flags} -o f.wav --rate 20M --force"));
        bench.json("check f.wav")
    };
    let frame = |flags: &str| check(flags).records("frame").remove(0);
    assert_eq!(frame("--type a --bits 7 26")["name"], "REQA");
    assert_eq!(frame("--type a --crc 0X50,0x00")["data"], "500057cd");
    assert_eq!(frame("--type a --bad-crc 5000")["errors"][0], "crc");
    assert_eq!(frame("--type a --bad-parity 1 HLTA")["errors"][0], "parity");
    for (flags, rule) in [
        ("--type b --sof-low 12 REQB", "pcd b.sof_low"),
        ("--type b --egt 8 REQB", "pcd b.egt"),
        ("--type b --index 25 REQB", "pcd b.m"),
        ("--type a --pause 50 REQA", "pcd a.t1"),
        ("--type a --delay 2000 REQA WUPA", "pcd a.request_guard"),
    ] {
        let run = check(flags);
        let fails = |one: &serde_json::Value| one["verdict"] == "fail" && one["rule"] == rule[4..];
        assert!(run.records("measurement").iter().any(fails), "{flags}: {}", run.out);
    }
}

#[test]
fn named_commands_take_the_identifier_from_the_answers() {
    let bench = Bench::new();
    let run =
        bench.json("send --type a --device sim:card-a,uid=7 REQA ANTICOLLISION SELECT ANTICOLLISION2 SELECT2 RATS");
    assert_eq!((run.frames().len(), names(&run).last().unwrap().as_str()), (12, "ATS"));
    let run = bench.json("send --type b --device sim:card-b REQB HLTB REQB WUPB ATTRIB DESELECT");
    assert_eq!((run.frames().len(), &run.records("no_answer")[0]["frame"]), (11, &3.into()));
}

#[test]
fn apdus_are_chained_and_extended_at_every_rate() {
    let counting: String = (0..600).map(|byte| format!("{:02x}", byte as u8)).collect();
    for card_type in ["a", "b"] {
        for divisor in [128, 64, 32, 16, 8, 4, 2] {
            let device = format!("--type {card_type} --device sim:card-{card_type} --divisor {divisor}");
            let run = Bench::new().json(&format!("send {device} --apdu 80300000 --apdu 80200258"));
            assert_eq!(responses(&run), ["9000".to_owned(), format!("{counting}9000")], "{device}");
            assert_eq!(run.records("frame").last().unwrap()["divisor"], divisor);
        }
    }
}

#[test]
fn a_recorded_session_passes_check_unless_the_card_has_a_fault() {
    let bench = Bench::new();
    for (device, failures) in [("a", &[][..]), ("b", &[]), ("a,fault=late-atqa", &["picc a.fdt.picc"])] {
        let card_type = &device[..1];
        let sent = bench
            .json(&format!("send --type {card_type} --device sim:card-{device} --apdu 80300000 --record r --force"));
        let checked = bench.json("check r.sigmf-meta");
        assert_eq!(checked.frames(), sent.frames());
        assert_eq!(checked.failures(), failures, "{device}");
    }
}

#[test]
fn a_sweep_finds_where_the_card_stops_answering() {
    let run = Bench::new().run("send --type a --device sim:card-a --sweep pause=24..44:4 REQA ANTICOLLISION SELECT");
    assert!(run.out.ends_with("The card answered with pause from 28 to 40.\n"), "{run:?}");
}

#[test]
fn mistakes_are_refused_before_anything_is_written() {
    let bench = Bench::new();
    for (flags, reason) in [
        ("--type a 2 -o f --rate 10M", "whole bytes in hex"),
        ("--type a --bits 9 26 -o f --rate 10M", "--bits must be 1 to 8"),
        ("--type b --bits 7 26 -o f --rate 10M", "for Type A"),
        ("--type b --pause 30 REQB -o f --rate 10M", "does not apply"),
        ("--type a --rise nan REQA -o f --rate 10M", "--rise goes from"),
        ("--type b REQA -o f --rate 10M", "is a Type A command"),
        ("--type a SELECT -o f --rate 10M", "identifier"),
        ("--type a --divisor 2 26 -o f --rate 2M", "needs a --rate of 16M"),
        ("--type a 26 -o f", "--rate"),
        ("--type a 26 --device sim:card-c", "there is no device"),
        ("--type a 26 --device sim:card-a,q=-1", "q cannot be"),
        ("--type a 26 --device sim:card-a --tx-gain 3", "need a soapy: device"),
        ("--type b --activate --device sim:card-a", "no Type B card answered"),
        ("--type a --activate --divisor 16 --device sim:card-a,fastest=64", "does not offer fc/16"),
    ] {
        bench.run(&format!("send {flags}")).refuses(reason);
    }
    assert_eq!(bench.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn devices_lists_faults_that_the_cards_take() {
    let bench = Bench::new();
    let faults = bench.json("devices --driver absent").records("fault");
    let late = faults.iter().find(|fault| fault["name"] == "late-atqa").unwrap();
    assert_eq!((&late["device"], &late["caught_by"][0]), (&"sim:card-a".into(), &"G.2".into()));
}

#[test]
fn the_dashboards_prompt_talks_to_one_card_line_after_line() {
    let bench = Bench::new();
    let mut terminal = Terminal::open(&bench, "send --type a --device sim:card-a -i REQA", &[]);
    terminal.press("", "ATQA").press(":zz\r:ANTICOLLISION SELECT\r", "SAK");
    terminal.press(":--apdu '80 30 00 00'\r:--apdu 80200002\r:off\r:--pause 60 REQA\r", "").press("m", "no answer");
    terminal.press("qq", "").prints("response: 00 01 90 00");
    terminal.ends_restored(0);
    bench.run("send --type a --device sim:card-a -i").refuses("needs a terminal");
}
