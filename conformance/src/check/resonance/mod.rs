//! What a network analyser's sweep shows: a card's resonance (ISO/IEC 10373-6, 7.2.3), or a coil's own figures.

pub(crate) mod coil;
mod fit;
mod least_squares;

use num_complex::Complex64;
use proxscope_decoders::Side;

use self::fit::{Fit, Point};
use crate::check::plot::{Line, Plot};

/// Frequencies in Hz, each with its reflection against 50 Ω.
pub(crate) type Points<'a> = &'a [(f64, Complex64)];

/// Where a card's resonance is looked for, in Hz.
const BAND: [f64; 2] = [7e6, 35e6];
const FEWEST_POINTS: usize = 15;
/// A finer sweep is averaged down to this many points.
const MOST_POINTS: usize = 1000;
/// No card couples more tightly. A coil's own resonance looks like a coupling of 1.
const TIGHTEST_COUPLING: f64 = 0.75;
/// A smaller loop on the Smith chart is within the ripple of a calibration.
const SMALLEST_LOOP: f64 = 1e-3;

/// A card's resonance. Each pair is a value and its 95 % bound.
#[derive(Clone, Debug)]
pub(crate) struct Resonance {
    /// Where the resistance that the card adds to the coil peaks.
    pub(crate) megahertz: (f64, f64),
    pub(crate) q: (f64, f64),
    pub(crate) plot: Plot,
    pub(crate) note: String,
    pub(crate) warnings: Vec<String>,
}

fn impedance(reflection: Complex64) -> Complex64 {
    50.0 * (1.0 + reflection) / (1.0 - reflection)
}

fn span(points: Points<'_>) -> String {
    let megahertz = |point: Option<&(f64, Complex64)>| point.map_or(0.0, |point| (point.0 / 1e3).round() / 1e3);
    format!("{} to {} MHz", megahertz(points.first()), megahertz(points.last()))
}

/// The reflection at `hz`, on the line between its neighbours.
fn interpolated(points: Points<'_>, hz: f64) -> Option<Complex64> {
    let after = points.partition_point(|point| point.0 < hz - 1.0);
    let (high, at_high) = *points.get(after)?;
    if high < hz + 1.0 {
        return Some(at_high);
    }
    let (low, at_low) = *points.get(after.checked_sub(1)?)?;
    Some(at_low + (at_high - at_low) * (hz - low) / (high - low))
}

/// The points around the band, less the empty coil.
fn prepare(sweep: Points<'_>, empty: Option<Points<'_>>) -> Result<Vec<Point>, String> {
    let near: Vec<_> = sweep.iter().filter(|point| (0.6 * BAND[0]..1.4 * BAND[1]).contains(&point.0)).collect();
    if near.len() < FEWEST_POINTS {
        let (count, span) = (near.len(), span(sweep));
        return Err(format!("it sweeps {span}, with {count} points near a card's resonance; sweep 10 to 25 MHz"));
    }
    let point = |chunk: &[&(f64, Complex64)]| {
        let count = chunk.len() as f64;
        let hz = chunk.iter().map(|point| point.0).sum::<f64>() / count;
        let reflection = chunk.iter().map(|point| point.1).sum::<Complex64>() / count;
        let total = impedance(reflection);
        // The analyser's noise is even in the reflection, so it grows with the impedance.
        let weight = (1.0 - reflection).norm_sqr() / 100.0;
        let mut point = Point { hz, reflection, impedance: total, reactance: total.im, weight };
        if let Some(empty) = empty {
            let coil = chunk.iter().map(|point| interpolated(empty, point.0)).sum::<Option<Complex64>>()? / count;
            (point.reflection, point.impedance) = (reflection - coil, total - impedance(coil));
        }
        point.impedance.is_finite().then_some(point)
    };
    let points: Vec<_> = near.chunks(near.len().div_ceil(MOST_POINTS)).filter_map(point).collect();
    match empty {
        Some(empty) if points.len() < FEWEST_POINTS => {
            Err(format!("it sweeps {}, and the empty coil {}; sweep both alike", span(sweep), span(empty)))
        }
        _ => Ok(points),
    }
}

/// Finds the card in `sweep`. `empty` is the same coil without it. The error names the cause and the remedy.
pub(crate) fn find(sweep: Points<'_>, empty: Option<Points<'_>>) -> Result<Resonance, String> {
    let points = prepare(sweep, empty)?;
    let fits = fit::candidates(&points, BAND).filter(|fit| fit.loop_size > SMALLEST_LOOP && fit.is_significant());
    let cards = fits.filter(|fit| fit.coupling < TIGHTEST_COUPLING && !stays_capacitive(&points, fit.peak()));
    let Some(fit) = cards.max_by(|a, b| a.significance.total_cmp(&b.significance)) else {
        let order = if empty.is_some() { ", and that --empty names the sweep without it" } else { "" };
        return Err(format!(
            "it shows no whole resonance of a card from {}; sweep 10 to 25 MHz in 200 points or more, and check that \
             the card is 10 mm over the coil{order}",
            span(sweep)
        ));
    };
    let (megahertz, q) = (fit.peak() / 1e6, fit.q());
    let half_width = fit.peak() / q / 2.0;
    let across = points.iter().filter(|point| (point.hz - fit.peak()).abs() <= half_width).count();
    let mut warnings = Vec::new();
    if across < 3 {
        warnings.push(format!("the peak is only {across} points wide; sweep a narrower span, or more points"));
    }
    if fit.misfit > 3.0 && fit.significance / fit.misfit < 300.0 {
        warnings.push(
            "one resonance does not explain the sweep, so the uncertainty is wider; take other cards and metal away, \
             lower the analyser's power, or give the empty coil as --empty"
                .to_owned(),
        );
    }
    // The coil's own capacitance pulls the card, by this much if the coil resonates at the 60 MHz of 5.2.3.
    let pull = (fit.coupling * megahertz / 60.0).powi(2) / 2.0;
    let [of_peak, of_q] = fit.relative_uncertainties();
    Ok(Resonance {
        megahertz: (megahertz, megahertz * of_peak.hypot(pull).hypot(2e-4)),
        q: (q, q * of_q.hypot(0.01)),
        plot: plot(&fit, &points),
        note: format!(
            "The card adds {:.2} Ω to the coil at its peak, with a coupling of about {:.2}; {} points were fitted.",
            fit.card(fit.peak()).re,
            fit.coupling,
            fit.window.len()
        ),
        warnings,
    })
}

/// Whether the coil is a capacitor well above `peak`, as it is after its own resonance. A card does that only just above
/// its peak. The coupling cannot tell when the peak falls between two points.
fn stays_capacitive(points: &[Point], peak: f64) -> bool {
    let mut above = points.iter().filter(|point| (1.2 * peak..1.3 * peak).contains(&point.hz)).peekable();
    above.peek().is_some() && above.all(|point| point.reactance < 0.0)
}

fn plot(fit: &Fit, points: &[Point]) -> Plot {
    let points = &points[fit.window.clone()];
    let mut plot = Plot::new("The card's resonance: measured, and fitted".to_owned(), "MHz", "Resistance added, Ω");
    let measured = points.iter().map(|point| (point.hz / 1e6, (point.impedance - fit.background(point.hz)).re));
    let (low, high) = (points[0].hz, points[points.len() - 1].hz);
    let fitted = (0..=600).map(|n| low + (high - low) * f64::from(n) / 600.0).map(|hz| (hz / 1e6, fit.card(hz).re));
    plot.lines.push(Line { is_aside: true, ..Line::new(measured.collect()) });
    plot.lines.push(Line { side: Side::Picc, ..Line::new(fitted.collect()) });
    plot
}
