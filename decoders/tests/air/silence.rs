//! What follows a long silence, during which the squelch is closed.

use num_complex::Complex32;
use proxscope_decoders::{
    BitRate, CARRIER_HZ, CardType, Decoder, DecoderConfig, Event, Periods, SampleKind, Side, Transmission,
};

use crate::bench::{Bench, block, card_a, decode, frames};

/// Long enough to close the squelch, and no multiple of a chunk.
const SILENCE: f64 = 41_111.0;

fn off_centre(hz: f64) -> Bench {
    let mut bench = Bench::new(hz, 3);
    (bench.receiver.offset, bench.receiver.dc) = (-0.07, Complex32::new(0.05, -0.02));
    bench
}

#[test]
fn every_kind_of_frame_is_read_and_timed() {
    for hz in [8e6, 27.12e6] {
        let mut bench = off_centre(hz);
        // Above fc/16, a reader after Type A frames would count as Type A.
        for card_type in [CardType::B, CardType::A] {
            for rate in BitRate::ALL.into_iter().filter(|rate| hz > 20e6 || !rate.is_very_high()) {
                bench.send(SILENCE, block(card_type, Side::Pcd, rate, 3, 1));
                bench.send(SILENCE, block(card_type, Side::Picc, rate, 3, 1));
            }
        }
        let frames = bench.frames();
        bench.assert_same(&frames, "after silence");
        for (frame, (_, start, _)) in frames.iter().zip(&bench.sent) {
            let late = bench.rate.seconds(frame.start) * CARRIER_HZ - start.0;
            assert!(late.abs() < 4.0, "{late}/fc late at {}", frame.rate);
        }
    }
}

#[test]
fn cards_below_the_noise_are_heard_at_any_phase() {
    let mut bench = off_centre(10e6);
    bench.receiver.noise = 0.008;
    for step in 0..12 {
        for mut frame in [card_a(&[0x44, 0x00]), block(CardType::B, Side::Picc, BitRate::FC_128, 1, 1)] {
            (frame.shape.depth, frame.shape.angle) = (0.04, 0.5 * f64::from(step));
            bench.send(SILENCE, frame);
        }
    }
    let heard: Vec<Vec<u8>> = bench.frames().into_iter().map(|frame| frame.data).collect();
    assert_eq!(heard, bench.sent.iter().map(|(sent, ..)| sent.data.clone()).collect::<Vec<_>>());
}

#[test]
fn the_field_and_its_level_are_still_reported() {
    let mut bench = Bench::new(10e6, 1);
    let changes = [(0.112, false), (0.171, true)];
    for (seconds, on) in changes {
        bench.modulator.switch_field(Periods(seconds * CARRIER_HZ), on);
    }
    bench.send(0.21 * CARRIER_HZ, Transmission::short(0x26));
    let (mut levels, mut found) = (Vec::new(), Vec::new());
    for event in bench.events() {
        match event {
            Event::Level(level) => levels.push(((bench.rate.seconds(level.at) * 20.0).round(), level.field_on)),
            Event::Field { at, on } => found.push(((bench.rate.seconds(at) * 1e5).round() / 1e5, on)),
            _ => {}
        }
    }
    assert_eq!(found, changes);
    assert_eq!(levels, [(0.0, true), (1.0, true), (2.0, true), (3.0, false), (4.0, true)]);
}

#[test]
fn integers_give_the_same_events_as_floats() {
    let mut bench = off_centre(10e6);
    (0..3).for_each(|_| bench.send(SILENCE, card_a(&[0x04, 0x00])));
    let words: Vec<i16> = bench.iq().iter().map(|value| (value * 32_768.0) as i16).collect();
    let floats: Vec<f32> = words.iter().map(|&word| f32::from(word) / 32_768.0).collect();
    let mut decoder = Decoder::new(DecoderConfig::new(bench.rate, SampleKind::Iq)).unwrap();
    let mut events: Vec<Event> =
        words.chunks(33_333).flat_map(|block| decoder.push_i16(block).collect::<Vec<_>>()).collect();
    events.extend(decoder.finish());
    assert_eq!(events, decode(bench.rate, SampleKind::Iq, &floats));
    bench.assert_same(&frames(events), "as integers");
}

#[test]
fn blocks_do_not_show_and_a_gap_keeps_its_place() {
    let mut bench = off_centre(10e6);
    (0..3).for_each(|_| bench.send(SILENCE, Transmission::short(0x52)));
    bench.now = bench.now + Periods(SILENCE);
    let values = bench.iq();
    for length in [999, 6144, 20_002] {
        let mut decoder = Decoder::new(DecoderConfig::new(bench.rate, SampleKind::Iq)).unwrap();
        let mut events: Vec<Event> =
            values.chunks(length).flat_map(|block| decoder.push(block).collect::<Vec<_>>()).collect();
        events.extend(decoder.skip(5));
        assert_eq!(events.pop().map(|gap| gap.at().sample()), Some(values.len() as u64 / 2));
        assert_eq!(events, decode(bench.rate, SampleKind::Iq, &values));
        bench.assert_same(&frames(events), "in blocks");
    }
}
