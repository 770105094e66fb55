//! ISO/IEC 14443 limits, measurements, verdicts and reports.
//!
//! | To | Use |
//! |---|---|
//! | Judge the timing and protocol of decoded frames | [`Checker`] with a [`Profile`], and [`Summary`] for the totals |
//! | Judge a waveform | [`analog`] |
//! | Test a card, or a reader | [`picc`] or [`pcd`]: they play a [`scenario`] script over a [`link`] |
//! | Simulate a card or a reader | [`mod@reference`] |
//! | Score pairs of readers and cards | [`cross`] |
//! | Save what was found | [`report`] |
//!
//! ```
//! use proxscope_conformance::{Checker, Profile};
//! use proxscope_decoders::protocol::Session;
//! use proxscope_decoders::{BitRate, CardType, Event, Frame, SampleRate, Side};
//!
//! let rats = Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, CardType::A.with_crc(&[0xE0, 0x8F]));
//! let (event, mut checker) = (Event::Frame(Box::new(rats)), Checker::new(Profile::default(), SampleRate::CARRIER));
//! let finding = checker.push(&event, Session::new().push(&event).as_ref()).next().unwrap();
//! assert_eq!(finding.explanation(), "The reader's RATS gives the CID the reserved value 15.");
//! ```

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
