//! A gap or an end of the capture may fall anywhere in a frame.

use std::fs;

use num_complex::Complex32;
use proxscope_decoders::{BitRate, CardType, Modulator, Periods, SampleRate, Side, Transmission};
use proxscope_dsp::ReceiverModel;

use crate::bench::Bench;

const MARGIN: usize = 2000;

/// A frame at 10 MS/s, with `MARGIN` samples of carrier on each side.
fn received(frame: &Transmission) -> Vec<Complex32> {
    let margin = Periods(1.356 * MARGIN as f64);
    let mut modulator = Modulator::new(SampleRate::new(10e6).unwrap(), true);
    let end = modulator.send(margin, frame);
    let mut samples = modulator.render_until(end + margin);
    let mut receiver = ReceiverModel::new(1);
    (receiver.gain, receiver.noise) = (Complex32::new(0.5, 0.0), 0.002);
    receiver.receive(&mut samples);
    samples
}

#[test]
fn what_a_gap_takes_from_a_frame_is_not_charged_to_its_sender() {
    let bench = Bench::new();
    for (card_type, from, rate, data) in [
        (CardType::B, Side::Pcd, BitRate::FC_128, &[5, 0, 0][..]),
        (CardType::B, Side::Picc, BitRate::FC_128, &[2, 0x90, 0]),
        (CardType::A, Side::Pcd, BitRate::FC_64, &[2, 0, 0xb0]),
        (CardType::A, Side::Picc, BitRate::FC_64, &[2, 0x90, 0]),
    ] {
        let samples = received(&Transmission::with_crc(card_type, from, rate, data));
        let cuts = (MARGIN..samples.len() - MARGIN + 100).step_by(41);
        let pieces = cuts.flat_map(|cut| [&samples[..cut], &samples[cut..]]).chain([&samples[..]]);
        let gapped = pieces.flat_map(|piece| piece.iter().copied().chain([Complex32::new(f32::NAN, 0.0)]));
        let bytes: Vec<u8> = gapped.flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes).collect();
        fs::write(bench.path("air.cf32"), bytes).unwrap();
        let run = bench.json("check air.cf32 --rate 10M");
        assert_eq!(run.failures(), [""; 0], "Type {card_type} {from}");
        assert_eq!(run.records("frame").last().unwrap()["errors"], serde_json::json!([]));
    }
}

#[test]
fn nor_is_what_the_end_of_the_run_takes() {
    let bench = Bench::new();
    let samples = received(&Transmission::with_crc(CardType::B, Side::Pcd, BitRate::FC_128, &[5, 0, 0]));
    let in_eof = samples[..samples.len() - MARGIN - 400].iter().flat_map(|sample| [sample.re, sample.im]);
    fs::write(bench.path("air.cf32"), in_eof.flat_map(f32::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let run = bench.json("check air.cf32 --rate 10M");
    assert_eq!((run.code, &run.records("frame")[0]["errors"][0]), (Some(0), &"truncated".into()));
}
