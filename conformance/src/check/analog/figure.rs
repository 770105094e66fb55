//! Plots of what the analog tools measured.

use proxscope_decoders::{CARRIER_HZ, Frame, SampleRate, Side};
use proxscope_dsp::analog::Bartlett;

use super::excerpt::{self, FrameTimes};
use super::reading::{Point, Pulse, Reading, Signalling};
use super::receiver::Receiver;
use super::scope::{ScopeTrace, Segment};
use super::subcarrier::{CYCLES, Found};
use super::verdict::Judged;
use crate::check::plot::{Line, Mark, Plot};
use crate::{Measurement, Rule, Verdict};

const SPECTRUM_POINTS: i32 = 150;

/// As few of the pulses as show every measurement.
pub(super) fn pulses(stretches: &[Segment], signalling: Signalling, all: &[Pulse], judged: &[Judged<'_>]) -> Vec<Plot> {
    let mut panels: Vec<(&Pulse, Vec<&Measurement>)> = Vec::new();
    for (measurement, own) in judged {
        let Some(own) = own else { continue };
        let agrees = |pulse: &Pulse| {
            distance(pulse, measurement).zip(measurement.uncertainty).is_some_and(|(off, allowed)| off <= allowed)
        };
        match panels.iter_mut().find(|(pulse, _)| agrees(pulse)) {
            Some((_, shown)) => shown.push(measurement),
            None => panels.push((own, vec![measurement])),
        }
    }
    if panels.is_empty() {
        panels.extend(all.first().map(|pulse| (pulse, Vec::new())));
    }
    panels.sort_by_key(|(pulse, _)| (pulse.get(Rule::BTf).is_none(), pulse.get(Rule::BTr).is_none()));
    panels.iter().map(|(pulse, shown)| pulse_plot(&stretches[pulse.view], signalling, pulse, shown)).collect()
}

/// The pulse of `frame` that `measurement` was read from.
pub(crate) fn frame_plot(frame: &Frame, rate: SampleRate, measurement: &Measurement) -> Option<Plot> {
    let (waveform, signalling) = (frame.waveform.as_deref()?, Signalling::of(frame));
    let stretches =
        excerpt::excerpts(frame, waveform, FrameTimes::new(frame, waveform, rate.hz()), Receiver::REFERENCE);
    let pulses = excerpt::measure(&stretches, signalling);
    let distances = pulses.iter().filter_map(|pulse| Some((pulse, distance(pulse, measurement)?)));
    let (nearest, _) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(pulse_plot(&stretches[nearest.view], signalling, nearest, &[measurement]))
}

fn distance(pulse: &Pulse, measurement: &Measurement) -> Option<f64> {
    Some((pulse.get(measurement.rule)?.ok()?.estimate.value - measurement.value?).abs())
}

fn pulse_plot(stretch: &Segment, signalling: Signalling, pulse: &Pulse, shown: &[&Measurement]) -> Plot {
    let readings = || pulse.readings.iter().filter_map(|(rule, reading)| Some((*rule, reading.ok()?)));
    let (what, origin) = match (pulse.get(Rule::BTr), pulse.get(Rule::BTf)) {
        _ if signalling.has_pauses() => ("pause", pulse.span.start),
        (Some(_), _) => ("rising edge", pulse.span.end),
        (_, Some(_)) => ("falling edge", pulse.span.start),
        _ => ("smallest swing", pulse.span.start),
    };
    let places = readings().flat_map(|(_, reading)| reading.between.map(|point| point.at));
    let last = if signalling.has_pauses() { pulse.span.end } else { origin };
    let (from, to) = places.fold((origin, last), |(from, to), at| (from.min(at), to.max(at)));
    let margin =
        (0.2 * (to - from)).max(12.0 * stretch.period).min(stretch.period * 2.0 * signalling.rate.etu().0.max(8.0));
    let part = stretch.view().trace.cut(from - margin..to + margin);
    let percent = |level: f32| 100.0 * f64::from(level / stretch.carrier);
    let place = |Point { at, level }| ((at - origin) / stretch.period, percent(level));

    let title = format!("{signalling}: the {what} at {}", moment(stretch.seconds(origin)));
    let mut plot = Plot::new(title, "time (1/fc)", "envelope (% of the carrier)");
    plot.lines.push(Line::thinned(part, part.end() - part.start(), |at, level| place(Point { at, level })));
    for measurement in shown {
        // There is nothing to point at on an edge without a bump or a swing.
        let is_nothing = measurement.value.is_some_and(|value| value < 0.5) && measurement.verdict == Verdict::Pass;
        if let Some(Ok(Reading { between, .. })) =
            pulse.get(measurement.rule).filter(|_| !is_nothing || measurement.rule == Rule::AResidual)
        {
            plot.marks.push(Mark::of(measurement, between.map(place)));
        }
    }
    for (rule, Reading { between, .. }) in readings() {
        let names: &[(usize, &str)] = match rule {
            Rule::AT3 => &[(0, "5 %"), (1, "90 %")],
            Rule::AT4 => &[(1, "60 %")],
            Rule::AT5 => &[(0, "50 %")],
            Rule::AT6 | Rule::BTr => &[(0, "10 %"), (1, "90 %")],
            Rule::BTf => &[(0, "90 %"), (1, "10 %")],
            _ => &[],
        };
        plot.levels.extend(names.iter().map(|&(end, name)| (percent(between[end].level), name.to_owned())));
    }
    plot
}

/// The spectrum under the window that the sidebands were read with, in decibels.
pub(super) fn spectrum(trace: &ScopeTrace<'_>, found: &Found, divisor: f64, measurements: &[Measurement]) -> Plot {
    let (cycle, carrier) = (divisor * trace.period(), 1.0 / trace.period());
    let length = (CYCLES * cycle).min(2.0 * found.centre.min(trace.samples.len() - 1 - found.centre) as f64);
    let megahertz = |subcarriers: f64| CARRIER_HZ * (1.0 + subcarriers / divisor) / 1e6;
    let floor = 1e3 * found.upper.value.max(found.lower.value) / 300.0;
    let decibels = |millivolts: f64| 20.0 * millivolts.max(floor).log10();
    let point = |n: i32| {
        let subcarriers = 1.75 * f64::from(n) / f64::from(SPECTRUM_POINTS);
        let amplitude = Bartlett::new(length, carrier + subcarriers / cycle).at(trace.samples, found.centre)?.norm();
        Some((megahertz(subcarriers), decibels(1e3 * amplitude)))
    };
    let title = format!("Spectrum of six subcarrier cycles around {}", moment(trace.seconds(found.centre as f64)));
    let mut plot = Plot::new(title, "frequency (MHz)", "peak amplitude (dB over 1 mV)");
    plot.lines
        .push(Line { side: Side::Picc, ..Line::new((-SPECTRUM_POINTS..=SPECTRUM_POINTS).filter_map(point).collect()) });
    for measurement in measurements {
        let side = if measurement.rule == Rule::LmaUpper { 1.0 } else { -1.0 };
        plot.marks
            .extend(measurement.value.map(|value| Mark::of(measurement, [(megahertz(side), decibels(value)); 2])));
    }
    plot.levels.extend(measurements.first().and_then(|first| first.min).map(|min| (decibels(min), "limit".to_owned())));
    plot
}

/// The field over the whole trace. `volts` is the peak voltage for 1 A/m rms.
pub(super) fn field(stretch: &Segment, volts: f64, measurement: Option<&Measurement>) -> Plot {
    let (trace, microseconds) = (stretch.view().trace, |at: f64| stretch.seconds(at) * 1e6);
    let mut plot = Plot::new("Field strength at the calibration coil".to_owned(), "time (µs)", "field (A/m rms)");
    plot.lines.push(Line::thinned(trace, trace.end(), |at, level| (microseconds(at), f64::from(level) / volts)));
    if let Some(measurement) = measurement {
        let steady = stretch.values.iter().position(|&level| level >= stretch.carrier).unwrap_or(0);
        let at = microseconds(steady as f64);
        plot.marks.push(Mark::of(measurement, [(at, 0.0), (at, f64::from(stretch.carrier) / volts)]));
        let limits = [(measurement.min, "Hmin"), (measurement.max, "Hmax")];
        plot.levels.extend(limits.into_iter().filter_map(|(limit, name)| Some((limit?, name.to_owned()))));
    }
    plot
}

fn moment(seconds: f64) -> String {
    if seconds < 1e-3 { format!("{:.2} µs", seconds * 1e6) } else { format!("{seconds:.6} s") }
}
