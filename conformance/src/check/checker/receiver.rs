//! Asks of each failure whether the receiver could have caused it. If so, it is unmeasurable.

use proxscope_decoders::{CARRIER_HZ, CardType, Frame, FrameError, Impairment, Impairments, SampleRate, Side};

use crate::check::impairment::{allow_for, fails_within, reason};
use crate::{Finding, Measurement, Rule, Verdict, Violation};

/// With fewer samples in a subcarrier cycle, a card's edge may be seen in either of two, and so be a cycle off.
const FEWEST_SAMPLES: f64 = 2.15;
/// In carrier periods: the longest SOF or EOF that is read is this much over the shortest legal one.
const DISTURBED_EDGE: f64 = 640.0;
const DISTURBANCE: &str = "a click or a change of level";

#[derive(Clone, Debug)]
pub(super) struct ReceiverCheck {
    rate: SampleRate,
    /// Those of the frame before, at which a delay begins.
    before: Impairments,
    was_disturbed: bool,
}

impl ReceiverCheck {
    pub(super) fn new(rate: SampleRate) -> Self {
        Self { rate, before: Impairments::default(), was_disturbed: false }
    }

    /// `findings` are those on `frame`.
    pub(super) fn review(&mut self, frame: &Frame, findings: &mut [Finding]) {
        for finding in findings.iter_mut().filter(|finding| finding.verdict() == Verdict::Fail) {
            match finding {
                Finding::Measurement(measurement) => *measurement = self.measurement(frame, measurement.clone()),
                Finding::Violation(violation) => review_violation(frame, violation),
            }
        }
        // A card's frame ends where its bits and its subcarrier's phase say, whatever the level does.
        let moves_end = |impairment: &Impairment| {
            frame.from == Side::Pcd || !matches!(impairment, Impairment::GainStep | Impairment::Beat)
        };
        (self.before, self.was_disturbed) = (frame.impairments.iter().filter(moves_end).collect(), is_disturbed(frame));
    }

    fn measurement(&self, frame: &Frame, measurement: Measurement) -> Measurement {
        use Rule::*;
        let cycle = frame.rate.subcarrier_period().0;
        let is_coarse = frame.from == Side::Picc && self.rate.hz() / CARRIER_HZ * cycle < FEWEST_SAMPLES;
        if is_coarse && fails_within(&measurement, cycle) {
            return measurement.withhold(reason("two samples or fewer to a subcarrier cycle"));
        }
        let is_delay =
            !matches!(measurement.rule, BSofLow | BSofHigh | BEof | BEgt | BBitBoundary | BTr1 | BSubcarrierOff);
        if (is_disturbed(frame) || is_delay && self.was_disturbed) && fails_within(&measurement, DISTURBED_EDGE) {
            return measurement.withhold(reason(DISTURBANCE));
        }
        allow_for(frame.impairments.iter().chain(self.before.iter().filter(|_| is_delay)).collect(), measurement)
    }
}

fn is_disturbed(frame: &Frame) -> bool {
    frame.timing.as_ref().is_some_and(|timing| timing.disturbed)
}

fn review_violation(frame: &Frame, violation: &mut Violation) {
    let impairment = frame.impairments.iter().find(|&impairment| explains(impairment, frame, violation.rule));
    // The decoder does not find every click, but one that spoilt a bit shows in that bit's size.
    let is_uneven = frame.reception.is_some_and(|reception| !reception.even) || is_disturbed(frame);
    let is_spoilt = is_uneven && (!frame.is_intact() || violation.rule == Rule::FrameDelimiters);
    if let Some(reason) = impairment.map(reason).or_else(|| is_spoilt.then(|| reason(DISTURBANCE))) {
        violation.explanation = format!("{}, but {reason}.", violation.explanation.trim_end_matches('.'));
        (violation.verdict, violation.reason) = (Verdict::Unmeasurable, Some(reason.into()));
    }
}

/// Whether `impairment` could have made `frame` seem to break a protocol rule.
fn explains(impairment: Impairment, frame: &Frame, rule: Rule) -> bool {
    use Impairment::*;
    let is_even = frame.reception.is_some_and(|reception| reception.even);
    // These can make or hide a Type B reader's edge and leave no trace. So can the blanker, as it removes a click.
    let moves_edges =
        matches!(impairment, Click | GainStep | Clipping | AcCoupled | DcBlocked) && frame.from == Side::Pcd;
    let is_sudden = matches!(impairment, Click | GainStep | LostSamples);
    let has_eof =
        frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()).map(|parts| parts.eof_end.is_some());
    match rule {
        _ if impairment == Inverted => false,
        Rule::FrameDelimiters => !is_even || is_sudden || moves_edges,
        // A right CRC shows that these bytes were sent.
        _ if frame.is_intact() && frame.payload().is_some() => false,
        _ if !is_even || impairment == LostSamples || has_eof == Some(false) => true,
        _ if frame.card_type == CardType::B => moves_edges,
        // One spoilt bit always shows in the parity. A short frame has none.
        _ => is_sudden && (frame.errors.contains(&FrameError::Parity) || !frame.bits.is_multiple_of(8)),
    }
}
