//! A network analyser's sweep, and on to the resonance and the coil's figures.
#![no_main]

use std::io::Cursor;

use proxscope_conformance::procedure::Evidence;
use proxscope_fuzz::assert_plain;
use proxscope_recordings::Sweep;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Sweep::from_stream(Cursor::new(bytes.to_vec()), "a.s1p") {
        Ok(sweep) => {
            assert!(sweep.points.is_sorted_by(|a, b| a.0 < b.0));
            let empty = (bytes.len().is_multiple_of(4)).then_some(&sweep);
            for evidence in [Evidence::of_resonance(&sweep, empty), Evidence::of_coil(&sweep)] {
                evidence.err().inspect(|error| assert_plain(error));
            }
        }
        Err(error) => assert_plain(error),
    }
});
