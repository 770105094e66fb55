//! A user's protocol stack in place of a reader. `docs/exec.md` has the messages.

use anyhow::Result;
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{IdealAir, Lockstep, Move, Order, ReaderStack, Stimulus};
use proxscope_decoders::text::hex;
use proxscope_decoders::{Side, Transmission};
use serde_json::{Value, json};

use super::peer::Peer;
use super::wire;
use crate::device::DeviceArgs;

struct Stack {
    peer: Peer,
    /// Its last frame, whose type and rate the next one has unless it says otherwise.
    last: Transmission,
}

pub(in crate::device) fn open(kind: &str, address: &str, args: &DeviceArgs) -> Result<Lockstep> {
    let stack = Stack { peer: Peer::open(kind, address, Side::Pcd, args)?, last: Transmission::short(0) };
    Ok(Lockstep::new(stack, IdealAir::default()))
}

impl ReaderStack for Stack {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        if matches!(stimulus, Stimulus::Order(Order::Initialize | Order::Activate { .. })) {
            self.last = Transmission::short(0);
        }
        let reply = self.peer.ask(message(&stimulus)?)?;
        if reply["kind"] == "unable" {
            return Err(LinkError::Unable(wire::reason(&reply)));
        }
        let next = wire::reader_move(reply, &self.last).map_err(|error| self.peer.unusable(&error))?;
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
        Stimulus::Order(Order::Apdu(command)) => json!({"kind": "apdu", "data": hex(command, "")}),
        Stimulus::Order(Order::Deselect) => json!({"kind": "deselect"}),
        Stimulus::Timeout => json!({"kind": "timeout"}),
        Stimulus::Field(on) => json!({"kind": "field", "on": on}),
        Stimulus::Frame(frame) => wire::message(frame),
        _ => return Err(LinkError::Unable("the exec: protocol has no message for this step".into())),
    })
}
