//! The decoder, on arbitrary samples and on frames that were bent, modulated and then damaged.
//!
//! ```text
//! mode | rate | block | frames, or the samples themselves
//! ```
//!
//! However the samples are cut into blocks, the events must be the same and in order.
#![no_main]

use proxscope_conformance::Profile;
use proxscope_decoders::{Decoder, DecoderConfig, Event, Periods, SampleKind, SampleRate};
use proxscope_fuzz::{judge, signal};

const KINDS: [SampleKind; 4] = [SampleKind::Iq, SampleKind::Magnitude, SampleKind::Real, SampleKind::Rf];
/// Enough carrier for the decoder to settle.
const LEAD: Periods = Periods(2500.0);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let &[mode, rate, block, ref rest @ ..] = bytes else { return };
    // From the lowest rate to 80 MS/s in fine steps, and on to the highest in coarse ones.
    let hz = 0.5e6 * 1.0215_f64.powi(rate.min(239).into()) * 1.49_f64.powi(rate.saturating_sub(239).into());
    let mut config = DecoderConfig::new(SampleRate::new(hz).unwrap(), KINDS[usize::from(mode & 3)]);
    (config.keep_waveforms, config.on_harmonic) = (mode & 4 != 0, mode & 8 != 0);
    config.first_sample = [0, (1 << 32) - 5000, 1 << 50, u64::MAX - 5000][usize::from(block >> 6)];
    let values = signal::values(mode >> 4 & 7, rest, config.rate, config.kind, LEAD);
    let gap = if mode < 0x80 { values.len() } else { values.len() * usize::from(block % 64) / 128 * 2 };
    let events = decode(config, values.split_at(gap), usize::MAX);
    let again = decode(config, values.split_at(gap), 1 + usize::from(block % 64).pow(2));
    assert!(events == again, "the cuts changed the events, or one holds a NaN:\n{events:?}\n{again:?}");
    assert!(events.is_sorted_by_key(Event::at), "{events:?}");
    judge::check(&events, &Profile::default(), config.rate, Some(config.kind));
});

fn decode(config: DecoderConfig, (before, after): (&[f32], &[f32]), block: usize) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(config).unwrap(), Vec::new());
    before.chunks(block).for_each(|values| events.extend(decoder.push(values)));
    if !after.is_empty() {
        events.extend(decoder.skip(before.len() as u64 % 3 * 1000));
    }
    after.chunks(block).for_each(|values| events.extend(decoder.push(values)));
    events.extend(decoder.finish());
    events
}
