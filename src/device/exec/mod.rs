//! `exec:COMMAND`, `serial:PORT` and `tcp:HOST:PORT`: a user's protocol stack in place of a card or a reader, with no
//! RF. `docs/exec.md` has the protocol.

mod card;
mod peer;
mod reader;
mod transport;
mod wire;

pub(super) use self::card::open;
pub(super) use self::reader::open as open_reader;

/// The kinds of device that speak the protocol.
pub(crate) const KINDS: [&str; 3] = ["exec", "serial", "tcp"];
