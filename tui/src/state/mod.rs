//! What the dashboard remembers. Every part is bounded.

pub(crate) mod cursor;
pub(crate) mod entry;
pub(crate) mod history;
pub(crate) mod marks;
pub(crate) mod messages;
pub(crate) mod planes;
pub(crate) mod query;
pub(crate) mod scope;
pub(crate) mod vitals;
pub(crate) mod zoom;
