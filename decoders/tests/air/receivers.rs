//! Poor receivers and odd signals.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;
use proxscope_decoders::{BitRate, CARRIER_HZ, CardType, Event, Periods, SampleKind, SampleRate, Side};
use proxscope_dsp::ReceiverModel;

use crate::bench::{Bench, TYPES, decode, frames};

fn session(hz: f64, seed: u64, adjust: impl Fn(&mut proxscope_decoders::Transmission)) -> Bench {
    let mut bench = Bench::new(hz, seed);
    for (card_type, rate) in
        [(CardType::A, BitRate::FC_128), (CardType::B, BitRate::FC_128), (CardType::A, BitRate::FC_64)]
    {
        bench.exchange(card_type, rate, 8, &adjust);
    }
    bench
}

#[test]
fn load_modulation_of_any_phase_and_depth() {
    for (step, depth) in (0..12).flat_map(|step| [0.01, 0.1, 0.8].map(|depth| (step, depth))) {
        let mut bench = session(10e6, step, |frame| {
            if frame.from == Side::Picc {
                (frame.shape.angle, frame.shape.depth) = (step as f64 * PI / 6.0, depth);
            }
        });
        bench.assert_decodes(&format!("{} degrees, depth {depth}", step * 30));
    }
}

#[test]
fn a_carrier_anywhere_in_the_band_beside_a_dc_spike() {
    for (seed, offset_hz) in (0..).zip([0.0, 700.0, -6e3, 25e3, -180e3, 423.75e3, 847.5e3, -1.3e6, 2.5e6]) {
        for dc in [0.0, 0.03, if f64::abs(offset_hz) > 20e3 { 0.8 } else { 0.05 }] {
            let mut bench =
                session(10e6, seed, |frame| frame.shape.angle = if frame.from == Side::Picc { 1.5 } else { 0.0 });
            (bench.receiver.offset, bench.receiver.dc) = (offset_hz / 10e6, Complex32::new(dc, 0.0));
            bench.assert_decodes(&format!("offset {offset_hz}, DC {dc}"));
        }
    }
}

#[test]
fn a_drifting_and_fading_carrier() {
    let mut bench = session(10e6, 1, |frame| frame.shape.angle = if frame.from == Side::Picc { 1.5 } else { 0.0 });
    let drift =
        |n: usize| Complex32::from_polar(1.0 - 0.4 * (n as f32 * 1e-4).sin(), (TAU * 2e-9 * (n as f64).powi(2)) as f32);
    let values: Vec<f32> = bench
        .received()
        .iter()
        .enumerate()
        .map(|(n, sample)| sample * drift(n))
        .flat_map(|iq| [iq.re, iq.im])
        .collect();
    bench.assert_same(&frames(decode(bench.rate, SampleKind::Iq, &values)), "drift");
}

#[test]
fn the_level_does_not_matter_and_neither_does_a_lack_of_noise() {
    for (scale, noise) in [(1e-5, 0.0012), (3e4, 0.0012), (1.0, 0.0)] {
        let mut bench = session(10e6, 2, |_| {});
        bench.receiver.noise = noise;
        let values: Vec<f32> = bench.iq().iter().map(|value| value * scale).collect();
        bench.assert_same(&frames(decode(bench.rate, SampleKind::Iq, &values)), &format!("scale {scale}"));
    }
}

#[test]
fn a_card_weaker_than_the_noise() {
    for (seed, card_type) in (0..10).zip(TYPES.into_iter().cycle()) {
        let mut bench = Bench::new(10e6, seed);
        bench.exchange(card_type, BitRate::FC_128, 10, |frame| {
            frame.shape.depth *= if frame.from == Side::Picc { 0.25 } else { 1.0 }
        });
        // The card's swing either side of its mean is 0.002.
        bench.receiver.noise = 0.0022;
        bench.assert_decodes(&format!("{card_type} seed {seed}"));
    }
}

#[test]
fn real_samples_are_recognised_as_magnitude_or_as_rf() {
    for (hz, offset) in [(10e6, 0.0), (40e6, 0.0), (64e6, 0.2), (250e6, 0.0)] {
        let mut bench = session(hz, 3, |_| {});
        let received = bench.received();
        let carrier = |n: usize| Complex32::cis((TAU * (CARRIER_HZ / hz * n as f64).fract()) as f32);
        let rf: Vec<f32> = received.iter().enumerate().map(|(n, sample)| (sample * carrier(n)).re + offset).collect();
        let magnitudes: Vec<f32> = received.iter().map(|sample| sample.norm()).collect();
        bench.assert_same(&frames(decode(bench.rate, SampleKind::Real, &rf)), "RF");
        bench.assert_same(&frames(decode(bench.rate, SampleKind::Real, &magnitudes)), "magnitude");
    }
}

#[test]
fn the_field_is_seen_going_off_and_coming_on() {
    for (hz, offset, dc) in
        [(10e6, 0.0, 0.0), (10e6, 0.0, 0.02), (10e6, 0.13, 0.05), (2.4e6, 0.1, 0.0), (0.9e6, 0.0, 0.0)]
    {
        let mut bench = Bench::new(hz, 4);
        (bench.receiver.offset, bench.receiver.dc) = (offset, Complex32::new(dc, 0.0));
        let switches = [(100.0, false), (40_000.0, true), (120_000.0, false), (200_000.0, true)];
        bench.modulator = proxscope_decoders::Modulator::new(bench.rate, false);
        switches.iter().for_each(|&(at, on)| bench.modulator.switch_field(Periods(at), on));
        bench.now = Periods(210_000.0);
        bench.exchange(CardType::A, BitRate::FC_128, 4, |_| {});

        let events = bench.events();
        let field = |event: &Event| match event {
            Event::Field { at, on } => Some((Periods::from_seconds(bench.rate.seconds(*at)).0, *on)),
            _ => None,
        };
        let seen: Vec<_> = events.iter().filter_map(field).collect();
        let is_right = |(seen, sent): (&(f64, bool), &(f64, bool))| (seen.0 - sent.0).abs() < 20.0 && seen.1 == sent.1;
        assert!(seen.len() == 3 && seen.iter().zip(&switches[1..]).all(is_right), "{hz} {offset} {dc}: {seen:?}");
        bench.assert_same(&frames(events), "after a reset");
    }
}

#[test]
fn noise_and_a_bare_carrier_give_nothing() {
    for (hz, carrier) in [(10e6, 0.0), (10e6, 0.1), (10e6, 0.04), (2.4e6, 0.1), (0.9e6, 0.1), (0.9e6, 0.0)] {
        let mut receiver = ReceiverModel::new(5);
        receiver.noise = 0.01;
        let mut samples = vec![Complex32::new(carrier, 0.0); (0.1 * hz) as usize];
        receiver.receive(&mut samples);
        let iq: Vec<f32> = samples.iter().flat_map(|sample| [sample.re, sample.im]).collect();
        let events = decode(SampleRate::new(hz).unwrap(), SampleKind::Iq, &iq);
        let is_level = |event: &Event| matches!(event, Event::Level(level) if level.field_on == (carrier > 0.0));
        assert!(events.len() >= 2 && events.iter().all(is_level), "{hz} {carrier}: {events:?}");
    }
}

#[test]
fn a_receiver_locked_to_the_carrier_needs_only_two_samples_in_a_subcarrier_cycle() {
    for offset in [2, 4, 6] {
        let mut bench = Bench::new(CARRIER_HZ, 1);
        bench.now = Periods(4000.0);
        bench.send(0.0, crate::bench::block(CardType::B, Side::Picc, BitRate::FC_128, 12, 1));
        let values: Vec<f32> = bench.received().iter().skip(offset).step_by(8).map(|sample| sample.norm()).collect();
        let rate = SampleRate::new(CARRIER_HZ / 8.0).unwrap();
        bench.assert_same(&frames(decode(rate, SampleKind::Magnitude, &values)), &format!("offset {offset}"));
    }
}
