//! Limits and verdicts: the rules, the profiles that give their limits, and the checkers that apply them.

pub mod analog;
mod checker;
pub mod diagnosis;
pub(crate) mod expression;
pub(crate) mod finding;
mod impairment;
pub(crate) mod lds;
mod notation;
mod observation;
pub(crate) mod plot;
pub(crate) mod profile;
pub(crate) mod resonance;
mod rule;
mod summary;

pub use checker::Checker;
pub use finding::{Finding, Measurement, Verdict, Violation};
pub use notation::{Shown, TimeUnit};
pub use observation::Observation;
pub use profile::{Case, Limit, Profile, ProfileError, Situation, Variable};
pub use rule::{Rule, RuleKind, Unit, UnknownRule};
pub use summary::{Counts, Histogram, Statistics, Summary};
