//! The plot of the signal around a failure.

use std::ops::Range;

use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::{CARRIER_HZ, Frame, SampleRate, SampleTime, Side};
use proxscope_dsp::Trace;

use crate::check::plot::{Line, Mark, Plot};
use crate::{Finding, Measurement, Rule, RuleKind, analog};

/// The least that is shown either side of a measured time, in carrier periods.
const LEAST_MARGIN: f64 = 250.0;

/// For a finding that belongs to the last of `frames`. `None` if that has no waveform.
pub(super) fn plot(finding: &Finding, frames: &[(Frame, Meaning)], rate: SampleRate) -> Option<Plot> {
    let (frame, meaning) = frames.last()?;
    let waveform = frame.waveform.as_deref()?;
    let measurement = finding.measurement();
    let of_waveform = measurement.filter(|measurement| measurement.rule.kind() == RuleKind::Waveform);
    if let Some(plot) = of_waveform.and_then(|measurement| analog::frame_plot(frame, rate, measurement)) {
        return Some(plot);
    }
    let since_start = |time: SampleTime| rate.periods_between(frame.start, time).0;
    let command_end = frames.iter().nth_back(1).map(|(command, _)| since_start(command.end));
    let measured = measurement
        .and_then(|measurement| Some((measurement, interval(measurement, frame, command_end, since_start)?)));
    let focus = measured
        .as_ref()
        .map_or(since_start(waveform.start).max(0.0)..since_start(frame.end), |(_, span)| span.clone());
    let margin = (0.3 * (focus.end - focus.start)).max(LEAST_MARGIN);
    let window = focus.start - margin..focus.end + margin;

    let title = format!("The signal around the {} at {:.6} s", meaning.name().as_str(), finding.at());
    let mut plot = Plot::new(title, "time from the frame's start (1/fc)", "envelope (% of the carrier)");
    let carrier = frame.reception.map_or(1.0, |reception| reception.carrier);
    for (other, _) in frames {
        draw(&mut plot, other, carrier, &window, since_start);
    }
    if let Some((measurement, span)) = measured {
        plot.marks.push(Mark::of(measurement, [(span.start, 100.0), (span.end, 100.0)]));
    }
    Some(plot).filter(|plot| !plot.lines.is_empty())
}

/// Where the measured time lies, in carrier periods from the frame's start.
fn interval(
    measurement: &Measurement,
    frame: &Frame,
    command_end: Option<f64>,
    since_start: impl Fn(SampleTime) -> f64,
) -> Option<Range<f64>> {
    use Rule::*;
    let (length, characters) =
        (measurement.value?, frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()));
    let start = match measurement.rule {
        AFdtPicc | AFdtPcd | ARequestGuard | BTr0 | BTr2 | Sfgt | PollingGap | RequestInterval => -length,
        // It may run on to the SOF.
        Fwt => command_end.unwrap_or(-length),
        BTr1 => 0.0,
        BSofLow => since_start(characters?.sof_start?.at),
        BSofHigh => since_start(characters?.sof_rise?.at),
        BEof => since_start(characters?.eof_start?.at),
        BSubcarrierOff => since_start(characters?.eof_end?.at),
        _ => return None,
    };
    Some(start.min(start + length)..start.max(start + length))
}

fn draw(plot: &mut Plot, frame: &Frame, carrier: f32, window: &Range<f64>, since_start: impl Fn(SampleTime) -> f64) {
    let Some(waveform) = frame.waveform.as_deref() else { return };
    let (origin, period) = (since_start(waveform.start), waveform.rate.hz() / CARRIER_HZ);
    let span = (window.start - origin) * period..(window.end - origin) * period;
    let [envelope, quadrature] =
        [&waveform.envelope, &waveform.quadrature].map(|plane| Trace::new(plane, 0.0).cut(span.clone()));
    if envelope.values().len() < 2 {
        return;
    }
    let line = |part: Trace<'_>, offset: f32| {
        let point = |at: f64, value: f32| (origin + at / period, 100.0 * f64::from((value + offset) / carrier));
        Line::thinned(part, span.end - span.start, point)
    };
    plot.lines.push(Line { side: frame.from, ..line(envelope, 0.0) });
    // A card's modulation may leave no trace in the magnitude.
    let whole = |plane: &[f32]| Trace::new(plane, 0.0).variance(0.0..plane.len() as f64);
    if frame.from == Side::Picc && whole(&waveform.quadrature) > 2.0 * whole(&waveform.envelope) {
        plot.lines.push(Line { side: Side::Picc, is_aside: true, ..line(quadrature, carrier) });
        plot.y_label = "envelope, and faintly the quadrature + 100 (%)";
    }
}
