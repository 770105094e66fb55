//! SigMF metadata: of a pair of files, and beside a WAV file that was never finished.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use proxscope_fuzz::files::{channel, read_file, save};

static WAV: LazyLock<PathBuf> = LazyLock::new(|| {
    save("a.sigmf-data", &(0..=255).collect::<Vec<u8>>());
    save("killed.wav", include_bytes!("../../recordings/tests/stored/killed.wav"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    save("killed.wav.sigmf-meta", bytes);
    read_file(&WAV, &Default::default());
    read_file(&save("a.sigmf-meta", bytes), &channel("1"));
});
