//! The impairments that `sim:demo,impair=NAME` adds.

use anyhow::{Context, Result};
use proxscope_dsp::Distortion;

/// Each name, and its distortions at a sample rate in hertz.
type Named = (&'static str, fn(f64) -> Vec<Distortion>);

const ALL: [Named; 9] = [
    ("station", |hz| vec![Distortion::Tone { frequency: 710e3 / hz, amplitude: 0.05, audio: (1e3 / hz, 0.5) }]),
    ("spurs", |hz| (-6..6).map(|line| steady((f64::from(line) + 0.4) * 170e3 / hz, 0.01)).collect()),
    ("second-reader", |hz| vec![steady(600.0 / hz, 0.2)]),
    ("ripple", |hz| vec![Distortion::Ripple { frequency: 500e3 / hz, depth: 0.02 }]),
    ("clicks", |hz| vec![Distortion::Clicks { interval: 1e-3 * hz, amplitude: 0.8 }]),
    ("noise-bursts", |hz| {
        vec![Distortion::NoiseBursts { interval: 3e-3 * hz, length: (8e-6 * hz) as u32, amplitude: 0.05 }]
    }),
    ("gain-steps", |hz| vec![Distortion::GainSteps { interval: 2e-3 * hz, decibels: 2.0 }]),
    ("clipping", |_| vec![Distortion::Clipping(0.75)]),
    ("dc-blocked", |hz| vec![Distortion::HighPass(2e3 / hz)]),
];

fn steady(frequency: f64, amplitude: f32) -> Distortion {
    Distortion::Tone { frequency, amplitude, audio: (0.0, 0.0) }
}

/// The distortions for `options`, such as `,impair=station,impair=clicks`.
pub(super) fn parse(options: &str, hz: f64) -> Result<Vec<Distortion>> {
    let one = |option: &str| {
        let found = ALL.iter().find(|(name, _)| option.strip_prefix("impair=") == Some(name));
        found.map(|(_, distortions)| distortions(hz)).with_context(|| {
            let names = ALL.map(|(name, _)| name).join(", ");
            format!("{} has no option {option:?}; it takes impair=NAME, with one of {names}", super::NAME)
        })
    };
    Ok(options.split(',').skip(1).map(one).collect::<Result<Vec<_>>>()?.concat())
}
