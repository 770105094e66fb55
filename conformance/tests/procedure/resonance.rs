//! The resonance and the coils' figures, against circuits solved from their components.

use std::f64::consts::TAU;

use num_complex::Complex64;
use proxscope_conformance::procedure::Evidence;
use proxscope_recordings::Sweep;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

/// A coil with its stray capacitance, and a card whose losses are partly in series and partly in parallel.
#[derive(Clone, Copy, Debug)]
struct Circuit {
    henries: f64,
    farads: f64,
    hz: f64,
    q: f64,
    series_share: f64,
    coupling: f64,
}

const USUAL: Circuit =
    Circuit { henries: 250e-9, farads: 10e-12, hz: 15e6, q: 30.0, series_share: 0.5, coupling: 0.15 };
const CARD_HENRIES: f64 = 2.3e-6;

impl Circuit {
    fn added(&self, hz: f64) -> Complex64 {
        let (s, reactance) = (Complex64::new(0.0, TAU * hz), TAU * self.hz * CARD_HENRIES);
        let chip = s / (TAU * self.hz * reactance) + (1.0 - self.series_share) / (self.q * reactance);
        let card = s * CARD_HENRIES + self.series_share * reactance / self.q + chip.inv();
        -s * s * self.coupling.powi(2) * self.henries * CARD_HENRIES / card
    }

    /// The standard's resonance: where the added resistance peaks.
    fn peak(&self) -> f64 {
        let near = (-500..500).map(|n| self.hz * (1.0 + 2e-5 * f64::from(n)));
        near.max_by(|&a, &b| self.added(a).re.total_cmp(&self.added(b).re)).unwrap()
    }

    fn sweep(&self, (low, high, points): (f64, f64, u32), noise: f64, rng: &mut SmallRng) -> Sweep {
        let mut sweep = Sweep::default();
        for hz in (0..points).map(|n| 1e6 * (low + (high - low) * f64::from(n) / f64::from(points - 1))) {
            let s = Complex64::new(0.0, TAU * hz);
            let coil = s * self.henries + 0.4 * (hz / 13.56e6).sqrt() + self.added(hz);
            let ohms = (coil.inv() + s * self.farads).inv();
            let noise = noise * Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal));
            sweep.points.push((hz, (ohms - 50.0) / (ohms + 50.0) + noise));
        }
        sweep
    }

    fn empty(self) -> Self {
        Self { coupling: 0.0, ..self }
    }
}

/// `PROXSCOPE_RUNS=300 cargo test -p proxscope-conformance --test procedure accuracy -- --nocapture` gives the manual's figures.
#[test]
fn accuracy_on_random_circuits() {
    let runs = std::env::var("PROXSCOPE_RUNS").map_or(20, |runs| runs.parse().unwrap());
    let (rng, mut worst, mut covered) = (&mut SmallRng::seed_from_u64(1), [[0.0_f64; 2]; 2], [[0; 2]; 2]);
    for _ in 0..runs {
        let circuit = Circuit {
            henries: rng.random_range(200e-9..600e-9),
            farads: rng.random_range(0.0..10e-12),
            hz: rng.random_range(12e6..20e6),
            q: rng.random_range(10.0..80.0),
            series_share: rng.random_range(0.0..1.0),
            coupling: rng.random_range(0.08..0.25),
        };
        let span = [(10.0, 25.0, 101), (10.0, 25.0, 401), (1.0, 30.0, 201)][rng.random_range(0..3)];
        let (sweep, empty) = (circuit.sweep(span, 1e-3, rng), circuit.empty().sweep(span, 1e-3, rng));
        for (way, empty) in [None, Some(&empty)].into_iter().enumerate() {
            let found = Evidence::of_resonance(&sweep, empty).unwrap_or_else(|error| panic!("{circuit:?}: {error}"));
            for (which, (name, truth)) in
                [("resonance", circuit.peak() / 1e6), ("q", circuit.q)].into_iter().enumerate()
            {
                let (value, uncertainty) = found.value(name).unwrap();
                worst[way][which] = worst[way][which].max((value / truth - 1.0).abs());
                covered[way][which] += usize::from((value - truth).abs() <= uncertainty);
            }
        }
    }
    println!("alone, and less the empty coil: worst errors {worst:.4?}; within the uncertainty {covered:?} of {runs}");
    assert!(worst.iter().all(|[hz, q]| *hz < 0.003 && *q < 0.1), "{worst:?}");
    assert!(covered.as_flattened().iter().all(|&count| count * 100 >= runs * 85), "{covered:?}");
}

#[test]
fn a_card_is_found_beside_a_coil_that_resonates_and_in_any_number_of_points() {
    let rng = &mut SmallRng::seed_from_u64(2);
    let large = Circuit { henries: 1.5e-6, farads: 15e-12, coupling: 0.08, ..USUAL };
    for (circuit, span, noise) in [
        (large, (1.0, 50.0, 401), 1e-3),
        (USUAL, (10.0, 20.0, 20_001), 1e-2),
        (USUAL, (14.5, 15.5, 101), 0.0),
        (USUAL, (0.05, 60.0, 101), 3e-4),
        (Circuit { q: 6.0, series_share: 0.0, ..USUAL }, (5.0, 30.0, 201), 1e-4),
    ] {
        let found = Evidence::of_resonance(&circuit.sweep(span, noise, rng), None).unwrap();
        let [(megahertz, _), (q, _)] = ["resonance", "q"].map(|name| found.value(name).unwrap());
        assert!(
            (megahertz * 1e6 / circuit.peak() - 1.0).abs() < 0.003 && (q / circuit.q - 1.0).abs() < 0.1,
            "{span:?}"
        );
    }
}

#[test]
fn what_is_not_a_card_gives_no_resonance() {
    let (rng, span) = (&mut SmallRng::seed_from_u64(3), (10.0, 25.0, 101));
    let resonant_coil = Circuit { henries: 2e-6, farads: 50e-12, ..USUAL.empty() };
    let mut sweeps: Vec<_> = [0.0, 1e-4, 1e-3, 1e-2, 1e-2].map(|noise| USUAL.empty().sweep(span, noise, rng)).into();
    sweeps.extend([resonant_coil.sweep(span, 1e-3, rng), USUAL.sweep((10.0, 14.5, 101), 1e-3, rng)]);
    let mut glitch = USUAL.empty().sweep(span, 1e-3, rng);
    glitch.points[40].1 *= 0.9;
    for (index, sweep) in sweeps.iter().chain([&glitch]).enumerate() {
        let found = Evidence::of_resonance(sweep, None).map(|found| found.value("resonance"));
        assert!(
            found.clone().is_err_and(|error| error.to_string().contains("no whole resonance")),
            "{index}: {found:?}"
        );
    }
    let (card, empty) = (USUAL.sweep(span, 1e-3, rng), USUAL.empty().sweep(span, 1e-3, rng));
    assert!(Evidence::of_resonance(&empty, Some(&card)).is_err());
    let elsewhere = USUAL.empty().sweep((30.0, 60.0, 101), 0.0, rng);
    assert!(Evidence::of_resonance(&card, Some(&elsewhere)).unwrap_err().to_string().contains("sweep both alike"));
}

#[test]
fn a_coil_shows_its_inductance_and_its_own_resonance() {
    let coil = Circuit { farads: 20e-12, ..USUAL.empty() };
    let found = Evidence::of_coil(&coil.sweep((1.0, 100.0, 101), 1e-4, &mut SmallRng::seed_from_u64(4))).unwrap();
    // 250 nH and 20 pF resonate at 71.18 MHz, which raises the inductance at 13.56 MHz by 3.8 %.
    for (name, truth) in [("inductance", 259.4), ("own_resonance", 71.18), ("resistance", 0.43)] {
        let (value, uncertainty) = found.value(name).unwrap();
        assert!((value - truth).abs() < uncertainty && uncertainty < 4.0, "{name}: {value} ± {uncertainty}");
    }
}
