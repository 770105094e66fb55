//! `send` through a PC/SC reader, with a radio that listens and judges.

use std::io::{self, Write};

use anyhow::{Result, anyhow, ensure};
use proxscope_conformance::Profile;
use proxscope_decoders::{BitRate, Event};
use serde_json::{Value, json};

use super::Send;
use super::frame_args::FrameArgs;
use super::repeat::Attempts;
use crate::commands::run::{self, Prepared};
use crate::commands::{Verdict, check};
use crate::device::pcsc::{PcscReader, test_commands};
use crate::output::{self, Detail, Format, hex};
use crate::pipeline::{Notice, Observation, Options};
use crate::reader::ShapeArgs;

const NOTHING_HEARD: &str = "the radio heard no frame, so nothing was judged; move its antenna to the reader";

/// What came back. It is printed after the frames, which a radio delivers later.
#[derive(Default)]
struct Results {
    lines: Vec<(String, Value)>,
    attempts: Option<Attempts>,
}

pub(super) fn run(send: &Send, name: &str, format: Format) -> Result<Verdict> {
    let (commands, listener) = (test_commands_of(send)?, send.device.listener()?);
    let (mut reader, mut results) = (PcscReader::open(name)?, Results::default());
    crate::signals::catch();
    let mut work = || match send.repeat {
        Some(count) => results.attempts.insert(Attempts::default()).make(&mut reader, &send.orders, count),
        None => exchange(&mut reader, &send.orders, &commands, &mut results.lines),
    };
    let Some(listener) = listener else {
        let worked = work();
        return results.print(format, worked);
    };

    let profile = Profile::default();
    // The user chose these frames, so the reader answers only for their form.
    let profile = if commands.is_empty() { profile } else { profile.without_protocol() };
    let options = Options { profile: Some(profile.clone()), record: send.device.recording(), ..Options::default() };
    let (detail, mut has_heard) = (if send.verbose { Detail::Everything } else { Detail::Frames }, false);
    let hear = |one: &Observation| has_heard |= matches!(one.event, Event::Frame(_));
    let prepared = Prepared::without_logs(run::open(&listener)?, options)?;
    let (outcome, worked) = prepared.print_during(format, detail, hear, work)?;
    let scored = results.print(format, worked);
    if !has_heard {
        output::tell(&Notice::Warning(NOTHING_HEARD.into()));
    }
    let judged = check::conclude(outcome, &profile, format, detail, Default::default());
    Verdict::of([scored?, judged?].contains(&Verdict::Failed), None)
}

/// Refuses what such a reader cannot do, and returns the commands of M.9 for the frames.
fn test_commands_of(send: &Send) -> Result<Vec<Vec<u8>>> {
    let orders = &send.orders;
    let is_plain =
        send.sweep.is_none() && !send.interactive && orders.timeout.is_none() && orders.shape == ShapeArgs::default();
    ensure!(is_plain, "a pcsc: reader has its own waveform and timing; leave out --sweep, -i, --timeout and Shape");
    let has_own_rate = orders.divisor == BitRate::FC_128 || !orders.frames.is_empty();
    ensure!(has_own_rate, "a pcsc: reader chooses the bit rate of APDUs; leave out --divisor");
    ensure!(orders.apdu.iter().all(|apdu| apdu.len() >= 4), "PC/SC takes only APDUs of 4 bytes or more");
    let crafter = orders.crafter(None);
    let command =
        |index| test_commands::encode(&orders.frame(&crafter, index, &orders.shape)?).map_err(|why| anyhow!(why));
    (0..orders.frames.len()).map(command).collect()
}

fn exchange(
    reader: &mut PcscReader,
    orders: &FrameArgs,
    commands: &[Vec<u8>],
    lines: &mut Vec<(String, Value)>,
) -> Result<()> {
    if orders.activate || !orders.apdu.is_empty() {
        reader.activate()?;
        lines.push((format!("card activated on {}", reader.name), json!({"kind": "activated", "reader": reader.name})));
    }
    for (number, command) in (1..).zip(commands) {
        let answer = test_commands::send(reader, command)?;
        let text = if answer.is_empty() { String::new() } else { format!(", answer: {}", hex(&answer, " ")) };
        let record = json!({"kind": "sent", "frame": number, "command": hex(command, ""), "data": hex(&answer, "")});
        lines.push((format!("frame {number} sent{text}"), record));
    }
    for apdu in &orders.apdu {
        lines.push(super::session::response(apdu, &reader.transmit(apdu)?));
    }
    Ok(())
}

impl Results {
    /// Also prints what came before an error.
    fn print(self, format: Format, worked: Result<()>) -> Result<Verdict> {
        let out = &mut io::stdout();
        let printed = self.lines.iter().try_for_each(|(text, record)| match format {
            Format::Text => writeln!(out, "{}", output::printable(text)),
            Format::Jsonl => output::write_record(out, record),
        });
        match self.attempts {
            Some(attempts) => attempts.conclude(format, worked),
            None => Verdict::of(false, worked.err().or(printed.err().map(Into::into))),
        }
    }
}
