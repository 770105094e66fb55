//! Waveform measurements on the frames of a radio's capture, where they mean something.

use std::borrow::Cow;
use std::collections::BTreeSet;

use proxscope_decoders::{
    BitRate, CARRIER_HZ, CardType, Event, Frame, FrameError, Impairment, Impairments, Level, SampleKind, SampleRate,
    Side,
};

use super::beat::{LevelHistory, has_foreign_phase};
use super::excerpt::{self, FrameTimes};
use super::reading::{Pulse, Reason, Signalling};
use super::receiver::{Receiver, max_rise_time, reference_band};
use super::verdict::PulseSet;
use crate::check::impairment::{allow_for, hides_levels};
use crate::{Finding, Measurement, Profile, Rule, Situation, Verdict};

const NO_SAMPLES: Reason = "a frame log has no waveform";
const MAGNITUDE: Reason = "a magnitude is not known to be at the fundamental; record IQ";
const NO_FREQUENCY: Reason = "the recording is not known to be at the fundamental; give --freq if it is";
const HARMONIC: Reason = "the receiver is not tuned to 13.56 MHz, and a harmonic does not have the field's shape";
const CLIPPED: Reason = "the signal is clipped; lower the gain";
const NO_LEVELS: Reason = "the receiver removed the carrier's level; tune off centre, or turn DC correction off";
const LONE: Reason = "only one pulse shows it, so a click could have caused it";
const VAGUE: Reason = "its uncertainty is wider than the range that is allowed; it needs less noise or a wider band";
const NO_CARRIER: Reason = "the capture has too little plain carrier beside the frame";

/// The share of the sample rate either side of the centre that a radio is trusted to pass.
const PASSBAND: f64 = 0.35;
/// The most that the decoder keeps either side of the carrier.
const DECODER_BANDWIDTH_HZ: f64 = 13e6;
/// Nearer to the centre than this, the decoder cannot part the carrier from the DC offset.
const DC_ZONE_HZ: f64 = 10e3;
/// An offset under the carrier is taken to be up to the larger of these shares: of full scale, and of the carrier.
const ASSUMED_DC: (f64, f64) = (0.04, 0.1);

/// How a capture was made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Capture {
    /// Its own sample rate.
    pub rate: SampleRate,
    /// What its values are; `None` for a frame log.
    pub kind: Option<SampleKind>,
    /// The centre frequency of IQ samples in hertz, if it is known.
    pub frequency: Option<f64>,
    /// The width of a radio's analog filter in hertz, if it is known.
    pub filter: Option<f64>,
    /// Its values are volts, so reaching ±1 is not clipping.
    pub volts: bool,
}

impl Capture {
    /// A capture with the given fields, and no filter but that of its rate.
    pub fn new(rate: SampleRate, kind: Option<SampleKind>, frequency: Option<f64>) -> Self {
        Self { rate, kind, frequency, filter: None, volts: false }
    }

    /// Whether any rule may be measurable, so that the decoder has to keep waveforms.
    pub fn needs_waveforms(&self) -> bool {
        let easiest = max_rise_time(Rule::BM, Signalling { card_type: CardType::B, rate: BitRate::FC_128 });
        self.bandwidth().is_ok_and(|hz| Receiver::rise_time_of(hz) <= easiest)
    }

    /// The band that it holds on both sides of the fundamental, in hertz.
    fn bandwidth(&self) -> Result<f64, Reason> {
        let rate = self.rate.hz();
        let hz = match (self.kind.ok_or(NO_SAMPLES)?, self.frequency) {
            (SampleKind::Iq, Some(centre)) if (centre - CARRIER_HZ).abs() >= rate.min(CARRIER_HZ * 2.0) / 2.0 => {
                return Err(HARMONIC);
            }
            (SampleKind::Iq, Some(centre)) => {
                let filter = self.filter.filter(|&width| width > 0.0).map_or(rate, |width| 0.47 * width);
                filter.min(PASSBAND * rate) - (centre - CARRIER_HZ).abs()
            }
            (SampleKind::Iq, None) => return Err(NO_FREQUENCY),
            // Real samples mirror the carrier, and the filter must stop short of the image.
            (SampleKind::Real, _) if rate < 2.0 * CARRIER_HZ => return Err(MAGNITUDE),
            (SampleKind::Rf | SampleKind::Real, _) => {
                PASSBAND * (2.0 * CARRIER_HZ - (2.0 * CARRIER_HZ / rate).round() * rate).abs()
            }
            _ => return Err(MAGNITUDE),
        };
        Ok(hz.min(DECODER_BANDWIDTH_HZ))
    }
}

/// Measures the waveform of each frame from a reader. What the capture cannot show is reported once.
///
/// ```
/// use proxscope_conformance::Profile;
/// use proxscope_conformance::analog::{Capture, WaveformChecker};
/// use proxscope_decoders::{BitRate, CardType, Event, Frame, SampleKind, SampleRate, Side};
///
/// let third_harmonic = Capture::new(SampleRate::new(10e6).unwrap(), Some(SampleKind::Iq), Some(40.68e6));
/// let mut checker = WaveformChecker::new(Profile::default(), third_harmonic);
/// let frame = Event::Frame(Box::new(Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0x93, 0x20])));
/// assert!(checker.push(&frame).next().unwrap().explanation().contains("not tuned to 13.56 MHz"));
/// assert_eq!(checker.push(&frame).count(), 0);
/// ```
#[derive(Clone, Debug)]
pub struct WaveformChecker {
    profile: Profile,
    capture: Capture,
    /// The carrier's distance from the centre, as last reported.
    offset_hz: Option<f64>,
    /// The level when the field was last off, which shows a DC offset that is larger than assumed.
    idle_level: f32,
    levels: LevelHistory,
    /// The noise on one sample, as last reported.
    noise: f32,
    said: BTreeSet<(Rule, Cow<'static, str>)>,
    /// The signallings whose unmeasurable rules have been reported.
    introduced: BTreeSet<Signalling>,
    findings: Vec<Finding>,
}

impl WaveformChecker {
    /// A checker for the events of `capture`.
    pub fn new(profile: Profile, capture: Capture) -> Self {
        let (said, introduced, levels, noise) = Default::default();
        Self {
            profile,
            capture,
            offset_hz: None,
            idle_level: 0.0,
            levels,
            noise,
            said,
            introduced,
            findings: Vec::new(),
        }
    }

    /// Forgets what it has seen and reported, for playback from another place.
    pub fn restart(&mut self) {
        *self = Self::new(self.profile.clone(), self.capture);
    }

    /// Takes the next event, and returns the findings that belong to it.
    pub fn push<'a>(&'a mut self, event: &Event) -> impl Iterator<Item = Finding> + use<'a> {
        match event {
            &Event::Level(Level { field_on: true, at, carrier, noise, offset_hz, .. }) => {
                (self.offset_hz, self.noise) = (offset_hz, noise);
                self.levels.add(self.capture.rate.seconds(at), carrier, noise);
            }
            Event::Field { .. } => self.levels = LevelHistory::default(),
            Event::Level(Level { carrier, .. }) => self.idle_level = *carrier,
            Event::Frame(frame) if frame.from == Side::Pcd && is_trusted(frame) => self.frame(frame),
            _ => {}
        }
        self.findings.drain(..)
    }

    fn frame(&mut self, frame: &Frame) {
        // Real samples were the carrier itself if the decoder found a phase in them.
        if self.capture.kind == Some(SampleKind::Real)
            && frame.waveform.as_ref().is_some_and(|kept| kept.quadrature.is_empty())
        {
            self.capture.kind = Some(SampleKind::Magnitude);
        }
        let (signalling, at) = (Signalling::of(frame), self.capture.rate.seconds(frame.start));
        let blur = self.capture.bandwidth().map(Receiver::rise_time_of);
        let is_shown = |rule: &Rule| blur.is_ok_and(|blur| blur <= max_rise_time(*rule, signalling));
        if self.introduced.insert(signalling) {
            for &rule in signalling.rules().iter().filter(|rule| !is_shown(rule)) {
                let reason = blur.map_or_else(Cow::from, |_| self.too_narrow(rule, signalling).into());
                self.say_once(rule, frame, reason);
            }
        }
        let shown = || signalling.rules().iter().copied().filter(is_shown);
        let (Ok(blur), Some(_)) = (blur, shown().next()) else { return };
        let pulses = match self.pulses(frame, self.receiver(frame, blur)) {
            Ok(pulses) => pulses,
            Err(reason) => return shown().for_each(|rule| self.say_once(rule, frame, reason.into())),
        };
        let impairments = self.impairments(frame, at);
        let set = PulseSet::new(&self.profile, signalling, &pulses);
        for (measurement, pulse) in shown().filter_map(|rule| set.judge(rule, |_| at)) {
            let measurement = match measurement.verdict {
                Verdict::Pass | Verdict::Marginal if is_too_vague(&measurement) => measurement.withhold(VAGUE),
                Verdict::Fail if pulse.is_some_and(|pulse| set.is_lone_failure(measurement.rule, pulse)) => {
                    measurement.withhold(LONE)
                }
                // A real antenna that rings also leaves another phase in the pause, so that sign cannot excuse ringing.
                _ if matches!(measurement.rule, Rule::AOvershoot | Rule::AUndershoot) => {
                    allow_for(frame.impairments, measurement)
                }
                _ => allow_for(impairments, measurement),
            };
            if measurement.reason.clone().is_none_or(|reason| self.said.insert((measurement.rule, reason))) {
                self.findings.push(measurement.into());
            }
        }
    }

    /// Those of `frame`, with what only the frames before it and its waveform show.
    fn impairments(&mut self, frame: &Frame, at: f64) -> Impairments {
        let (mut found, carrier) = (frame.impairments, frame.reception.map_or(0.0, |reception| reception.carrier));
        // A level is the mean of a dozen samples or more, so the noise on one is three standard deviations of it.
        self.levels.add(at, carrier, self.noise);
        let has_pauses = Signalling::of(frame).has_pauses();
        let is_foreign = has_pauses && frame.waveform.as_ref().is_some_and(|kept| has_foreign_phase(kept, carrier));
        found.extend((is_foreign || self.levels.is_moving(at)).then_some(Impairment::Beat));
        found.extend(frame.timing.as_ref().filter(|timing| timing.disturbed).map(|_| Impairment::Click));
        found
    }

    fn pulses(&self, frame: &Frame, receiver: Receiver) -> Result<Vec<Pulse>, Reason> {
        let waveform = frame.waveform.as_deref().ok_or("its samples were not kept")?;
        if waveform.clipped && !self.capture.volts {
            return Err(CLIPPED);
        }
        if frame.impairments.iter().any(hides_levels) {
            return Err(NO_LEVELS);
        }
        let stretches =
            excerpt::excerpts(frame, waveform, FrameTimes::new(frame, waveform, self.capture.rate.hz()), receiver);
        if stretches.is_empty() { Err(NO_CARRIER) } else { Ok(excerpt::measure(&stretches, Signalling::of(frame))) }
    }

    fn receiver(&self, frame: &Frame, blur: f64) -> Receiver {
        // The limits are for what Annex E's filter shows, so a wider band differs from that too.
        let blur = blur.max(Receiver::rise_time_of(reference_band(frame.rate) / 2.0) * 0.8);
        let tuned = self.capture.frequency.map(|centre| centre - CARRIER_HZ);
        let near_centre = |offset: Option<f64>, zone: f64| offset.is_some_and(|offset| offset.abs() < zone);
        let on_dc = near_centre(self.offset_hz, DC_ZONE_HZ) || near_centre(tuned, 2.0 * DC_ZONE_HZ);
        let carrier = frame.reception.map_or(1.0, |reception| f64::from(reception.carrier));
        let dc = (ASSUMED_DC.0.max(f64::from(self.idle_level)) / carrier).max(ASSUMED_DC.1);
        Receiver { blur, dc: (on_dc && self.capture.kind == Some(SampleKind::Iq)).then_some(dc) }
    }

    fn too_narrow(&self, rule: Rule, signalling: Signalling) -> String {
        let needed = Receiver::rise_time_of(1.0) / max_rise_time(rule, signalling) / PASSBAND;
        let off_centre = self.capture.kind == Some(SampleKind::Iq) && self.capture.rate.hz() >= needed;
        let remedy = match self.capture.kind {
            _ if off_centre => "a wider filter, or the carrier nearer to the centre".to_owned(),
            Some(SampleKind::Iq) => format!("{} MS/s or more", (needed / 1e5).ceil() / 10.0),
            _ => "a faster sample rate".to_owned(),
        };
        format!("the capture's band is too narrow; at {} this needs {remedy}", signalling.rate)
    }

    fn say_once(&mut self, rule: Rule, frame: &Frame, reason: Cow<'static, str>) {
        if self.said.insert((rule, reason.clone())) {
            let (at, situation) =
                (self.capture.rate.seconds(frame.start), Situation::new(frame.card_type, Side::Pcd, frame.rate));
            self.findings.extend(self.profile.unmeasurable(rule, at, &situation, reason).map(Finding::from));
        }
    }
}

/// Whether the uncertainty is so wide that a value near the limits could not fail, which makes a pass meaningless.
fn is_too_vague(measurement: &Measurement) -> bool {
    let range = measurement.max.map(|max| max - measurement.min.unwrap_or(0.0));
    // No reversal at all is allowed, so that rule is held to the 10 % that overshoot has.
    let range = range.map(|range| if measurement.rule == Rule::BMonotony { range.max(10.0) } else { range });
    range.zip(measurement.uncertainty).is_some_and(|(range, doubt)| doubt > range)
}

/// Whether it is surely a reader's frame of the type and rate that it was read as.
fn is_trusted(frame: &Frame) -> bool {
    let is_whole = !frame.errors.iter().any(|error| matches!(error, FrameError::Truncated | FrameError::Framing));
    frame.is_intact() || is_whole && frame.bits >= 16 && frame.reception.is_some_and(|reception| reception.certain)
}
