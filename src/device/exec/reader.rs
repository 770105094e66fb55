//! A user's protocol stack in place of a reader. `docs/reader-tests.md` has the messages.

use anyhow::{Context, Result};
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{IdealAir, Lockstep, Move, Order, ReaderStack, Stimulus};
use proxscope_decoders::{Side, Transmission};
use serde_json::{Value, json};

use super::child::Child;
use super::{broken, start, wire};
use crate::device::DeviceArgs;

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
            return Err(LinkError::Unable(wire::reason(&reply)));
        }
        let unusable = format!("the exec: program's reply {} is unusable", reply["id"]);
        let next = wire::reader_move(reply, &self.last).context(unusable).map_err(broken)?;
        if let Move::Send { frame, .. } = &next {
            self.last.clone_from(frame);
        }
        Ok(next)
    }
}

fn message(stimulus: &Stimulus) -> Result<Value, LinkError> {
    Ok(match stimulus {
        Stimulus::Order(Order::Initialize) => json!({"kind": "initialize"}),
        Stimulus::Order(Order::Activate { cid, .. }) => json!({"kind": "activate", "cid": cid}),
        Stimulus::Order(Order::Apdu(command)) => json!({"kind": "apdu", "data": hex::encode(command)}),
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
