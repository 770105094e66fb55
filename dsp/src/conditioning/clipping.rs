//! Clipping at any level: values pile up on a rail, where a noisy signal's extremes would thin out.

/// Values looked at. A clipped carrier is clipped all the time, so a sample of them is enough.
const SAMPLE: usize = 512;
/// On the rail: at least this many values, and this many times as many as on the next code. The peak of a
/// quantised sine has at most 2.4 times as many.
const FEWEST: usize = 12;
const PILE_UP: usize = 6;
/// A code further than this share below the rail means coarse quantisation, which piles values up too.
const COARSE: f32 = 0.05;

/// Noise after the limiter spreads a rail by less than this share.
const SPREAD: f32 = 0.015;
/// Along a rail, the square of the other part reaches this share of the rail's: a carrier 6 % beyond it. A circle has 0.03.
const CORNER: f32 = 0.12;

/// Whether the first of `values` are clipped. A flat top alone does not count, since a carrier without noise has one.
pub fn is_clipped(values: &[f32], interleaved: bool) -> bool {
    let values = &values[..values.len().min(SAMPLE)];
    let rail = f32::from_bits(values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)));
    if values.iter().filter(|value| value.abs() > (1.0 - SPREAD) * rail).count() < FEWEST {
        return false;
    }
    if !interleaved {
        let has_rail =
            |sign: f32| values.iter().filter(|&&value| value * sign > (1.0 - COARSE) * rail).count() >= FEWEST;
        return has_rail(-1.0) && has_rail(1.0) && is_piled_up(values, rail);
    }
    let pairs = values.as_chunks::<2>().0;
    let on_rail = |pair: &&[f32; 2]| pair[0].abs().max(pair[1].abs()) > (1.0 - SPREAD) * rail;
    let other = |pair: &[f32; 2]| pair[0].abs().min(pair[1].abs());
    if is_piled_up(values, rail) {
        // One part stays on the rail while the other varies.
        let exactly = pairs.iter().filter(|pair| pair[0].abs() == rail || pair[1].abs() == rail);
        return has_fine_steps(exactly.map(other).collect(), rail);
    }
    // Or the carrier goes round a square.
    let in_corner = pairs.iter().filter(on_rail).filter(|pair| other(pair).powi(2) > CORNER * rail * rail);
    let touches = |part: usize, sign: f32| pairs.iter().any(|pair| pair[part] * sign > (1.0 - SPREAD) * rail);
    let in_middle = |pair: &[f32; 2]| other(pair).powi(2) < 0.25 * CORNER * rail * rail;
    in_corner.count() >= FEWEST / 2
        && pairs.iter().filter(on_rail).any(in_middle)
        && (touches(0, 1.0) && touches(0, -1.0) && touches(1, 1.0) && touches(1, -1.0))
        && has_fine_steps(pairs.iter().filter(on_rail).map(other).collect(), rail)
}

fn is_piled_up(values: &[f32], rail: f32) -> bool {
    let count = |level: f32| values.iter().filter(|value| value.abs() == level).count();
    let next_below = || values.iter().map(|value| value.abs()).filter(|&value| value < rail).fold(0.0, f32::max);
    count(rail) >= FEWEST && count(rail) >= PILE_UP * count(next_below())
}

fn has_fine_steps(mut values: Vec<f32>, rail: f32) -> bool {
    values.sort_by(f32::total_cmp);
    values.dedup();
    values.len() > 3 && values.windows(2).any(|pair| pair[1] - pair[0] < COARSE / PILE_UP as f32 * rail)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::kernels::test_values;

    fn iq(frequency: f32, noise: f32, receive: impl Fn(f32) -> f32) -> Vec<f32> {
        let carrier = (0..256).flat_map(|n| {
            let value = Complex32::from_polar(0.4, 0.3 + frequency * n as f32);
            [value.re, value.im]
        });
        carrier.zip(test_values(512, 1)).map(|(value, random)| receive(value + noise * random)).collect()
    }

    #[test]
    fn a_rail_below_full_scale_is_found_and_coarse_steps_are_not_one() {
        for frequency in [0.0, 0.06, 0.26, std::f32::consts::FRAC_PI_2] {
            assert!(is_clipped(&iq(frequency, 0.002, |value| value.clamp(-0.3, 0.3)), true), "{frequency}");
            for (noise, steps) in [(0.0, 32_768.0), (0.002, 32_768.0), (0.002, 128.0), (0.0, 128.0), (0.01, 32.0)] {
                let values = iq(frequency, noise, |value| (value * steps).round() / steps);
                assert!(!is_clipped(&values, true), "{frequency} {noise} {steps}");
            }
        }
    }
}
