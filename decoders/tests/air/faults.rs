//! Frames that are wrong, and things that are not frames.

use proxscope_decoders::{BitRate, CardType, FrameError, Periods, SampleKind, Side, Transmission};

use crate::bench::{Bench, TYPES, block, card_a, decode, frames, reader_a};

#[test]
fn a_wrong_crc_or_parity_bit_is_reported_with_the_bytes_as_sent() {
    for (card_type, rate) in TYPES.into_iter().flat_map(|card_type| BitRate::ALL.map(|rate| (card_type, rate))) {
        let mut bench = Bench::new(27.12e6, 1);
        bench.exchange(card_type, rate, 4, |_| {});
        bench.exchange(card_type, rate, 6, |frame| frame.data[3] ^= 0x10);
        bench.exchange(card_type, rate, 6, |frame| frame.spoiled_parity = vec![2]);
        let frames = bench.frames();
        assert_eq!(frames.len(), 6, "{card_type} {rate}");
        for (index, (frame, (sent, ..))) in frames.iter().zip(&bench.sent).enumerate() {
            let errors = match index {
                2 | 3 => vec![FrameError::Crc],
                4 | 5 if sent.characters.is_none() => vec![FrameError::Parity],
                _ => vec![],
            };
            assert_eq!((&frame.data, &frame.errors), (&sent.data, &errors), "{card_type} {rate} frame {index}");
            assert!(frame.reception.unwrap().certain, "{card_type} {rate} frame {index}");
        }
    }
}

#[test]
fn a_collision_is_placed_at_its_first_bit() {
    for (bit, (depth, angle, delay)) in
        (0..32).zip([(0.04, 0.0, 0.0), (0.025, 0.5, 2.0), (0.05, 1.6, 1.0), (0.04, 1.2, 4.0)].into_iter().cycle())
    {
        let uid = |uid: u32| {
            card_a(&[&uid.to_le_bytes()[..], &[uid.to_le_bytes().iter().fold(0, |bcc, byte| bcc ^ byte)]].concat())
        };
        let mut bench = Bench::new(10e6, bit);
        bench.send(0.0, reader_a(&[0x93, 0x20]));
        let mut other = uid(0x6A94_E908 ^ 0xB2D5_4C97u32 << bit);
        (other.shape.depth, other.shape.angle) = (depth, angle);
        bench.modulator.send(bench.now + Periods(1172.0 + delay), &other);
        bench.send(1172.0, uid(0x6A94_E908));
        let frames = bench.frames();
        assert_eq!(frames.len(), 2, "bit {bit}");
        assert_eq!((&frames[1].errors[..], frames[1].collision_at), (&[FrameError::Collision][..], Some(bit as usize)));
        assert_eq!(frames[1].bits, 40, "bit {bit}");
    }
}

#[test]
fn cards_that_differ_in_every_bit_still_give_a_frame() {
    let cases = [(reader_a(&[0x93, 0x20]), &[0x08, 0xE9, 0x94, 0x6A, 0x1F][..]), (Transmission::short(0x52), &[4, 0])];
    for (seed, (command, answer)) in (0..12).zip(cases.iter().cycle()) {
        let mut bench = Bench::new([2.4e6, 6.78e6, 10e6][seed as usize % 3], seed);
        bench.send(0.0, command.clone());
        let mut other = card_a(&answer.iter().map(|byte| !byte).collect::<Vec<_>>());
        other.spoiled_parity = (0..answer.len()).collect();
        bench.modulator.send(bench.now + Periods(1172.0), &other);
        bench.send(1172.0, card_a(answer));
        let found: Vec<_> = bench.frames().iter().skip(1).map(|frame| (frame.bits, frame.collision_at)).collect();
        assert_eq!(found, [(8 * answer.len(), Some(0))], "seed {seed}");
    }
}

#[test]
fn card_noise_before_an_answer_does_not_hide_it() {
    let cases = [(CardType::A, BitRate::FC_128), (CardType::B, BitRate::FC_128), (CardType::A, BitRate::FC_32)];
    for ((card_type, rate), (seed, quiet)) in cases
        .into_iter()
        .flat_map(|case| (0..).zip([250.0, 400.0, 700.0, 1100.0, 1500.0]).map(move |quiet| (case, quiet)))
    {
        for (noise_bits, depth) in [(0, 0.15), (2, 0.04), (6, 0.02), (13, 0.1)] {
            let mut bench = Bench::new(10e6, seed);
            bench.send(0.0, block(card_type, Side::Pcd, rate, 3, 1));
            let mut noise = card_a(&[0x5B, 0x1C]);
            (noise.bits, noise.shape.depth, noise.shape.angle) = (noise_bits, depth, seed as f64);
            bench.now = bench.modulator.send(bench.now + Periods(2003.0), &noise);
            bench.send(quiet, block(card_type, Side::Picc, rate, 5, 2));
            let mut frames = bench.frames();
            frames.retain(|frame| frame.errors.is_empty());
            bench.assert_same(&frames, &format!("{card_type} {rate}, {noise_bits} bits of noise {quiet} before"));
        }
    }
}

#[test]
fn framing_far_outside_the_limits_is_still_read() {
    for (sof, egt, eof) in [
        ((8.5, 2.5), 0.0, 10.5),
        ((13.0, 1.0), 0.0, 10.5),
        ((10.0, 1.5), 0.0, 10.0),
        ((10.5, 6.0), 12.0, 14.0),
        ((10.5, 2.5), 0.0, 8.5),
    ] {
        let mut bench = Bench::new(10e6, 2);
        bench.exchange(CardType::B, BitRate::FC_128, 4, |frame| {
            let framing = frame.characters.as_mut().unwrap();
            (framing.sof, framing.egt, framing.eof, frame.lead_in) = (Some(sof), egt, Some(eof), Periods(9000.0));
        });
        bench.assert_decodes(&format!("SOF {sof:?} EGT {egt} EOF {eof}"));
    }
    for (pause, depth, rise) in [(15.0, 1.0, 2.0), (52.0, 1.0, 2.0), (34.0, 0.5, 2.0), (34.0, 1.0, 22.0)] {
        let mut bench = Bench::new(10e6, 3);
        let mut frame = block(CardType::A, Side::Pcd, BitRate::FC_128, 6, 1);
        (frame.pause, frame.shape.depth, frame.shape.rise) = (Periods(pause), depth, Periods(rise));
        bench.send(0.0, frame);
        bench.assert_decodes(&format!("pause {pause} depth {depth} rise {rise}"));
    }
}

#[test]
fn a_reader_with_the_slowest_edges_allowed_is_read() {
    let corners = [(8, 6.0, 6.0), (4, 4.0, 4.0), (4, 2.0, 4.0), (2, 3.0, 3.0), (2, 0.5, 2.5), (2, 2.5, 0.5)];
    for (seed, (divisor, fall, rise)) in (0..36).zip(corners.into_iter().cycle()) {
        let mut bench = Bench::new([20e6, 27.12e6, 54.24e6][seed as usize / 6 % 3], seed);
        let mut frame = block(CardType::B, Side::Pcd, BitRate::from_divisor(divisor).unwrap(), 200, seed);
        (frame.shape.fall, frame.shape.rise) = (Periods(fall), Periods(rise));
        frame.shape.set_modulation_index(0.1);
        bench.send(0.0, frame);
        bench.assert_decodes(&format!("fc/{divisor}, fall {fall}, rise {rise}"));
    }
}

#[test]
fn a_reader_too_shallow_for_any_card_is_read_and_marked() {
    for (index, errors) in [(0.05, vec![FrameError::Shallow]), (0.08, vec![])] {
        let mut bench = Bench::new(10e6, 4);
        let mut frame = Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_128, &[0x05, 0x00, 0x08]);
        frame.shape.set_modulation_index(index);
        bench.send(0.0, frame);
        let frames = bench.frames();
        assert_eq!((&frames[0].data, &frames[0].errors), (&bench.sent[0].0.data, &errors));
    }
}

#[test]
fn a_frame_that_the_capture_cuts_is_never_passed_as_whole() {
    for (card_type, from) in TYPES.into_iter().flat_map(|card_type| [(card_type, Side::Pcd), (card_type, Side::Picc)]) {
        let mut bench = Bench::new(10e6, 5);
        bench.send(0.0, block(card_type, from, BitRate::FC_128, 12, 1));
        let (values, (_, start, end)) = (bench.iq(), bench.sent[0].clone());
        let mut truncated = 0;
        for step in 1..60 {
            let cut = 2 * bench.rate.samples_in(start + (end - start) * (f64::from(step) / 68.0)) as usize;
            let head = frames(decode(bench.rate, SampleKind::Iq, &values[..cut]));
            assert!(
                head.iter().all(|frame| frame.errors == [FrameError::Truncated]),
                "{card_type} {from} to {cut}: {head:?}"
            );
            truncated += head.len();
            let tail = frames(decode(bench.rate, SampleKind::Iq, &values[cut..]));
            let is_honest =
                |frame: &proxscope_decoders::Frame| !frame.errors.is_empty() || frame.data == bench.sent[0].0.data;
            assert!(tail.iter().all(is_honest), "{card_type} {from} from {cut}: {tail:?}");
        }
        assert!(truncated > 20, "{card_type} {from}: {truncated}");
    }
}

#[test]
fn a_frame_with_its_eof_and_a_right_crc_is_whole_however_soon_the_capture_ends() {
    for from in [Side::Pcd, Side::Picc] {
        let mut bench = Bench::new(10e6, 5);
        bench.send(0.0, block(CardType::B, from, BitRate::FC_128, 4, 1));
        let (values, end) = (bench.iq(), bench.now);
        // The EOF's length is measured only if its end is in the capture. Half an EOF could be a character 00.
        for (etus, is_whole, is_timed) in
            [(2.0, true, true), (1.0, true, true), (-0.5, true, false), (-5.0, false, false)]
        {
            let cut = 2 * bench.rate.samples_in(end + Periods(128.0 * etus)) as usize;
            let frame = &frames(decode(bench.rate, SampleKind::Iq, &values[..cut]))[0];
            assert_eq!(frame.errors.contains(&FrameError::Truncated), !is_whole, "{from} {etus}");
            if is_whole {
                let parts = frame.timing.as_ref().unwrap().characters.as_ref().unwrap();
                assert_eq!((frame.is_intact(), parts.eof_end.is_some()), (true, is_timed), "{from} {etus}");
            }
        }
    }
}
