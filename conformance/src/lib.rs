//! ISO/IEC 14443 limits, measurements, verdicts and reports.

pub mod analog;
mod bac;
mod checker;
mod coding;
pub mod cross;
mod finding;
pub mod link;
mod observation;
pub mod pcd;
pub mod picc;
mod profile;
pub mod reference;
pub mod report;
mod rule;
pub mod scenario;
mod summary;
mod tester;

pub use checker::Checker;
pub use finding::{Finding, Measurement, Verdict, Violation};
pub use observation::Observation;
pub use profile::{Case, Limit, Profile, ProfileError, Situation, Variable};
pub use rule::{Rule, RuleKind, Unit, UnknownRule};
pub use summary::{Counts, Histogram, Statistics, Summary};
