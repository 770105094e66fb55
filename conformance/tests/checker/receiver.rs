//! What the receiver could have caused is not charged, and what it could not have is.

use proxscope_conformance::analog::{Capture, WaveformChecker};
use proxscope_conformance::{Finding, Profile, Rule, Verdict};
use proxscope_decoders::{CARRIER_HZ, CardType, Event, Impairment, Periods, SampleKind, Side, Transmission};
use proxscope_dsp::{Distortion, ReceiverModel};

use crate::air::{Air, atqa, check, frame};

const HZ: f64 = 10e6;
const OFFSET_HZ: f64 = 100e3;

fn distortions(seed: u64) -> [(&'static str, Distortion); 9] {
    let spread = (seed as f64 * 0.618).fract();
    let tone = |hz: f64, amplitude| Distortion::Tone { frequency: hz / HZ, amplitude, audio: (1e3 / HZ, 0.0) };
    [
        ("station", tone(5e5 + 4e5 * spread, 0.05)),
        ("beat", tone(300.0 + 700.0 * spread, 0.2)),
        ("slow beat", tone(-50.0 - 150.0 * spread, 0.1)),
        ("ripple", Distortion::Ripple { frequency: (3e5 + 4e5 * spread) / HZ, depth: 0.02 }),
        ("clicks", Distortion::Clicks { interval: 1e-3 * HZ, amplitude: 1.0 }),
        ("bursts", Distortion::NoiseBursts { interval: 2e-3 * HZ, length: 100, amplitude: 0.15 }),
        ("gain steps", Distortion::GainSteps { interval: 2e-3 * HZ, decibels: 2.0 }),
        ("clipping", Distortion::Clipping(0.95)),
        ("DC correction", Distortion::HighPass(10e3 / HZ)),
    ]
}

/// The findings of both checkers on `air`, through a receiver with `distortion`.
fn findings(mut air: Air, distortion: Distortion, seed: u64) -> Vec<Finding> {
    let offset = if matches!(distortion, Distortion::HighPass(_)) { 0.0 } else { OFFSET_HZ };
    let mut receiver = ReceiverModel::new(seed);
    (receiver.gain.re, receiver.noise, receiver.offset) = (0.4, 0.0008, offset / HZ);
    receiver.distort(distortion);
    let events = air.received(receiver);
    let capture = Capture::new(air.rate, Some(SampleKind::Iq), Some(CARRIER_HZ - offset));
    let (mut waveforms, mut findings) =
        (WaveformChecker::new(Profile::default(), capture), check(&events, &air.profile, air.rate));
    events.iter().for_each(|event| findings.extend(waveforms.push(event)));
    findings
}

fn type_a(air: Air, late: f64, spoil: impl Fn(&mut Transmission)) -> Air {
    let (mut command, answer) =
        (frame(CardType::A, Side::Pcd, 128, "0200b0000004"), frame(CardType::A, Side::Picc, 128, "02a5c300009000"));
    spoil(&mut command);
    air.then(&Transmission::short(0x52)).on_grid(2.5 + late, &atqa()).then(&command).then(&answer)
}

fn type_b(air: Air, spoil: impl Fn(&mut Transmission)) -> Air {
    let (mut request, mut answer) =
        (frame(CardType::B, Side::Pcd, 128, "050008"), frame(CardType::B, Side::Picc, 128, "50333a660600000000008171"));
    spoil(&mut request);
    spoil(&mut answer);
    air.then(&request).then(&answer)
}

#[test]
fn a_faultless_session_never_fails() {
    let runs = std::env::var("PROXSCOPE_RUNS").map_or(3, |runs| runs.parse().unwrap());
    let mut failures = Vec::new();
    for (seed, (name, distortion)) in (0..runs).flat_map(|seed| distortions(seed).map(|case| (seed, case))) {
        for air in [type_a(Air::at(HZ, 0.0), 0.0, |_| {}), type_b(type_b(Air::at(HZ, 0.0), |_| {}), |_| {})] {
            let found = findings(air, distortion, seed);
            failures.extend(
                found.iter().filter(|one| one.is_failure()).map(|one| (name, seed, one.at(), one.explanation())),
            );
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn faults_well_outside_the_limits_still_fail() {
    let framing = |change: fn(&mut proxscope_decoders::CharacterFraming)| {
        move |frame: &mut Transmission| frame.characters.iter_mut().for_each(change)
    };
    let air = || Air::at(HZ, 0.0);
    let faults: [(Rule, &dyn Fn() -> Air); 5] = [
        (Rule::AFdtPicc, &|| type_a(air(), 60.0, |_| {})),
        (Rule::BSofLow, &|| type_b(air(), framing(|framing| framing.sof = Some((12.0, 2.5))))),
        (Rule::BEgt, &|| type_b(air(), framing(|framing| framing.egt = 7.0))),
        (Rule::BTr1, &|| type_b(air(), |frame| frame.lead_in = Periods(3800.0))),
        (Rule::FrameCrc, &|| type_b(air(), |frame| *frame.data.last_mut().unwrap() ^= 0x10)),
    ];
    let mut missed = Vec::new();
    for index in 0..distortions(0).len() {
        for (rule, air) in faults {
            let is_caught = |&seed: &u64| {
                findings(air(), distortions(seed)[index].1, seed)
                    .iter()
                    .any(|one| one.rule() == rule && one.is_failure())
            };
            // A click or a step can cost the frame itself.
            if (0..3).filter(is_caught).count() < 2 {
                missed.push((distortions(0)[index].0, rule));
            }
        }
    }
    // Clipping below the carrier's level erases the subcarrier for part of each turn, so its start is not seen.
    missed.retain(|&case| case != ("clipping", Rule::BTr1));
    assert_eq!(missed, []);
}

#[test]
fn a_narrow_miss_is_unmeasurable_beside_an_impairment_and_fails_without() {
    for (late, impaired, verdict) in [
        (15.0, None, Verdict::Fail),
        (15.0, Some(0), Verdict::Unmeasurable),
        (15.0, Some(1), Verdict::Unmeasurable),
        (60.0, Some(1), Verdict::Fail),
    ] {
        let mut air = Air::new().then(&Transmission::short(0x26)).on_grid(late, &atqa());
        let mut events = air.events();
        if let Some(Event::Frame(frame)) = impaired.map(|index: usize| &mut events[index]) {
            frame.impairments.insert(Impairment::Click);
        }
        let delay =
            check(&events, &air.profile, air.rate).into_iter().find(|one| one.rule() == Rule::AFdtPicc).unwrap();
        assert_eq!(delay.verdict(), verdict, "{late} {impaired:?}");
        assert_eq!(delay.reason().is_some_and(|reason| reason.contains("a click")), verdict != Verdict::Fail);
    }
}

#[test]
fn residual_carrier_fails_unless_a_second_carrier_could_be_it() {
    let residual = |depth: f64, other: f32, seed: u64| {
        let air = type_a(Air::at(HZ, 0.0), 0.0, |command| command.shape.depth = depth);
        let tone = Distortion::Tone { frequency: 400.0 / HZ, amplitude: other, audio: (0.0, 0.0) };
        let found = findings(air, tone, seed);
        found.iter().any(|one| one.rule() == Rule::AResidual && one.is_failure())
    };
    assert_eq!([residual(0.85, 0.0, 1), residual(1.0, 0.15, 1), residual(0.45, 0.05, 1)], [true, false, true]);
}
