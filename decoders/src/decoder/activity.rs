//! Gathers modulation that gave no frame into stretches, and names other technologies by their pulses.

use std::ops::Range;

use proxscope_dsp::Slope;

use crate::demod::{RHYTHM, Rejection, Trigger};
use crate::signal::Signal;
use crate::{Activity, ActivityKind};

// All in carrier periods.
const ENDING_SILENCE: f64 = 2800.0;
const LONGEST: f64 = 0.05 * crate::CARRIER_HZ;
/// Less modulation than this is a change of load or a click.
const SHORTEST: f64 = 250.0;
/// Modulation that ended this recently is still going on.
const ONGOING: f64 = 320.0;
const PREAMBLE: f64 = 2000.0;
/// An NFC-V reader's pause, and the longest time between two.
const V_PAUSE: f64 = 128.0;
const V_PAUSE_INTERVAL: f64 = 1900.0;

struct Stretch {
    span: Range<f64>,
    modulated: f64,
    kind: ActivityKind,
    rejection: Rejection,
    /// Up to here it is known to go on.
    known_until: f64,
}

#[derive(Default)]
pub(super) struct ActivityLog {
    open: Option<Stretch>,
}

impl ActivityLog {
    pub(super) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Whether `trigger` lies within NFC-V that is known to go on, so that no frame need be looked for there.
    pub(super) fn explains(&mut self, signal: &Signal, trigger: Trigger) -> bool {
        let is_ongoing = self.is_ongoing(signal, trigger.start);
        let Some(open) = self.open.as_mut().filter(|open| open.kind == ActivityKind::NfcV) else { return false };
        if trigger.start >= open.known_until {
            if is_ongoing && trigger.is_at_fc_32(signal) {
                open.known_until = trigger.start + signal.samples(0.5 * RHYTHM);
            } else if let Some(fall) = next_long_pause(signal, trigger) {
                open.known_until = fall + signal.samples(1.5 * V_PAUSE);
            }
        }
        trigger.start < open.known_until
    }

    /// Whether something starting at `position` would be in the middle of other modulation.
    pub(super) fn is_ongoing(&self, signal: &Signal, position: f64) -> bool {
        self.open.as_ref().is_some_and(|open| {
            let lasting =
                open.modulated > signal.samples(SHORTEST) && open.span.start < position - signal.samples(SHORTEST);
            lasting && position < open.span.end + signal.samples(ONGOING)
        })
    }

    pub(super) fn add(&mut self, signal: &Signal, span: Range<f64>, rejection: Rejection) {
        let open = self.open.get_or_insert(Stretch {
            span: span.start..span.start,
            modulated: 0.0,
            known_until: 0.0,
            kind: ActivityKind::Unknown,
            rejection,
        });
        open.rejection = open.rejection.max(rejection);
        if open.kind == ActivityKind::Unknown && open.modulated < signal.samples(SHORTEST) {
            open.kind = recognise(signal, span.start);
        }
        open.modulated += (span.end - span.start.max(open.span.end)).max(0.0);
        open.span.end = open.span.end.max(span.end);
    }

    /// Ends the open stretch if it is over by `position`.
    pub(super) fn close_if_over(&mut self, signal: &Signal, position: f64) -> Option<Activity> {
        let span = &self.open.as_ref()?.span;
        let over =
            position > span.end + signal.samples(ENDING_SILENCE) || position > span.start + signal.samples(LONGEST);
        if over { self.close(signal, position) } else { None }
    }

    /// Ends the open stretch, no later than `position`.
    pub(super) fn close(&mut self, signal: &Signal, position: f64) -> Option<Activity> {
        let Stretch { span, modulated, kind, rejection, .. } = self.open.take()?;
        let (end, rejection) = (span.end.min(position), (kind == ActivityKind::Unknown).then_some(rejection));
        (modulated - (span.end - end) > signal.samples(SHORTEST) && end > span.start).then(|| Activity {
            start: signal.time(span.start),
            end: signal.time(end),
            kind,
            rejection,
        })
    }
}

/// The fall of a full pause of NFC-V's length, which neither Type A nor Type B has.
fn next_long_pause(signal: &Signal, trigger: Trigger) -> Option<f64> {
    let (envelope, from) = (signal.envelope(), trigger.start - trigger.length);
    let threshold = 0.25 * envelope.mean(from - signal.samples(4.0 * V_PAUSE)..from);
    let edge =
        |span, slope| envelope.next_edge(span, threshold, slope, threshold * signal.samples(0.45 * V_PAUSE) as f32);
    let fall = edge(from..from + signal.samples(V_PAUSE_INTERVAL), Slope::Falling)?;
    edge(fall + 1.0..fall + signal.samples(2.0 * V_PAUSE), Slope::Rising).and(Some(fall))
}

/// NFC-F opens with 48 equal cycles of 64/fc or 32/fc. An NFC-V card opens with 24 cycles of 32/fc,
/// and its reader with pauses of 128/fc.
fn recognise(signal: &Signal, from: f64) -> ActivityKind {
    let (envelope, end) = (signal.envelope(), from + signal.samples(PREAMBLE));
    let opening = from + signal.samples(64.0)..from + signal.samples(700.0);
    let spread = envelope.variance(opening.clone()).sqrt();
    let threshold = envelope.mean(opening) - 0.3 * spread;
    let edge = |from: f64, slope| envelope.next_edge(from..end, threshold, slope, spread * signal.samples(2.0) as f32);

    let (mut pulses, mut at) = (Vec::new(), from);
    while let Some((fall, rise)) =
        edge(at, Slope::Falling).and_then(|fall| Some((fall, edge(fall + 1.0, Slope::Rising)?)))
    {
        pulses.push((signal.periods(fall), signal.periods(rise - fall)));
        at = rise + 1.0;
    }
    let cycles_of = |period: f64| {
        let regular = |pair: &&[(f64, f64)]| (pair[1].0 - pair[0].0 - period).abs() < 0.2 * period;
        pulses.windows(2).skip(2).take_while(regular).count()
    };
    let long_pauses = pulses.iter().filter(|(_, width)| (100.0..150.0).contains(width)).count();
    // A Type B reader's lone zeros are as long, but shallow. Shallow pauses count only where a SOF and a symbol put them.
    let is_full = |&(fall, width): &(f64, f64)| {
        let level = |from: f64, to: f64| envelope.mean(signal.samples(fall + from)..signal.samples(fall + to));
        level(0.25 * width, 0.75 * width) < 0.25 * level(-0.75 * V_PAUSE, -0.25 * V_PAUSE)
    };
    let slots: Vec<i64> = pulses.iter().map(|pulse| ((pulse.0 - pulses[0].0) / V_PAUSE).round() as i64).collect();
    let are_pauses = pulses.iter().any(is_full) || matches!(slots[..], [0, 5 | 7, 9 | 11 | 13 | 15]);
    match (cycles_of(64.0), cycles_of(32.0)) {
        (20.., _) | (_, 36..) => ActivityKind::NfcF,
        (_, 16..=26) => ActivityKind::NfcV,
        _ if are_pauses && long_pauses >= 3 && long_pauses + 1 >= pulses.len() => ActivityKind::NfcV,
        _ => ActivityKind::Unknown,
    }
}
