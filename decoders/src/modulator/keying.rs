//! The codings of ISO/IEC 14443-2: when a frame's sender is in its modulated state.

use std::iter::once;
use std::ops::Range;

use super::{CharacterFraming, Transmission};
use crate::{BitRate, CardType, Side};

/// A level, and for how many carrier periods it lasts.
type Run = (bool, f64);

/// The modulated stretches, in carrier periods from the first, and where the frame ends.
pub(super) fn keying(frame: &Transmission) -> (Vec<Range<f64>>, f64) {
    let spans = match (frame.from, frame.card_type) {
        (Side::Pcd, _) if frame.has_pauses() => modified_miller(frame),
        (Side::Pcd, _) => lows(nrz(frame)),
        (Side::Picc, CardType::A) if frame.rate == BitRate::FC_128 => manchester(frame),
        (Side::Picc, _) => return bpsk(frame),
    };
    let end = spans.last().map_or(0.0, |span| span.end);
    (spans, end)
}

fn modified_miller(frame: &Transmission) -> Vec<Range<f64>> {
    let mut previous = false;
    let bits = once(false).chain(frame.air_bits()).chain([false]);
    let pause_start = |(index, bit): (usize, bool)| {
        let after_one = std::mem::replace(&mut previous, bit);
        (bit || !after_one).then_some((index as f64 + if bit { 0.5 } else { 0.0 }) * frame.etu.0)
    };
    bits.enumerate().filter_map(pause_start).map(|start| start..start + frame.pause.0).collect()
}

fn manchester(frame: &Transmission) -> Vec<Range<f64>> {
    let half_cycle = frame.etu.0 / 16.0;
    let burst = |(index, bit): (usize, bool)| {
        let first = 16 * index + if bit { 0 } else { 8 };
        (first..first + 8).step_by(2).map(move |half| half as f64 * half_cycle..(half + 1) as f64 * half_cycle)
    };
    once(true).chain(frame.air_bits()).enumerate().flat_map(burst).collect()
}

/// The logic levels of a reader's NRZ frame, or of a card's frame after its lead-in.
fn nrz(frame: &Transmission) -> Vec<Run> {
    let runs = match frame.characters {
        Some(framing) => characters(&frame.data, framing),
        None => {
            let mut bits = frame.air_bits();
            if let (Side::Picc, Some(last_parity)) = (frame.from, bits.last_mut()) {
                *last_parity = !*last_parity;
            }
            once(false).chain(bits).map(|bit| (bit, 1.0)).collect()
        }
    };
    runs.into_iter().map(|(level, etus)| (level, etus * frame.etu.0)).collect()
}

fn characters(data: &[u8], framing: CharacterFraming) -> Vec<Run> {
    let mut runs = Vec::with_capacity(data.len() * 11 + 3);
    runs.extend(framing.sof.into_iter().flat_map(|(low, high)| [(false, low), (true, high)]));
    for (index, byte) in data.iter().enumerate() {
        let guard = if index + 1 < data.len() { framing.egt } else { 0.0 };
        runs.extend(framing.start_stop_bits.then_some((false, 1.0)));
        runs.extend((0..8).map(|bit| (byte >> bit & 1 == 1, 1.0)));
        runs.extend(framing.start_stop_bits.then_some((true, 1.0 + guard)));
    }
    runs.extend(framing.eof.map(|eof| (false, eof)));
    runs
}

fn lows(runs: impl IntoIterator<Item = Run>) -> Vec<Range<f64>> {
    let (mut spans, mut at, mut was_low) = (Vec::<Range<f64>>::new(), 0.0, false);
    for (high, length) in runs {
        match spans.last_mut() {
            _ if high => {}
            Some(span) if was_low => span.end = at + length,
            _ => spans.push(at..at + length),
        }
        (at, was_low) = (at + length, !high);
    }
    spans
}

/// The phase changes only on the subcarrier's edges, so each level is rounded to half cycles.
fn bpsk(frame: &Transmission) -> (Vec<Range<f64>>, f64) {
    let half_cycle = frame.rate.subcarrier_period().0 / 2.0 * frame.etu.0 / frame.rate.etu().0;
    let (mut unloaded, mut until) = (Vec::new(), 0.0);
    for (level, length) in once((true, frame.lead_in.0)).chain(nrz(frame)).chain([(true, frame.lead_out.0)]) {
        until += length;
        let halves = unloaded.len()..(until / half_cycle).round() as usize;
        unloaded.extend(halves.map(|half| (half.is_multiple_of(2) != level, half_cycle)));
    }
    let end = unloaded.len() as f64 * half_cycle;
    (lows(unloaded), end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn starts(frame: &Transmission) -> Vec<f64> {
        keying(frame).0.iter().map(|span| span.start).collect()
    }

    #[test]
    fn reqa_is_the_sequence_z_z_x_x_y_z_x_y_z() {
        assert_eq!(starts(&Transmission::short(0x26)), [0.0, 128.0, 320.0, 448.0, 640.0, 832.0, 1024.0]);
    }

    #[test]
    fn a_card_sends_a_one_in_the_first_half_and_a_zero_in_the_second() {
        let mut frame = Transmission::new(CardType::A, Side::Picc, BitRate::FC_128, vec![0]);
        frame.bits = 1;
        assert_eq!(starts(&frame), [0.0, 16.0, 32.0, 48.0, 192.0, 208.0, 224.0, 240.0]);
    }

    #[test]
    fn a_type_b_reader_sends_sof_characters_and_eof() {
        let frame = Transmission::new(CardType::B, Side::Pcd, BitRate::FC_2, vec![0x0F]);
        assert_eq!(keying(&frame), (vec![0.0..21.0, 26.0..28.0, 36.0..44.0, 46.0..67.0], 67.0));
    }
}
