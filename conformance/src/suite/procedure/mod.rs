//! Procedures on a laboratory bench, which a person carries out. `docs/bench.md` gives their format.
//!
//! A [`Procedure`] unfolds into tasks. A [`Session`] takes an answer to each, typed or from a file, and judges them.
//!
//! ```
//! use proxscope_conformance::Verdict;
//! use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};
//!
//! let procedure = Procedure::find("7.1.3")?;
//! let mut session = Session::new(procedure, Logbook::default(), TraceOptions::default())?;
//! session.answer(0, "yes")?;
//! session.answer(1, "2,5 V")?;
//! assert_eq!(session.result().readings[1].verdict, Verdict::Fail);
//! # Ok::<(), proxscope_conformance::procedure::ProcedureError>(())
//! ```

mod definition;
mod evidence;
mod judge;
mod logbook;
mod result;
mod session;
mod task;
mod typed;

pub use definition::Procedure;
pub use evidence::{Evidence, TraceOptions};
pub use logbook::{Conditions, Logbook};
pub use result::{ProcedureResult, Reading};
pub use session::Session;
pub use task::Task;

use crate::check::profile::printable;

/// Why a procedure, a logbook or an answer cannot be used. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ProcedureError(String);

impl From<String> for ProcedureError {
    fn from(problem: String) -> Self {
        Self(printable(&problem).chars().take(900).collect())
    }
}
