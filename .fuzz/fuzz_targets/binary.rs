//! Oscilloscopes' binary files, `.sdriq` and `.pm3`.
#![no_main]

use proxscope_fuzz::files::{channel, read_file, read_stream, save};
use proxscope_recordings::Overrides;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let overrides = if bytes.len() % 4 == 1 { channel("2") } else { Overrides::default() };
    read_stream(bytes, if bytes.len() % 4 == 2 { "a.pm3" } else { "a.bin" }, &overrides);
    if bytes.starts_with(b"PK") {
        read_file(&save("a.sr", bytes), &overrides);
    }
});
