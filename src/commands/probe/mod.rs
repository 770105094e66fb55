//! `proxscope probe`.

mod gain_search;
mod report;
mod trial;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::Resettable;
use proxscope_decoders::text::printable_lines;
use proxscope_recordings::parse_hz;
use serde_json::json;

use self::report::BugReport;
use self::trial::Trial;
use super::Verdict;
use crate::output::{self, Format};
use crate::pipeline::Notice;
use crate::source::{self, FormatArgs, GainChoice, RadioArgs, SourceArgs, parse_duration};

/// Find the tuning and gain with which a radio hears a reader
///
/// Lay the loop on a reader that is polling, with a card on it if you can. This tries 13.56 MHz, direct sampling and
/// the harmonics, finds a gain for each that does not clip, and prints the command line to use. It only listens. What
/// a flag sets is not searched.
#[derive(Args, Debug)]
// These two conflict with --freq, which a probe does not have.
#[command(mut_arg("harmonic", |arg| arg.conflicts_with(Resettable::Reset).help("Try only this multiple of 13.56 MHz")))]
#[command(mut_arg("offset", |arg| arg.conflicts_with(Resettable::Reset)))]
#[command(mut_arg("gain", |arg| arg.help("Try only this gain, such as 30 or LNA=16,VGA=20")))]
#[command(mut_arg("reconnect", |arg| arg.hide(true)))]
#[command(after_help = "Examples:
  proxscope probe soapy:driver=rtlsdr
  proxscope probe soapy:driver=hackrf --report probe.json")]
pub(super) struct Probe {
    /// The radio, as soapy:driver=NAME
    radio: String,

    /// How long to listen with each setting; at least the time between the reader's polls
    #[arg(long, value_name = "TIME", value_parser = parse_duration, default_value = "1s")]
    duration: f64,

    /// Sample rate, such as 10M [default: 10M or near]
    #[arg(long, value_parser = parse_hz)]
    rate: Option<f64>,

    /// Receive channel, counted from 0
    #[arg(long, value_name = "N")]
    channel: Option<usize>,

    /// For a bug report: save versions, set-up and results as JSON, with a short SigMF sample beside it
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "probe.json", help_heading = "Output")]
    report: Option<PathBuf>,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    force: bool,

    #[command(flatten)]
    flags: RadioArgs,
}

impl Probe {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let address = self.radio.strip_prefix("soapy:").context("probe needs a radio, as in soapy:driver=rtlsdr")?;
        ensure!(!self.flags.reconnect, "--reconnect is for long runs; leave it out");
        let report = self.report.as_deref().map(|path| BugReport::reserve(path, self.force)).transpose()?;
        let mut trials = Vec::new();
        let probed = source::radio::tunings(address, &self.source()).and_then(|(identity, tunings)| {
            output::tell(&Notice::Note(format!(
                "Listening with {identity}; keep the loop on a reader that is polling"
            )));
            tunings.into_iter().try_for_each(|radio| {
                let trial = try_gains(SourceArgs { radio, ..self.source() })?;
                print(format, &trial.to_string(), &trial.record())?;
                trials.push(trial);
                anyhow::Ok(())
            })?;
            Ok(identity)
        });
        // Of equals the first is best, as the tunings come in order of preference.
        let best = trials.iter().rev().max_by_key(|trial| trial.merit());
        let advised = if probed.is_ok() { advise(best, format) } else { Ok(()) };
        // A report is most wanted when something went wrong.
        let saved = report.map_or(Ok(()), |report| report.save(&self.radio, &probed, &trials, best));
        probed.and(advised).and(saved).map(|()| Verdict::Done)
    }

    fn source(&self) -> SourceArgs {
        let channel = self.channel.map(|channel| channel.to_string());
        SourceArgs {
            source: self.radio.clone().into(),
            layout: FormatArgs { rate: self.rate, channel, ..FormatArgs::default() },
            duration: Some(self.duration),
            radio: self.flags.clone(),
            ..SourceArgs::default()
        }
    }
}

/// The best of several gains on one tuning.
fn try_gains(mut args: SourceArgs) -> Result<Trial> {
    let mut trials = vec![Trial::listen(&args, None)?];
    if let Some(scale) = trials[0].info.gain.filter(|_| args.radio.gain.is_none()) {
        while let Some(gain) = gain_search::next(scale, &trials.iter().map(Trial::level).collect::<Vec<_>>()) {
            args.radio.gain = Some(GainChoice::Overall(gain));
            trials.push(Trial::listen(&args, None)?);
        }
    }
    let best = gain_search::best(&trials.iter().map(Trial::level).collect::<Vec<_>>());
    Ok(trials.swap_remove(best))
}

fn advise(best: Option<&Trial>, format: Format) -> Result<()> {
    let command = best.filter(|best| best.has_carrier()).map(Trial::command);
    let text = command.as_ref().map_or("No tuning heard a reader.".into(), |command| format!("Use:\n  {command}"));
    print(format, &format!("\n{text}"), &json!({"kind": "probe_advice", "command": command}))?;
    best.into_iter().flat_map(Trial::caveats).for_each(|caveat| output::tell(&Notice::Warning(caveat)));
    Ok(())
}

fn print(format: Format, text: &str, record: &serde_json::Value) -> io::Result<()> {
    match format {
        Format::Text => writeln!(io::stdout(), "{}", printable_lines(text)),
        Format::Jsonl => output::write_record(&mut io::stdout(), record),
    }
}
