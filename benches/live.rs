//! The whole program on the virtual radio, in real time: how late its lines come, and whether it keeps up.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_proxscope");
const LATENCY_SECONDS: u32 = 30;
const SOAK_MINUTES: u64 = 10;

/// A virtual radio that hears the demo's traffic over and over, and the arguments that open it.
fn radio(folder: &Path, driver: &str, rate: &str) -> [String; 3] {
    let air = format!("air-{rate}.cs16");
    if !folder.join(&air).exists() {
        let mut record = Command::new(PROGRAM);
        record.current_dir(folder).args(["record", "sim:demo", "--rate", rate, "-o", &air]);
        assert!(record.output().unwrap().status.success(), "the demo cannot be recorded at {rate}");
    }
    [format!("soapy:driver={driver},serial=virtual,file={air},started=started"), "--rate".into(), rate.into()]
}

/// Only the virtual driver is to be found.
fn environment(folder: &Path) -> [(&str, &Path); 2] {
    [("SOAPY_SDR_ROOT", folder), ("SOAPY_SDR_PLUGIN_PATH", folder)]
}

fn latency(folder: &Path, driver: &str, rate: &str) {
    let mut check = Command::new(PROGRAM);
    check.current_dir(folder).envs(environment(folder)).arg("check").args(radio(folder, driver, rate));
    check.args(["--format", "jsonl", "--duration", &format!("{LATENCY_SECONDS}s")]);
    let mut child = check.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let stamp = |line: std::io::Result<String>| (SystemTime::now(), line.unwrap());
    let lines: Vec<_> = BufReader::new(child.stdout.take().unwrap()).lines().map(stamp).collect();
    child.wait().unwrap();

    let started = std::fs::read_to_string(folder.join("started")).unwrap().parse().unwrap();
    let started = UNIX_EPOCH + Duration::from_nanos(started);
    let delay = |(arrived, line): &(SystemTime, String)| {
        let record = serde_json::from_str::<Value>(line).ok().filter(|record| record["kind"] == "frame")?;
        Some(1e3 * (arrived.duration_since(started).ok()?.as_secs_f64() - record["end"].as_f64()?))
    };
    let mut delays: Vec<f64> = lines.iter().filter_map(delay).collect();
    delays.sort_by(f64::total_cmp);
    let [median, high, worst] = [0.5, 0.99, 1.0].map(|share| delays[((delays.len() - 1) as f64 * share) as usize]);
    println!("| `{driver}` at {rate}S/s | {} | {median:.1} ms | {high:.1} ms | {worst:.1} ms |", delays.len());
}

fn resident_megabytes(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB"));
    kilobytes.expect("proxscope is still running").parse::<u64>().unwrap() / 1024
}

fn soak(folder: &Path) {
    let (mut pty, pts) = pty_process::blocking::open().unwrap();
    pty.resize(pty_process::Size::new(48, 160)).unwrap();
    let monitor = pty_process::blocking::Command::new(PROGRAM).current_dir(folder).envs(environment(folder));
    let monitor = monitor.env("TERM", "xterm-256color").arg("monitor").args(radio(folder, "lime", "61.44M"));
    let mut child = monitor.args(["-o", "soak.jsonl"]).spawn(pts).unwrap();
    let mut screen = std::fs::File::from(std::os::fd::AsFd::as_fd(&pty).try_clone_to_owned().unwrap());
    std::thread::spawn(move || while screen.read(&mut [0; 4096]).is_ok_and(|length| length > 0) {});

    let after_a_minute = |_| {
        std::thread::sleep(Duration::from_secs(60));
        resident_megabytes(child.id())
    };
    let memory: Vec<u64> = (0..SOAK_MINUTES).map(after_a_minute).collect();
    pty.write_all(b"q").unwrap();
    child.wait().unwrap();

    let log = BufReader::new(std::fs::File::open(folder.join("soak.jsonl")).unwrap());
    let (mut frames, mut gaps, mut lost) = (0, 0, 0);
    for record in log.lines().map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()) {
        frames += u64::from(record["kind"] == "frame");
        gaps += u64::from(record["kind"] == "gap");
        lost += record["lost"].as_u64().unwrap_or(0);
    }
    println!(
        "\n{SOAK_MINUTES} minutes at 61.44 MS/s with the dashboard open: {frames} frames, {gaps} gaps, {lost} samples lost"
    );
    println!("Resident memory after each minute, in MB: {memory:?}");
}

fn main() {
    let is_wanted = |part: &str| std::env::args().skip(1).all(|word| word == part || word.starts_with('-'));
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut build = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/virtual-radio/build"));
    let built = build.arg(scratch.path().join("libvirtualradio.so")).status().unwrap();
    assert!(built.success(), "the virtual driver does not build");
    if is_wanted("latency") {
        println!("| Radio | Frames | Median | 99th percentile | Worst |\n|---|---|---|---|---|");
        for (driver, rate) in [("rtlsdr", "2.4M"), ("airspy", "10M"), ("lime", "61.44M")] {
            latency(scratch.path(), driver, rate);
        }
    }
    if is_wanted("soak") {
        soak(scratch.path());
    }
}
