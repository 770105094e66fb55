//! The decoder as a stream: blocks, gaps, large indices and values that no receiver gives.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use proxscope_decoders::{BitRate, CardType, Decoder, DecoderConfig, Event, SampleKind, SampleRate, SampleTime};

use crate::bench::{Bench, decode, decode_with, frames};

fn session(hz: f64) -> Bench {
    let mut bench = Bench::new(hz, 1);
    bench.receiver.offset = 0.03;
    bench.exchange(CardType::A, BitRate::FC_128, 3, |_| {});
    bench.exchange(CardType::B, BitRate::FC_64, 3, |_| {});
    bench
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(14443), failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_cut_into_blocks_gives_the_same_events(
        lengths in prop::collection::vec(prop_oneof![0..4usize, 1..300usize, 1..20_000usize], 1..30),
        hz in prop::sample::select(vec![2.4e6, 10e6, 20e6]),
        is_iq in any::<bool>(),
    ) {
        let mut bench = session(hz);
        let (kind, values) = match is_iq {
            true => (SampleKind::Iq, bench.iq()),
            false => (SampleKind::Real, bench.received().iter().map(|sample| sample.norm()).collect()),
        };
        let mut decoder = Decoder::new(DecoderConfig::new(bench.rate, kind)).unwrap();
        let (mut events, mut rest) = (Vec::new(), &values[..]);
        for length in lengths.into_iter().chain([97]).cycle() {
            let Some((block, after)) = rest.split_at_checked(length) else { break };
            events.extend(decoder.push(block));
            rest = after;
        }
        events.extend(decoder.push(rest));
        events.extend(decoder.finish());
        prop_assert_eq!(&events, &decode(bench.rate, kind, &values));
        bench.assert_same(&frames(events), "in blocks");
    }

    #[test]
    fn arbitrary_samples_give_ordered_events_and_no_panic(
        runs in prop::collection::vec((prop_oneof![4 => 0.0..1.0f32, 1 => any::<f32>()], 0.0..1.0f32, 1..40usize, 1..60usize), 1..200),
        hz in prop::sample::select(vec![0.5e6, 2e6, 10e6, 27.12e6, 200e6]),
        kind in prop::sample::select(vec![SampleKind::Iq, SampleKind::Real, SampleKind::Rf]),
    ) {
        let square_wave = |&(high, low, width, cycles): &(f32, f32, usize, usize)| {
            (0..2 * width * cycles).map(move |n| if (n / width).is_multiple_of(2) || cycles % 3 == 0 { high } else { low })
        };
        let values: Vec<f32> = std::iter::repeat_n(0.7, 5000).chain(runs.iter().flat_map(square_wave)).collect();
        let events = decode(SampleRate::new(hz).unwrap(), kind, &values);
        prop_assert!(events.iter().all(|event| event.at().sample() <= values.len() as u64));
    }
}

#[test]
fn a_gap_is_reported_in_its_place_and_the_clock_runs_on_past_2_to_the_32() {
    let mut bench = session(10e6);
    let (values, lost) = (bench.iq(), 86_400 * 61_440_000);
    let mut decoder = Decoder::new(DecoderConfig::new(bench.rate, SampleKind::Iq)).unwrap();
    let mut before: Vec<Event> = decoder.push(&values).collect();
    before.extend(decoder.skip(lost));
    let samples = values.len() as u64 / 2;
    assert_eq!(before.pop(), Some(Event::Gap { at: SampleTime::at_sample(samples), lost }));

    let mut after: Vec<Event> = decoder.push(&values).collect();
    after.extend(decoder.finish());
    let (before, after) = (frames(before), frames(after));
    bench.assert_same(&after, "after the gap");
    for (before, after) in before.iter().zip(&after) {
        assert_eq!(after.start.samples_since(before.start), (samples + lost) as f64);
    }
}

#[test]
fn frames_after_nan_and_infinity_are_decoded() {
    let mut bench = session(10e6);
    let clean = bench.iq();
    let junk = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX].repeat(500);
    let values = [&clean[..4000], &junk, &clean[..4000].repeat(8), &clean].concat();
    bench.assert_same(&frames(decode(bench.rate, SampleKind::Iq, &values)), "after junk");
}

#[test]
fn a_waveform_covers_its_frame() {
    let mut bench = session(10e6);
    let mut config = DecoderConfig::new(bench.rate, SampleKind::Iq);
    config.keep_waveforms = true;
    let frames = frames(decode_with(config, &bench.iq()));
    assert_eq!(frames.len(), 4);
    for frame in frames {
        let waveform = frame.waveform.unwrap();
        assert!(waveform.start < frame.start && frame.end < waveform.start.offset(waveform.envelope.len() as f64));
        assert_eq!(waveform.quadrature.len(), waveform.envelope.len());
    }
}

#[test]
fn absurd_rates_are_refused() {
    for hz in [48e3, 1e12] {
        assert!(Decoder::new(DecoderConfig::new(SampleRate::new(hz).unwrap(), SampleKind::Iq)).is_err());
    }
}
