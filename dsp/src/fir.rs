//! The windowed sinc from which the filters are built.

use std::f64::consts::PI;

/// A low-pass impulse response at time `t`: flat to about `cutoff`, and zero from `reach` on.
pub(crate) fn low_pass(t: f64, cutoff: f64, reach: f64) -> f64 {
    if t.abs() >= reach {
        return 0.0;
    }
    let angle = 2.0 * PI * cutoff * t;
    let sinc = if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle };
    let hann = 0.5 + 0.5 * (PI * t / reach).cos();
    sinc * hann
}

/// `taps` scaled to pass a constant unchanged.
pub(crate) fn unit_gain(taps: impl Iterator<Item = f64>) -> impl Iterator<Item = f32> {
    let taps: Vec<f64> = taps.collect();
    let gain: f64 = taps.iter().sum();
    taps.into_iter().map(move |tap| (tap / gain) as f32)
}
