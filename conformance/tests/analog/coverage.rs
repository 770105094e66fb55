//! Seeded runs: the stated uncertainty holds the true value, and a good reader is never failed.
//!
//! The true value is what Annex E gives for the same field without noise. `PROXSCOPE_RUNS` sets the
//! number of fields, and `--nocapture` shows each rule's figures.

use std::collections::BTreeMap;

use num_complex::Complex32;
use proxscope_conformance::{Measurement, Rule, Verdict};
use proxscope_decoders::{CardType, Periods};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::signals::{FIELD_HZ, Radio, coil, command, field, waveform, with_noise};

const LINKS: [(CardType, u32); 10] = [
    (CardType::A, 128),
    (CardType::B, 128),
    (CardType::A, 64),
    (CardType::B, 32),
    (CardType::A, 32),
    (CardType::B, 8),
    (CardType::A, 128),
    (CardType::B, 4),
    (CardType::A, 16),
    (CardType::B, 2),
];

#[derive(Debug, Default)]
struct Tally {
    runs: u32,
    covered: u32,
    uncertainties: Vec<f64>,
}

#[derive(Default)]
struct Score {
    rules: BTreeMap<Rule, Tally>,
    false_failures: Vec<String>,
}

impl Score {
    fn add(&mut self, truths: &[Measurement], measured: &[Measurement], setting: &str) {
        for got in measured {
            let Some(truth) = truths.iter().find(|truth| truth.rule == got.rule) else { continue };
            let (Some(true_value), Some(value), Some(uncertainty)) = (truth.value, got.value, got.uncertainty) else {
                continue;
            };
            let (tally, covered) = (self.rules.entry(got.rule).or_default(), (value - true_value).abs() <= uncertainty);
            (tally.runs, tally.covered) = (tally.runs + 1, tally.covered + u32::from(covered));
            tally.uncertainties.push(uncertainty);
            let story =
                format!("{} at fc/{}: {value} ± {uncertainty} for {true_value}; {setting}", got.rule, got.divisor);
            if got.verdict == Verdict::Fail && truth.verdict == Verdict::Pass {
                self.false_failures.push(story);
            } else if !covered {
                println!("missed {story}");
            }
        }
    }

    fn assert_honest(mut self) {
        for (rule, tally) in &mut self.rules {
            tally.uncertainties.sort_by(f64::total_cmp);
            let median = tally.uncertainties[tally.uncertainties.len() / 2];
            println!("{rule:13} {:5} of {:5} covered, median uncertainty {median:.2}", tally.covered, tally.runs);
        }
        assert_eq!(self.false_failures, [""; 0]);
        assert_eq!(self.rules.len(), 17, "every rule was measured");
        for (rule, tally) in &self.rules {
            assert!(f64::from(tally.covered + 1) >= 0.95 * f64::from(tally.runs), "{rule}: {tally:?}");
        }
    }
}

/// Calls `measure` with fields of random edges, depth and overshoot, and their true figures.
fn for_random_fields(mut measure: impl FnMut(&[Complex32], &[Measurement], (CardType, u32), &mut SmallRng)) {
    let runs = std::env::var("PROXSCOPE_RUNS").map_or(20, |runs| runs.parse().unwrap());
    for (seed, (card_type, n)) in (0..runs).zip(LINKS.into_iter().cycle()) {
        let (mut random, mut frame) = (SmallRng::seed_from_u64(seed), command(card_type, n));
        frame.data = card_type.with_crc(&random.random::<[u8; 6]>()[..if n < 16 { 6 } else { 1 }]);
        frame.bits = 8 * frame.data.len();
        let slowest = if card_type == CardType::A { (f64::from(n) / 14.0).min(6.0) } else { f64::from(n).sqrt() * 0.8 };
        frame.shape.fall = Periods(random.random_range(0.1..1.0) * slowest);
        frame.shape.rise = Periods(random.random_range(0.1..1.0) * slowest);
        frame.shape.overshoot =
            if card_type == CardType::B && random.random() { random.random_range(0.0..0.12) } else { 0.0 };
        match card_type {
            CardType::A => frame.shape.depth -= random.random_range(0.0..0.04),
            CardType::B => frame.shape.set_modulation_index(random.random_range(0.08..0.14)),
        }
        let field = field(&frame, *[0.01, 0.2, 0.45].choose(&mut random).unwrap() * slowest);
        let truths = waveform(&coil(&field), FIELD_HZ, Some((card_type, n))).unwrap().measurements;
        measure(&field, &truths, (card_type, n), &mut random);
    }
}

#[test]
fn a_radio_s_uncertainty_covers_the_truth() {
    let mut score = Score::default();
    for_random_fields(|field, truths, (_, n), random| {
        let steps = [4, 5, 6, 11, 11, 17, 34, 45].into_iter().filter(|&step| step <= 3 * n as usize - 2);
        for step in steps {
            let offset_hz = *[0.0, 300.0, -4e3, 100e3, -200e3].choose(random).unwrap();
            let dc = Complex32::from_polar(random.random_range(0.0..0.08), random.random_range(0.0..6.3));
            let noise = *[0.0005, 0.003, 0.01, 0.02].choose(random).unwrap();
            let radio =
                Radio { digital: random.random(), offset_hz, dc, noise, seed: random.random(), ..Radio::at_step(step) };
            score.add(truths, &radio.check(field), &format!("{radio:?}"));
        }
    });
    score.assert_honest();
}

#[test]
fn an_oscilloscope_s_uncertainty_covers_the_truth() {
    let mut score = Score::default();
    for_random_fields(|field, truths, link, random| {
        for noise in [0.002, 0.01] {
            let trace = with_noise(&coil(field), noise, random.random());
            score.add(truths, &waveform(&trace, FIELD_HZ, Some(link)).unwrap().measurements, &format!("noise {noise}"));
        }
    });
    score.assert_honest();
}
