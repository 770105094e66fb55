//! What the commands that measure an oscilloscope's trace have in common.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use proxscope_conformance::Profile;
use proxscope_conformance::analog::{Analysis, ScopeTrace, TraceError};
use proxscope_conformance::report::{Plot, Report};
use proxscope_recordings::{Recording, Trace, parse_seconds};

use super::Verdict;
use super::flags::{ProfileArgs, parse_positive};
use super::protect::protect;
use super::report::ReportArgs;
use crate::output::{self, Format, Reserved};
use crate::pipeline::Notice;
use crate::source::{FormatArgs, parse_duration};

#[derive(Args, Debug)]
#[command(mut_arg("rate", |arg| arg.help("Sample rate, such as 500M or 1G [default: what the file says]")))]
#[command(mut_arg("freq", |arg| arg.hide(true)))]
pub(super) struct TraceArgs {
    /// An oscilloscope's file (CSV, .bin, .trc, .isf, .sr), or real samples of the carrier as WAV, SigMF or raw; - for standard input
    #[arg(help_heading = None::<&str>)]
    file: PathBuf,

    #[command(flatten)]
    profile: ProfileArgs,

    /// Save the signal with the measurements drawn in, as SVG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    force: bool,

    #[command(flatten)]
    layout: FormatArgs,

    /// Begin this far after the first sample, such as 40us
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    start: Option<f64>,

    /// Take only this much, such as 20us [default: all]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<f64>,
}

/// For a tool that needs true volts.
#[derive(Args, Debug)]
pub(super) struct VoltsArgs {
    /// Volts at the coil for a value of 1: a probe's attenuation, or a WAV file's full scale [default: 1, if the file is in volts]
    #[arg(long, value_name = "VOLTS", value_parser = parse_positive, help_heading = "Source")]
    scale: Option<f64>,
}

impl TraceArgs {
    /// Reads the trace, in volts if `volts` is given, and prints and saves what `tool` finds in it.
    pub(super) fn run(
        &self,
        command: &str,
        volts: Option<&VoltsArgs>,
        format: Format,
        tool: impl FnOnce(&ScopeTrace<'_>, &Profile) -> Result<Analysis, TraceError>,
    ) -> Result<Verdict> {
        let profile = self.profile.load()?;
        let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        ensure!(self.plot.iter().all(is_svg), "a plot is saved as SVG; end its name in .svg");
        protect(&self.file, &[self.plot.as_slice(), self.report.paths()].concat(), self.force)?;
        let plot_file = self.plot.as_deref().map(|path| Reserved::new(path, self.force)).transpose()?;
        let report_files = self.report.reserve(self.force)?;

        let name = if self.file == Path::new("-") { "standard input".into() } else { self.file.to_string_lossy() };
        let (mut trace, warnings) = self.read(&name)?;
        let cannot = || format!("cannot measure {name}");
        ScopeTrace::new(&[], trace.rate, 0).with_context(cannot)?;
        volts.map(|volts| volts.apply(&mut trace, &name)).transpose()?;
        let scope = ScopeTrace::new(&trace.values, trace.rate, trace.start);
        let mut analysis = scope.and_then(|scope| tool(&scope, &profile)).with_context(cannot)?;
        analysis.warnings.iter().for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
        analysis.warnings.extend(warnings);

        let printed =
            output::print_analysis(&analysis, profile.name(), format).context("cannot write to standard output");
        plot_file.map(|file| file.write(Plot::to_svg(&analysis.plots).as_bytes())).transpose()?;
        let mut report = Report::new(command, &name, &profile, trace.rate);
        let length = output::duration(trace.values.len() as f64 / trace.rate.hz());
        report.describe("Trace", &format!("{length} at {}", trace.rate));
        report.add_analysis(&analysis);
        report_files.write(&report)?;
        Verdict::of(analysis.measurements.iter().any(|measurement| measurement.is_failure()), printed.err())
    }

    /// The trace, and the warnings about its file, which have been printed.
    fn read(&self, name: &str) -> Result<(Trace, Vec<String>)> {
        let is_typed = self.file == Path::new("-") && io::stdin().is_terminal();
        ensure!(!is_typed, "standard input is a terminal; pipe a trace in, or name a file");
        let Recording::Samples(mut reader) = proxscope_recordings::open(&self.file, &self.layout.overrides())? else {
            bail!("{name} holds frames, not a signal; give an oscilloscope's trace");
        };
        ensure!(
            !reader.is_iq(),
            "{name} holds IQ samples, not an oscilloscope's trace; `proxscope check` measures a reader's waveform \
             from IQ, and --channel picks one trace of a two-channel file"
        );
        let mut warnings = reader.description().warnings.clone();
        warnings.iter().for_each(|warning| output::tell(&Notice::Warning(format!("{name}: {warning}"))));
        let hz = reader.rate().hz();
        let first = self.start.map_or(0, |seconds| (seconds * hz).round() as u64);
        if first > 0 {
            reader.seek(first)?;
        }
        self.duration.inspect(|seconds| reader.stop_at(first.saturating_add(((seconds * hz).round() as u64).max(1))));
        let trace = reader.read_trace()?;
        for warning in reader.late_warnings().iter() {
            output::tell(&Notice::Warning(format!("{name}: {warning}")));
            warnings.push(warning.clone());
        }
        Ok((trace, warnings))
    }
}

impl VoltsArgs {
    fn apply(&self, trace: &mut Trace, name: &str) -> Result<()> {
        match self.scale {
            Some(scale) => trace.values.iter_mut().for_each(|value| *value *= scale as f32),
            None => ensure!(
                trace.volts,
                "{name} does not say how many volts its values are; give its full scale as --scale"
            ),
        }
        Ok(())
    }
}
