//! The decoder, on arbitrary samples and on frames that were bent, modulated and then damaged.
//!
//! ```text
//! mode | rate | block | frames, or the samples themselves
//! ```
//!
//! However the samples are cut into blocks, and whether they come as floats or as words, the events must be the same and in order.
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
    let mut values = signal::values(mode >> 4 & 7, rest, config.rate, config.kind, LEAD);
    let fits_words = rest.len() % 2 == 1;
    if fits_words {
        values.iter_mut().for_each(|value| *value = f32::from(word(*value)) / 32_768.0);
    }
    let gap = if mode < 0x80 { values.len() } else { values.len() * usize::from(block % 64) / 128 * 2 };
    let events = decode(config, values.split_at(gap), usize::MAX, false);
    let again = decode(config, values.split_at(gap), 1 + usize::from(block % 64).pow(2), fits_words);
    assert!(events == again, "the cuts changed the events, or one holds a NaN:\n{events:?}\n{again:?}");
    assert!(events.is_sorted_by_key(Event::at), "{events:?}");
    judge::check(&events, &Profile::default(), config.rate, Some(config.kind));
});

fn word(value: f32) -> i16 {
    (value * 32_768.0) as i16
}

fn decode(config: DecoderConfig, (before, after): (&[f32], &[f32]), block: usize, as_words: bool) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(config).unwrap(), Vec::new());
    for (part, follows_gap) in [(before, false), (after, !after.is_empty())] {
        if follows_gap {
            events.extend(decoder.skip(before.len() as u64 % 3 * 1000));
        }
        for values in part.chunks(block) {
            events.extend(match as_words {
                true => decoder.push_i16(&Vec::from_iter(values.iter().copied().map(word))),
                false => decoder.push(values),
            });
        }
    }
    events.extend(decoder.finish());
    events
}
