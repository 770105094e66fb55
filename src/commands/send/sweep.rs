//! `send --sweep`: where does a card stop answering?

use std::io::{self, Write};

use anyhow::Result;
use proxscope_decoders::Event;
use serde_json::{Value, json};

use super::frame_args::FrameArgs;
use super::session::{Observer, Session};
use crate::device::Device;
use crate::output::{self, Format};
use crate::reader::{ShapeArgs, parse_periods};

const USUAL_STEPS: f64 = 20.0;
const MOST_STEPS: f64 = 10_000.0;

#[derive(Clone, Debug)]
pub(super) struct Sweep {
    name: String,
    values: Vec<f64>,
}

/// Only the outcome of each step is printed.
struct SilentObserver;

impl Observer for SilentObserver {
    const EXPECTS_SILENCE: bool = true;

    fn see(&mut self, _events: Vec<Event>) -> Result<()> {
        Ok(())
    }

    fn say(&mut self, _text: String, _record: Value) -> Result<()> {
        Ok(())
    }
}

impl Sweep {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let wanted = "write NAME=FROM..TO or NAME=FROM..TO:STEP, as in pause=20..50:2";
        let (name, range) = text.split_once('=').ok_or(wanted)?;
        let (range, step) = range.split_once(':').map_or((range, None), |(range, step)| (range, Some(step)));
        let (from, to) = range.split_once("..").ok_or(wanted)?;
        let number = |text: &str| match name {
            "delay" => parse_periods(text),
            _ => text.parse().map_err(|_| wanted.to_owned()),
        };
        let (from, to) = (number(from)?, number(to)?);
        let step = step.map_or(Ok((to - from).abs() / USUAL_STEPS), number)?;
        let steps = ((to - from).abs() / step + 1e-9).floor();
        if !(1.0..=MOST_STEPS).contains(&steps) {
            return Err(format!("there must be 1 to {MOST_STEPS} steps from FROM to TO"));
        }
        let value = |index: u32| ((from + f64::from(index) * step.copysign(to - from)) * 1e6).round() / 1e6;
        Ok(Self { name: name.to_owned(), values: (0..=steps as u32).map(value).collect() })
    }

    pub(super) fn shapes(&self, usual: &ShapeArgs) -> impl Iterator<Item = Result<(f64, ShapeArgs)>> {
        self.values.iter().map(|&value| Ok((value, usual.with(&self.name, value)?)))
    }

    pub(super) fn run(&self, device: Device, orders: &FrameArgs, format: Format) -> Result<()> {
        Session::run(device, SilentObserver, |session| self.step_through(session, orders, format))
    }

    fn step_through(&self, session: &mut Session<SilentObserver>, orders: &FrameArgs, format: Format) -> Result<()> {
        let (name, out, mut results) = (&self.name, &mut io::stdout(), Vec::new());
        for shape in self.shapes(&orders.shape) {
            let (value, shape) = shape?;
            let answered = session.play(orders, &shape)?;
            results.push((value, answered));
            match format {
                Format::Text => writeln!(out, "{name} {value:<10} {}", if answered { "answered" } else { "no answer" }),
                Format::Jsonl => output::write_record(
                    out,
                    &json!({"kind": "sweep", "name": name, "value": value, "answered": answered}),
                ),
            }?;
        }
        if format == Format::Text {
            let runs = results.chunk_by(|one, next| one.1 == next.1).filter(|run| run[0].1);
            match runs.map(|run| format!("from {} to {}", run[0].0, run[run.len() - 1].0)).collect::<Vec<_>>() {
                runs if runs.is_empty() => writeln!(out, "The card never answered."),
                runs => writeln!(out, "The card answered with {name} {}.", runs.join(", and ")),
            }?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_runs_either_way_and_includes_its_ends() {
        let values = |text| Sweep::parse(text).map(|sweep| sweep.values);
        assert_eq!(values("egt=0.3..0:0.1"), Ok(vec![0.3, 0.2, 0.1, 0.0]));
        assert_eq!(values("delay=1ms..2ms:1ms"), Ok(vec![13_560.0, 27_120.0]));
        for text in ["pause", "pause=1..1", "pause=1..2:0", "pause=1..2:-1", "pause=nan..2", "pause=0..inf"] {
            assert!(values(text).is_err(), "{text}");
        }
    }
}
