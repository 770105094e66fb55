//! The tools for an oscilloscope's trace: `waveform`, `sidebands` and `field`.
//!
//! ```text
//! mode | rate | frames, or the samples themselves
//! ```
#![no_main]

use proxscope_conformance::Profile;
use proxscope_conformance::analog::{PulseFilter, ScopeTrace};
use proxscope_conformance::report::{Format, Report};
use proxscope_decoders::{Periods, SampleKind, SampleRate};
use proxscope_fuzz::{assert_plain, signal};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let &[mode, rate, ref rest @ ..] = bytes else { return };
    // From the lowest rate to 550 MS/s in fine steps, and on to the highest in coarse ones.
    let hz = 50e6 * 1.0101_f64.powi(rate.min(239).into()) * 1.84_f64.powi(rate.saturating_sub(239).into());
    let (rate, profile) = (SampleRate::new(hz).unwrap(), Profile::default());
    let volts = signal::values(mode & 3, rest, rate, SampleKind::Rf, Periods(-100.0));
    let analysis = ScopeTrace::new(&volts, rate, 0).and_then(|trace| match mode >> 2 & 3 {
        0 | 1 => trace.waveform(&profile, PulseFilter::default()),
        2 => trace.sidebands(&profile, None, Some(f64::from(mode >> 4) + 0.5)),
        _ => trace.field_strength(&profile),
    });
    if let Ok(analysis) = analysis.map_err(assert_plain) {
        let mut report = Report::new("waveform", "fuzz", &profile, rate);
        report.add_analysis(&analysis);
        report.write(Format::Html, &mut std::io::sink()).unwrap();
    }
});
