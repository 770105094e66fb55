//! Bytes as samples: frames that were bent, modulated and then damaged, or any values at all.

use num_complex::Complex32;
use proxscope_decoders::{CARRIER_HZ, Modulator, Periods, SampleKind, SampleRate};

use crate::air::{self, Sent};

const MOST_SAMPLES: f64 = 60_000.0;

/// The values that `bytes` stand for in `mode`, which is 0 to 7. Frames begin after `lead` and their own delay.
pub fn values(mode: u8, bytes: &[u8], rate: SampleRate, kind: SampleKind, lead: Periods) -> Vec<f32> {
    match mode & 3 {
        0 | 1 => received(&modulated(bytes, rate, lead), rate, kind, mode & 4 != 0),
        2 => {
            let run = |&[level, length]: &[u8; 2]| vec![Complex32::from(f32::from(level) / 128.0); length.into()];
            let levels: Vec<_> = bytes.as_chunks().0.iter().flat_map(run).take(MOST_SAMPLES as usize).collect();
            received(&levels, rate, kind, mode & 4 != 0)
        }
        _ => bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).cycle().take(20_000).collect(),
    }
}

fn modulated(mut bytes: &[u8], rate: SampleRate, lead: Periods) -> Vec<Complex32> {
    let (mut modulator, mut now, mut harms) = (Modulator::new(rate, true), lead, Vec::new());
    let longest = Periods::from_seconds(MOST_SAMPLES / rate.hz());
    while let Some(Sent { frame, delay, oddity, amount }) = air::next(&mut bytes).filter(|_| now < longest) {
        let start = Periods((now + delay).0.max(50.0));
        let end = modulator.send(start, &frame);
        match oddity {
            16 => modulator.switch_field(start, amount % 2 == 1),
            // The next frame collides with this one.
            17 => continue,
            _ => harms.push((rate.samples_in(start) as usize..rate.samples_in(end) as usize, oddity, amount)),
        }
        now = end;
    }
    let mut samples = modulator.render_until(Periods((now.0 + lead.0.abs()).min(longest.0)));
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

fn received(samples: &[Complex32], rate: SampleRate, kind: SampleKind, is_off_centre: bool) -> Vec<f32> {
    let turned = |cycles: f64| {
        let turn = move |index: usize| Complex32::cis(((cycles * index as f64).fract() * std::f64::consts::TAU) as f32);
        samples.iter().enumerate().map(move |(index, sample)| sample * turn(index) * 0.5)
    };
    match (kind, is_off_centre) {
        (SampleKind::Iq, true) => turned(0.04).flat_map(|sample| [sample.re, sample.im]).collect(),
        (SampleKind::Iq, false) => samples.iter().flat_map(|sample| [sample.re * 0.3, sample.im * 0.3]).collect(),
        (SampleKind::Rf, _) | (SampleKind::Real, true) => {
            turned(CARRIER_HZ / rate.hz()).map(|sample| sample.re).collect()
        }
        _ => samples.iter().map(|sample| sample.norm() * 0.5).collect(),
    }
}
