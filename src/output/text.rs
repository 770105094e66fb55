//! Events as a table for people.
//!
//! ```text
//!    Time (s)     Delay  Link    From  Frame          Bytes
//!   0.0011707    2384.1  A 106   PCD   ANTICOLLISION  93 20                       level 1
//! ```

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use proxscope_conformance::{Finding, Verdict};
use proxscope_decoders::application::{Context, mask_fields};
use proxscope_decoders::protocol::{Apdu, Meaning};
use proxscope_decoders::{ActivityKind, BitRate, CARRIER_HZ, Event, Frame, OtherFrame, SampleRate, SampleTime, Side};

use super::{DIM, RED, TextArgs, YELLOW, duration, hex, label, printable};
use crate::pipeline::Observation;

/// Where the lines under a frame begin.
const INDENT: usize = 23;
const ROW_BYTES: usize = 16;

pub(super) struct Table {
    rate: SampleRate,
    verbose: bool,
    /// Of the frame to be written next.
    pub(super) context: Context,
    pub(super) args: TextArgs,
    coloured: bool,
    /// Where sentences wrap, on a terminal.
    width: Option<usize>,
    has_heading: bool,
    /// Where the last frame ended, if nothing has broken the clock or the field since.
    last_end: Option<SampleTime>,
}

impl Table {
    pub(super) fn new(rate: SampleRate, verbose: bool, coloured: bool) -> Self {
        let width = super::terminal_width();
        Self {
            rate,
            verbose,
            args: TextArgs::default(),
            context: Context::default(),
            coloured,
            width,
            has_heading: false,
            last_end: None,
        }
    }

    pub(super) fn write(&mut self, out: &mut impl Write, observation: &Observation) -> io::Result<()> {
        self.event(out, observation)?;
        observation.findings.iter().try_for_each(|finding| self.finding(out, finding))
    }

    /// Writes frames on their own, without the heading.
    pub(super) fn excerpt(&mut self, out: &mut impl Write, observations: &[Observation]) -> io::Result<()> {
        let before = (std::mem::replace(&mut self.has_heading, true), self.last_end.take());
        self.context = Context::default();
        observations.iter().try_for_each(|observation| self.event(out, observation))?;
        (self.has_heading, self.last_end) = before;
        Ok(())
    }

    /// The next frame does not follow the last one written.
    pub(super) fn skip(&mut self) {
        self.last_end = None;
    }

    fn finding(&self, out: &mut impl Write, finding: &Finding) -> io::Result<()> {
        let (style, verdict) = label(finding);
        let (style, rule) = (self.style(style), finding.rule().as_str());
        let text = match (finding.verdict(), finding.measurement().map(|one| one.shown(self.args.units))) {
            (Verdict::Fail, _) => finding.explanation_in(self.args.units),
            _ if !self.verbose => return Ok(()),
            (Verdict::Pass, Some(shown)) => {
                format!("{} ± {}; limit {}", shown.value().unwrap_or_default(), shown.uncertainty(), shown.limits())
            }
            _ => finding.explanation_in(self.args.units),
        };
        let line = format!("{:INDENT$}{style}{verdict} {rule}{style:#}  {}", "", printable(&text));
        let Some(width) = self.width else { return writeln!(out, "{line}") };
        let hanging = " ".repeat(INDENT + 2);
        writeln!(out, "{}", textwrap::fill(&line, textwrap::Options::new(width).subsequent_indent(&hanging)))
    }

    fn event(&mut self, out: &mut impl Write, observation: &Observation) -> io::Result<()> {
        let (style, text) = match (&observation.event, &observation.meaning) {
            (Event::Frame(frame), Some(meaning)) => return self.frame(out, frame, meaning),
            (Event::OtherFrame(frame), _) => return self.other_frame(out, frame),
            (&Event::Field { on, .. }, _) => (DIM, format!("field {}", if on { "on" } else { "off" })),
            (Event::Gap { lost: 0, .. }, _) => (YELLOW, "gap of unknown length: later times are too early".into()),
            (&Event::Gap { lost, .. }, _) => (YELLOW, format!("gap of {}", duration(lost as f64 / self.rate.hz()))),
            (Event::Activity(activity), _) => {
                let length = duration(activity.end.samples_since(activity.start) / self.rate.hz());
                let why = activity.rejection.filter(|_| self.verbose).map_or(String::new(), |why| format!(": {why}"));
                match activity.kind {
                    ActivityKind::Unknown => (DIM, format!("unreadable modulation for {length}{why}")),
                    kind => (DIM, format!("{kind} for {length}")),
                }
            }
            _ => return Ok(()),
        };
        if !matches!(observation.event, Event::Activity(_)) {
            self.last_end = None;
        }
        self.heading(out)?;
        let (seconds, style) = (self.rate.seconds(observation.event.at()), self.style(style));
        writeln!(out, "{seconds:11.7}{:12}{style}-- {text}{style:#}", "")
    }

    fn heading(&mut self, out: &mut impl Write) -> io::Result<()> {
        if std::mem::replace(&mut self.has_heading, true) {
            return Ok(());
        }
        let style = self.style(Style::new().bold());
        writeln!(out, "{style}   Time (s)     Delay  Link   From  Frame          Bytes{style:#}")
    }

    fn frame(&mut self, out: &mut impl Write, frame: &Frame, meaning: &Meaning) -> io::Result<()> {
        self.heading(out)?;
        let colour = if frame.from == Side::Pcd { AnsiColor::Cyan } else { AnsiColor::Green };
        let (side, dim, red) = (self.style(colour.on_default()), self.style(DIM), self.style(RED));
        let (seconds, delay) = (self.rate.seconds(frame.start), self.delay(frame));
        let link = format!("{} {}", frame.card_type, bit_rate(frame.rate));
        let name = meaning.name().as_str();
        write!(out, "{seconds:11.7} {dim}{delay:>9}  {link:<6}{dim:#} {side}{:<5} {name:<14}{side:#} ", frame.from)?;

        let is_long = frame.data.len() > ROW_BYTES;
        let mut bytes = if is_long { format!("({} bytes)", frame.data.len()) } else { hex(&frame.data, " ") };
        if frame.bits != frame.data.len() * 8 {
            bytes += &format!(" ({} bits)", frame.bits);
        }
        let subject = self.context.subject(meaning).map(|name| format!(" ({name})")).unwrap_or_default();
        match (errors(frame), meaning.summary() + &subject) {
            (None, summary) if summary.is_empty() => writeln!(out, "{bytes}")?,
            (None, summary) => writeln!(out, "{bytes:<26}  {summary}")?,
            (Some(errors), summary) if summary.is_empty() => writeln!(out, "{bytes:<26}  {red}{errors}{red:#}")?,
            (Some(errors), summary) => writeln!(out, "{bytes:<26}  {red}{errors}{red:#} {summary}")?,
        }
        if is_long {
            rows(out, &frame.data)?;
        }
        if self.verbose {
            self.details(out, frame, meaning)?;
        }
        Ok(())
    }

    fn other_frame(&mut self, out: &mut impl Write, frame: &OtherFrame) -> io::Result<()> {
        self.heading(out)?;
        self.last_end = None;
        let OtherFrame { technology, from, name, .. } = frame;
        let (seconds, bytes) = (self.rate.seconds(frame.start), hex(&frame.data, " "));
        let errors: String = frame.errors.iter().map(|error| format!("  [error: {error}]")).collect();
        writeln!(out, "{seconds:11.7}{:12}{technology:<6} {from:<5} {name:<14} {bytes}{errors}", "")
    }

    fn details(&self, out: &mut impl Write, frame: &Frame, meaning: &Meaning) -> io::Result<()> {
        let dim = self.style(DIM);
        let (mut fields, lines) = (meaning.fields(frame), self.context.lines(meaning, self.args.unmask));
        mask_fields(&mut fields, &lines);
        for field in fields {
            writeln!(out, "{:INDENT$}{dim}{field}{dim:#}", "")?;
        }
        if let Some(apdu @ Apdu { blocks: 2.., .. }) = &meaning.apdu {
            writeln!(out, "{:INDENT$}APDU: {apdu}", "")?;
            if !lines.iter().any(|line| line.is_masked) {
                rows(out, &apdu.bytes)?;
            }
        }
        lines.iter().try_for_each(|line| writeln!(out, "{:INDENT$}{line}", ""))
    }

    /// From the end of the frame before.
    fn delay(&mut self, frame: &Frame) -> String {
        // Some logs do not say where a frame ends.
        let end = Some(frame.end).filter(|&end| end > frame.start);
        let Some(last) = std::mem::replace(&mut self.last_end, end) else { return String::new() };
        let about = if frame.timing.is_some() { "" } else { "~" };
        about.to_owned() + &self.args.units.delay(self.rate.periods_between(last, frame.start), frame.rate.divisor())
    }

    pub(super) fn style(&self, style: Style) -> Style {
        if self.coloured { style } else { Style::new() }
    }
}

fn rows(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    bytes.chunks(ROW_BYTES).try_for_each(|row| writeln!(out, "{:INDENT$}{}", "", hex(row, " ")))
}

/// In kbit/s, or in Mbit/s with an M.
fn bit_rate(rate: BitRate) -> String {
    let kilobits = CARRIER_HZ / rate.etu().0 / 1e3;
    if rate.is_very_high() { format!("{:.1}M", kilobits / 1e3) } else { format!("{kilobits:.0}") }
}

fn errors(frame: &Frame) -> Option<String> {
    let mut names: Vec<_> = frame.errors.iter().map(ToString::to_string).collect();
    if let Some((name, bit)) = names.iter_mut().find(|name| *name == "collision").zip(frame.collision_at) {
        *name += &format!(" at bit {bit}");
    }
    (!names.is_empty()).then(|| format!("[error: {}]", names.join(", ")))
}
