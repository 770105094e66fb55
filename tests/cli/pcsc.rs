//! The `pcsc:` device.

use crate::bench::Bench;

#[test]
fn what_such_a_reader_cannot_do_is_refused() {
    let bench = Bench::new();
    for (flags, why) in [
        ("send --apdu 0084000008 --tx-gain 3", "takes no --tx-"),
        ("send --apdu 0084000008 --rate 10M", "need --rx"),
        ("send --apdu 0084000008 --pause 30", "its own waveform"),
        ("send --apdu 0084000008 --divisor 32", "chooses the bit rate"),
        ("send --apdu 60", "4 bytes or more"),
        ("send --crc 5000", "give --type"),
        ("send --type b 0102", "give --crc"),
        ("test pcd", "give --rx"),
        ("test picc --rx sim:demo", "only send and test pcd"),
    ] {
        bench.run(&format!("{flags} --device pcsc:")).refuses(why);
    }
}

#[test]
fn a_missing_service_or_feature_is_named() {
    let why = if cfg!(feature = "pcsc") { "the PC/SC service is not running" } else { "this build has no PC/SC" };
    for command in ["send --activate", "send --activate --repeat 10", "test picc", "test pcd --rx sim:demo"] {
        Bench::new().run(&format!("{command} --device pcsc:any")).refuses(why);
    }
}

#[cfg(feature = "pcsc")]
mod service {
    use serde_json::{Value, json};

    use crate::bench::Run;
    use crate::pcscd::{DEVICE, Pcscd, Script};

    const CHALLENGE: &str = "--apdu 0084000008";

    fn verdicts(run: &Run) -> Vec<Value> {
        run.records("scenario").iter().map(|one| one["verdict"].clone()).collect()
    }

    #[needs::outside_tools]
    #[test]
    fn apdus_reach_the_card_of_the_reader_that_is_named() {
        let mut pcscd = Pcscd::start("sim:card-a", Script::default());
        let responses = pcscd.bench.json(&format!("send {DEVICE} --apdu 80200003 --apdu 80200400")).records("response");
        assert_eq!(responses[0]["data"], "0001029000");
        assert_eq!(responses[1]["data"].as_str().unwrap().len(), 2 * 1026);
        assert!(pcscd.bench.run("devices").out.contains("pcsc:Virtual 00 00"));
        pcscd.bench.run("send --activate --device pcsc:virtual").refuses("give more of the name");
        pcscd.bench.run("send --activate --device pcsc:other").refuses("\"Virtual 00 00\"");
        Run::from(pcscd.bench.command("send --activate --device").arg("pcsc:Virtual 00 00").output().unwrap())
            .refuses("has no card");
        pcscd.stop();
        pcscd.bench.run(&format!("send --activate {DEVICE}")).refuses("not running");
    }

    #[needs::outside_tools]
    #[test]
    fn a_removed_card_is_an_error_and_no_failure() {
        let pcscd = Pcscd::start("sim:card-a", Script { removed_at: Some(2), ..Script::default() });
        let run = pcscd.bench.run(&format!("send {DEVICE} --apdu 80200001 {CHALLENGE}"));
        run.refuses("the card was removed");
        assert!(run.out.contains("response: 00 90 00"), "{}", run.out);
        let pcscd = Pcscd::start("sim:card-a", Script { removed_at: Some(12), ..Script::default() });
        pcscd.bench.run(&format!("test picc {DEVICE}")).refuses("the card was removed");
    }

    #[needs::outside_tools]
    #[test]
    fn a_passport_is_checked_through_the_reader() {
        let declaration = "format = 1\npassport = { number = \"L898902C\", birth = \"690806\", expiry = \"940623\" }";
        for (card, code, files) in
            [("sim:card-a,bac=yes", 0, "pass"), ("sim:card-a,bac=yes,document=changed-data", 1, "fail")]
        {
            let pcscd = Pcscd::start(card, Script::default());
            std::fs::write(pcscd.bench.path("card.toml"), declaration).unwrap();
            let run = pcscd.bench.json(&format!("test picc {DEVICE} --card card.toml"));
            assert_eq!((run.code, verdicts(&run)), (Some(code), vec![json!("pass"), json!(files)]), "{}", run.out);
            assert_eq!(
                verdicts(&pcscd.bench.json(&format!("test picc {DEVICE} --only L.5.3,L.8.1.2"))),
                ["not_run"; 2]
            );
        }
    }

    #[needs::outside_tools]
    #[test]
    fn nine_successes_in_ten_pass_and_eight_fail() {
        for (misses, code, verdict) in [(vec![10], 0, "pass"), (vec![3, 10], 1, "fail")] {
            let pcscd = Pcscd::start("sim:card-a", Script { misses: misses.clone(), ..Script::default() });
            let run = pcscd.bench.json(&format!("send {DEVICE} {CHALLENGE} --repeat 10"));
            let t2 = &run.records("repeat")[0]["t2"];
            assert_eq!((run.code, &t2["verdict"]), (Some(code), &json!(verdict)), "{}", run.out);
            assert_eq!(t2["successes"], 10 - misses.len());
            assert!(pcscd.script.lock().unwrap().power_ups > 10, "each attempt begins without power");
        }
        let run = Pcscd::start("", Script::default()).bench.run(&format!("send {DEVICE} --activate --repeat 2"));
        assert!(run.code == Some(1) && run.out.contains("2 times: the reader has no card"), "{run:?}");
    }

    #[needs::outside_tools]
    #[test]
    fn frames_need_the_test_commands() {
        let line = format!("send {DEVICE} --type b --divisor 32 --crc 0102");
        let pcscd = Pcscd::start("sim:card-a", Script { has_test_commands: true, ..Script::default() });
        assert_eq!(pcscd.bench.run(&line).code, Some(0));
        assert_eq!(pcscd.script.lock().unwrap().apdus, [[0xFF, 0x92, 0x92, 0, 2, 1, 2]]);
        pcscd.bench.run(&line.replace("32", "16")).refuses("does not send that type or bit rate");
        Pcscd::start("sim:card-a", Script::default())
            .bench
            .run(&line)
            .refuses("does not have the test commands of M.9");
        Pcscd::start("", Script::default()).bench.run(&line).refuses("put any card on the reader");
    }

    #[needs::outside_tools]
    #[test]
    fn the_radio_judges_what_it_hears() {
        let pcscd = Pcscd::start("sim:card-a", Script::default());
        let radio = "soapy:driver=airspy,serial=virtual,file=air.cs16 --rate 2.5M";
        #[cfg(feature = "soapy")]
        std::os::unix::fs::symlink(crate::radio::driver(), pcscd.bench.path("libvirtualradio.so")).unwrap();
        let rx = if cfg!(feature = "soapy") { radio } else { "air.cs16 --rate 2.5M" };
        for (card, code) in [("sim:card-a", 0), ("sim:card-a,fault=late-atqa", 1)] {
            pcscd
                .bench
                .json(&format!("send --type a --device {card} {CHALLENGE} --rate 2.5M --record air.cs16 --force"));
            let run = pcscd.bench.json(&format!("send {DEVICE} {CHALLENGE} --rx {rx}"));
            assert_eq!((run.code, run.records("response").len()), (Some(code), 1), "{:?}", run.failures());
            assert!(run.frames().iter().any(|frame| frame.starts_with("020084000008")));
            assert_eq!(run.failures().contains(&"picc a.fdt.picc".to_owned()), code == 1);
        }
    }

    #[needs::outside_tools]
    #[test]
    fn a_reader_is_judged_by_the_form_of_its_test_frames() {
        let pcscd = Pcscd::start("sim:card-a", Script { has_test_commands: true, ..Script::default() });
        let test = format!("test pcd {DEVICE} --rx air.sigmf-data --profile epassport --only M.5.4");
        for (sof, code, verdict) in [(10.9, 0, "pass"), (11.6, 1, "fail")] {
            let frame = format!("--type b --divisor 32 --crc 00ff55aa0ff033cc --sof-low {sof}");
            pcscd.bench.json(&format!("send {frame} -o air.sigmf-data --rate 20M --force"));
            let run = pcscd.bench.json(&test);
            run.says("sent and heard: B fc/32").says("did not hear, and so did not judge: A fc/128");
            assert_eq!((run.code, verdicts(&run)), (Some(code), vec![json!(verdict)]), "{}", run.out);
            assert_eq!(
                pcscd.bench.json(&format!("send {DEVICE} --type b --crc 00 --rx air.sigmf-data")).code,
                Some(code)
            );
        }
        let apdus = pcscd.script.lock().unwrap().apdus.clone();
        assert!(apdus.iter().all(|apdu| matches!(apdu[..2], [0, 0xA4] | [0xFF, 0x92])), "nothing is written to a card");
        let plain = Pcscd::start("sim:card-a", Script::default());
        plain.bench.json(&format!("test pcd {DEVICE} --rx sim:demo")).says("does not have the test commands of M.9");
    }
}
