//! A folder to run the binary in, and ways to read what it printed.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const DEMO_FRAMES: usize = 45;
/// Only a hang takes this long, however busy the machine is.
pub(crate) const PATIENCE: Duration = Duration::from_secs(300);

pub(crate) struct Bench(TempDir);

impl Bench {
    pub(crate) fn new() -> Self {
        // SoapySDR takes a folder whose name ends in "so" for a module.
        Self(TempDir::with_suffix("-test").unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// SoapySDR finds no drivers but those put in this folder, so no test can touch a real radio.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_proxscope"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("SOAPY_SDR_ROOT", self.0.path()).env("SOAPY_SDR_PLUGIN_PATH", self.0.path());
        // Nor a real PC/SC reader.
        command.env("PCSCLITE_CSOCK_NAME", self.path("pcscd"));
        command.env_remove("CLICOLOR_FORCE").stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Run {
        self.command(line).output().unwrap().into()
    }

    /// Runs with `--format jsonl`, and expects no error.
    pub(crate) fn json(&self, line: &str) -> Run {
        let run = self.run(&format!("{line} --format jsonl"));
        assert!(matches!(run.code, Some(0 | 1)), "{line}: {}", run.err);
        run
    }

    pub(crate) fn wait_for_bytes(&self, name: &str, bytes: u64) {
        wait_until(|| self.path(name).metadata().is_ok_and(|file| file.len() >= bytes));
    }
}

pub(crate) fn wait_until(mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub(crate) fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// Reads `child`'s output up to a line with `text`, and returns the rest.
pub(crate) fn read_until(child: &mut Child, text: &str) -> impl Iterator<Item = String> + use<> {
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains(text)), "no line has {text}");
    lines
}

#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Run {
    pub(crate) fn records(&self, kind: &str) -> Vec<Value> {
        let records = self.out.lines().map(|line| serde_json::from_str::<Value>(line).expect(line));
        records.filter(|record| record["kind"] == kind).collect()
    }

    /// The bytes of each frame without an error mark.
    pub(crate) fn frames(&self) -> Vec<String> {
        let clean = self.records("frame").into_iter().filter(|frame| frame["errors"] == Value::Array(Vec::new()));
        clean.map(|frame| frame["data"].as_str().unwrap().to_owned()).collect()
    }

    /// The side and rule of each binding failure.
    pub(crate) fn failures(&self) -> Vec<String> {
        let findings = self.records("measurement").into_iter().chain(self.records("violation"));
        let failures = findings.filter(|finding| finding["verdict"] == "fail" && finding["advisory"] != true);
        failures.map(|one| format!("{} {}", one["from"].as_str().unwrap(), one["rule"].as_str().unwrap())).collect()
    }

    #[track_caller]
    pub(crate) fn says(&self, text: &str) -> &Self {
        assert!(self.err.contains(text), "{text:?} is not in: {}", self.err);
        self
    }

    #[track_caller]
    pub(crate) fn refuses(&self, text: &str) {
        assert_eq!(self.says(text).code, Some(2));
    }
}
