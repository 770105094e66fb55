//! Puts frames on the air at exact times, and checks what the decoder makes of them.

use proxscope_conformance::{Checker, Finding, Measurement, Profile, Rule, Verdict};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{
    BitRate, CardType, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, SampleRate, Side, Transmission,
};
use proxscope_dsp::ReceiverModel;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

pub(crate) fn bytes(hex: &str) -> Vec<u8> {
    let hex = hex.replace(' ', "");
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// A frame of `hex` and its CRC, at fc/`divisor`.
pub(crate) fn frame(card_type: CardType, from: Side, divisor: u32, hex: &str) -> Transmission {
    Transmission::with_crc(card_type, from, BitRate::from_divisor(divisor).unwrap(), &bytes(hex))
}

pub(crate) fn atqa() -> Transmission {
    Transmission::new(CardType::A, Side::Picc, BitRate::FC_128, vec![0x04, 0x00])
}

pub(crate) struct Air {
    modulator: Modulator,
    pub rate: SampleRate,
    /// When the last frame ended.
    end: Periods,
    last_bit: Option<bool>,
    pub profile: Profile,
    /// The noise on I and on Q against the carrier, and its seed.
    pub noise: (f32, u64),
}

impl Air {
    pub(crate) fn new() -> Self {
        Self::at(20e6, 0.0)
    }

    /// Sampled at `hz`, with the carrier high by the fraction `offset`.
    pub(crate) fn at(hz: f64, offset: f64) -> Self {
        Self {
            modulator: Modulator::new(SampleRate::new(hz / (1.0 + offset)).unwrap(), true),
            rate: SampleRate::new(hz).unwrap(),
            end: Periods(6000.0),
            last_bit: None,
            profile: Profile::default(),
            noise: (0.0005, 0),
        }
    }

    /// Sends `frame` this many carrier periods after the last one ended.
    pub(crate) fn after(mut self, delay: f64, frame: &Transmission) -> Self {
        self.end = self.modulator.send(self.end + Periods(delay), frame);
        self.last_bit = frame.last_bit();
        self
    }

    /// Sends a Type A card's `frame` this long after the first slot of its grid.
    pub(crate) fn on_grid(self, late: f64, frame: &Transmission) -> Self {
        let first = if self.last_bit.unwrap() { 1236.0 } else { 1172.0 };
        self.after(first + late, frame)
    }

    /// Sends `frame` at a time that keeps the usual rules.
    pub(crate) fn then(self, frame: &Transmission) -> Self {
        match (frame.card_type, frame.from) {
            (CardType::A, Side::Picc) => self.on_grid(2.5, frame),
            (CardType::B, Side::Picc) => self.after(2000.0, frame),
            (_, Side::Pcd) => self.after(10_000.0, frame),
        }
    }

    pub(crate) fn field(mut self, delay: f64, on: bool) -> Self {
        self.end = self.end + Periods(delay);
        self.modulator.switch_field(self.end, on);
        self
    }

    pub(crate) fn events(&mut self) -> Vec<Event> {
        let mut random = SmallRng::seed_from_u64(self.noise.1);
        let samples = self.modulator.render_until(self.end + Periods(6000.0));
        let noisy = |value: f32| 0.5 * (value + self.noise.0 * random.sample::<f32, _>(StandardNormal));
        let values: Vec<f32> = samples.iter().flat_map(|iq| [iq.re, iq.im]).map(noisy).collect();
        let mut decoder = Decoder::new(DecoderConfig::new(self.rate, SampleKind::Iq)).unwrap();
        let mut events: Vec<_> = decoder.push(&values).collect();
        events.extend(decoder.finish());
        events.retain(|event| !matches!(event, Event::Level(_)));
        events
    }

    /// The events through `receiver`, with levels and waveforms.
    pub(crate) fn received(&mut self, mut receiver: ReceiverModel) -> Vec<Event> {
        let mut samples = self.modulator.render_until(self.end + Periods(6000.0));
        receiver.receive(&mut samples);
        let mut config = DecoderConfig::new(self.rate, SampleKind::Iq);
        config.keep_waveforms = true;
        let mut decoder = Decoder::new(config).unwrap();
        let values: Vec<f32> = samples.iter().flat_map(|iq| [iq.re, iq.im]).collect();
        let mut events: Vec<_> = decoder.push(&values).collect();
        events.extend(decoder.finish());
        events
    }

    pub(crate) fn findings(mut self) -> Vec<Finding> {
        check(&self.events(), &self.profile, self.rate)
    }

    pub(crate) fn last(self, rule: Rule) -> Measurement {
        let findings = self.findings();
        let found = findings.iter().rfind(|finding| finding.rule() == rule).and_then(Finding::measurement);
        found.unwrap_or_else(|| panic!("no {rule} in {findings:#?}")).clone()
    }
}

pub(crate) fn check(events: &[Event], profile: &Profile, rate: SampleRate) -> Vec<Finding> {
    let (mut session, mut checker, mut findings) = (Session::new(), Checker::new(profile.clone(), rate), Vec::new());
    for event in events {
        findings.extend(checker.push(event, session.push(event).as_ref()));
    }
    findings
}

/// Asserts that the last `rule` passes with each value `inside`, and fails with each value `outside`.
#[track_caller]
pub(crate) fn straddle(rule: Rule, inside: &[f64], outside: &[f64], scene: impl Fn(f64) -> Air) {
    for (values, verdict) in [(inside, Verdict::Pass), (outside, Verdict::Fail)] {
        for &value in values {
            let measured = scene(value).last(rule);
            assert_eq!(measured.verdict, verdict, "with {value}: {}", measured.explanation());
        }
    }
}
