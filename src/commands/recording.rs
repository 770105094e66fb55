//! The flags that limit a recording, for `record` and for `--record`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::Args;
use proxscope_recordings::{SampleWriter, parse_bytes, parse_seconds};

use crate::pipeline::RecordRequest;
use crate::source::{Content, Source};

/// Samples before a violation wait in memory, at 4 bytes for each value.
const MOST_HELD_SAMPLES: f64 = 250e6;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Recording")]
pub(super) struct RecordArgs {
    /// Stop recording at this size, such as 500MB [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    pub(super) max_size: Option<u64>,

    /// Keep only the moments around each violation
    #[arg(long)]
    pub(super) on_violation: bool,

    /// With --on-violation, how much to keep before each
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, default_value = "100ms", requires = "on_violation")]
    before: f64,

    /// With --on-violation, how much to keep after each
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, default_value = "20ms", requires = "on_violation")]
    after: f64,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    pub(super) force: bool,
}

impl RecordArgs {
    pub(super) fn request(&self, path: &Path, source: &Source) -> Result<RecordRequest> {
        let Source { info, content: Content::Samples(_, spec), .. } = source else {
            bail!("{} holds frames, not samples; convert it with decode -o", source.info.name);
        };
        ensure!(path != Path::new("-"), "samples cannot be recorded to standard output; name a file");
        ensure!(
            !path.is_dir(),
            "{} is a folder; name the recording, as in {}",
            path.display(),
            path.join("tap").display()
        );
        SampleWriter::check_name(path, spec)?;
        ensure!(self.max_size.is_none_or(|size| size >= 1000), "--max-size is in bytes; give a unit, as in 500MB");
        let longest = MOST_HELD_SAMPLES / info.rate.hz();
        ensure!(
            !self.on_violation || self.before <= longest,
            "at {}, --before can be at most {longest:.1}s",
            info.rate
        );
        Ok(RecordRequest {
            path: path.to_owned(),
            force: self.force,
            max_bytes: self.max_size,
            around_violations: self.on_violation.then_some((self.before, self.after)),
            ends_run: false,
        })
    }
}
