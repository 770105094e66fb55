//! What a radio's capture can show of a waveform, and what it says of the rest.

use num_complex::Complex32;
use proxscope_conformance::analog::Capture;
use proxscope_conformance::{Measurement, Rule, Verdict};
use proxscope_decoders::{CardType, Periods, SampleKind, Side, Transmission};

use crate::signals::*;

fn reasons(measurements: &[Measurement]) -> Vec<&str> {
    measurements.iter().map(|one| one.reason.as_deref().unwrap_or_default()).collect()
}

fn twice(frame: &Transmission) -> Vec<Complex32> {
    field(frame, 0.5).repeat(2)
}

#[test]
fn real_faults_are_caught_at_10_ms_per_second() {
    let fault = |card_type, rule, spoil: fn(&mut Transmission)| {
        let mut frame = command(card_type, 128);
        assert_eq!(only(&Radio::at_step(11).check(&field(&frame, 0.5)), rule).verdict, Verdict::Pass, "{rule}");
        spoil(&mut frame);
        assert_eq!(only(&Radio::at_step(11).check(&field(&frame, 0.5)), rule).verdict, Verdict::Fail, "{rule}");
    };
    fault(CardType::A, Rule::AT1, |frame| frame.pause = Periods(43.0));
    fault(CardType::A, Rule::AT1, |frame| frame.pause = Periods(25.5));
    fault(CardType::A, Rule::AT4, |frame| frame.shape.rise = Periods(13.0));
    fault(CardType::A, Rule::AResidual, |frame| {
        (frame.shape.depth, frame.shape.fall, frame.shape.rise) = (0.9, Periods(5.0), Periods(5.0))
    });
    fault(CardType::B, Rule::BM, |frame| frame.shape.set_modulation_index(0.145));
    fault(CardType::B, Rule::BTf, |frame| frame.shape.fall = Periods(19.0));
    fault(CardType::B, Rule::BHr, |frame| (frame.shape.overshoot, frame.shape.rise) = (0.25, Periods(4.0)));
}

#[test]
fn a_capture_not_known_to_be_at_the_fundamental_says_so_once_and_keeps_no_waveforms() {
    let radio = Radio::at_step(11);
    let (samples, rate) = (radio.receive(&twice(&command(CardType::A, 128))), radio.capture().rate);
    let magnitudes: Vec<f32> = samples.chunks(2).map(|iq| iq[0].hypot(iq[1])).collect();
    for (samples, kind, frequency, reason) in [
        (&samples, SampleKind::Iq, None, "--freq"),
        (&samples, SampleKind::Iq, Some(40.68e6), "harmonic"),
        (&magnitudes, SampleKind::Magnitude, Some(13.56e6), "magnitude"),
    ] {
        let capture = Capture::new(rate, Some(kind), frequency);
        let measurements = check(samples, capture);
        assert!(!capture.needs_waveforms());
        assert_eq!(measurements.len(), 8);
        assert!(reasons(&measurements).iter().all(|said| said.contains(reason)), "{measurements:?}");
    }
}

#[test]
fn clipping_is_said_once() {
    let measurements = Radio { carrier: 1.2, ..Radio::at_step(11) }.check(&twice(&command(CardType::B, 128)));
    assert_eq!(reasons(&measurements), ["the signal is clipped; lower the gain"; 6]);
}

#[test]
fn a_slow_radio_gives_the_index_of_each_frame_but_not_the_edges() {
    let measurements = Radio::at_step(45).check(&twice(&command(CardType::B, 128)));
    let indices: Vec<f64> =
        measurements.iter().filter(|one| one.rule == Rule::BM).filter_map(|one| one.value).collect();
    assert!(indices.len() == 2 && indices.iter().all(|m| (m - 12.0).abs() < 0.1), "{indices:?}");
    assert!(only(&measurements, Rule::BHr).reason.as_ref().unwrap().contains("6.5 MS/s or more"));
}

#[test]
fn a_dc_offset_under_the_carrier_is_not_taken_for_residual_carrier() {
    let field = field(&command(CardType::A, 128), 1.5);
    for angle in [0.0, 1.5, 3.1] {
        let radio = Radio { offset_hz: 0.0, dc: Complex32::from_polar(0.1, angle), ..Radio::at_step(11) };
        let measurements = radio.check(&field);
        assert!(only(&measurements, Rule::AResidual).reason.as_ref().unwrap().contains("DC offset"));
        assert!(measurements.iter().all(|one| one.verdict != Verdict::Fail), "{measurements:?}");
        assert_eq!(only(&Radio { offset_hz: 100e3, ..radio }.check(&field), Rule::AResidual).verdict, Verdict::Pass);
    }
}

#[test]
fn a_frame_too_long_to_be_kept_whole_is_measured_at_its_end() {
    let frame = Transmission::with_crc(CardType::B, Side::Pcd, divisor(128), &[0x02; 230]);
    let mut modulator = proxscope_decoders::Modulator::new(rate(10e6), true);
    let end = modulator.send(Periods(14_000.0), &frame);
    let samples: Vec<f32> =
        modulator.render_until(end + Periods(2000.0)).iter().flat_map(|iq| [iq.re / 2.0, iq.im]).collect();
    let measurements = check(&samples, Capture::new(rate(10e6), Some(SampleKind::Iq), Some(13.56e6)));
    assert!((only(&measurements, Rule::BM).value.unwrap() - 12.0).abs() < 0.1);
}

#[test]
fn a_field_that_comes_on_at_the_centre_keeps_its_index() {
    let mut deep = command(CardType::B, 128);
    deep.shape.set_modulation_index(0.3);
    let (deep, good) = (field(&deep, 0.5), field(&command(CardType::B, 128), 0.5));
    let field = [&vec![Complex32::ZERO; 100_000][..], &good, &deep].concat();
    let measurements = Radio { offset_hz: 0.0, ..Radio::at_step(11) }.check(&field);
    let verdicts: Vec<_> = measurements.iter().filter(|one| one.rule == Rule::BM).map(|one| one.verdict).collect();
    assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail]);
}
