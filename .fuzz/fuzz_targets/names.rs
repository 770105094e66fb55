//! The names of raw files, and the quantities, formats and hex that flags take.
#![no_main]

use proxscope_decoders::protocol::parse_hex;
use proxscope_fuzz::files::read_stream;
use proxscope_recordings::{Overrides, SampleFormat, parse_bytes, parse_hz, parse_seconds};

libfuzzer_sys::fuzz_target!(|text: &str| {
    read_stream(&[0x80, 0, 0xFF, 0x7F].repeat(8), text, &Overrides::default());
    for quantity in [parse_hz(text), parse_seconds(text), parse_bytes(text).map(|bytes| bytes as f64)] {
        assert!(quantity.is_err() || quantity.is_ok_and(|value| value.is_finite() && value >= 0.0));
    }
    if let Ok(format) = text.parse::<SampleFormat>() {
        assert_eq!(format.to_string().parse(), Ok(format));
    }
    if let Some(bytes) = parse_hex(text) {
        assert_eq!(parse_hex(&hex::encode(&bytes)), Some(bytes));
    }
});
