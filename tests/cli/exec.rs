//! `exec:` devices, sound and unsound.

use crate::bench::{Bench, Run};
use crate::send::responses;

/// Replies to the greeting and to the field.
const OPENING: &str = r#"read l; echo '{"id":1,"kind":"hello","version":1}'; read l; echo '{"id":2}'; read l;"#;

fn send(bench: &Bench, program: &str, flags: &str) -> Run {
    let mut command = bench.command(&format!("send --type a --format jsonl {flags}"));
    command.args(["--device", &format!("exec:{program}")]).output().unwrap().into()
}

#[test]
fn the_example_card_is_selected_and_answers() {
    let program = concat!("python3 '", env!("CARGO_MANIFEST_DIR"), "/examples/card.py'");
    let run = send(&Bench::new(), program, "--exec-timeout 5min --apdu 00a4 --apdu 00b0");
    assert_eq!(responses(&run), ["00a49000", "00b09000"], "{}", run.err);
}

#[test]
fn a_program_sets_its_own_delay_and_its_damage_is_marked() {
    let program = format!(r#"{OPENING} echo '{{"id":3,"kind":"frame","data":"200000","delay":13560}}'"#);
    let frames = send(&Bench::new(), &program, "--exec-timeout 5min RATS").records("frame");
    let delay = frames[1]["start"].as_f64().unwrap() - frames[0]["end"].as_f64().unwrap();
    assert!((delay - 1e-3).abs() < 1e-6 && frames[1]["errors"][0] == "crc", "{frames:?}");
}

#[test]
fn an_unsound_program_gets_a_clear_error() {
    let reply = |line: &str| format!("{OPENING} echo '{line}'");
    for (program, reason) in [
        ("true".to_owned(), "ended before it replied to message 1"),
        ("yes".to_owned(), "not a JSON object"),
        ("cat /dev/zero".to_owned(), "a line of more than"),
        (r#"yes '{"id":1,"kind":"hello","version":1}'"#.to_owned(), "one line for each message"),
        (r#"echo '{"id":1,"kind":"hello","version":2}'"#.to_owned(), "must first reply"),
        (reply(r#"{"id":3,"kind":"frame","data":"4"}"#), "bytes in hex"),
        (reply(r#"{"id":3,"kind":"frame","data":"44","bits":9}"#), "bits must be 1 to 8"),
        (reply(r#"{"id":3,"kind":"frame","data":"44","delay":-1}"#), "delay must be"),
        (reply(r#"{"id":3,"kind":"fram"}"#), "its kind must be"),
    ] {
        send(&Bench::new(), &program, "--exec-timeout 5min REQA").refuses(reason);
    }
}

#[test]
fn a_hung_program_is_ended_with_all_that_it_started() {
    // The run's standard error stays open, and this test waits, for as long as either sleep lives.
    let began = std::time::Instant::now();
    send(&Bench::new(), "sleep 900 & sleep 900", "--exec-timeout 200ms REQA").refuses("did not reply to message 1");
    assert!(began.elapsed().as_secs() < 900);
}

#[test]
fn a_reply_may_have_a_byte_order_mark_windows_line_ends_and_any_hex() {
    let program = format!(r#"{OPENING} printf '\357\273\277{{"id":3,"kind":"frame","data":"0x04:00"}}\r\n'"#);
    assert_eq!(send(&Bench::new(), &program, "--exec-timeout 5min REQA").frames(), ["26", "0400"]);
}

/// A card that is activated as it should be, and then answers every block with `$block`; `$n` is that block's number.
fn obstinate(block: &str) -> String {
    format!(
        r#"read l; echo '{{"id":1,"kind":"hello","version":1}}'; id=1
        while read l; do id=$((id + 1)) crc=true n=2
            case $l in *'"data":"'?3*) n=3;; esac
            case $l in
                *'"bits":7,'*) data=0400 crc=false;;
                *'"data":"9320"'*) data=0102030404 crc=false;;
                *'"data":"9370'*) data=20;;
                *'"data":"e0'*) data=0578004000;;
                *) data={block};;
            esac
            echo "{{\"id\":$id,\"kind\":\"frame\",\"data\":\"$data\",\"crc\":$crc}}"
        done"#
    )
}

#[test]
fn a_card_cannot_keep_an_exchange_going_for_ever() {
    let chained = format!("1${{n}}{}", "55".repeat(250));
    for (block, reason) in [("f201", "more time 2000 times"), (&chained, "did not end within 65538 bytes")] {
        send(&Bench::new(), &obstinate(block), "--exec-timeout 5min --apdu 00a4").refuses(reason);
    }
}

#[test]
fn an_answer_to_a_split_frame_is_trimmed_only_if_it_fits() {
    for (answer, bits) in [
        (r#""data":"1022334444""#, 39),
        (r#""data":"1122334444","bits":39"#, 39),
        (r#""data":"1122334444""#, 40),
        (r#""data":"1022334444","bits":40"#, 40),
        (r#""data":"00","bits":4"#, 4),
    ] {
        let program = format!(r#"{OPENING} echo '{{"id":3,"kind":"frame",{answer}}}'"#);
        let frames = send(&Bench::new(), &program, "--exec-timeout 5min --bits 17 932101").records("frame");
        assert_eq!(frames[1]["bits"], bits, "{answer}");
    }
}

#[test]
fn a_woken_card_answers_in_the_next_slot_of_the_bit_grid() {
    let woken = |reply: &str| {
        let program =
            format!(r#"{OPENING} echo '{{"id":3,"kind":"none","wake":5000}}'; read l; echo '{{"id":4,{reply}}}'"#);
        send(&Bench::new(), &program, "--exec-timeout 5min REQA")
    };
    let frames = woken(r#""kind":"frame","data":"0400""#).records("frame");
    let delay = (frames[1]["start"].as_f64().unwrap() - frames[0]["end"].as_f64().unwrap()) * 13.56e6;
    assert_eq!(delay.round(), 1174.0 + 30.0 * 128.0);
    woken(r#""kind":"none","wake":5000"#).refuses("give over 5000");
    woken(r#""kind":"frame","data":"0400","delay":1174"#).refuses("cannot be under the wake of 5000");
}

#[test]
fn the_log_replaces_no_file_without_force() {
    let bench = Bench::new();
    std::fs::write(bench.path("talk.log"), "kept").unwrap();
    send(&bench, "true", "--exec-log talk.log REQA").refuses("--force");
    send(&bench, "read l; exit 3", "--exec-timeout 5min --exec-log talk.log --force REQA")
        .refuses("exited with status 3");
    assert!(std::fs::read_to_string(bench.path("talk.log")).unwrap().starts_with(r#"> {"id":1,"#));
}
