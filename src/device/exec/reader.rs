//! A user's protocol stack in place of a reader. `docs/reader-tests.md` has the messages.

use anyhow::{Context, Result, bail};
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{IdealAir, Lockstep, Move, Order, OrderReport, ReaderStack, Stimulus};
use proxscope_decoders::{CardType, Periods, Side, Transmission};
use serde_json::{Value, json};

use super::child::Child;
use super::wire::{self, Wanted};
use super::{broken, start};
use crate::device::DeviceArgs;
use crate::output::hex;

const LONGEST_REASON: usize = 200;

struct Stack {
    child: Child,
    /// Its last frame, whose type and rate the next one has unless it says otherwise.
    last: Transmission,
}

pub(in crate::device) fn open(command: &str, args: &DeviceArgs) -> Result<Lockstep> {
    let stack = Stack { child: start(command, Side::Pcd, args)?, last: Transmission::short(0) };
    Ok(Lockstep::new(stack, IdealAir::default()))
}

impl ReaderStack for Stack {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        if matches!(stimulus, Stimulus::Order(Order::Initialize | Order::Activate { .. })) {
            self.last = Transmission::short(0);
        }
        let reply = self.child.ask(message(&stimulus)?).map_err(broken)?;
        if reply["kind"] == "unable" {
            return Err(LinkError::Unable(reason(&reply)));
        }
        let unusable = format!("the exec: program's reply {} is unusable", reply["id"]);
        self.read(reply).context(unusable).map_err(broken)
    }
}

impl Stack {
    fn read(&mut self, reply: Value) -> Result<Move> {
        match reply["kind"].as_str() {
            Some("frame") => self.read_frame(reply),
            Some("failed") => Ok(Move::Report(OrderReport::Failed(reason(&reply)))),
            Some("done") if reply["data"].is_null() => Ok(Move::Report(OrderReport::Done(Vec::new()))),
            Some("done") => {
                let data = reply["data"].as_str().and_then(|text| hex::decode(text.replace(' ', "")).ok());
                Ok(Move::Report(OrderReport::Done(data.context("data must be whole bytes in hex")?)))
            }
            _ => bail!(r#"its kind must be "frame", "done", "failed" or "unable""#),
        }
    }

    /// Both times are under test, so neither has a default.
    fn read_frame(&mut self, reply: Value) -> Result<Move> {
        let timeout = reply["timeout"].as_f64().filter(|&periods| periods >= 0.0).map(Periods);
        let (mut frame, delay) = serde_json::from_value::<Wanted>(reply)?.shape(Side::Pcd, &self.last)?;
        let (delay, timeout) = delay.zip(timeout).context("give its delay and its timeout, in carrier periods")?;
        // The framing is ours, so it keeps the limits of every built-in profile.
        if let (Some(framing), CardType::B) = (&mut frame.characters, frame.card_type) {
            framing.egt = 2.0;
        }
        self.last = frame.clone();
        Ok(Move::Send { delay, frame: Box::new(frame), timeout })
    }
}

fn message(stimulus: &Stimulus) -> Result<Value, LinkError> {
    Ok(match stimulus {
        Stimulus::Order(Order::Initialize) => json!({"kind": "initialize"}),
        Stimulus::Order(Order::Activate { cid, .. }) => json!({"kind": "activate", "cid": cid}),
        Stimulus::Order(Order::Apdu(command)) => json!({"kind": "apdu", "data": hex(command, "")}),
        Stimulus::Order(Order::Deselect) => json!({"kind": "deselect"}),
        Stimulus::Timeout => json!({"kind": "timeout"}),
        Stimulus::Frame(frame) => {
            let mut message = wire::message(frame);
            frame.collision_at.into_iter().for_each(|bit| message["collision_at"] = bit.into());
            message
        }
        _ => return Err(LinkError::Unable("the exec: protocol has no message for this step".into())),
    })
}

fn reason(reply: &Value) -> String {
    reply["reason"].as_str().unwrap_or("no reason given").chars().take(LONGEST_REASON).collect()
}
