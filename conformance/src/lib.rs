//! ISO/IEC 14443 limits, measurements, verdicts and reports.

mod checker;
mod finding;
mod profile;
mod rule;
mod summary;

pub use checker::Checker;
pub use finding::{Finding, Measurement, Verdict, Violation};
pub use profile::{Case, Limit, Profile, ProfileError, Situation, Variable};
pub use rule::{Rule, RuleKind, Unit, UnknownRule};
pub use summary::{Counts, Histogram, Statistics, Summary};
