//! Cards near the limit that noise sets.

use proxscope_decoders::{BitRate, CARRIER_HZ, CardType, Frame, Periods, Side, Transmission};

use crate::bench::{Bench, TYPES, block};

/// A command, and an answer of 18 bytes that is `db` above where a matched filter gets nine in ten.
fn exchange(
    card_type: CardType,
    db: f64,
    wait: f64,
    seed: u64,
    adjust: impl Fn(&mut Transmission),
) -> (Bench, Option<Frame>) {
    let mut bench = Bench::with_clock_error(10e6, seed, 1e-4 * (seed % 9) as f64 - 4e-4);
    bench.receiver.noise = 0.004;
    bench.send(0.0, block(card_type, Side::Pcd, BitRate::FC_128, 3, seed));
    let mut answer = block(card_type, Side::Picc, BitRate::FC_128, 16, seed);
    let matched = if card_type == CardType::A { 0.0095 } else { 0.0069 };
    (answer.shape.depth, answer.shape.angle) = (matched * 10f64.powf(db / 20.0), 0.7 * seed as f64);
    adjust(&mut answer);
    bench.send(wait, answer);
    let clean = bench.frames().into_iter().find(|frame| frame.from == Side::Picc && frame.errors.is_empty());
    (bench, clean)
}

#[test]
fn answers_are_read_at_a_matched_filters_level_however_late_they_come() {
    for (card_type, db) in [(CardType::A, -0.5), (CardType::B, 0.5)] {
        let is_read = |&seed: &u64| {
            let wait = [1236.0, 2900.0, 7000.0, 50_000.0][seed as usize % 4];
            let (bench, clean) = exchange(card_type, db, wait, seed, |_| {});
            clean.inspect(|frame| assert_eq!(frame.data, bench.sent[1].0.data)).is_some()
        };
        let read = (0..32).filter(is_read).count();
        assert!(read >= 28, "{card_type}: {read} of 32");
    }
}

#[test]
fn a_weak_answer_with_a_wrong_bit_is_not_mended() {
    for (seed, card_type) in (0..24).zip(TYPES.into_iter().cycle()) {
        let (_, clean) = exchange(card_type, 2.0, 1236.0, seed, |answer| answer.data[seed as usize / 2] ^= 0x10);
        assert_eq!(clean, None, "{card_type} seed {seed}");
    }
}

#[test]
fn a_weak_answers_times_are_within_their_uncertainty_even_outside_the_limits() {
    let (mut errors, mut read) = (Vec::new(), 0);
    for (seed, card_type) in (0..60).zip(TYPES.into_iter().cycle()) {
        let (sof, egt, lead_in) = [(10.5, 0.0, 2048.0), (12.0, 3.0, 3600.0), (9.0, 1.0, 800.0)][seed as usize % 3];
        let (bench, Some(frame)) = exchange(card_type, 0.5, 1500.0, seed, |answer| {
            answer.lead_in = Periods(lead_in);
            answer.characters.iter_mut().for_each(|framing| (framing.sof, framing.egt) = (Some((sof, 2.5)), egt));
        }) else {
            continue;
        };
        read += 1;
        let (timing, clock) = (frame.timing.unwrap(), 1.0 + 1e-4 * (seed % 9) as f64 - 4e-4);
        let start = bench.rate.seconds(timing.start.at) * CARRIER_HZ / clock;
        errors.push((start - bench.sent[1].1.0) / timing.start.uncertainty.0);
        if let Some(parts) = timing.characters {
            let (fall, rise, guard) = (parts.sof_start.unwrap(), parts.sof_rise.unwrap(), parts.longest_egt.unwrap());
            let low = bench.rate.periods_between(fall.at, rise.at).0;
            errors.push((low - 128.0 * sof) / fall.uncertainty.0.hypot(rise.uncertainty.0));
            errors.push((guard.length.0 - 128.0 * egt) / guard.uncertainty.0);
        }
    }
    let outside = errors.iter().filter(|error| error.abs() > 1.0).count();
    assert!(read >= 54 && 20 * outside <= errors.len(), "{read} read, {outside} outside: {errors:.1?}");
}

/// A frame with a right CRC_A still has one with a byte of 00 added, or taken away.
#[test]
fn a_last_byte_of_zeros_is_neither_added_nor_dropped() {
    let ends_in_zero = |payload: &Vec<u8>| CardType::A.crc(payload)[1] == 0;
    let payload = (0..=u16::MAX).map(|word| word.to_le_bytes().repeat(8)).find(ends_in_zero).unwrap();
    let mut read = 0;
    for seed in 0..40 {
        let (bench, clean) = exchange(CardType::A, -1.0, 1236.0, seed, |answer| {
            if seed % 2 == 0 {
                answer.data = CardType::A.with_crc(&payload);
            }
        });
        read += clean.inspect(|frame| assert_eq!(frame.data, bench.sent[1].0.data, "seed {seed}")).iter().count();
    }
    assert!(read >= 30, "{read}");
}
