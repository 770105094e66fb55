//! An oscilloscope's CSV.
#![no_main]

use proxscope_fuzz::files::{channel, read_stream};
use proxscope_recordings::Overrides;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut overrides = if bytes.len() % 4 == 1 { channel("2") } else { Overrides::default() };
    overrides.rate = (bytes.len() % 4 == 2).then_some(1e9);
    read_stream(bytes, "a.csv", &overrides);
});
