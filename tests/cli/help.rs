//! The help, its examples, and the manual pages and completions that are made from it.

use std::f64::consts::TAU;
use std::fs;
use std::process::Command;

use crate::bench::Bench;
use crate::procedures::save_sweep;

/// `command` and every command under it, as the help lists them.
fn commands(bench: &Bench, command: &str) -> Vec<String> {
    let listed = section(&bench.run(&format!("{command} -h")).out, "Commands:");
    let names = listed.iter().filter_map(|line| line.split(' ').next()).filter(|name| !["", "help"].contains(name));
    let below = names.flat_map(|name| commands(bench, format!("{command} {name}").trim()));
    [command.to_owned()].into_iter().chain(below).collect()
}

fn section(help: &str, heading: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != heading).skip(1);
    lines.map_while(|line| line.strip_prefix("  ")).map(str::to_owned).collect()
}

/// A folder with the files that the examples name.
fn furnished() -> Bench {
    let bench = Bench::new();
    let save_trace = |name: &str, envelope: fn(f64) -> f64| {
        let row = |t: f64| format!("{:e},{:.5}\n", t / 13.56e6, envelope(t) * (TAU * t).sin());
        fs::write(bench.path(name), (0..5000).map(|n| row(f64::from(n) * 0.02712)).collect::<String>()).unwrap();
    };
    save_trace("pulse.csv", |t| 3.0 - 0.6 * ((t - 35.0) / 10.0).min((105.0 - t) / 10.0).clamp(0.0, 1.0));
    save_trace("card.csv", |t| 0.1 + 0.024 * (TAU * t / 16.0).sin());
    save_trace("coil.csv", |_| 1.0);
    save_sweep(&bench, "card.s1p", Some(15.0), 20);
    save_sweep(&bench, "coil.s1p", None, 30);
    for sample in [1, 2] {
        bench.json(&format!("resonance card.s1p --sample {sample} --report sample-{sample}.json"));
    }
    fs::write(bench.path("rtl.bin"), [200; 10_000]).unwrap();
    bench.json("record sim:demo --duration 30ms -o capture.wav");
    fs::create_dir_all(bench.path("gate/passport")).unwrap();
    for name in ["gate/passport/centre.wav", "gate/passport/edge.wav"] {
        fs::copy(bench.path("capture.wav"), bench.path(name)).unwrap();
    }
    bench
}

#[test]
fn every_command_has_examples_that_run() {
    let commands = commands(&Bench::new(), "");
    assert!(commands.iter().any(|command| command == "test pcd"), "{commands:?}");
    for command in commands {
        let bench = furnished();
        let examples = section(&bench.run(&format!("{command} --help")).out, "Examples:");
        assert!(!examples.is_empty(), "{command} has no example");
        for example in examples {
            assert!(example.len() <= 78, "{example} would wrap");
            let line = example.split_once("proxscope ").unwrap().1.split(['|', ')']).next().unwrap();
            assert!(line.starts_with(&command), "{example} is not about {command}");
            // Whole suites have tests of their own.
            let only = match line {
                "test picc --device sim:card-a" => "--only G.2",
                "test pcd --device sim:reader" => "--only H.17",
                _ => "",
            };
            let run = bench.run(&format!("{line} {only}"));
            // There is no radio or PC/SC reader, so these get as far as looking for one.
            let missing =
                [("pcsc:", "PC/SC"), ("soapy:", "SoapySDR")].into_iter().find(|(kind, _)| line.contains(kind));
            let runs = missing.map_or(run.code != Some(2), |(_, library)| run.err.contains(library));
            assert!(runs && matches!(run.code, Some(0..=2)), "{example}: {}", run.err);
        }
    }
}

#[test]
fn every_command_has_a_manual_page() {
    let bench = Bench::new();
    assert_eq!(bench.run("man pages/man1").code, Some(0));
    for command in commands(&bench, "") {
        let name = format!("proxscope {command}").trim().replace(' ', "-");
        let page = fs::read_to_string(bench.path(&format!("pages/man1/{name}.1"))).unwrap();
        assert!(page.contains(&format!(".TH {name} 1")) && page.contains(".SH EXAMPLES"), "{page}");
    }
    bench.run("man pages/man1/proxscope.1").refuses("cannot write");
}

#[test]
fn bash_completes_commands_flags_and_values() {
    let bench = Bench::new();
    fs::write(bench.path("script"), bench.run("completions bash").out).unwrap();
    let complete = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _proxscope proxscope "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in
        [("wav", "waveform"), ("test picc --tx-g", "--tx-gain"), ("send --divisor 6", "64"), ("rules sf", "sfgt")]
    {
        let mut bash = Command::new("bash");
        bash.args(["-c", complete]).arg(bench.path("script")).arg("proxscope").args(typed.split(' '));
        assert_eq!(String::from_utf8_lossy(&bash.output().unwrap().stdout).trim(), offered);
    }
}
