//! A coil or a matched antenna by itself.

use std::f64::consts::TAU;

use num_complex::Complex64;
use proxscope_decoders::CARRIER_HZ;

use super::{Points, impedance, interpolated, span};
use crate::check::plot::{Line, Plot};

/// What is allowed for the error in a calibrated analyser's reflection.
const ANALYSER_ERROR: f64 = 0.005;

/// Its figures at the carrier's frequency.
pub(crate) struct Coil {
    pub(crate) ohms: Complex64,
    /// A 95 % bound on the error in any direction.
    pub(crate) uncertainty: f64,
    /// Where it turns from inductive to capacitive, with its bound, unless that is beyond the sweep.
    pub(crate) own_resonance: Option<(f64, f64)>,
    pub(crate) plot: Plot,
}

impl Coil {
    /// The error names the cause and the remedy.
    pub(crate) fn of(points: Points<'_>) -> Result<Self, String> {
        let reflection = interpolated(points, CARRIER_HZ).filter(|&reflection| impedance(reflection).is_finite());
        let reflection = reflection
            .ok_or_else(|| format!("it sweeps {}, and shows no impedance at 13.56 MHz; include that", span(points)))?;
        // A line through the next points out has at least four times the error of the one through the nearest.
        let after = points.partition_point(|point| point.0 < CARRIER_HZ);
        let outer = [points[after.saturating_sub(2)], points[(after + 1).min(points.len() - 1)]];
        let is_on_a_point = points.iter().any(|point| (point.0 - CARRIER_HZ).abs() < 1.0);
        let coarse = interpolated(&outer, CARRIER_HZ).filter(|_| !is_on_a_point).unwrap_or(reflection);
        let error = ANALYSER_ERROR.hypot((coarse - reflection).norm() / 4.0);

        let turns = |pair: &&[(f64, Complex64)]| pair[0].1.im > 0.0 && pair[1].1.im <= 0.0 && pair[0].1.re > 0.0;
        let own_resonance = points.windows(2).find(turns).map(|pair| {
            let slope = (pair[1].0 - pair[0].0) / (pair[0].1.im - pair[1].1.im);
            (pair[0].0 + slope * pair[0].1.im, (slope * ANALYSER_ERROR).hypot((pair[1].0 - pair[0].0) / 4.0))
        });
        let mut plot = Plot::new("The magnitude of the impedance".to_owned(), "MHz", "dB above 1 Ω");
        let shown = points.iter().step_by(points.len().div_ceil(2000));
        plot.lines
            .push(Line::new(shown.map(|point| (point.0 / 1e6, 20.0 * impedance(point.1).norm().log10())).collect()));
        let uncertainty = error * 100.0 / (1.0 - reflection).norm_sqr();
        Ok(Self { ohms: impedance(reflection), uncertainty, own_resonance, plot })
    }

    /// The inductance that has this reactance at the carrier's frequency.
    pub(crate) fn nanohenries(ohms: f64) -> f64 {
        1e9 * ohms / (TAU * CARRIER_HZ)
    }
}
