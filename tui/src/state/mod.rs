//! What the dashboard remembers. Every part is bounded.

pub(crate) mod cursor;
pub(crate) mod curves;
pub(crate) mod entry;
pub(crate) mod history;
pub(crate) mod marks;
pub(crate) mod messages;
pub(crate) mod query;
pub(crate) mod readouts;
pub(crate) mod scope;
pub(crate) mod taps;
pub(crate) mod view;
pub(crate) mod zoom;
