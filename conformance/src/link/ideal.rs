//! Frames as a perfect receiver would report them, for devices that have no samples.

use proxscope_decoders::{
    BitRate, CardType, CharacterFraming, CharacterTiming, ClockRatio, Edge, Frame, FrameError, Interval, Periods,
    Reception, SampleTime, Side, Timing, Transmission,
};

/// Enough to absorb rounding, so that a value right on a limit does not fail it.
const ROUNDING: Periods = Periods(0.001);

/// `sent`, begun at `start`, with exact edges on the clock [`SampleRate::CARRIER`](proxscope_decoders::SampleRate).
/// Parity errors are marked; a [`Verifier`](proxscope_decoders::Verifier) marks the others.
pub fn ideal_frame(sent: &Transmission, start: Periods) -> Frame {
    let edge = |after: f64| Edge { at: SampleTime::default().offset(start.0 + after), uncertainty: ROUNDING };
    let mut frame = Frame::new(sent.card_type, sent.from, sent.rate, sent.data.clone());
    if sent.characters.is_none() {
        keep_sent_bits(&mut frame, sent);
    }
    let mut timing = Timing::new(edge(0.0), edge(sent.duration().0));
    timing.clock = Some(ClockRatio { ratio: 1.0, uncertainty: 0.0 });
    match (sent.from, sent.characters) {
        (_, Some(framing)) => timing.characters = Some(characters(sent, framing, edge)),
        (Side::Pcd, None) => timing.last_bit = sent.last_bit(),
        (Side::Picc, None) => timing.start_bit = (sent.rate != BitRate::FC_128).then(|| edge(sent.lead_in.0)),
    }
    (frame.start, frame.end) = (timing.start.at, timing.end.at);
    frame.timing = Some(timing);
    frame.reception = Some(Reception::new(1.0, sent.shape.depth as f32, 99.0, true));
    frame
}

fn keep_sent_bits(frame: &mut Frame, sent: &Transmission) {
    let skipped = usize::from(sent.skipped_bits.min(7));
    let end = (skipped + sent.bits).min(sent.data.len() * 8);
    frame.data.truncate(end.div_ceil(8));
    (frame.bits, frame.skipped_bits) = (end.saturating_sub(skipped), skipped as u8);
    if let Some(first) = frame.data.first_mut() {
        *first &= 0xFF << skipped;
    }
    if let Some(last) = frame.data.last_mut().filter(|_| !end.is_multiple_of(8)) {
        *last &= (1 << (end % 8)) - 1;
    }
    if sent.card_type == CardType::A && sent.spoiled_parity.iter().any(|&byte| byte < end / 8) {
        frame.mark(FrameError::Parity);
    }
}

fn characters(sent: &Transmission, framing: CharacterFraming, edge: impl Fn(f64) -> Edge) -> CharacterTiming {
    let lead_in = if sent.from == Side::Picc { sent.lead_in.0 } else { 0.0 };
    let after = |etus: f64| edge(lead_in + etus * sent.etu.0);
    let interval = |length: f64| Interval { length: Periods(length), uncertainty: ROUNDING };
    let (low, high) = framing.sof.unwrap_or_default();
    let (count, length) = (sent.data.len() as f64, if framing.start_stop_bits { 10.0 } else { 8.0 });
    let eof_start = low + high + count * length + (count - 1.0).max(0.0) * framing.egt;

    let mut timing = CharacterTiming::default();
    timing.sof_start = framing.sof.map(|_| after(0.0));
    timing.sof_rise = framing.sof.map(|_| after(low));
    timing.first_character = Some(after(low + high));
    timing.shortest_egt = (count > 1.0).then(|| interval(framing.egt * sent.etu.0));
    timing.longest_egt = timing.shortest_egt;
    timing.worst_bit_boundary = Some(interval(9.0 * (sent.etu - sent.rate.etu()).0));
    timing.eof_start = framing.eof.map(|_| after(eof_start));
    timing.eof_end = framing.eof.map(|eof| after(eof_start + eof));
    timing
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eof_ends_where_the_modulator_ends_the_frame() {
        for side in [Side::Pcd, Side::Picc] {
            let mut sent = Transmission::with_crc(CardType::B, side, BitRate::FC_128, &[5, 0, 0]);
            sent.characters.as_mut().unwrap().egt = 2.0;
            let timing = ideal_frame(&sent, Periods(100.0)).timing.unwrap();
            assert_eq!(timing.characters.unwrap().eof_end, Some(timing.end));
        }
    }

    #[test]
    fn bits_that_were_not_sent_are_zero() {
        let mut sent = Transmission::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0x93, 0x23, 0xFF, 0xFF]);
        sent.bits = 19;
        assert_eq!(ideal_frame(&sent, Periods(0.0)).data, [0x93, 0x23, 0x07]);
    }
}
