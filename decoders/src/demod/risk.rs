//! The chance that a frame which passes its checks is not the one that was sent.

use std::f64::consts::TAU;

use crate::{Frame, Side};

/// The most that is accepted. A frame with more is marked.
pub(super) const MOST_RISK: f64 = 1e-6;
/// The share of the patterns of four, six or more wrong bits that a CRC-16 misses. It finds all others.
pub(super) const CRC_MISSES: f64 = 1.0 / 32_768.0;
/// The pairs of wrong bits that keep an ATQA's parity and form: 7 in its first byte, and 10 in its second.
const ATQA_PATTERNS: f64 = 17.0;
/// The sets of four that keep a UID's parity and BCC: the same two of nine bits, in two of five bytes.
const UID_PATTERNS: f64 = 360.0;

/// Whether a frame from hard decisions is too close to the noise for its checks.
pub(crate) fn is_too_risky(frame: &Frame) -> bool {
    let Some(reception) = frame.reception.filter(|reception| !reception.certain) else { return false };
    let snr = 10f64.powf(f64::from(reception.snr_db) / 10.0);
    // An upper bound on the Gaussian tail, which is the chance of each bit being wrong.
    let (error_rate, bits) = ((-0.5 * snr).exp() / (TAU * snr).sqrt(), frame.bits as f64);
    let risk = match frame.from {
        // The CRC's own polynomial has four terms, and is missed at every place in the frame.
        _ if frame.payload().is_some() => (bits + CRC_MISSES * bits.powi(4) / 24.0) * error_rate.powi(4),
        Side::Picc if frame.bits == 16 => ATQA_PATTERNS * error_rate.powi(2),
        Side::Picc => UID_PATTERNS * error_rate.powi(4),
        Side::Pcd => 0.0,
    };
    risk > MOST_RISK
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;
    use proxscope_dsp::ReceiverModel;

    use super::*;
    use crate::demod::confidence::{Margins, settle_doubtful_bits};
    use crate::demod::{byte_of, soft_decision};
    use crate::parity::{Unpacked, pack};
    use crate::{BitRate, CardType, Verifier};

    /// What hard decisions make of `levels`, which have noise of variance 1, if that passes as clean after `command`.
    fn hard(card_type: CardType, command: &Verifier, levels: &[f32]) -> Option<Vec<u8>> {
        let mut frame = Frame::new(card_type, Side::Picc, BitRate::FC_128, Vec::new());
        if card_type == CardType::A {
            let mut air: Vec<bool> = levels.iter().map(|&level| level > 0.0).collect();
            settle_doubtful_bits(&mut air, |bit| levels[bit].abs(), 1.0);
            Unpacked::new(&air, 0).fill(&mut frame);
        } else {
            (frame.data, frame.bits) = (levels.chunks(8).map(byte_of).collect(), levels.len());
        }
        let mut margins = Margins::default();
        levels.iter().for_each(|level| margins.add(level.abs()));
        frame.reception = Some(margins.reception(1.0, 1.0, 1.0));
        command.check(&mut frame);
        (frame.errors.is_empty() && !is_too_risky(&frame)).then_some(frame.data)
    }

    /// Of `runs` frames whose bits are `distance` standard deviations from the threshold: how many pass as clean, and
    /// how many of those are wrong. Soft decisions get those that hard ones leave, as in the decoder.
    fn count(card_type: CardType, command: &Verifier, data: &[u8], distance: f32, runs: u64) -> [u64; 2] {
        let air = pack(data, 8 * data.len(), 0, &[]).into_iter().enumerate();
        let sent = air.filter(|(index, _)| card_type == CardType::A || index % 9 < 8);
        let sent: Vec<Complex32> =
            sent.map(|(_, bit)| Complex32::new(1.0, 1.0) * if bit { distance } else { -distance }).collect();
        let (mut receiver, mut counts) = (ReceiverModel::new(distance.to_bits().into()), [0; 2]);
        receiver.noise = 1.0;
        for _ in 0..runs / 2 {
            let mut received = sent.clone();
            receiver.receive(&mut received);
            for part in [|value: &Complex32| value.re, |value: &Complex32| value.im] {
                let levels: Vec<f32> = received.iter().map(part).collect();
                let soft = || {
                    let size = levels.iter().map(|level| level.abs()).sum::<f32>() / levels.len() as f32;
                    let ratios: Vec<f32> = levels.iter().map(|level| 2.0 * size * level).collect();
                    card_type.strip_crc(data).and_then(|_| soft_decision::decide(card_type, &ratios))
                };
                if let Some(found) = hard(card_type, command, &levels).or_else(soft) {
                    counts = [counts[0] + 1, counts[1] + u64::from(found != data)];
                }
            }
        }
        counts
    }

    /// `PROXSCOPE_RUNS` sets the frames at each level; the rate shows only with millions.
    #[test]
    fn wrong_frames_seldom_pass_as_clean() {
        let runs = std::env::var("PROXSCOPE_RUNS").map_or(2000, |runs| runs.parse().unwrap());
        let after = |data: &[u8], bits: usize| {
            let mut verifier = Verifier::default();
            verifier.remember(&Frame { bits, ..Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, data.to_vec()) });
            verifier
        };
        let block = after(&CardType::A.with_crc(&[0x02]), 24);
        let with_crc = |card_type: CardType, length: u8| {
            (card_type, block.clone(), card_type.with_crc(&(2..length).map(|n| n.wrapping_mul(73)).collect::<Vec<_>>()))
        };
        let mut cases = [(CardType::A, 3), (CardType::A, 18), (CardType::B, 3), (CardType::B, 18)]
            .map(|(card_type, length)| with_crc(card_type, length))
            .to_vec();
        cases.push((CardType::A, after(&[0x26], 7), vec![0x44, 0x00]));
        cases.push((CardType::A, after(&[0x93, 0x20], 16), vec![0x08, 0xE9, 0x94, 0x6A, 0x1F]));
        let mut most_wrong = 0;
        for (card_type, command, data) in cases {
            for distance in [1.5, 2.0, 2.5, 3.0, 3.5] {
                let [clean, wrong] = count(card_type, &command, &data, distance, runs);
                println!(
                    "Type {card_type}, {} bytes, {distance} deviations: {clean} of {runs} clean, {wrong} wrong",
                    data.len()
                );
                most_wrong = most_wrong.max(wrong);
                assert!(distance < 3.5 || 3 * clean > runs);
            }
        }
        assert!(most_wrong as f64 <= MOST_RISK * runs as f64);
    }
}
