//! Every coding, rate and framing comes back as it was sent.

use proxscope_decoders::{BitRate, CardType, Periods, Side, Transmission};

use crate::bench::{Bench, TYPES, block, card_a, reader_a};

fn lowest_rate(card_type: CardType, rate: BitRate) -> f64 {
    rate.min_sample_rate(card_type, Side::Pcd).max(rate.min_sample_rate(card_type, Side::Picc))
}

#[test]
fn every_bit_rate_at_every_sample_rate_that_is_said_to_carry_it() {
    for (card_type, rate) in TYPES.into_iter().flat_map(|card_type| BitRate::ALL.map(|rate| (card_type, rate))) {
        let lowest = lowest_rate(card_type, rate);
        let usual = [0.9e6, 1.25e6, 2e6, 2.4e6, 3.2e6, 5e6, 6.78e6, 8e6, 10e6, 13.56e6, 20e6, 27.12e6, 61.44e6, 125e6];
        for (seed, hz) in (0..).zip(usual.into_iter().filter(|&hz| hz > lowest).chain([lowest])) {
            let mut bench = Bench::new(hz, seed);
            bench.exchange(card_type, rate, 1, |_| {});
            bench.exchange(card_type, rate, 30, |_| {});
            bench.assert_decodes(&format!("{card_type} {rate}"));
        }
    }
}

#[test]
fn rates_may_differ_each_way_and_from_frame_to_frame() {
    for card_type in TYPES {
        let mut bench = Bench::new(27.12e6, 1);
        for (index, (command, answer)) in (0..).zip(BitRate::ALL.into_iter().zip(BitRate::ALL.into_iter().rev())) {
            bench.send(1200.0, block(card_type, Side::Pcd, command, 9, index));
            bench.send(1120.0, block(card_type, Side::Picc, answer, 9, index));
        }
        bench.assert_decodes("mixed rates");
    }
}

#[test]
fn the_longest_frames_hold_at_the_limits_of_the_carrier_frequency() {
    let cases = [(BitRate::FC_128, 2.4e6), (BitRate::FC_16, 10e6), (BitRate::FC_2, 20e6)];
    for (card_type, (rate, hz)) in TYPES.into_iter().flat_map(|card_type| cases.map(|case| (card_type, case))) {
        for error in [-560e-6, 560e-6] {
            let mut bench = Bench::with_clock_error(hz, 2, error);
            bench.exchange(card_type, rate, 4094, |_| {});
            bench.assert_decodes(&format!("{card_type} {rate} {error}"));
        }
    }
}

#[test]
fn runs_of_one_byte_are_not_mistaken_for_silence_or_a_preamble() {
    for (card_type, rate) in TYPES.into_iter().flat_map(|card_type| BitRate::ALL.map(|rate| (card_type, rate))) {
        for byte in [0x00, 0xFF, 0x55] {
            let mut bench = Bench::new(27.12e6, 3);
            for from in [Side::Pcd, Side::Picc] {
                bench.send(1500.0, Transmission::with_crc(card_type, from, rate, &[byte; 24]));
            }
            bench.assert_decodes(&format!("{card_type} {rate} {byte:02x}"));
        }
    }
}

#[test]
fn anticollision_splits_at_every_bit() {
    let uid = [0x08, 0xE9, 0x94, 0x6A, 0x1F];
    for known in 0..33usize {
        let (bytes, bits) = (known / 8, known % 8);
        let mut command = reader_a(&[&[0x93, (0x20 + (bytes << 4) + bits) as u8], &uid[..known.div_ceil(8)]].concat());
        let mut answer = card_a(&uid[bytes..]);
        if bits > 0 {
            command.data[2 + bytes] &= (1 << bits) - 1;
            answer.data[0] &= 0xFF << bits;
        }
        (command.bits, answer.bits, answer.skipped_bits) = (16 + known, 40 - known, bits as u8);
        let mut bench = Bench::new(10e6, known as u64);
        bench.send(0.0, command);
        bench.send(1172.0, answer);
        bench.assert_decodes(&format!("{known} bits known"));
    }
}

#[test]
fn short_frames_and_four_bit_answers() {
    let mut bench = Bench::new(10e6, 4);
    for command in 0..0x80 {
        bench.send(1500.0, Transmission::short(command));
    }
    for answer in 0..0x10 {
        bench.send(1500.0, Transmission::with_crc(CardType::A, Side::Pcd, BitRate::FC_128, &[0xA0, 4]));
        let mut acknowledgement = card_a(&[answer]);
        acknowledgement.bits = 4;
        bench.send(1236.0, acknowledgement);
    }
    bench.assert_decodes("short");
}

#[test]
fn a_type_a_reader_above_fc_16_is_read_in_either_framing_with_either_crc() {
    for rate in [BitRate::FC_8, BitRate::FC_4, BitRate::FC_2] {
        let mut bench = Bench::new(27.12e6, 5);
        bench.send(0.0, Transmission::short(0x26));
        for (index, crc) in (0..12).zip(TYPES.into_iter().cycle()) {
            let mut frame =
                Transmission::new(CardType::A, Side::Pcd, rate, block(crc, Side::Pcd, rate, 1 + 9 * index, 1).data);
            frame.characters = frame.characters.filter(|_| index % 4 < 2);
            bench.send(1500.0, frame);
        }
        bench.assert_decodes(&rate.to_string());
    }
}

#[test]
fn a_type_b_card_may_leave_out_what_was_agreed_away() {
    let options = [(false, true, true), (true, false, true), (false, false, true), (true, true, false)];
    for (rate, (sof, eof, start_stop_bits)) in
        BitRate::ALL.into_iter().flat_map(|rate| options.map(|option| (rate, option)))
    {
        let mut bench = Bench::new(27.12e6, 6);
        bench.exchange(CardType::B, rate, 12, |frame| {
            if let (Side::Picc, Some(framing)) = (frame.from, &mut frame.characters) {
                (framing.sof, framing.eof) = (framing.sof.filter(|_| sof), framing.eof.filter(|_| eof));
                framing.start_stop_bits = start_stop_bits;
            }
        });
        bench.assert_decodes(&format!("{rate} SOF {sof} EOF {eof} start and stop bits {start_stop_bits}"));
    }
}

#[test]
fn the_shortest_delays_and_lead_ins_that_can_be_agreed() {
    for rate in BitRate::ALL {
        let mut bench = Bench::new(27.12e6, 7);
        bench.send(0.0, block(CardType::B, Side::Pcd, rate, 5, 1));
        let mut answer = block(CardType::B, Side::Picc, rate, 5, 2);
        answer.lead_in = rate.subcarrier_period() * 8.0;
        answer.lead_out = rate.etu() * 2.0;
        bench.send(256.0, answer);
        bench.send(Periods(512.0).0 - 2.0 * rate.etu().0, block(CardType::B, Side::Pcd, rate, 5, 3));
        bench.assert_decodes(&rate.to_string());
    }
}
