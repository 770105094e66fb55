//! WAV and RF64, as a file and through a pipe.
#![no_main]

use proxscope_fuzz::files::{channel, read_file, read_stream, save};
use proxscope_recordings::Overrides;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let overrides = if bytes.len() % 4 == 1 { channel("2") } else { Overrides::default() };
    read_file(&save("a.wav", bytes), &overrides);
    read_stream(bytes, "a.wav", &overrides);
});
