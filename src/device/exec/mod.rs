//! `exec:COMMAND`: a user's protocol stack in place of a card, with no RF. `docs/exec.md` has the protocol.

mod child;
mod reader;
mod wire;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use proxscope_conformance::link::{DirectLink, Field, LinkError, Scheduled, SimulatedCard, ideal_frame};
use proxscope_decoders::{Event, Periods, Side, Transmission, Verifier};
use serde_json::json;

use self::child::Child;
pub(super) use self::reader::open as open_reader;
use super::{Device, DeviceArgs, Port};

const DEFAULT_PATIENCE_SECONDS: f64 = 10.0;

struct Program {
    child: Child,
    field_on: bool,
}

pub(super) fn open(command: &str, args: &DeviceArgs) -> Result<Device> {
    let program = Program { child: start(command, Side::Picc, args)?, field_on: false };
    Ok(Device { port: Box::new(DirectLink::starting_at(program, Periods(0.0))), reference_card: None })
}

fn start(command: &str, side: Side, args: &DeviceArgs) -> Result<Child> {
    ensure!(args.record.is_none() && args.rate.is_none(), "an exec: device has no samples for --record or --rate");
    Child::start(command, side, Duration::from_secs_f64(args.exec_timeout.unwrap_or(DEFAULT_PATIENCE_SECONDS)))
}

impl Program {
    fn ask(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>> {
        let mut frame = ideal_frame(command, start);
        Verifier::default().verify(&mut frame);
        let reply = self.child.ask(wire::message(&frame))?;
        let unusable = format!("the exec: program's reply {} is unusable", reply["id"]);
        let answer = wire::card_answer(reply, command).context(unusable)?;
        Ok(answer.map(|(answer, delay)| Scheduled::frame(start + command.duration() + delay, answer)))
    }
}

fn broken(error: anyhow::Error) -> LinkError {
    LinkError::Broken(format!("{error:#}"))
}

impl SimulatedCard for Program {
    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError> {
        if matches!(field, Field::Strength { .. }) {
            return Err(LinkError::Unable("an exec: device has no field strength".into()));
        }
        let on = field == Field::On;
        if std::mem::replace(&mut self.field_on, on) == on {
            return Ok(());
        }
        self.child.ask(json!({"kind": "field", "at": at.seconds(), "on": on})).map(drop).map_err(broken)
    }

    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError> {
        self.ask(start, command).map_err(broken)
    }

    fn demodulate(&mut self, _: &[Scheduled]) -> Result<Option<Vec<Event>>, LinkError> {
        super::interrupted().map(|()| None)
    }
}

impl Port for DirectLink<Program> {
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
