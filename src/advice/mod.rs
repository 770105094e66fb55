//! What is wrong with the signal, and what to try. Each thing is said once.

mod impairments;

use std::collections::{HashMap, HashSet};

use proxscope_decoders::protocol::{Meaning, Rates};
use proxscope_decoders::text::duration;
use proxscope_decoders::{
    ActivityKind, BitRate, CARRIER_HZ, CardType, Event, Frame, Impairment, Level, SampleRate, Side,
};

use crate::source::{SourceInfo, SourceKind};

/// How long a live source may show no carrier, or a poor one, before we say so.
const PATIENCE_SECONDS: f64 = 2.0;
pub(crate) const CLIPPED_SHARE: f32 = 0.002;
/// A card modulates a few percent of the carrier, so below this it is lost in the noise.
pub(crate) const WEAK_CARRIER_DB: f32 = 26.0;
/// A REQA.
const SHORTEST_FRAME_SECONDS: f64 = 80e-6;
const SUBCARRIER_HZ: f64 = CARRIER_HZ / 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Topic {
    NoCarrier,
    Clipping,
    Weak,
    Narrow,
    OffCentre,
    BitRate(BitRate),
    Impaired(Impairment),
    Outcome,
}

pub(crate) struct Adviser {
    info: SourceInfo,
    said: HashSet<Topic>,
    advice: Vec<String>,
    /// The best carrier against noise so far; `None` if there has been no carrier, and NaN if none was measured.
    best_carrier_db: Option<f32>,
    /// Reports in a row with the carrier near the edge of the band.
    off_centre: u32,
    /// Intact frames from each side.
    reader_frames: u64,
    card_frames: u64,
    /// Damaged frames whose bits did not stand clear of the noise.
    drowned: u64,
    unread: u64,
    /// The frames that showed each impairment.
    impaired: HashMap<Impairment, u32>,
    other_technology: Option<ActivityKind>,
}

impl Adviser {
    pub(crate) fn new(info: &SourceInfo) -> Self {
        Self {
            info: info.clone(),
            said: HashSet::new(),
            advice: Vec::new(),
            best_carrier_db: None,
            off_centre: 0,
            reader_frames: 0,
            card_frames: 0,
            drowned: 0,
            unread: 0,
            impaired: HashMap::new(),
            other_technology: None,
        }
    }

    /// The advice that `event` gives cause for.
    pub(crate) fn observe(&mut self, event: &Event, meaning: Option<&Meaning>) -> Vec<String> {
        match event {
            Event::Level(level) => self.level(level),
            Event::Frame(frame) => self.frame(frame, meaning),
            Event::Field { on: true, .. } => drop(self.best_carrier_db.get_or_insert(f32::NAN)),
            // A radio's own overflows are counted and named where they happen.
            Event::Gap { lost: 0, .. } if self.info.kind != SourceKind::Radio && !self.info.is_log() => {
                self.say(Topic::Impaired(Impairment::LostSamples), impairments::LOST_SAMPLES.into());
            }
            Event::Activity(activity) if activity.kind == ActivityKind::Unknown => self.unread += 1,
            Event::Activity(activity) => self.other_technology = Some(activity.kind),
            _ => {}
        }
        std::mem::take(&mut self.advice)
    }

    /// What to try if little or nothing was decoded in `seconds` of capture.
    pub(crate) fn finish(&mut self, seconds: f64) -> Vec<String> {
        if self.info.is_log() || seconds == 0.0 || self.info.check_rate().is_err() {
            return Vec::new();
        }
        match (self.reader_frames + self.card_frames, self.best_carrier_db, self.other_technology) {
            (0, _, Some(kind)) => {
                self.say(Topic::Outcome, format!("no Type A or B frames: this is {kind}, which is not decoded"));
            }
            (0, ..) if seconds < SHORTEST_FRAME_SECONDS => {
                self.say(Topic::Outcome, format!("no frames: {} is too short to hold one", duration(seconds)));
            }
            (0, None, _) => self.no_carrier(),
            (_, Some(db), _) if db < WEAK_CARRIER_DB && self.misses_the_card() => self.weak_carrier(db),
            (0, ..) if self.unread > 0 => {
                let text = "no intact frames, though the carrier is modulated; check --rate and --sample-format against \
                            `proxscope info`, or bring the loop closer";
                self.say(Topic::Outcome, text.into());
            }
            (0, ..) => {
                let text = "no frames: there is a carrier, but it is not modulated; make the reader poll, or check that \
                            this is the reader's carrier and not the radio's own DC spike";
                self.say(Topic::Outcome, text.into());
            }
            (_, _, None) if self.card_frames == 0 && self.unread >= 3 => {
                let text = "only the reader was decoded, and something unreadable lies between its frames; if that is \
                            the card, put the loop closer to the card than to the reader";
                self.say(Topic::Outcome, text.into());
            }
            _ => {}
        }
        std::mem::take(&mut self.advice)
    }

    fn level(&mut self, level: &Level) {
        let width = self.info.bandwidth.map_or(self.info.rate.hz(), |bandwidth| bandwidth.min(self.info.rate.hz()));
        // An envelope that is sampled in step with the carrier, as a Proxmark3's is, holds the subcarrier at fc/8.
        let is_synchronous = self.info.iq == Some(false) && width == 2.0 * SUBCARRIER_HZ;
        if width < 2e6 && !is_synchronous {
            let remedy = match self.info.highest_rate {
                Some(highest) if highest < 2e6 => "this radio samples no faster",
                _ if width < self.info.rate.hz() && self.info.rate.hz() >= 2e6 => "capture with a wider --bandwidth",
                _ => "capture with a sample rate of 2M or more",
            };
            let text = format!(
                "too narrow: {:.2} MHz does not hold a card's subcarrier, so expect only readers, and Type A cards at \
                 106 kbit/s; {remedy}",
                width / 1e6
            );
            self.say(Topic::Narrow, text);
        }
        if level.clipped > CLIPPED_SHARE && !self.info.volts {
            self.clipping(&format!("{:.1} % of the samples are at full scale", level.clipped * 100.0));
        }
        if level.field_on {
            let db = 20.0 * (level.carrier / level.noise.max(f32::MIN_POSITIVE)).log10();
            self.best_carrier_db = Some(self.best_carrier_db.map_or(db, |best| best.max(db)));
            self.centre(level.offset_hz.unwrap_or(0.0), width);
        }
        let waited = self.info.rate.seconds(level.at) - self.info.span.start as f64 / self.info.rate.hz();
        if waited > PATIENCE_SECONDS && self.info.kind != SourceKind::File && self.misses_the_card() {
            match self.best_carrier_db {
                None => self.no_carrier(),
                Some(db) if db < WEAK_CARRIER_DB => self.weak_carrier(db),
                Some(_) => {}
            }
        }
    }

    fn centre(&mut self, offset: f64, width: f64) {
        self.off_centre =
            if width >= 2e6 && offset.abs() + SUBCARRIER_HZ > width / 2.0 { self.off_centre + 1 } else { 0 };
        if self.off_centre == 2 {
            let text = format!(
                "too narrow: the carrier is {:+.0} kHz from the centre, so one of a card's sidebands is outside the \
                 band; tune nearer to it, or sample faster",
                offset / 1e3
            );
            self.say(Topic::OffCentre, text);
        }
    }

    fn frame(&mut self, frame: &Frame, meaning: Option<&Meaning>) {
        *match frame.from {
            _ if !frame.is_intact() => &mut self.unread,
            Side::Pcd => &mut self.reader_frames,
            Side::Picc => &mut self.card_frames,
        } += 1;
        let Some(reception) = frame.reception else { return };
        self.impairments(frame);
        if frame.is_intact() {
            self.best_carrier_db.get_or_insert(f32::NAN);
        }
        if !frame.is_intact() && !reception.certain {
            self.drowned += 1;
            if self.drowned >= 3 && self.drowned * 9 >= self.reader_frames + self.card_frames {
                let text = format!(
                    "too weak: {} frames so far were damaged by noise, so their errors may not be the sender's; bring \
                     the loop closer to the card{}",
                    self.drowned,
                    self.or_more_gain()
                );
                self.say(Topic::Weak, text);
            }
        }
        // The answer that confirms a request may itself be at a rate that we cannot see.
        let trusted = meaning.filter(|meaning| meaning.trusted);
        if let Some(rates) = trusted.and_then(|meaning| meaning.switched_to.or(meaning.message.requested_rates())) {
            self.rates(frame.card_type, rates);
        }
    }

    fn impairments(&mut self, frame: &Frame) {
        // Clipping makes tones and clicks of its own, and a trace in volts has no full scale.
        if frame.impairments.contains(Impairment::Clipping) && !self.info.volts {
            return self.clipping("the samples are flattened at a limit");
        }
        for impairment in frame.impairments.iter() {
            let count = self.impaired.entry(impairment).or_default();
            *count = count.saturating_add(1);
            if let Some(text) =
                impairments::advice(impairment).filter(|_| *count == impairments::frames_needed(impairment))
            {
                self.say(Topic::Impaired(impairment), text.into());
            }
        }
    }

    fn clipping(&mut self, what: &str) {
        let remedy = self.with_gain("lower").unwrap_or("add an attenuator".into());
        let text = format!("clipping: {what}, which hides the card; move the loop away from the reader, or {remedy}");
        self.say(Topic::Clipping, text);
    }

    fn rates(&mut self, card_type: CardType, rates: Rates) {
        let needs = |side| (rates.of(side).min_sample_rate(card_type, side), rates.of(side));
        let (reader, card) = (needs(Side::Pcd), needs(Side::Picc));
        let (needed, rate) = if reader.0 > card.0 { reader } else { card };
        let needed = SampleRate::new((needed / 1e5).ceil() * 1e5).filter(|_| needed > self.info.rate.hz());
        if let Some(needed) = needed.filter(|_| rate > BitRate::FC_128) {
            let text = format!(
                "the session switches to {rate}, which needs {needed} or more; at {} its frames will be missing or \
                 damaged",
                self.info.rate
            );
            self.say(Topic::BitRate(rate), text);
        }
    }

    fn misses_the_card(&self) -> bool {
        self.card_frames * 4 <= self.reader_frames
    }

    fn no_carrier(&mut self) {
        let remedy = match self.info.kind {
            SourceKind::Radio => {
                let hint = self.info.tuning_hint.as_ref().map_or(String::new(), |hint| format!(", or {hint}"));
                let (gain, name) = (self.or_more_gain(), &self.info.name);
                format!(
                    "lay the loop on a reader that is switched on{gain}{hint}. `proxscope probe {name}` tries each way"
                )
            }
            _ if self.info.volts => "check --channel, and that the probe was on a reader that was switched on".into(),
            _ if self.info.iq == Some(false) => {
                "real samples must be the carrier itself, or its envelope; for an intermediate frequency, as from \
                 airspy_rx, give --real-if"
                    .into()
            }
            _ => "check --sample-format against `proxscope info`, and that the capture was tuned to 13.56 MHz or a \
                  harmonic with the reader on"
                .into(),
        };
        self.say(Topic::NoCarrier, format!("no carrier; {remedy}"));
    }

    fn weak_carrier(&mut self, db: f32) {
        let text = format!(
            "too weak: the carrier is only {db:.0} dB above the noise, too little to hear most cards; bring the loop \
             closer{}",
            self.or_more_gain()
        );
        self.say(Topic::Weak, text);
    }

    /// `None` for a radio on which no gain acts.
    fn with_gain(&self, verb: &str) -> Option<String> {
        match self.info.kind {
            SourceKind::Radio => self.info.gain.map(|_| format!("{verb} --gain")),
            _ => Some(format!("{verb} the receiver's gain")),
        }
    }

    fn or_more_gain(&self) -> String {
        self.with_gain("raise").map_or(String::new(), |raise| format!(", or {raise}"))
    }

    fn say(&mut self, topic: Topic, text: String) {
        if self.said.insert(topic) {
            self.advice.push(text);
        }
    }
}
