//! ISO/IEC 14443 limits, measurements, verdicts and reports.

pub mod analog;
mod bac;
pub mod card;
mod checker;
pub mod cross;
mod finding;
pub mod link;
pub mod pcd;
pub mod picc;
mod profile;
pub mod reader;
pub mod report;
mod rule;
pub mod scenario;
mod summary;

pub use checker::Checker;
pub use finding::{Finding, Measurement, Verdict, Violation};
pub use profile::{Case, Limit, Profile, ProfileError, Situation, Variable};
pub use rule::{Rule, RuleKind, Unit, UnknownRule};
pub use summary::{Counts, Histogram, Statistics, Summary};
