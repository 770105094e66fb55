//! Fits one coupled resonator to a sweep.
//!
//! With s = jf/f0, a card adds s²(a + bs) / (1 + s/Q + s²) to the coil's impedance, whether its losses are in series,
//! in parallel or both. Near the resonance the coil itself is a parabola. For a given f0 and Q the rest is linear, so
//! a grid finds a start and Gauss-Newton steps refine it. Using the reactance too makes a coarse sweep enough.

use std::array::from_fn;
use std::ops::Range;

use num_complex::Complex64;

use super::FEWEST_POINTS;
use super::least_squares::Solution;

const START_QS: [f64; 6] = [5.0, 10.0, 20.0, 40.0, 80.0, 160.0];
const Q_RANGE: Range<f64> = 3.0..1000.0;
/// The card must stand this many standard deviations out of the noise. A search of noise alone reaches about 5.
const LEAST_SIGNIFICANCE: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) hz: f64,
    /// These two are less the empty coil's, if that is known.
    pub(super) reflection: Complex64,
    pub(super) impedance: Complex64,
    /// Of the coil and the card together.
    pub(super) reactance: f64,
    /// The change in reflection for one ohm.
    pub(super) weight: f64,
}

/// a, b, ln f0 and ln Q.
type Model = [f64; 4];

fn card([a, b, ln_f0, ln_q]: Model, hz: f64) -> Complex64 {
    let s = Complex64::new(0.0, hz / ln_f0.exp());
    s * s * (a + b * s) / (1.0 + s / ln_q.exp() + s * s)
}

/// Where the card's resistance is greatest. It goes with (u + cu²) / ((1 - u)² + u/Q²), where u = (f/f0)².
fn peak([a, b, ln_f0, ln_q]: Model) -> f64 {
    let q = ln_q.exp();
    let (first, second) = (-a, a - b / q);
    let resistance = |u: f64| (first * u + second * u * u) / ((1.0 - u).powi(2) + u / (q * q));
    let (mut low, mut high) = (1.0 - 1.0 / q, 1.0 + 1.0 / q);
    for _ in 0..80 {
        let third = (high - low) / 3.0;
        if resistance(low + third) < resistance(high - third) { low += third } else { high -= third }
    }
    ln_f0.exp() * low.sqrt()
}

/// How `of` changes with each parameter.
fn slopes<T: std::ops::Sub<Output = T> + std::ops::Div<f64, Output = T>>(
    model: Model,
    of: impl Fn(Model) -> T,
) -> [T; 4] {
    let (size, width) = (model[0].hypot(model[1]), (-model[3]).exp());
    from_fn(|i| {
        let step = 1e-3 * [size, size, width, 1.0][i];
        let moved = |step: f64| of(from_fn(|j| if i == j { model[j] + step } else { model[j] }));
        (moved(step) - moved(-step)) / (2.0 * step)
    })
}

fn parabola(hz: f64, centre: f64) -> [Complex64; 6] {
    from_fn(|i| [Complex64::ONE, Complex64::I][i % 2] * (hz / centre - 1.0).powi(i as i32 / 2))
}

/// The points within `share` of `hz`, or the nearest few.
fn window(points: &[Point], hz: f64, share: f64) -> Range<usize> {
    let place = |hz: f64| points.partition_point(|point| point.hz < hz);
    let start = place(hz).saturating_sub(FEWEST_POINTS / 2).min(points.len().saturating_sub(FEWEST_POINTS));
    place(hz * (1.0 - share)).min(start)..place(hz * (1.0 + share)).max(start + FEWEST_POINTS).min(points.len())
}

/// Fits the parabola, and as many of the card's parameters as `N` leaves room for.
fn solve<const N: usize>(
    points: &[Point],
    model: Model,
    value: impl Fn(&Point) -> (Complex64, f64),
) -> Option<Solution<N>> {
    let row = |point: &Point| {
        let ((value, weight), coil) = (value(point), parabola(point.hz, model[2].exp()));
        let first = card([1.0, 0.0, model[2], model[3]], point.hz);
        let linear = [first, first * Complex64::new(0.0, point.hz / model[2].exp())];
        let steps = if N > 8 { slopes(model, |model| card(model, point.hz)) } else { [Complex64::ZERO; 4] };
        let column = |i: usize| match i {
            0..6 => coil[i],
            6..8 => linear[i - 6],
            _ => steps[i - 6],
        };
        (from_fn(|i| column(i) * weight), value * weight)
    };
    Solution::of(&points.iter().map(row).collect::<Vec<_>>())
}

/// The best fit from each starting Q. The search uses the reflection, in which a coil's own resonance is smooth.
pub(super) fn candidates(points: &[Point], band: [f64; 2]) -> impl Iterator<Item = Fit> {
    START_QS.into_iter().filter_map(move |q| {
        let (low, high) = (points.first()?.hz.max(band[0]), points.last()?.hz.min(band[1]));
        let starts = (0..).map(|n| low * (1.0 + 0.7 / q).powi(n)).take_while(|&hz| hz <= high);
        let gain = |hz: f64| {
            let (near, model) = (&points[window(points, hz, (2.0 / q).min(0.3))], [0.0, 0.0, hz.ln(), q.ln()]);
            let value = |point: &Point| (point.reflection, 1.0);
            let (without, with) = (solve::<6>(near, model, value)?, solve::<8>(near, model, value)?);
            Some((without.squared_error() - with.squared_error(), model))
        };
        Fit::refined(points, starts.filter_map(gain).max_by(|a, b| a.0.total_cmp(&b.0))?.1)
    })
}

/// A resonance that lies whole within the sweep.
pub(super) struct Fit {
    model: Model,
    solution: Solution<10>,
    pub(super) window: Range<usize>,
    /// The card's signal over the noise of the fit, in standard deviations.
    pub(super) significance: f64,
    /// The residuals over the noise from point to point: 1 if the model explains the sweep.
    pub(super) misfit: f64,
    pub(super) coupling: f64,
    /// The diameter of the card's loop on the Smith chart.
    pub(super) loop_size: f64,
}

impl Fit {
    fn refined(points: &[Point], mut model: Model) -> Option<Self> {
        let value = |point: &Point| (point.impedance, point.weight);
        let mut span = 0..0;
        for round in 0..40 {
            let q = model[3].exp();
            // The window stays put at the end, or a point at its edge could keep the steps from settling.
            if round < 10 {
                span = window(points, model[2].exp(), (5.0 / q).clamp(0.12, 0.35));
            }
            let near = &points[span.clone()];
            [model[0], model[1]] = *solve::<8>(near, model, value)?.values.last_chunk()?;
            let solution = solve::<10>(near, model, value)?;
            let [of_f0, of_q] = *solution.values.last_chunk()?;
            let size = (of_f0 * q).hypot(of_q);
            if size < 1e-4 {
                return Self::new(points, span, model, solution);
            }
            let damping = (0.4 / size).min(if round < 15 { 1.0 } else { 0.5 });
            (model[2], model[3]) = (model[2] + damping * of_f0, model[3] + damping * of_q);
            Q_RANGE.contains(&model[3].exp()).then_some(())?;
        }
        None
    }

    fn new(points: &[Point], window: Range<usize>, model: Model, solution: Solution<10>) -> Option<Self> {
        let (near, hz, q) = (&points[window.clone()], peak(model), model[3].exp());
        let top = card(model, hz);
        let is_whole = near.first()?.hz < hz * (1.0 - 0.5 / q) && hz * (1.0 + 0.5 / q) < near.last()?.hz;
        let without = solve::<6>(near, model, |point| (point.impedance, point.weight))?.squared_error();
        let steps = solution.residuals.windows(2).map(|pair| (pair[1] - pair[0]).norm_sqr()).sum::<f64>();
        let mean = |of: &dyn Fn(&Point) -> f64| near.iter().map(of).sum::<f64>() / near.len() as f64;
        let coil = hz * mean(&|point| (point.reactance - card(model, point.hz).im) / point.hz);
        (is_whole && top.re > top.im.abs()).then(|| Self {
            model,
            significance: ((without - solution.squared_error()) / solution.variance().max(1e-18)).sqrt(),
            misfit: (2.0 * solution.squared_error() / steps.max(1e-30)).sqrt().max(1.0),
            coupling: (top.re / q / coil.abs()).sqrt(),
            loop_size: top.re * mean(&|point| point.weight),
            window,
            solution,
        })
    }

    pub(super) fn is_significant(&self) -> bool {
        self.significance / self.misfit > LEAST_SIGNIFICANCE
    }

    pub(super) fn peak(&self) -> f64 {
        peak(self.model)
    }

    pub(super) fn q(&self) -> f64 {
        self.model[3].exp()
    }

    /// The impedance that the card adds.
    pub(super) fn card(&self, hz: f64) -> Complex64 {
        card(self.model, hz)
    }

    /// The impedance that is not the card's.
    pub(super) fn background(&self, hz: f64) -> Complex64 {
        parabola(hz, self.model[2].exp()).iter().zip(self.solution.values).map(|(column, value)| column * value).sum()
    }

    /// The 95 % bounds of the peak and of Q. Residuals that are not noise count as fewer independent points.
    pub(super) fn relative_uncertainties(&self) -> [f64; 2] {
        [slopes(self.model, |model| peak(model).ln()), [0.0, 0.0, 0.0, 1.0]].map(|slopes| {
            let term = |n: usize| slopes[n / 4] * slopes[n % 4] * self.solution.covariance[6 + n / 4][6 + n % 4];
            2.1 * self.misfit * ((0..16).map(term).sum::<f64>() * self.solution.variance()).sqrt()
        })
    }
}
