//! The speed and memory of the whole program on long files, beside nfc-laboratory's.

mod support;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use num_complex::Complex32;
use proxscope_decoders::{BitRate, CardType, Modulator, Periods, SampleRate, Side, Transmission};
use proxscope_dsp::ReceiverModel;
use support::{Peer, REAL_RATE, Recording};

const SAMPLES: usize = 100_000_000;
const IDLE_SAMPLES: usize = 500_000_000;
const RUNS: usize = 7;

/// The best of several runs, which is the one that other work disturbed least.
struct Cost {
    wall: f64,
    cpu: f64,
    megabytes: f64,
}

impl Cost {
    /// One run, measured with GNU time. What it prints is left in `output`.
    fn of_run(command: &Command, output: &Path) -> Self {
        let (report, mut timed) = (output.with_extension("time"), Command::new("time"));
        timed.args(["--quiet", "--format", "%U %S %M", "--output"]).arg(&report);
        timed.arg(command.get_program()).args(command.get_args()).stdout(File::create(output).unwrap());
        let started = Instant::now();
        timed.output().expect("GNU time is installed");
        let (wall, report) = (started.elapsed().as_secs_f64(), std::fs::read_to_string(&report).unwrap());
        let figures: Vec<f64> = report.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
        Self { wall, cpu: figures[0] + figures[1], megabytes: figures[2] / 1024.0 }
    }

    fn of(command: &Command, output: &Path) -> Self {
        (0..RUNS).map(|_| Self::of_run(command, output)).reduce(Self::best).unwrap()
    }

    fn best(self, other: Self) -> Self {
        Self {
            wall: self.wall.min(other.wall),
            cpu: self.cpu.min(other.cpu),
            megabytes: self.megabytes.max(other.megabytes),
        }
    }

    fn print(&self, work: &str, samples: usize, frames: usize) {
        let Self { wall, cpu, megabytes } = self;
        let speed = samples as f64 / wall / 1e6;
        println!(
            "| {work} | {} M | {frames} | {wall:.3} s | {cpu:.2} s | {speed:.0} MS/s | {megabytes:.0} MB |",
            samples / 1_000_000
        );
    }
}

fn frames_in(output: &Path) -> usize {
    support::frame_records(&std::fs::read_to_string(output).unwrap()).len()
}

fn measure(work: &str, command: &str, input: &Path, samples: usize) {
    let output = input.with_extension("jsonl");
    Cost::of(&support::proxscope(command, input), &output).print(work, samples, frames_in(&output));
}

/// Writes `recordings` in a row, repeated to about `samples`. Returns the exact count.
fn write_repeated(recordings: &[Recording], input: &Path, samples: usize) -> usize {
    let joined: Vec<f32> = recordings.iter().flat_map(|recording| &recording.samples).copied().collect();
    let repeats = samples.div_ceil(joined.len());
    support::write_wav(input, REAL_RATE, 1, &joined, repeats);
    repeats * joined.len()
}

/// The two take turns, so that both meet the same state of the machine.
fn beside_the_peer(work: &str, input: &Path, samples: usize) -> Option<String> {
    let Some(peer) = Peer::from_environment() else {
        measure(&format!("{work}, `decode`"), "decode", input, samples);
        return None;
    };
    let (output, log) = (input.with_extension("jsonl"), input.with_extension("log"));
    let turn =
        |_| (Cost::of_run(&support::proxscope("decode", input), &output), Cost::of_run(&peer.command(input), &log));
    let (ours, theirs) = (0..RUNS).map(turn).reduce(|a, b| (a.0.best(b.0), a.1.best(b.1)))?;
    ours.print(&format!("{work}, `decode`"), samples, frames_in(&output));
    theirs.print(&format!("{work}, nfc-laboratory"), samples, Peer::frames(input).len());
    let (wall, cpu) = (theirs.wall / ours.wall, theirs.cpu / ours.cpu);
    Some(format!("{work}: {wall:.1} times nfc-laboratory's speed in wall time, {cpu:.1} times in CPU time"))
}

/// Returns the comparisons with the peer.
fn real_recordings(mut recordings: Vec<Recording>, input: &Path) -> Vec<String> {
    let all = beside_the_peer("All real recordings", input, write_repeated(&recordings, input, SAMPLES));
    recordings.retain(|recording| !recording.frames.is_empty());
    let samples = write_repeated(&recordings, input, SAMPLES);
    let with_frames = beside_the_peer("Those with Type A or B", input, samples);
    measure("Those with Type A or B, `check`", "check", input, samples);
    measure("Ten times as long, `decode`", "decode", input, write_repeated(&recordings, input, 10 * samples));
    all.into_iter().chain(with_frames).collect()
}

/// `samples` as a receiver tuned a sixteenth of its rate away would give them, in 16-bit counts.
fn received(mut samples: Vec<Complex32>) -> Vec<f32> {
    samples.truncate(samples.len() / 16 * 16);
    let mut receiver = ReceiverModel::new(1);
    (receiver.gain, receiver.noise, receiver.offset) = (12_000.0.into(), 25.0, 1.0 / 16.0);
    receiver.receive(&mut samples);
    samples.iter().flat_map(|sample| [sample.re, sample.im]).collect()
}

fn idle_carrier(input: &Path) {
    let values = received(vec![Complex32::ONE; SAMPLES / 50]);
    support::write_wav(input, REAL_RATE, 2, &values, IDLE_SAMPLES / (values.len() / 2));
    let (whole, mut pinned) = (support::proxscope("decode", input), Command::new("taskset"));
    pinned.args(["--cpu-list", "0"]).arg(whole.get_program()).args(whole.get_args());
    let (work, output) = ("Idle carrier, 16-bit IQ, `decode` on one core", input.with_extension("jsonl"));
    Cost::of(&pinned, &output).print(work, IDLE_SAMPLES, frames_in(&output));
    let read = |_| {
        let (started, mut file, mut buffer) = (Instant::now(), File::open(input).unwrap(), vec![0; 1 << 17]);
        while file.read(&mut buffer).unwrap() > 0 {}
        started.elapsed().as_secs_f64()
    };
    let wall = (0..RUNS).map(read).fold(f64::MAX, f64::min);
    println!(
        "| The same file, only read | {} M | | {wall:.3} s | | {:.0} MS/s | |",
        IDLE_SAMPLES / 1_000_000,
        1e-6 * IDLE_SAMPLES as f64 / wall
    );
}

fn longest_frames_at_fc_2(input: &Path) {
    const RATE: u32 = 27_120_000;
    let mut modulator = Modulator::new(SampleRate::new(RATE.into()).unwrap(), true);
    let mut end = Periods(0.0);
    for (pcb, from) in [(0x02, Side::Pcd), (0x02, Side::Picc), (0x03, Side::Pcd), (0x03, Side::Picc)] {
        let payload: Vec<u8> = [pcb]
            .into_iter()
            .chain((1..4094u32).map(|index| (index.wrapping_mul(2_654_435_761) >> 13) as u8))
            .collect();
        end =
            modulator.send(end + Periods(1100.0), &Transmission::with_crc(CardType::B, from, BitRate::FC_2, &payload));
    }
    let values = received(modulator.render_until(end + Periods(64.0)));
    let repeats = SAMPLES.div_ceil(values.len() / 2);
    support::write_wav(input, RATE, 2, &values, repeats);
    measure("4096-byte frames at fc/2, 27.12 MS/s, `check`", "check", input, repeats * values.len() / 2);
}

fn main() {
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let input = scratch.path().join("input.wav");
    println!("| Work | Samples | Frames | Wall | CPU | Speed | Peak memory |\n|---|---|---|---|---|---|---|");
    let comparisons = support::real_recordings().map(|recordings| real_recordings(recordings, &input));
    idle_carrier(&input);
    longest_frames_at_fc_2(&input);
    comparisons.iter().flatten().for_each(|comparison| println!("\n{comparison}"));
}
