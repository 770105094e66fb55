//! A simulated card and a simulated reader that keep ISO/IEC 14443, and named ways to make them break it.
//!
//! They are what the suites of [`picc`](crate::suite::picc) and [`pcd`](crate::suite::pcd) are proved against.
//!
//! ```
//! use proxscope_conformance::reference::CardOptions;
//! use proxscope_decoders::CardType;
//!
//! let fault = CardOptions::faults(CardType::A).find(|fault| fault.name() == "late-atqa").unwrap();
//! assert!(fault.caught_by().eq(["G.2"]));
//! assert!(CardOptions::parse(CardType::B, "fault=late-atqa").is_err());
//! ```

mod card;
mod fault;
mod options;
mod reader;

pub use card::{Answer, CardOptions, ReferenceCard};
pub use fault::NamedFault;
pub use options::OptionError;
pub use reader::{ReaderOptions, ReferenceReader};
