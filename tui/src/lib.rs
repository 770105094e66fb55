//! The terminal dashboard of proxscope. It takes [`Update`]s and gives back [`Request`]s, and knows nothing of radios.
//!
//! A [`Dashboard`] is plain state that can be drawn on any `ratatui` backend. [`run`] shows one on the real terminal.

mod dashboard;
mod input;
mod link;
mod panels;
mod state;
mod terminal;
mod text;
mod theme;

pub use dashboard::Dashboard;
pub use link::{Observation, Origin, Request, Source, Status, Update};
pub use terminal::{Host, lock, run};
