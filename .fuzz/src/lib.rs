//! What the fuzz targets share: each part drives a piece of proxscope, and asserts what must hold for any input.

pub mod air;
pub mod files;
pub mod judge;
pub mod signal;
pub mod suites;

use std::fmt::Display;

/// Text from a file or a device must not be able to steer a terminal.
pub fn assert_plain(text: impl Display) {
    let text = text.to_string();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}
