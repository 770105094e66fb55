//! How weak a card's answer may be, beside a matched filter that knows its timing and phase.

use std::f64::consts::TAU;

use num_complex::Complex32;
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Side, Transmission,
};
use proxscope_dsp::ReceiverModel;

const HZ: f64 = 10e6;
const BYTES: usize = 18;
/// In each of I and Q, beside a carrier of 1.
const NOISE: f64 = 0.01;
/// The carrier's tolerance.
const CLOCK_ERROR: f64 = 5e-4;
/// A bit's distance from the threshold, in standard deviations, at which 144 bits are all right nine times in ten.
const NINETY_PERCENT: f64 = 3.182;

/// The depth at which hard decisions from a filter matched to the whole waveform, with the carrier's mean and the
/// subcarrier's harmonics, get 90 % of the answers.
fn matched_filter_depth(card_type: CardType) -> f64 {
    let rate = SampleRate::new(HZ).unwrap();
    let render = |byte: u8| {
        let mut answer = Transmission::new(card_type, Side::Picc, BitRate::FC_128, vec![byte; 16]);
        answer.shape.depth = 1.0;
        let mut modulator = Modulator::new(rate, true);
        modulator.send(Periods(100.0), &answer);
        modulator.render_until(Periods(30_000.0))
    };
    // These differ in all eight data bits, and in no other.
    let distance: f32 = render(0x00).iter().zip(render(0xFF)).map(|(zero, one)| (zero - one).norm_sqr()).sum();
    2.0 * NOISE * NINETY_PERCENT / (f64::from(distance) / 128.0).sqrt()
}

/// One command, and its answer `wait` later at any phase. Returns whether that was read right and without an error
/// mark, and how many wrong frames had none.
fn exchange(card_type: CardType, depth: f64, wait: Periods, seed: u64) -> (bool, usize) {
    // Multiples of irrational numbers cover their ranges evenly.
    let spread = |root: f64| ((seed + 1) as f64 * root.sqrt()).fract();
    let true_rate = SampleRate::new(HZ * (1.0 + CLOCK_ERROR * (2.0 * spread(2.0) - 1.0))).unwrap();
    let command = Transmission::with_crc(card_type, Side::Pcd, BitRate::FC_128, &[0x02, 0x30, 0x04]);
    let payload: [u8; BYTES - 2] = std::array::from_fn(|index| (spread(11.5 + index as f64) * 65_536.0) as u16 as u8);
    let mut answer = Transmission::with_crc(card_type, Side::Picc, BitRate::FC_128, &payload);
    (answer.shape.depth, answer.shape.angle) = (depth, TAU * spread(3.0));

    let mut modulator = Modulator::new(true_rate, true);
    let command_end = modulator.send(Periods(12_000.0 + 4000.0 * spread(5.0)), &command);
    let end = modulator.send(command_end + wait, &answer);
    let mut samples = modulator.render_until(end + Periods(6000.0));
    let mut receiver = ReceiverModel::new(seed);
    (receiver.gain, receiver.noise, receiver.offset) = (Complex32::new(0.3, 0.0), 0.3 * NOISE as f32, 0.01);
    receiver.receive(&mut samples);

    let mut decoder = Decoder::new(DecoderConfig::new(SampleRate::new(HZ).unwrap(), SampleKind::Iq)).unwrap();
    let values: Vec<f32> = samples.iter().flat_map(|sample| [sample.re, sample.im]).collect();
    let mut events: Vec<Event> = decoder.push(&values).collect();
    events.extend(decoder.finish());
    let clean = events.iter().filter_map(|event| match event {
        Event::Frame(frame) if frame.errors.is_empty() && frame.data != command.data => Some(frame.data == answer.data),
        _ => None,
    });
    clean.fold((false, 0), |(found, wrong), is_right| (found || is_right, wrong + usize::from(!is_right)))
}

/// Prints the share of `runs` answers that are read at each level, and the level at which that passes 90 %.
pub(crate) fn curves(runs: u64) {
    let levels = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 6.0];
    let heading: String = levels.iter().map(|level| format!(" {level:+} dB |")).collect();
    println!("\n{runs} answers at each level; 0 dB is where the matched filter gets 90 %\n");
    println!("| Type | Answer after |{heading} 90 % at | Wrong and unmarked |\n|{}", "---|".repeat(levels.len() + 4));
    let waits = [("0.1 ms", Periods(1236.0)), ("10 ms", Periods(135_600.0))];
    for (card_type, (name, wait)) in
        [CardType::A, CardType::B].into_iter().flat_map(|one| waits.map(|wait| (one, wait)))
    {
        let (reference, mut wrong) = (matched_filter_depth(card_type), 0);
        let shares = levels.map(|level: f64| {
            let depth = reference * 10f64.powf(level / 20.0);
            let results = (0..runs).map(|seed| exchange(card_type, depth, wait, seed));
            100.0 * results.inspect(|result| wrong += result.1).filter(|result| result.0).count() as f64 / runs as f64
        });
        let crossing = (1..levels.len())
            .rev()
            .find(|&at| shares[at - 1] < 90.0 && shares[at] >= 90.0)
            .map(|at| levels[at] - (levels[at] - levels[at - 1]) * (shares[at] - 90.0) / (shares[at] - shares[at - 1]));
        let cells: String = shares.iter().map(|share| format!(" {share:.0} % |")).collect();
        let crossing = crossing.map_or("none".into(), |level| format!("{level:+.1} dB"));
        println!("| {card_type} | {name} |{cells} {crossing} | {wrong} |");
    }
}
