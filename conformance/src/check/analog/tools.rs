//! The three tools that work on an oscilloscope's trace.

use std::f64::consts::SQRT_2;

use proxscope_decoders::{BitRate, CardType, Side};
use proxscope_dsp::analog::Bartlett;

use super::locate::{Located, PulseFilter, locate};
use super::reading::{Estimate, Pulse, Reason};
use super::scope::{FEWEST_PERIODS, ScopeTrace, Segment};
use super::subcarrier::{self, CYCLES};
use super::verdict::PulseSet;
use super::{TraceError, ask, figure, pause};
use crate::check::plot::Plot;
use crate::{Measurement, Profile, Rule, Situation, Variable};

const CLIPPED: Reason = "the trace is clipped; choose a less sensitive vertical scale";
/// The least rate that 5.1.1 allows an oscilloscope.
const STANDARD_RATE_HZ: f64 = 500e6;
/// The calibration coil's volts rms for each A/m rms (5.2.3).
const COIL_FACTOR: f64 = 0.32;
/// An oscilloscope's gain error, as data sheets commonly state it.
const GAIN_ERROR: f64 = 0.02;
/// The error in the coil's area that the 2 % tolerance on its sides allows.
const AREA_ERROR: f64 = 0.04;

/// What a tool found in a trace.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// One for each rule, and for each type and rate that the trace holds.
    pub measurements: Vec<Measurement>,
    /// The signal, with what was measured drawn in.
    pub plots: Vec<Plot>,
    /// What was measured, in sentences.
    pub notes: Vec<String>,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    /// Values that have no limit, each with its name and its uncertainty.
    pub(crate) figures: Vec<(&'static str, (f64, f64))>,
}

impl ScopeTrace<'_> {
    /// Finds the reader's pulses and measures them by Annex E. The samples may be in any unit.
    pub fn waveform(&self, profile: &Profile, wanted: PulseFilter) -> Result<Analysis, TraceError> {
        self.require_carrier(FEWEST_PERIODS)?;
        let mut analysis = self.blank_analysis();
        for located in locate(self, wanted)? {
            measure_pulses(&mut analysis, profile, &located)?;
        }
        Ok(self.unless_clipped(analysis))
    }

    /// Measures a card's two sidebands by Annex F. The samples are the sense coils' volts.
    ///
    /// The subcarrier is that of `rate`, or else whichever the trace holds. `field` is in A/m rms.
    pub fn sidebands(
        &self,
        profile: &Profile,
        rate: Option<BitRate>,
        field: Option<f64>,
    ) -> Result<Analysis, TraceError> {
        let divisor = |rate: BitRate| rate.subcarrier_period().0;
        let all = [BitRate::FC_128, BitRate::FC_8, BitRate::FC_4, BitRate::FC_2];
        let rates = if rate.is_some() { rate.as_slice() } else { &all };
        let fits = |rate: &&BitRate| self.require_periods(0.995 * CYCLES * divisor(**rate)).is_ok();
        let found = rates.iter().filter(fits).filter_map(|&rate| Some((rate, subcarrier::find(self, divisor(rate))?)));
        let Some((rate, found)) = found.max_by(|a, b| a.1.energy.total_cmp(&b.1.energy)) else {
            self.require_carrier(0.995 * CYCLES * divisor(rates[0]))?;
            return Err(TraceError::NoSubcarrier(rate.map(|rate| divisor(rate) as u32)));
        };

        // The two types have the same subcarrier and the same limit.
        let situation = Situation::new(CardType::A, Side::Picc, rate);
        let situation = field.map_or(situation, |field| {
            situation.with(Variable::FieldStrength, field, AREA_ERROR.hypot(GAIN_ERROR) * field)
        });
        let at = self.seconds(found.centre as f64 - CYCLES / 2.0 * divisor(rate) * self.period()).max(0.0);
        let judge = |(rule, Estimate { value, uncertainty })| {
            profile.judge(rule, at, &situation, 1e3 * value, 1e3 * f64::hypot(uncertainty, GAIN_ERROR * value))
        };
        let mut analysis = self.blank_analysis();
        analysis
            .measurements
            .extend([(Rule::LmaUpper, found.upper), (Rule::LmaLower, found.lower)].into_iter().filter_map(judge));
        analysis.notes.push(format!("Six cycles of a subcarrier at fc/{}, from {:.2} µs.", divisor(rate), at * 1e6));
        let [carrier, upper, lower] = found.tones.map(|tone| tone.arg().to_degrees());
        let millivolts = 1e3 * found.tones[0].norm();
        analysis.notes.push(format!(
            "The carrier is {millivolts:.2} mV at {carrier:.0}°; the upper sideband is at {upper:.0}°, and the lower at {lower:.0}°."
        ));
        let angle = |tone: usize, noise: f64| noise.atan2(found.tones[tone].norm()).to_degrees().hypot(1.0);
        analysis.figures = vec![
            ("carrier", (millivolts, (GAIN_ERROR * millivolts).hypot(1e3 * found.upper.uncertainty))),
            ("carrier_phase", (carrier, angle(0, found.upper.uncertainty))),
            ("upper_phase", (upper, angle(1, found.upper.uncertainty))),
            ("lower_phase", (lower, angle(2, found.lower.uncertainty))),
        ];
        analysis.plots.push(figure::spectrum(self, &found, divisor(rate), &analysis.measurements));
        Ok(self.unless_clipped(analysis))
    }

    /// Measures the unmodulated field. The samples are the calibration coil's volts.
    pub fn field_strength(&self, profile: &Profile) -> Result<Analysis, TraceError> {
        self.require_carrier(FEWEST_PERIODS)?;
        let stretch = self.envelope(BitRate::FC_128)?;
        let volts = f64::from(stretch.carrier) / SQRT_2;
        let error = AREA_ERROR.hypot(GAIN_ERROR).hypot(f64::from(stretch.noise / stretch.carrier));
        let (field, situation) = (volts / COIL_FACTOR, Situation::new(CardType::A, Side::Pcd, BitRate::FC_128));
        let mut analysis = self.blank_analysis();
        analysis.measurements.extend(profile.judge(
            Rule::FieldStrength,
            self.seconds(0.0),
            &situation,
            field,
            error * field,
        ));
        analysis.notes.push(format!(
            "The unmodulated carrier is {volts:.3} V rms, and the coil gives {COIL_FACTOR} V for each A/m."
        ));
        analysis.plots.push(figure::field(&stretch, SQRT_2 * COIL_FACTOR, analysis.measurements.first()));
        Ok(self.unless_clipped(analysis))
    }

    /// The carrier's peak in mV, however weak it is, for the balance of the sense coils (7.2.1.2).
    pub(crate) fn carrier_level(&self) -> Result<Analysis, TraceError> {
        self.require_periods(FEWEST_PERIODS)?;
        let length = (16.0 * CYCLES * self.period()).min(self.samples.len() as f64 / 2.0);
        let window = Bartlett::new(length, 1.0 / self.period());
        let centres = (0..self.samples.len()).step_by((length / 4.0) as usize);
        let mut levels: Vec<f64> = centres.filter_map(|at| Some(1e3 * window.at(self.samples, at)?.norm())).collect();
        levels.sort_by(f64::total_cmp);
        let [low, level, high] = [1, 2, 3].map(|quartile| levels[quartile * levels.len() / 4]);
        let figures = vec![("carrier", (level, (GAIN_ERROR * level).hypot(high - low)))];
        Ok(self.unless_clipped(Analysis { figures, ..self.blank_analysis() }))
    }

    fn blank_analysis(&self) -> Analysis {
        let slow = (self.rate.hz() < 0.999 * STANDARD_RATE_HZ)
            .then(|| format!("the standard asks for 500 MS/s; at {}, the carrier's harmonics may alias", self.rate));
        Analysis { warnings: Vec::from_iter(slow), ..Analysis::default() }
    }

    fn unless_clipped(&self, mut analysis: Analysis) -> Analysis {
        if self.is_clipped() {
            let withhold = |measurement: Measurement| Measurement {
                value: None,
                uncertainty: None,
                ..measurement.withhold(CLIPPED)
            };
            analysis.measurements = analysis.measurements.into_iter().map(withhold).collect();
            analysis.figures.clear();
            analysis.plots.iter_mut().for_each(|plot| plot.marks.clear());
        }
        analysis
    }
}

fn measure_pulses(analysis: &mut Analysis, profile: &Profile, located: &Located<'_>) -> Result<(), TraceError> {
    let Located { signalling, ref parts, rate_assumed } = *located;
    let (stretches, starts): (Vec<Segment>, Vec<Option<f64>>) =
        parts.iter().filter_map(|(part, start)| Some((part.envelope(signalling.rate).ok()?, *start))).unzip();
    let views: Vec<_> = stretches.iter().map(Segment::view).collect();
    let pulses = match signalling.has_pauses() {
        true => pause::measure(&views, signalling.rate, usize::MAX),
        false => ask::measure(&views, signalling.rate),
    };
    let first =
        pulses.first().ok_or(if views.is_empty() { TraceError::NoSteadyCarrier } else { TraceError::NoPulse })?;
    let at = |pulse: Option<&Pulse>| {
        let pulse = pulse.unwrap_or(first);
        starts[pulse.view].unwrap_or_else(|| stretches[pulse.view].seconds(pulse.span.start))
    };
    let set = PulseSet::new(profile, signalling, &pulses);
    let judged: Vec<_> = signalling.rules().iter().filter_map(|&rule| set.judge(rule, at)).collect();

    analysis.plots.extend(figure::pulses(&stretches, signalling, &pulses, &judged));
    analysis.measurements.extend(judged.into_iter().map(|(measurement, _)| measurement));
    let count = pulses.iter().filter(|pulse| pulse.get(Rule::BMMin).is_none()).count();
    let noun = if signalling.has_pauses() { "pause" } else { "edge" };
    analysis.notes.push(format!("{signalling}: {count} {noun}{} measured.", if count == 1 { "" } else { "s" }));
    if rate_assumed {
        analysis.warnings.push(format!(
            "so few pulses do not show their bit rate; the limits are those of {} (--divisor)",
            signalling.rate
        ));
    }
    Ok(())
}
