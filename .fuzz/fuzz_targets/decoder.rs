//! The decoder, on arbitrary samples and on frames that were bent, modulated and then damaged.
//!
//! ```text
//! mode | rate | block | frames, or the samples themselves
//! ```
//!
//! However the samples are cut into blocks, the events must be the same and in order.
#![no_main]

use num_complex::Complex32;
use proxscope_conformance::Profile;
use proxscope_decoders::{CARRIER_HZ, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate};
use proxscope_fuzz::air::{self, Sent};
use proxscope_fuzz::judge;

const KINDS: [SampleKind; 4] = [SampleKind::Iq, SampleKind::Magnitude, SampleKind::Real, SampleKind::Rf];
const MOST_SAMPLES: f64 = 100_000.0;
/// Enough carrier for the decoder to settle.
const LEAD: Periods = Periods(4000.0);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let &[mode, rate, block, ref rest @ ..] = bytes else { return };
    // From the lowest rate to 80 MS/s in fine steps, and on to the highest in coarse ones.
    let hz = 0.5e6 * 1.0215_f64.powi(rate.min(239).into()) * 1.49_f64.powi(rate.saturating_sub(239).into());
    let mut config = DecoderConfig::new(SampleRate::new(hz).unwrap(), KINDS[usize::from(mode & 3)]);
    (config.keep_waveforms, config.on_harmonic) = (mode & 4 != 0, mode & 8 != 0);
    config.first_sample = [0, (1 << 32) - 5000, 1 << 50, u64::MAX - 5000][usize::from(block >> 6)];
    let values = match mode >> 4 & 3 {
        0 | 1 => received(&modulated(rest, config.rate), config, mode & 0x40 != 0),
        2 => rest.as_chunks().0.iter().flat_map(|&[level, run]| vec![f32::from(level) / 256.0; run.into()]).collect(),
        _ => rest.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).cycle().take(20_000).collect(),
    };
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

fn modulated(mut bytes: &[u8], rate: SampleRate) -> Vec<Complex32> {
    let (mut modulator, mut now, mut harms) = (Modulator::new(rate, true), LEAD, Vec::new());
    let longest = Periods::from_seconds(MOST_SAMPLES / rate.hz());
    while let Some(Sent { frame, delay, oddity, amount }) = air::next(&mut bytes).filter(|_| now < longest) {
        let start = now + delay;
        let end = modulator.send(start, &frame);
        match oddity {
            16 => modulator.switch_field(start, amount % 2 == 1),
            // The next frame collides with this one.
            17 => continue,
            _ => harms.push((rate.samples_in(start) as usize..rate.samples_in(end) as usize, oddity, amount)),
        }
        now = end;
    }
    let mut samples = modulator.render_until(Periods((now + LEAD).0.min(longest.0)));
    for (span, oddity, amount) in harms {
        harm(&mut samples, span, oddity, amount);
    }
    samples
}

fn harm(samples: &mut Vec<Complex32>, span: std::ops::Range<usize>, oddity: u8, amount: u8) {
    let (at, share) = (span.start + span.len() * usize::from(amount) / 256, f32::from(amount) / 255.0);
    let mut seed = u32::from(amount);
    let mut noise = || {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        seed as i32 as f32 / i32::MAX as f32 * share.powi(3)
    };
    match oddity {
        18 => samples.truncate(at),
        19 => drop(samples.drain(..at.min(samples.len()))),
        20 => samples.iter_mut().for_each(|sample| *sample += Complex32::new(noise(), noise())),
        21 => samples.iter_mut().skip(at).for_each(|sample| *sample *= 2.0 * share),
        22 => samples.iter_mut().for_each(|sample| *sample *= 2_f32.powi(i32::from(amount) - 140)),
        23..=27 => {
            let value = [0.0, 1e14, f32::MAX, f32::INFINITY, f32::NAN][usize::from(oddity - 23)];
            samples.iter_mut().skip(at).take(usize::from(amount % 16) + 1).for_each(|sample| *sample = value.into());
        }
        _ => {}
    }
}

fn received(samples: &[Complex32], config: DecoderConfig, is_off_centre: bool) -> Vec<f32> {
    let turned = |cycles: f64| {
        let turn = move |index: usize| Complex32::cis(((cycles * index as f64).fract() * std::f64::consts::TAU) as f32);
        samples.iter().enumerate().map(move |(index, sample)| sample * turn(index) * 0.5)
    };
    match (config.kind, is_off_centre) {
        (SampleKind::Iq, true) => turned(0.04).flat_map(|sample| [sample.re, sample.im]).collect(),
        (SampleKind::Iq, false) => samples.iter().flat_map(|sample| [sample.re * 0.3, sample.im * 0.3]).collect(),
        (SampleKind::Rf, _) | (SampleKind::Real, true) => {
            turned(CARRIER_HZ / config.rate.hz()).map(|sample| sample.re).collect()
        }
        _ => samples.iter().map(|sample| sample.norm() * 0.5).collect(),
    }
}
