//! The levels on which a signal rests (ISO/IEC 10373-6, E.6).

use std::f64::consts::PI;

const MOST_BINS: usize = 512;

/// The most frequent value, from a histogram with bins about `bin` wide.
///
/// The fullest three bins in a row give the neighbourhood, and the mean of the values in it gives the
/// level, so the result does not depend on where the bins' borders fall.
pub fn most_frequent(values: &[f32], bin: f32) -> Option<f32> {
    let (lowest, highest) = extremes(values)?;
    let bin = bin.max((highest - lowest) / (MOST_BINS - 3) as f32).max(f32::MIN_POSITIVE);
    let place = |value: f32| (((value - lowest) / bin) as usize + 1).min(MOST_BINS - 2);
    let mut counts = vec![0u32; place(highest) + 2];
    values.iter().for_each(|&value| counts[place(value)] += 1);
    let (fullest, _) = counts.windows(3).enumerate().max_by_key(|(_, three)| (three.iter().sum::<u32>(), three[1]))?;
    let mean_around = |centre: f32| {
        let near = values.iter().map(|value| value - centre).filter(|distance| distance.abs() <= 1.5 * bin);
        let (sum, count) = near.fold((0.0, 0u32), |(sum, count), distance| (sum + f64::from(distance), count + 1));
        centre + (sum / f64::from(count.max(1))) as f32
    };
    Some(mean_around(mean_around(lowest + (fullest as f32 + 0.5) * bin)))
}

/// Whether a carrier of `period` samples rests on its highest or lowest value for longer than the
/// crest of a sine can stay within one step of the converter.
pub fn is_clipped(samples: &[f32], period: f64) -> bool {
    let Some((lowest, highest)) = extremes(samples).filter(|(lowest, highest)| lowest < highest) else { return false };
    [lowest, highest].into_iter().any(|rail| {
        let distances = samples.iter().map(|value| (value - rail).abs());
        let step = distances.filter(|&distance| distance > 0.0).fold(highest - lowest, f32::min);
        let crest = f64::from(1.0 - 2.0 * step / (highest - lowest)).acos() / PI * period;
        let flat = (1.3 * crest + 1.0).max(2.0);
        samples.chunk_by(|a, b| a == b).filter(|run| run[0] == rail && run.len() as f64 > flat).count() >= 2
    })
}

fn extremes(values: &[f32]) -> Option<(f32, f32)> {
    let first = *values.first()?;
    Some(values.iter().fold((first, first), |(lowest, highest), &value| (lowest.min(value), highest.max(value))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn the_plateau_is_found_beside_a_ramp_and_a_smaller_plateau() {
        let clean = |n: usize| (n as f32 / 200.0).clamp(0.5, 1.0);
        let values: Vec<f32> =
            test_values(400, 3).iter().enumerate().map(|(n, noise)| clean(n) + 0.01 * noise).collect();
        assert!((most_frequent(&values, 0.01).unwrap() - 1.0).abs() < 0.002);
        assert_eq!(most_frequent(&[0.25; 3], 0.0), Some(0.25));
        assert_eq!(most_frequent(&[], 0.1), None);
    }

    #[test]
    fn a_flattened_crest_is_told_from_a_coarse_converter() {
        let sine = |steps: f32, rail: f32| -> Vec<f32> {
            (0..3000).map(|n| (steps * (n as f32 * 0.1704).sin().min(rail)).round()).collect()
        };
        assert!([10.49, 30.49, 127.49, 3e4].iter().all(|&steps| !is_clipped(&sine(steps, 1.0), 36.87)));
        assert!([127.0, 3e4].iter().all(|&steps| is_clipped(&sine(steps, 0.95), 36.87)));
    }
}
