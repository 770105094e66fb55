//! What the benchmarks share: the real recordings, scratch WAV files, and the programs compared.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// A magnitude recording in 16-bit counts, and the frames known to be in it.
pub(crate) struct Recording {
    pub(crate) samples: Vec<f32>,
    pub(crate) frames: Vec<Value>,
}

pub(crate) const REAL_RATE: u32 = 10_000_000;

/// The real recordings, or `None` without a corpus.
pub(crate) fn real_recordings() -> Option<Vec<Recording>> {
    let Some(corpus) = std::env::var_os("PROXSCOPE_CORPUS") else {
        eprintln!("skipped the real recordings: PROXSCOPE_CORPUS is not set");
        return None;
    };
    let folder = Path::new(&corpus).join("real").read_dir().expect("the corpus has a folder `real`");
    let mut paths: Vec<PathBuf> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "wav"));
    paths.sort();
    let read = |path: &PathBuf| {
        let mut wav = hound::WavReader::open(path).unwrap();
        assert_eq!((wav.spec().channels, wav.spec().sample_rate), (1, REAL_RATE));
        let listed = std::fs::read_to_string(path.with_extension("expected.jsonl")).unwrap();
        Recording {
            samples: wav.samples::<i16>().map(|sample| f32::from(sample.unwrap())).collect(),
            frames: frame_records(&listed),
        }
    };
    Some(paths.iter().map(read).collect())
}

pub(crate) fn frame_records(lines: &str) -> Vec<Value> {
    lines
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|record| record["kind"] == "frame")
        .collect()
}

/// Writes `values`, in 16-bit counts, `repeats` times over.
pub(crate) fn write_wav(path: &Path, rate: u32, channels: u16, values: &[f32], repeats: usize) {
    let spec =
        hound::WavSpec { channels, sample_rate: rate, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
    let mut wav = hound::WavWriter::new(BufWriter::new(File::create(path).unwrap()), spec).unwrap();
    for block in std::iter::repeat_n(values, repeats).flat_map(|values| values.chunks(1 << 16)) {
        let mut writer = wav.get_i16_writer(block.len() as u32);
        block.iter().for_each(|value| writer.write_sample(value.round() as i16));
        writer.flush().unwrap();
    }
    wav.finalize().unwrap();
}

pub(crate) fn proxscope(command: &str, input: &Path) -> Command {
    let mut run = Command::new(env!("CARGO_BIN_EXE_proxscope"));
    run.arg(command).arg(input).args(["--format", "jsonl"]).stderr(Stdio::null());
    run
}

/// nfc-laboratory's headless decoder, if `PROXSCOPE_PEER` names one.
pub(crate) struct Peer(PathBuf);

impl Peer {
    pub(crate) fn from_environment() -> Option<Self> {
        std::env::var_os("PROXSCOPE_PEER").map(|path| Self(path.into()))
    }

    /// It writes its frames beside the input, unless such a file is already there.
    pub(crate) fn command(&self, input: &Path) -> Command {
        std::fs::remove_file(input.with_extension("json")).ok();
        let mut run = Command::new(&self.0);
        run.arg(input).stdout(Stdio::null()).stderr(Stdio::null());
        run
    }

    /// What the last run on `input` found.
    pub(crate) fn frames(input: &Path) -> Vec<Value> {
        let text = std::fs::read_to_string(input.with_extension("json")).unwrap_or_default();
        let all = serde_json::from_str::<Value>(&text).ok().and_then(|found| found["frames"].as_array().cloned());
        all.unwrap_or_default()
            .into_iter()
            .filter(|frame| frame["frameData"].as_str().is_some_and(|data| !data.is_empty()))
            .collect()
    }
}
