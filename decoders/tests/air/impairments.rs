//! Sessions through real antennas and receivers: every frame is read, and says what was done to it.

use num_complex::Complex32;
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Frame, Impairment, Modulator, Periods, SampleKind, Side,
    Transmission,
};
use proxscope_dsp::{Distortion, ReceiverModel};

use crate::bench::{Bench, TYPES, decode, frames};

const RATES: [f64; 2] = [2.4e6, 10e6];

/// Two exchanges with a card at 3 %, with the carrier 100 kHz off the centre.
fn session(hz: f64, card_type: CardType, seed: u64) -> Bench {
    let mut bench = Bench::new(hz, seed);
    bench.receiver.offset = 1e5 / hz;
    for length in [3, 12] {
        bench.exchange(card_type, BitRate::FC_128, length, |frame| {
            if frame.from == Side::Picc {
                (frame.shape.depth, frame.shape.angle) = (0.03, 0.4);
            }
        });
    }
    bench
}

/// Each rate and type with `seeds` seeds, and a value from 0 to 1 that differs between them all.
fn sessions(seeds: u64) -> impl Iterator<Item = (Bench, f64)> {
    let kinds = RATES.into_iter().flat_map(|hz| TYPES.map(|card_type| (hz, card_type)));
    let all = kinds.flat_map(move |kind| (0..seeds).map(move |_| kind)).zip(1..);
    all.map(|((hz, card_type), seed)| (session(hz, card_type, seed), (seed as f64 * 0.618_034).fract()))
}

/// Asserts the share of frames read intact, that no other passes as one, and that `named` is named.
#[track_caller]
fn assert_reads(share: f64, named: Impairment, receive: impl Fn(&mut Bench, f64) -> Vec<Event>) {
    let (mut sent, mut read, mut is_named) = (0, 0, false);
    for (mut bench, place) in sessions(5) {
        let events = receive(&mut bench, place);
        assert!(!events.iter().any(|event| matches!(event, Event::Field { .. } | Event::Gap { .. })), "{events:?}");
        for frame in frames(events) {
            let was_sent = bench.sent.iter().any(|(sent, ..)| (&sent.data, sent.from) == (&frame.data, frame.from));
            assert!(was_sent || !frame.errors.is_empty(), "a ghost at {}: {frame:?}", bench.rate);
            read += usize::from(was_sent && frame.errors.is_empty());
            is_named |= frame.impairments.contains(named);
        }
        sent += bench.sent.len();
    }
    assert!(read as f64 >= share * sent as f64 && is_named, "{read} of {sent}, named: {is_named}");
}

fn with(distortions: impl Fn(f64, f64) -> Vec<Distortion>) -> impl Fn(&mut Bench, f64) -> Vec<Event> {
    move |bench, place| {
        distortions(bench.rate.hz(), place).into_iter().for_each(|distortion| bench.receiver.distort(distortion));
        bench.events()
    }
}

fn tone(frequency: f64, amplitude: f32) -> Distortion {
    Distortion::Tone { frequency, amplitude, audio: (0.0, 0.0) }
}

fn magnitudes(bench: &mut Bench) -> Vec<f32> {
    bench.received().iter().map(|sample| sample.norm()).collect()
}

#[test]
fn a_station_a_modulated_one_and_a_comb_of_spurs_are_cancelled() {
    let away = |hz: f64, place: f64| (5e5 + 4e5 * place) / hz * if (place * 100.0).fract() < 0.5 { 1.0 } else { -1.0 };
    assert_reads(0.97, Impairment::Interferer, with(|hz, place| vec![tone(away(hz, place), 0.05)]));
    let modulated =
        |hz, place| Distortion::Tone { frequency: away(hz, place), amplitude: 0.05, audio: (1500.0 / hz, 0.6) };
    assert_reads(0.9, Impairment::Interferer, with(|hz, place| vec![modulated(hz, place)]));
    let comb = |hz: f64, place: f64| {
        (-6..6).map(|line| tone((f64::from(line) + 0.3 + 0.4 * place) * 17e4 / hz, 0.01)).collect()
    };
    assert_reads(0.9, Impairment::Interferer, with(comb));
}

#[test]
fn ripple_is_cancelled() {
    assert_reads(
        1.0,
        Impairment::Ripple,
        with(|hz, place| vec![Distortion::Ripple { frequency: (3e5 + 4e5 * place) / hz, depth: 0.03 }]),
    );
}

#[test]
fn clicks_and_short_bursts_of_noise_are_blanked() {
    assert_reads(
        0.95,
        Impairment::Click,
        with(|hz, _| vec![Distortion::Clicks { interval: 6e-4 * hz, amplitude: 0.8 }]),
    );
    let bursts = |hz: f64| Distortion::NoiseBursts { interval: 2e-3 * hz, length: (8e-6 * hz) as u32, amplitude: 0.05 };
    assert_reads(0.9, Impairment::Click, with(|hz, _| vec![bursts(hz)]));
}

#[test]
fn clicks_and_bursts_on_a_bare_carrier_pass_for_no_frame() {
    let mut bench = Bench::new(2.4e6, 1);
    bench.receiver.distort(Distortion::Clicks { interval: 5e3, amplitude: 0.8 });
    for length in [20, 50, 80] {
        bench.receiver.distort(Distortion::NoiseBursts { interval: 1e4, length, amplitude: 0.05 });
    }
    bench.now = Periods::from_seconds(1.0);
    assert!(bench.frames().iter().all(|frame| !frame.errors.is_empty()));
}

#[test]
fn a_level_that_beats_or_steps_is_followed() {
    assert_reads(1.0, Impairment::Beat, with(|hz, place| vec![tone((200.0 + 800.0 * place) / hz, 0.2)]));
    assert_reads(
        0.95,
        Impairment::GainStep,
        with(|hz, _| vec![Distortion::GainSteps { interval: 2e-3 * hz, decibels: 2.0 }]),
    );
}

#[test]
fn clipping_below_full_scale_is_named() {
    assert_reads(0.5, Impairment::Clipping, with(|_, _| vec![Distortion::Clipping(0.85)]));
}

#[test]
fn iq_is_read_after_dc_correction() {
    for corner_hz in [150.0, 2e3, 20e3] {
        assert_reads(1.0, Impairment::DcBlocked, |bench, place| {
            bench.receiver.offset = (place - 0.5) * 600.0 / bench.rate.hz();
            bench.receiver.distort(Distortion::HighPass(corner_hz / bench.rate.hz()));
            bench.events()
        });
    }
}

#[test]
fn envelopes_are_read_through_a_capacitor_and_upside_down() {
    for (corner_hz, sign) in [(100.0, 1.0), (2e3, -1.0), (8e3, 1.0), (60e3, -1.0)] {
        assert_reads(1.0, Impairment::AcCoupled, |bench, _| {
            let mut samples: Vec<Complex32> =
                magnitudes(bench).into_iter().map(|value| (sign * value).into()).collect();
            let mut capacitor = ReceiverModel::new(0);
            capacitor.distort(Distortion::HighPass(corner_hz / bench.rate.hz()));
            capacitor.receive(&mut samples);
            decode(bench.rate, SampleKind::Real, &samples.iter().map(|sample| sample.re).collect::<Vec<_>>())
        });
    }
    for offset in [0.0, 0.65] {
        assert_reads(1.0, Impairment::Inverted, |bench, _| {
            let values: Vec<f32> = magnitudes(bench).iter().map(|value| offset - value).collect();
            decode(bench.rate, SampleKind::Real, &values)
        });
    }
}

#[test]
fn a_clean_session_names_nothing() {
    for (mut bench, place) in sessions(3) {
        bench.receiver.offset *= (3.0 * place).floor();
        let frames = bench.frames();
        bench.assert_same(&frames, "clean");
        assert!(frames.iter().all(|frame| frame.impairments.is_empty()), "{frames:?}");
    }
}

#[test]
fn a_frame_close_behind_another_is_no_change_of_level() {
    for delay in [400.0, 560.0, 700.0, 800.0] {
        let mut bench = Bench::new(10e6, 1);
        for from in [Side::Pcd, Side::Picc, Side::Pcd] {
            bench.send(delay, crate::bench::block(CardType::B, from, BitRate::FC_128, 3, 1));
        }
        let frames = bench.frames();
        assert!(frames.len() == 3 && frames.iter().all(|frame| frame.impairments.is_empty()), "{delay}: {frames:?}");
    }
}

#[test]
fn samples_lost_without_notice_are_a_gap_in_their_place() {
    for (mut bench, place) in sessions(3) {
        let mut samples = bench.received();
        let at = bench.rate.samples_in(bench.sent[1].1 - Periods(300.0 + 900.0 * place)) as usize;
        samples.drain(at..at + (bench.rate.hz() * (1e-6 + 8e-6 * place)) as usize);
        let events =
            decode(bench.rate, SampleKind::Iq, &samples.iter().flat_map(|iq| [iq.re, iq.im]).collect::<Vec<_>>());
        let gaps: Vec<_> = events.iter().filter(|event| matches!(event, Event::Gap { lost: 0, .. })).collect();
        assert!(gaps.len() == 1 && gaps[0].at().sample().abs_diff(at as u64) <= 2, "{at}: {gaps:?}");
        bench.assert_same(&frames(events), "around a gap");
    }
}

#[test]
fn corrections_do_not_depend_on_the_blocks() {
    for (mut bench, place) in sessions(2) {
        let hz = bench.rate.hz();
        if place < 0.5 {
            bench.receiver.offset = 100.0 / hz;
            bench.receiver.distort(Distortion::HighPass(1e3 / hz));
        } else {
            bench.receiver.distort(tone(6e5 / hz, 0.05));
        }
        bench.receiver.distort(Distortion::Clicks { interval: 1e-3 * hz, amplitude: 0.5 });
        let values = bench.iq();
        let mut decoder = Decoder::new(DecoderConfig::new(bench.rate, SampleKind::Iq)).unwrap();
        let mut events: Vec<Event> =
            values.chunks(777).flat_map(|block| decoder.push(block).collect::<Vec<_>>()).collect();
        events.extend(decoder.finish());
        assert_eq!(events, decode(bench.rate, SampleKind::Iq, &values));
    }
}

/// A field that comes on, and a request with its answer every 5 ms for 60 ms.
fn polling(seed: u64) -> Bench {
    let mut bench = Bench::new(2.4e6, seed);
    bench.modulator = Modulator::new(bench.rate, false);
    bench.modulator.switch_field(Periods(30_000.0), true);
    bench.now = Periods(30_000.0);
    for _ in 0..12 {
        bench.send(64_000.0, Transmission::short(0x26));
        bench.send(1172.0, crate::bench::card_a(&[0x04, 0x00]));
    }
    bench
}

#[test]
fn noise_under_one_step_of_the_converter_does_no_harm() {
    for (seed, noise) in (0..8).zip([0.0, 0.0005, 0.001, 0.002].into_iter().cycle()) {
        let mut bench = polling(seed);
        bench.receiver.noise = noise;
        let values: Vec<f32> = bench.iq().iter().map(|value| ((value * 128.0).floor() + 0.5) / 128.0).collect();
        let mut frames = frames(decode(bench.rate, SampleKind::Iq, &values));
        assert!(frames.iter().all(|frame| frame.impairments.is_empty()), "{frames:?}");
        frames.retain(|frame| frame.from == Side::Pcd);
        assert_eq!(frames.len(), 12, "noise {noise}");
    }
}

#[test]
fn a_tone_at_the_subcarrier_does_not_hide_the_reader() {
    let mut bench = polling(1);
    let ripple =
        |n: usize| if n > 12_000 { 0.02 * (n as f64 * std::f64::consts::TAU * 0.353_125).cos() as f32 } else { 0.0 };
    let values: Vec<f32> =
        magnitudes(&mut bench).iter().enumerate().map(|(n, value)| value * (1.0 + ripple(n))).collect();
    let is_request = |frame: &&Frame| frame.data == [0x26] && frame.errors.is_empty();
    assert_eq!(frames(decode(bench.rate, SampleKind::Magnitude, &values)).iter().filter(is_request).count(), 12);
}

#[test]
fn a_station_that_comes_on_later_is_cancelled_too() {
    let mut bench = polling(2);
    let station = |n: usize| {
        if n > 12_000 {
            Complex32::from_polar(0.02, (n as f64 * 1.9).rem_euclid(std::f64::consts::TAU) as f32)
        } else {
            Complex32::ZERO
        }
    };
    let values: Vec<f32> = bench
        .received()
        .iter()
        .enumerate()
        .map(|(n, sample)| sample + station(n))
        .flat_map(|iq| [iq.re, iq.im])
        .collect();
    let frames = frames(decode(bench.rate, SampleKind::Iq, &values));
    assert!(frames.iter().filter(|frame| frame.data == [4, 0] && frame.errors.is_empty()).count() >= 10, "{frames:?}");
}
