//! Finds a reader's pulses in a trace, and tells their type and bit rate.
//!
//! Where the trace holds whole frames, the decoder says where and what they are. Otherwise, as in
//! the single pulse of E.2, the depth and the length of the dips decide.

use std::collections::BTreeMap;

use proxscope_decoders::{BitRate, CardType, Decoder, DecoderConfig, Event, Frame, SampleKind, SampleTime, Side};
use proxscope_dsp::Slope;

use super::pause::{self, LONGEST_PAUSE};
use super::reading::Pulse;
use super::scope::{ScopeTrace, Segment};
use super::{Signalling, TraceError};
use crate::Rule;

/// The carrier periods taken either side of a frame.
const MARGIN: f64 = 128.0;
/// The carrier periods left out where the field comes on or goes off.
const FIELD_SETTLING: f64 = 64.0;

/// Which of a reader's pulses to measure. What is left open is told from the signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PulseFilter {
    /// Only those of this type.
    pub card_type: Option<CardType>,
    /// Only those at this bit rate.
    pub rate: Option<BitRate>,
}

/// The parts of a trace that hold one signalling.
pub(super) struct Located<'a> {
    pub(super) signalling: Signalling,
    /// Each part, and when its frame starts, if it is one.
    pub(super) parts: Vec<(ScopeTrace<'a>, Option<f64>)>,
    /// The bit rate could not be told from the pulses.
    pub(super) rate_assumed: bool,
}

pub(super) fn locate<'a>(trace: &ScopeTrace<'a>, wanted: PulseFilter) -> Result<Vec<Located<'a>>, TraceError> {
    let frames = decode(trace);
    if frames.is_empty() {
        return by_shape(trace, wanted).map(|located| vec![located]);
    }
    let (margin, mut groups) = (MARGIN * trace.period(), BTreeMap::<_, Vec<_>>::new());
    for frame in frames.iter().filter(|frame| frame.from == Side::Pcd) {
        let [start, end] = [frame.start, frame.end].map(|time| time.samples_since(SampleTime::default()));
        let part = (trace.cut(start - margin..end + margin), Some(trace.seconds(start)));
        groups.entry(Signalling { card_type: frame.card_type, rate: frame.rate }).or_default().push(part);
    }
    let present: Vec<Signalling> = groups.keys().copied().collect();
    groups.retain(|found, _| {
        wanted.card_type.is_none_or(|is| is == found.card_type) && wanted.rate.is_none_or(|is| is == found.rate)
    });
    match (present.is_empty(), groups.is_empty()) {
        // Only a card was decoded, but the end of the command that it answers may come before it.
        (true, _) => {
            let before = trace.cut(0.0..frames[0].start.samples_since(SampleTime::default()) - margin);
            by_shape(&before, wanted).map(|located| vec![located]).map_err(|_| TraceError::NoPulse)
        }
        (false, true) => Err(TraceError::OtherSignalling(present)),
        _ => Ok(groups
            .into_iter()
            .map(|(signalling, parts)| Located { signalling, parts, rate_assumed: false })
            .collect()),
    }
}

/// The frames whose checks leave no doubt of their type and rate.
fn decode(trace: &ScopeTrace<'_>) -> Vec<Frame> {
    let Ok(mut decoder) = Decoder::new(DecoderConfig::new(trace.rate, SampleKind::Rf)) else { return Vec::new() };
    let mut events = Vec::new();
    events.extend(decoder.push(trace.samples));
    events.extend(decoder.finish());
    let frames =
        events.into_iter().filter_map(|event| if let Event::Frame(frame) = event { Some(*frame) } else { None });
    frames.filter(|frame| frame.is_intact() && frame.bits >= 7).collect()
}

fn by_shape<'a>(trace: &ScopeTrace<'a>, wanted: PulseFilter) -> Result<Located<'a>, TraceError> {
    let part = with_field_on(trace)?;
    let stretch = part.envelope(BitRate::FC_128)?;
    let view = stretch.view();
    let transitions = view.transitions(0.5);
    let states = || transitions.windows(2).map(|pair| (pair[0].slope, (pair[1].at - pair[0].at) / view.period));
    let longest_dip = states().filter(|state| state.0 == Slope::Falling).map(|state| state.1).fold(0.0, f64::max);
    let shortest = states().map(|state| state.1).fold(f64::INFINITY, f64::min);
    let deep = transitions.first().ok_or(TraceError::NoPulse)?.middle < 0.81 * view.carrier;

    let card_type = wanted.card_type.unwrap_or(if deep && longest_dip < 60.0 { CardType::A } else { CardType::B });
    let has_pauses = card_type == CardType::A && wanted.rate.is_none_or(|rate| !rate.is_very_high());
    // Dips that are all short and shallow are a card's subcarrier.
    if !deep && transitions.len() > 6 && longest_dip < (3.0 * shortest).min(12.0) {
        return Err(TraceError::NoPulse);
    }
    let shown =
        if has_pauses { rate_of_pauses(&stretch) } else { (transitions.len() > 6).then(|| rate_of_bits(shortest)) };
    let signalling = Signalling { card_type, rate: wanted.rate.or(shown).unwrap_or(BitRate::FC_128) };
    Ok(Located { signalling, parts: vec![(part, None)], rate_assumed: wanted.rate.or(shown).is_none() })
}

/// The longest part of `trace` in which the field stays on.
fn with_field_on<'a>(trace: &ScopeTrace<'a>) -> Result<ScopeTrace<'a>, TraceError> {
    let stretch = trace.envelope(BitRate::FC_128)?;
    let (mut spans, mut from, mut at) = (Vec::new(), f64::NEG_INFINITY, 0.0);
    let is_off = |value: &f32| *value < 0.2 * stretch.carrier;
    for run in stretch.values.chunk_by(|a, b| is_off(a) == is_off(b)) {
        let end = at + run.len() as f64;
        if is_off(&run[0]) && end - at > LONGEST_PAUSE * stretch.period {
            spans.push(from..at - FIELD_SETTLING * stretch.period);
            from = end + FIELD_SETTLING * stretch.period;
        }
        at = end;
    }
    spans.push(from..f64::INFINITY);
    let length = |span: &std::ops::Range<f64>| span.end.min(at) - span.start.max(0.0);
    let longest = spans.into_iter().max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
    let sample = |position: f64| (stretch.seconds(position) - trace.seconds(0.0)) * trace.rate.hz();
    Ok(trace.cut(sample(longest.start)..sample(longest.end)))
}

/// The borders lie between the longest t1 of one rate and the shortest of the next.
fn rate_of_pauses(stretch: &Segment) -> Option<BitRate> {
    let pauses = pause::measure(&[stretch.view()], BitRate::FC_64, usize::MAX);
    let t1 = |pause: &Pulse| match pause.get(Rule::AT1) {
        Some(Ok(reading)) => reading.estimate.value,
        _ => (pause.span.end - pause.span.start) / stretch.period,
    };
    let length = pauses.iter().map(t1).sum::<f64>() / pauses.len() as f64;
    let rates = [(22.0, BitRate::FC_128), (12.5, BitRate::FC_64), (6.4, BitRate::FC_32), (0.0, BitRate::FC_16)];
    rates.into_iter().find(|&(least, _)| length >= least).map(|(_, rate)| rate)
}

fn rate_of_bits(shortest: f64) -> BitRate {
    BitRate::ALL.into_iter().find(|rate| shortest > 0.7 * rate.etu().0).unwrap_or(BitRate::FC_2)
}
