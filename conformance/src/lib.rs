//! ISO/IEC 14443 limits, measurements, verdicts and reports.
//!
//! It has four layers. Each uses only those before it.
//!
//! | Layer | Job |
//! |---|---|
//! | [`check`] | Judges decoded frames ([`Checker`] with a [`Profile`]) and waveforms ([`analog`]), and says why a tap failed ([`diagnosis`]) |
//! | [`link`] | Connects a tester to a device, or to the simulated card and reader of [`mod@reference`] |
//! | [`suite`] | Tests a card ([`picc`]) or a reader ([`pcd`]) by playing a [`scenario`] script over a link, or leads a person through a [`procedure`] |
//! | [`report`] | Saves what was found, and scores pairs of readers and cards ([`cross`]) |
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

pub mod check;
pub mod link;
pub mod report;
pub mod suite;

pub use check::{
    Case, Checker, Counts, Finding, Histogram, Limit, Measurement, Observation, Profile, ProfileError, Rule, RuleKind,
    Shown, Situation, Statistics, Summary, TimeUnit, Unit, UnknownRule, Variable, Verdict, Violation, analog,
    diagnosis,
};
pub use link::reference;
pub use report::cross;
pub use suite::{pcd, picc, procedure, scenario};
