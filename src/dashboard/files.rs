//! The files that keys create. None replaces a file that exists.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::{Context, Result, ensure};
use proxscope_conformance::report::Format;
use proxscope_decoders::{Event, SampleRate};
use proxscope_recordings::SampleWriter;

use super::live_report::LiveReport;
use crate::output::{LogArgs, Logs, counted};
use crate::pipeline::{Observation, RecordRequest, Sink};

pub(super) struct Files {
    pub(super) rate: SampleRate,
    pub(super) report: LiveReport,
}

impl Files {
    /// Writes a frame log, and returns a note that says so.
    pub(super) fn export(&self, path: Option<PathBuf>, listed: &[Arc<Observation>]) -> Result<String> {
        let frames = listed.iter().filter(|one| matches!(one.event, Event::Frame(_))).count();
        ensure!(frames > 0, "there are no frames in the list to export");
        let path = writable(path, "pcapng")?;
        let mut args = LogArgs::default();
        args.outputs.push(path.clone());
        args.check()?;
        let mut log = Logs::open(&args, false, self.rate)?;
        listed.iter().try_for_each(|one| log.observe(Observation::clone(one)))?;
        log.idle(0)?;
        Ok(format!("Saved {} to {}", counted(frames as u64, "frame"), path.display()))
    }

    /// Writes the report as it stands at `position`, and returns a note that says so.
    pub(super) fn report(&self, path: Option<PathBuf>, position: f64) -> Result<String> {
        let (path, mut bytes) = (writable(path, "html")?, Vec::new());
        self.report.report(position).write(Format::of(&path)?, &mut bytes)?;
        let written = File::create_new(&path).and_then(|mut file| file.write_all(&bytes));
        written.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(format!("Saved the report to {}", path.display()))
    }
}

pub(super) fn new_recording() -> RecordRequest {
    RecordRequest { path: new_name("sigmf-data"), ..RecordRequest::default() }
}

/// The name that was typed, if nothing has it yet, or else a new one.
fn writable(typed: Option<PathBuf>, extension: &str) -> Result<PathBuf> {
    let Some(mut path) = typed else { return Ok(new_name(extension)) };
    if let (Ok(rest), Some(home)) = (path.strip_prefix("~"), std::env::home_dir()) {
        path = home.join(rest);
    }
    ensure!(path != Path::new("-"), "the dashboard has standard output; name a file");
    ensure!(!path.exists(), "{} already exists; choose another name", path.display());
    Ok(path)
}

/// `proxscope-001.EXTENSION`, or the next that is free. No number is given twice: its file may be yet to be created.
fn new_name(extension: &str) -> PathBuf {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    loop {
        let path = PathBuf::from(format!("proxscope-{:03}.{extension}", NEXT.fetch_add(1, Ordering::Relaxed)));
        if !path.exists() && SampleWriter::paths(&path).iter().all(|part| !part.exists()) {
            return path;
        }
    }
}
