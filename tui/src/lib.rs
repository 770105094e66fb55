//! The terminal dashboard of proxscope. It takes [`Update`]s and gives back [`Request`]s, and knows nothing of radios.
//!
//! One thread pushes updates into a shared [`Dashboard`], while [`run`] shows it and hands requests to a [`Host`].
//!
//! ```no_run
//! use std::sync::Mutex;
//!
//! use proxscope_decoders::SampleRate;
//! use proxscope_tui::{Dashboard, Host, Origin, Request, Source, Status, Update, lock, run};
//!
//! struct Idle;
//!
//! impl Host for Idle {
//!     fn status(&mut self) -> Option<Status> {
//!         Some(Status::default())
//!     }
//!
//!     fn obey(&mut self, _request: Request) {}
//! }
//!
//! let dashboard = Mutex::new(Dashboard::new(Source::new("bench", Origin::Live, SampleRate::CARRIER), true));
//! std::thread::scope(|threads| {
//!     threads.spawn(|| lock(&dashboard).push(Update::Note("Press q to quit".into())));
//!     run(&dashboard, &mut Idle)
//! })?;
//! # Ok::<(), std::io::Error>(())
//! ```

mod dashboard;
mod host;
mod input;
mod panels;
mod state;
mod terminal;
mod text;
mod theme;

pub use dashboard::Dashboard;
pub use host::{Host, Origin, Request, Source, Status, Update};
pub use proxscope_conformance::Observation;
pub use terminal::{lock, run};
