//! Stated uncertainties against the truth, over sample rates, noise and carrier offsets.

use std::collections::BTreeMap;

use proxscope_conformance::{Finding, Rule};
use proxscope_decoders::{CardType, Periods, Side, Transmission};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::air::{Air, atqa, frame};

/// Set `PROXSCOPE_RUNS` for a longer run, and pass `--nocapture` to see the figures.
fn runs() -> u64 {
    std::env::var("PROXSCOPE_RUNS").map_or(40, |runs| runs.parse().unwrap())
}

/// An exchange of each type by devices that sit exactly on their lower limits. Returns it with its true values.
fn exchange(hz: f64, noise: f32, seed: u64) -> (Vec<Finding>, Vec<(Rule, Side, f64)>) {
    let mut random = SmallRng::seed_from_u64(seed);
    let mut air = Air::at(hz, random.random_range(-200e-6..200e-6));
    air.noise = (noise, seed);
    let reqa = Transmission::short(0x26);
    let [mut reqb, mut atqb] = [(Side::Pcd, "050000"), (Side::Picc, "50 01020304 00000000 008171")]
        .map(|(from, hex)| frame(CardType::B, from, 128, hex));
    for framing in [&mut reqb, &mut atqb].map(|frame| frame.characters.as_mut().unwrap()) {
        (framing.sof, framing.eof) = (Some((10.0, 2.0)), Some(10.0));
    }
    (atqb.lead_in, atqb.lead_out) = (Periods(1280.0), Periods(128.0));
    let air = air.after(random.random_range(0.0..100.0), &reqa).after(7000.0 - reqa.duration().0, &reqa);
    let air = air.after(1172.0, &atqa()).after(1172.0, &frame(CardType::A, Side::Pcd, 128, "5000"));
    let air = air.after(random.random_range(5000.0..5100.0), &reqb).after(1024.0, &atqb).after(384.0, &reqb);
    let framing = [
        (Rule::BSofLow, 1280.0),
        (Rule::BSofHigh, 256.0),
        (Rule::BEof, 1280.0),
        (Rule::BEgt, 0.0),
        (Rule::BBitBoundary, 0.0),
    ];
    let of_reader = [(Rule::ARequestGuard, 7000.0), (Rule::AFdtPcd, 1172.0), (Rule::BTr2, 1792.0)];
    let of_card = [(Rule::AFdtPicc, 1172.0), (Rule::BTr0, 1024.0), (Rule::BTr1, 1280.0), (Rule::BSubcarrierOff, 128.0)];
    let of_reader = of_reader.into_iter().chain(framing).map(|(rule, truth)| (rule, Side::Pcd, truth));
    let of_card = of_card.into_iter().chain(framing).map(|(rule, truth)| (rule, Side::Picc, truth));
    (air.findings(), of_reader.chain(of_card).collect())
}

#[test]
fn the_truth_is_within_the_uncertainty_and_devices_on_a_limit_are_not_failed() {
    let mut tally = BTreeMap::<(Rule, Side), [u64; 3]>::new();
    for seed in 0..runs() {
        let hz = [2.4e6, 3.2e6, 5e6, 10e6, 20e6][seed as usize % 5];
        let (findings, truths) = exchange(hz, [0.0005, 0.002, 0.005, 0.01][seed as usize % 4], seed);
        for (rule, side, truth) in truths {
            for found in findings
                .iter()
                .filter_map(Finding::measurement)
                .filter(|found| (found.rule, found.from) == (rule, side))
            {
                let Some((value, uncertainty)) = found.value.zip(found.uncertainty) else { continue };
                let [all, covered, failed] = tally.entry((rule, side)).or_default();
                *all += 1;
                *covered += u64::from((value - truth).abs() <= uncertainty);
                *failed += u64::from(found.is_failure());
                if (value - truth).abs() > uncertainty {
                    println!("{rule} {side} at {hz} S/s, seed {seed}: {value} ± {uncertainty} for {truth}");
                }
            }
        }
    }
    println!("measured, covered, failed: {tally:?}");
    assert_eq!(tally.len(), 17);
    for (key, [all, covered, failed]) in tally {
        assert!(
            all * 2 >= runs() && covered * 100 >= all * 95 && failed * 40 <= all,
            "{key:?}: {all} {covered} {failed}"
        );
    }
}

#[test]
fn the_frame_delay_at_ten_megasamples_is_good_to_one_period() {
    let error = |seed: u64| {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut air = Air::at(10e6, random.random_range(-200e-6..200e-6));
        air.noise = (0.002, seed);
        let delay = random.random_range(1165.0..1185.0);
        let air = air.after(random.random_range(0.0..100.0), &Transmission::short(0x26)).after(delay, &atqa());
        (air.last(Rule::AFdtPicc).value.unwrap() - delay).abs()
    };
    let worst = (0..runs()).map(error).fold(0.0, f64::max);
    println!("worst error {worst}");
    assert!(worst <= 1.0, "{worst}");
}
