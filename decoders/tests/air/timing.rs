//! Stated uncertainties hold: over sample rates, noise and edge shapes, the truth is within them
//! at least 95 % of the time.

use std::collections::BTreeMap;

use proxscope_decoders::{BitRate, CardType, Edge, Frame, Periods, SampleRate, Side, Transmission};

use crate::bench::{Bench, TYPES};

/// For each quantity, its errors and their stated bounds.
#[derive(Default)]
struct Errors(BTreeMap<String, Vec<(f64, f64)>>);

impl Errors {
    fn add(&mut self, name: &str, error: f64, uncertainty: f64) {
        self.0.entry(name.to_owned()).or_default().push((error, uncertainty));
    }

    fn between(&mut self, name: &str, rate: SampleRate, (from, to): (Option<Edge>, Option<Edge>), truth: f64) {
        let (Some(from), Some(to)) = (from, to) else { return };
        self.add(name, rate.periods_between(from.at, to.at).0 - truth, from.uncertainty.0.hypot(to.uncertainty.0));
    }

    fn characters(&mut self, rate: SampleRate, frame: &Frame, sent: &Transmission) {
        let (timing, framing) = (frame.timing.clone().unwrap(), sent.characters.unwrap());
        let (parts, (sof_low, sof_high), etu) = (timing.characters.unwrap(), framing.sof.unwrap(), sent.etu.0);
        let name = |part: &str| format!("{} {part}", frame.from);
        self.between(&name("SOF low"), rate, (parts.sof_start, parts.sof_rise), sof_low * etu);
        self.between(&name("SOF high"), rate, (parts.sof_rise, parts.first_character), sof_high * etu);
        self.between(&name("EOF"), rate, (parts.eof_start, parts.eof_end), framing.eof.unwrap() * etu);
        let (Some(egt), Some(boundary)) = (parts.longest_egt, parts.worst_bit_boundary) else { return };
        self.add(&name("EGT"), egt.length.0 - framing.egt * etu, egt.uncertainty.0);
        self.add(&name("bit boundary"), boundary.length.0, boundary.uncertainty.0);
        if frame.from == Side::Picc {
            self.between("TR1", rate, (Some(timing.start), parts.sof_start), sent.lead_in.0);
            self.between("subcarrier off", rate, (parts.eof_end, Some(timing.end)), sent.lead_out.0);
        }
    }

    fn measure(&mut self, hz: f64, noise: f32, seed: u64, card_type: CardType, rate: BitRate) {
        let mut bench = Bench::new(hz, seed);
        bench.receiver.noise = noise;
        for round in 0..3 {
            bench.now = bench.now + Periods(0.31);
            bench.exchange(card_type, rate, 6, |frame| {
                frame.lead_out = frame.etu * f64::from(round) * f64::from(card_type == CardType::B);
                if frame.from == Side::Pcd {
                    frame.shape.rise = frame.shape.rise * (0.5 + f64::from(round));
                }
            });
        }
        let frames = bench.frames();
        if frames.len() != bench.sent.len() || frames.iter().any(|frame| !frame.is_intact()) {
            return;
        }
        for (index, (frame, (sent, start, _))) in frames.iter().zip(&bench.sent).enumerate() {
            if let Some(before) = index.checked_sub(1) {
                let edges = (
                    frames[before].timing.as_ref().map(|timing| timing.end),
                    frame.timing.as_ref().map(|timing| timing.start),
                );
                self.between(
                    &format!("{card_type} delay before {}", frame.from),
                    bench.rate,
                    edges,
                    (*start - bench.sent[before].2).0,
                );
            }
            if card_type == CardType::B {
                self.characters(bench.rate, frame, sent);
            }
        }
    }
}

#[test]
fn the_truth_lies_within_the_stated_uncertainty() {
    for noise in [0.0004, 0.002, 0.005, 0.008] {
        let mut errors = Errors::default();
        for (seed, hz) in (0..).zip([1.25e6, 2.4e6, 3.2e6, 6e6, 8e6, 10e6, 20e6, 27.12e6].repeat(3)) {
            for (card_type, rate) in TYPES.into_iter().flat_map(|card_type| BitRate::ALL.map(|rate| (card_type, rate)))
            {
                if [Side::Pcd, Side::Picc].iter().all(|&from| hz >= rate.min_sample_rate(card_type, from)) {
                    errors.measure(hz, noise, seed, card_type, rate);
                }
            }
        }
        let mut short = Vec::new();
        for (name, errors) in errors.0 {
            let count = errors.len() as f64;
            let covered =
                errors.iter().filter(|(error, uncertainty)| error.abs() <= *uncertainty).count() as f64 / count;
            let (error, stated) =
                errors.iter().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0.abs() / count, sums.1 + pair.1 / count));
            println!(
                "noise {noise} {name}: {:.1} % of {count}; mean error {error:.2}, stated {stated:.2}",
                100.0 * covered
            );
            short.extend((covered < 0.95 || count < 30.0).then_some(name));
        }
        assert!(short.is_empty(), "noise {noise}: {short:?}");
    }
}

#[test]
fn a_frame_delay_at_10_msps_is_good_to_one_carrier_period() {
    let mut errors = Errors::default();
    (0..60).for_each(|seed| errors.measure(10e6, 0.0012, seed, CardType::A, BitRate::FC_128));
    let delays = &errors.0["A delay before PICC"];
    assert_eq!(delays.len(), 180);
    let worst = delays.iter().map(|(error, _)| error.abs()).fold(0.0, f64::max);
    println!("worst {worst:.2}, mean {:.2}", delays.iter().map(|(error, _)| error / 180.0).sum::<f64>());
    assert!(worst < 1.0, "{worst}");
}

#[test]
fn a_readers_bits_show_how_its_carrier_runs_against_the_receivers_clock() {
    for error in [-500e-6, 0.0, 300e-6] {
        let mut bench = Bench::with_clock_error(10e6, 1, error);
        bench.exchange(CardType::A, BitRate::FC_128, 14, |_| {});
        let clock = bench.frames()[0].timing.as_ref().unwrap().clock.unwrap();
        assert!(
            (clock.ratio * (1.0 + error) - 1.0).abs() < clock.uncertainty && clock.uncertainty < 50e-6,
            "{clock:?}"
        );
    }
}
