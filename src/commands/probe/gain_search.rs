//! Which gain to try next, from what the others gave.

use crate::source::GainScale;

/// The carrier's share of full scale. It leaves room for a card, for overshoot, and for a loop that slips.
const WANTED_CARRIER: f32 = 0.4;
const NEAR_ENOUGH_DB: f64 = 4.0;
/// For when the level cannot be told, since the signal clips or is not there.
const BLIND_STEP_DB: f64 = 18.0;
const MOST_TRIALS: usize = 6;
/// More gain would show only noise.
const MOST_TRIALS_WITHOUT_CARRIER: usize = 2;

/// What one gain gave.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// As it read back.
    pub(super) gain: f64,
    pub(super) carrier: Option<f32>,
    pub(super) clips: bool,
}

impl Level {
    /// The decibels to add.
    fn shortfall(&self) -> f64 {
        match self.carrier {
            _ if self.clips => -BLIND_STEP_DB,
            Some(carrier) => 20.0 * f64::from(WANTED_CARRIER / carrier).log10(),
            None => BLIND_STEP_DB,
        }
    }
}

/// `None` when no other gain would do better.
pub(super) fn next(scale: GainScale, tried: &[Level]) -> Option<f64> {
    let (last, earlier) = tried.split_last()?;
    let is_silent = tried.iter().all(|level| level.carrier.is_none() && !level.clips);
    let most = if is_silent { MOST_TRIALS_WITHOUT_CARRIER } else { MOST_TRIALS };
    // A gain that reads back as an earlier one shows that the radio has none between.
    if tried.len() >= most
        || last.shortfall().abs() <= NEAR_ENOUGH_DB
        || earlier.iter().any(|old| old.gain == last.gain)
    {
        return None;
    }
    let gains =
        |is_low: bool| tried.iter().filter(move |level| (level.shortfall() > 0.0) == is_low).map(|level| level.gain);
    let (too_low, too_high) = (gains(true).fold(f64::MIN, f64::max), gains(false).fold(f64::MAX, f64::min));
    // Steps are uneven, so two levels that were measured give a better slope than the scale does.
    let is_measured = |level: &&Level| level.carrier.is_some() && !level.clips;
    let before = earlier.iter().rfind(is_measured).filter(|_| is_measured(&last));
    let slope =
        before.map(|before| ((before.shortfall() - last.shortfall()) / (last.gain - before.gain)).clamp(0.5, 4.0));
    let guess = last.gain + last.shortfall() / slope.or(scale.decibels_per_step).unwrap_or(1.0);
    let guess = guess.round().clamp(scale.lowest, scale.highest);
    let is_between = |gain: &f64| too_low < *gain && *gain < too_high;
    let middle = ((too_low + too_high) / 2.0).round();
    [guess, middle].into_iter().filter(|gain| (scale.lowest..=scale.highest).contains(gain)).find(is_between)
}

/// The place of the best: one that does not clip, with its carrier nearest to what is wanted. Failing that, the lowest.
pub(super) fn best(tried: &[Level]) -> usize {
    let fault = |level: &Level| {
        let miss = if level.clips || level.carrier.is_none() { level.gain } else { level.shortfall().abs() };
        (level.carrier.is_none() && !level.clips, level.clips, (miss * 10.0) as i64)
    };
    (0..tried.len()).min_by_key(|&place| fault(&tried[place])).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCALE: GainScale = GainScale { lowest: 0.0, highest: 60.0, decibels_per_step: None };

    /// The outcome for a carrier that would be at full scale with gain `full`, and is lost 40 dB below.
    fn search(full: f64, decibels_per_step: f64) -> (Level, usize) {
        let level = |gain: f64| {
            let decibels = (gain - full) * decibels_per_step;
            let carrier = (decibels > -40.0).then(|| 10_f32.powf(decibels.min(0.0) as f32 / 20.0));
            Level { gain, carrier, clips: decibels > 0.0 }
        };
        let mut tried = vec![level(20.0)];
        while let Some(gain) = next(SCALE, &tried) {
            tried.push(level(gain));
        }
        (tried[best(&tried)], tried.len())
    }

    #[test]
    fn a_good_gain_is_found_from_either_side_even_if_the_steps_are_not_as_thought() {
        for (full, decibels_per_step) in (9..68).flat_map(|full| [(full, 1.0), (full.min(44), 1.8)]) {
            let (best, _) = search(f64::from(full), decibels_per_step);
            assert!(!best.clips && best.shortfall().abs() <= NEAR_ENOUGH_DB, "{full}: {best:?}");
        }
    }

    #[test]
    fn the_search_ends_at_the_ends_of_the_range_and_on_silence() {
        assert!(matches!(search(-5.0, 1.0).0, Level { gain: 0.0, clips: true, .. }));
        assert!(matches!(search(76.0, 1.0).0, Level { gain: 60.0, carrier: Some(_), .. }));
        assert!(matches!(search(500.0, 1.0), (Level { carrier: None, .. }, MOST_TRIALS_WITHOUT_CARRIER)));
    }
}
