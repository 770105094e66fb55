//! The sidebands of a card's load modulation (ISO/IEC 10373-6, 7.2.1 and Annex F).
//!
//! The standard has the operator centre six steady subcarrier cycles, and keep clear of the cycle after
//! a silence or a phase change. Here short windows, half a cycle apart, find such places: where the
//! subcarrier is steady they all give the same amplitude and phase.

use num_complex::Complex64;
use proxscope_dsp::Trace;
use proxscope_dsp::analog::Bartlett;

use super::reading::Estimate;
use super::scope::ScopeTrace;
use super::view::SIGMAS;

/// The subcarrier cycles under the window.
pub(super) const CYCLES: f64 = 6.0;
/// A short window is two cycles long, the least that keeps the carrier out.
const SHORT_CYCLES: f64 = 2.0;
/// The short windows that make up six cycles, and those that add the cycle before them.
const IN_WINDOW: usize = 9;
const LEAD_IN: usize = 2;
/// The share of the short windows' power that must be common to them.
const STEADY: f64 = 0.97;
/// Below this share of the trace's power, carrier and sidebands are just a spur of some other signal.
const LEAST_SHARE: f64 = 0.02;

/// Both sidebands at one place, in the trace's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    /// The middle of the window, in samples.
    pub(super) centre: usize,
    pub(super) upper: Estimate,
    pub(super) lower: Estimate,
    /// The carrier and the two sidebands, as cosines whose phases count from the first sample.
    pub(super) tones: [Complex64; 3],
    /// How much steady subcarrier the trace holds, to compare one frequency with another.
    pub(super) energy: f64,
}

/// The typical steady place of a subcarrier of fc/`divisor`.
pub(super) fn find(trace: &ScopeTrace<'_>, divisor: f64) -> Option<Found> {
    let (samples, cycle, carrier) = (trace.samples, divisor * trace.period(), 1.0 / trace.period());
    let windows = |cycles: f64| {
        [carrier + 1.0 / cycle, carrier - 1.0 / cycle].map(|frequency| Bartlett::new(cycles * cycle, frequency))
    };
    let both = |[upper, lower]: &[Bartlett; 2], centre| Some([upper.at(samples, centre)?, lower.at(samples, centre)?]);
    // A trace of just six cycles is taken whole, and may lack a sample at either end.
    let whole = (samples.len() as f64 - 2.0) / cycle;
    let scale = (whole / CYCLES).min(1.0);
    let (short, long, centred) =
        (windows(SHORT_CYCLES), windows(CYCLES * scale), Bartlett::new(CYCLES * scale * cycle, carrier));
    let hop = (whole.min(CYCLES) - SHORT_CYCLES) / (IN_WINDOW - 1) as f64 * cycle;
    let place = |n: usize| (cycle + 1.0 + n as f64 * hop) as usize;
    let glimpses: Vec<[Complex64; 2]> = (0..).map_while(|n| both(&short, place(n))).collect();

    let lead_in = if whole > CYCLES + 3.0 { LEAD_IN } else { 0 };
    let measure = |(first, run): (usize, &[[Complex64; 2]])| {
        let scatter = steadiness(run)?;
        let centre = place(first + lead_in + IN_WINDOW / 2);
        let (carrier, sides) = (centred.at(samples, centre)?, both(&long, centre)?);
        let [upper, lower] = sides.map(Complex64::norm);
        let power = Trace::new(samples, 0.0).variance(centre as f64 - 3.0 * cycle..centre as f64 + 3.0 * cycle);
        let tones = (carrier.norm_sqr() + upper.powi(2) + lower.powi(2)) / 2.0;
        let estimate = |value, side: usize| Estimate {
            value,
            uncertainty: SIGMAS * scatter[side] * (SHORT_CYCLES / CYCLES).sqrt(),
        };
        // The carrier leaks this much into the windows when it is 7 kHz off.
        let above_leak = (upper.powi(2) + lower.powi(2)) / 2.0 > 1e-8 * tones;
        (above_leak && tones > LEAST_SHARE * f64::from(power)).then(|| Found {
            centre,
            upper: estimate(upper, 0),
            lower: estimate(lower, 1),
            tones: [carrier, sides[0], sides[1]],
            energy: 0.0,
        })
    };
    typical(glimpses.windows(lead_in + IN_WINDOW).enumerate().filter_map(measure).collect(), cycle)
}

/// The scatter of each sideband about its mean, if both are steady.
fn steadiness(run: &[[Complex64; 2]]) -> Option<[f64; 2]> {
    let count = run.len() as f64;
    let mean = [0, 1].map(|side| run.iter().map(|pair| pair[side]).sum::<Complex64>() / count);
    let variance = [0, 1].map(|side| run.iter().map(|pair| (pair[side] - mean[side]).norm_sqr()).sum::<f64>() / count);
    let common = mean[0].norm_sqr() + mean[1].norm_sqr();
    (common > STEADY * (common + variance[0] + variance[1])).then(|| variance.map(f64::sqrt))
}

/// The median of the strong places. The weak ones are harmonics of the data, or the ends of a burst.
fn typical(mut places: Vec<Found>, cycle: f64) -> Option<Found> {
    let strength = |found: &Found| found.upper.value.hypot(found.lower.value);
    places.sort_by(|a, b| strength(a).total_cmp(&strength(b)));
    let strongest = strength(places.last()?);
    places.retain(|found| strength(found) >= 0.7 * strongest);
    let energy = places.iter().map(|found| strength(found).powi(2) * cycle).sum();
    places.get(places.len() / 2).map(|&found| Found { energy, ..found })
}
