//! What a bug report about a radio needs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;
use proxscope_recordings::SampleWriter;
use serde_json::{Value, json};

use super::trial::Trial;
use crate::commands::protect::protect;
use crate::output::{self, Reserved};
use crate::pipeline::{Notice, RecordRequest};
use crate::source::radio::{Identity, log};

const VERSION: u32 = 1;
/// Small enough to attach.
const SAMPLE_BYTES: u64 = 8_000_000;
/// Parts of the file names of SoapySDR, its modules and the vendors' libraries.
const LIBRARY_NAMES: [&str; 11] =
    ["soapy", "support.so", "rtlsdr", "hackrf", "airspy", "sdrplay", "lime", "libiio", "bladerf", "libuhd", "libusb"];

pub(super) struct BugReport {
    file: Reserved,
    sample: PathBuf,
    force: bool,
}

impl BugReport {
    pub(super) fn reserve(path: &Path, force: bool) -> Result<Self> {
        let sample = path.with_extension("sigmf-meta");
        protect(Path::new(""), &[&SampleWriter::paths(&sample)[..], &[path.to_owned()]].concat(), force)?;
        Ok(Self { file: Reserved::new(path, force)?, sample, force })
    }

    /// `probed` is the radio, or what stopped the probe.
    pub(super) fn save(
        self,
        name: &str,
        probed: &Result<Identity>,
        trials: &[Trial],
        best: Option<&Trial>,
    ) -> Result<()> {
        let request = RecordRequest {
            path: self.sample.clone(),
            force: self.force,
            max_bytes: Some(SAMPLE_BYTES),
            ends_run: true,
            ..RecordRequest::default()
        };
        let sample = best.filter(|_| probed.is_ok()).map(|best| Trial::listen(&best.args, Some(request))).transpose();
        let has_sample = matches!(sample, Ok(Some(_)));
        let report = json!({
            "kind": "probe_report", "version": VERSION, "proxscope": env!("CARGO_PKG_VERSION"), "system": system(),
            "libraries": libraries(), "radio": name, "identity": probed.as_ref().ok(),
            "error": probed.as_ref().err().or(sample.as_ref().err()).map(|error| format!("{error:#}")),
            "trials": trials.iter().map(Trial::record).collect::<Vec<_>>(), "driver_log": log::lines(),
            "sample": self.sample.file_name().filter(|_| has_sample).map(|name| name.to_string_lossy()),
        });
        self.file.write(format!("{report:#}\n").as_bytes())?;
        if has_sample {
            let [data, meta] = SampleWriter::paths(&self.sample).map(|path| path.display().to_string());
            let privacy = "They hold what was on the air, such as a card's UID and data, so look before you share them";
            output::tell(&Notice::Note(format!("Saved {data} and {meta}. {privacy}")));
        }
        sample.map(drop)
    }
}

fn system() -> Value {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let release = read("/etc/os-release");
    let name = release.lines().find_map(|line| line.strip_prefix("PRETTY_NAME=")).map(|name| name.trim_matches('"'));
    json!({
        "os": name.unwrap_or(std::env::consts::OS), "kernel": read("/proc/sys/kernel/osrelease").trim(),
        "architecture": std::env::consts::ARCH, "cores": std::thread::available_parallelism().map_or(0, usize::from),
    })
}

/// The radio libraries that are loaded, each with its package's version if it has one. Only Linux tells.
fn libraries() -> BTreeMap<String, Option<String>> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let paths: BTreeSet<_> = maps.lines().filter_map(|line| Some(Path::new(&line[line.find('/')?..]))).collect();
    let named = paths.into_iter().filter_map(|path| Some((path.file_name()?.to_str()?, path)));
    let is_for_radios = |name: &str| LIBRARY_NAMES.iter().any(|part| name.to_lowercase().contains(part));
    named.filter(|(name, _)| is_for_radios(name)).map(|(name, path)| (name.to_owned(), debian_package(path))).collect()
}

/// "soapysdr0.8-module-rtlsdr 0.3.3-1".
fn debian_package(path: &Path) -> Option<String> {
    let query = |args: &[&str]| {
        let output = Command::new("dpkg-query").args(args).stdin(Stdio::null()).output().ok()?;
        String::from_utf8(output.stdout).ok().filter(|_| output.status.success())
    };
    let owner = query(&["--search", path.to_str()?])?;
    query(&["--show", "--showformat=${Package} ${Version}", owner.split_once(": ")?.0])
}
