//! Bench procedures, and the sweeps and traces that they read.

mod limits;
mod logbooks;
mod resonance;

use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};

fn begin(id: &str, logbook: &str) -> Result<Session, String> {
    let logbook = Logbook::from_toml(logbook.as_bytes()).map_err(|error| error.to_string())?;
    Session::new(Procedure::find(id).unwrap(), logbook, TraceOptions::default()).map_err(|error| error.to_string())
}
