//! Asks of each failure whether the receiver could have caused it. If so, it is unmeasurable.

use proxscope_decoders::{CARRIER_HZ, CardType, Frame, FrameError, Impairment, Impairments, SampleRate, Side};

use crate::check::impairment::{allow_for, fails_within, reason};
use crate::{Finding, Measurement, Rule, Verdict, Violation};

/// With fewer samples in a subcarrier cycle, a card's edge may be seen in either of two, and so be a cycle off.
const FEWEST_SAMPLES: f64 = 2.15;

#[derive(Clone, Debug)]
pub(super) struct ReceiverCheck {
    rate: SampleRate,
    /// Those of the frame before, at which a delay begins.
    before: Impairments,
}

impl ReceiverCheck {
    pub(super) fn new(rate: SampleRate) -> Self {
        Self { rate, before: Impairments::default() }
    }

    /// `findings` are those on `frame`.
    pub(super) fn review(&mut self, frame: &Frame, findings: &mut [Finding]) {
        for finding in findings.iter_mut().filter(|finding| finding.verdict() == Verdict::Fail) {
            match finding {
                Finding::Measurement(measurement) => *measurement = self.measurement(frame, measurement.clone()),
                Finding::Violation(violation) => review_violation(frame, violation),
            }
        }
        self.before = frame.impairments;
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
        allow_for(frame.impairments.iter().chain(self.before.iter().filter(|_| is_delay)).collect(), measurement)
    }
}

fn review_violation(frame: &Frame, violation: &mut Violation) {
    if let Some(impairment) = frame.impairments.iter().find(|&impairment| explains(impairment, frame, violation.rule)) {
        let reason = reason(impairment);
        violation.explanation = format!("{}, but {reason}.", violation.explanation.trim_end_matches('.'));
        (violation.verdict, violation.reason) = (Verdict::Unmeasurable, Some(reason.into()));
    }
}

/// Whether `impairment` could have made `frame` seem to break a protocol rule.
fn explains(impairment: Impairment, frame: &Frame, rule: Rule) -> bool {
    use Impairment::*;
    let is_even = frame.reception.is_some_and(|reception| reception.even);
    // These change the level for many bits, and so can make or hide a Type B reader's edge and leave no trace.
    let moves_edges = matches!(impairment, GainStep | Clipping | AcCoupled | DcBlocked) && frame.from == Side::Pcd;
    let is_sudden = matches!(impairment, Click | GainStep | LostSamples);
    let has_eof =
        frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()).map(|parts| parts.eof_end.is_some());
    match rule {
        _ if impairment == Inverted => false,
        Rule::FrameDelimiters => !is_even || is_sudden || moves_edges,
        // The bytes are vouched for by their CRC, and their parity by its being right.
        _ if frame.is_intact() && frame.payload().is_some() => false,
        _ if !is_even || impairment == LostSamples || has_eof == Some(false) => true,
        _ if frame.card_type == CardType::B => moves_edges,
        // One spoilt bit always shows in the parity. A short frame has none.
        _ => is_sudden && (frame.errors.contains(&FrameError::Parity) || !frame.bits.is_multiple_of(8)),
    }
}
