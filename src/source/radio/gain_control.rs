//! Sets a receiver's gain, and reads back what it is.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use soapysdr::Device;
use soapysdr::Direction::Rx;

use super::Radio;
use super::gain::{Law, Stage, r82xx_gain, r82xx_request};
use crate::source::GainScale;

/// Low enough not to clip with a loop on a reader.
const USUAL_SHARE: f64 = 1.0 / 3.0;

#[derive(Clone)]
pub(super) struct GainControl {
    device: Device,
    channel: usize,
    law: Law,
    pub(super) scale: GainScale,
}

impl GainControl {
    /// `None` if the radio has no gain to set.
    pub(super) fn new(Radio { device, channel, identity, abilities, .. }: &Radio) -> Result<Option<Self>> {
        let names = device.list_gains(Rx, *channel).unwrap_or_default();
        let is_listed = |stage: &Stage| names.iter().any(|name| name == stage.name);
        let law = match abilities.driver.gain {
            Law::Stages(law) if !law.stages.iter().all(is_listed) => Law::Driver,
            Law::R82xx if !identity.hardware_key.starts_with("R82") => Law::Driver,
            law => law,
        };
        let range = device.gain_range(Rx, *channel).context("its gain range cannot be read")?;
        let scale = match law {
            Law::Stages(law) => {
                let highest = law.highest().max(range.maximum - range.minimum);
                GainScale { lowest: 0.0, highest, decibels_per_step: law.decibels_per_step }
            }
            _ => GainScale { lowest: range.minimum, highest: range.maximum, decibels_per_step: None },
        };
        Ok((scale.highest > scale.lowest).then(|| Self { device: device.clone(), channel: *channel, law, scale }))
    }

    pub(super) fn usual(&self) -> f64 {
        match self.law {
            Law::Stages(law) => law.usual,
            _ => (self.scale.lowest + USUAL_SHARE * (self.scale.highest - self.scale.lowest)).round(),
        }
    }

    /// Sets the nearest that the radio has.
    pub(super) fn set(&self, gain: f64) -> Result<()> {
        let gain = gain.clamp(self.scale.lowest, self.scale.highest);
        match self.law {
            Law::Driver => self.set_overall(gain),
            Law::R82xx => self.set_overall(r82xx_request(gain)),
            Law::Stages(law) => self.set_stages(law.stages, &law.spread(gain)),
        }
    }

    /// The same, in place of any automatic gain.
    pub(super) fn take_over(&self, gain: f64) -> Result<()> {
        if self.device.has_gain_mode(Rx, self.channel)? {
            self.device.set_gain_mode(Rx, self.channel, false)?;
        }
        self.set(gain)
    }

    /// Sets the stages that the user named, and gives the others their usual gain.
    pub(super) fn set_named(&self, named: &[(String, f64)]) -> Result<()> {
        let named: Vec<_> = named.iter().map(|(name, value)| self.checked(name, *value)).collect::<Result<_>>()?;
        let Law::Stages(law) = self.law else {
            let request = |value| if matches!(self.law, Law::R82xx) { r82xx_request(value) } else { value };
            return named.iter().try_for_each(|(name, value)| self.set_stage(name, request(*value)));
        };
        let setting = |(stage, usual): (&Stage, f64)| {
            named.iter().rfind(|(name, _)| name == stage.name).map_or(usual, |(_, value)| stage.round(*value))
        };
        self.set_stages(law.stages, &law.stages.iter().zip(law.spread(law.usual)).map(setting).collect::<Vec<_>>())
    }

    pub(super) fn read(&self) -> Result<GainReading> {
        let (unreadable, device) = ("its gain cannot be read back", &self.device);
        let stage =
            |name: &str| Ok((name.to_owned(), device.gain_element(Rx, self.channel, name).context(unreadable)?));
        let names = match self.law {
            Law::Stages(law) => law.stages.iter().map(|stage| stage.name.to_owned()).collect(),
            _ => device.list_gains(Rx, self.channel).unwrap_or_default(),
        };
        let stages: Vec<_> = names.iter().map(|name| stage(name)).collect::<Result<_>>()?;
        let figure = match self.law {
            Law::Driver => device.gain(Rx, self.channel).context(unreadable)?,
            Law::R82xx => r82xx_gain(device.gain(Rx, self.channel).context(unreadable)?),
            Law::Stages(law) => law.stages.iter().zip(&stages).map(|(stage, (_, value))| stage.share(*value)).sum(),
        };
        Ok(GainReading { figure, unit: self.scale.unit(), stages })
    }

    /// The stage's name as the driver spells it.
    fn checked(&self, wanted: &str, value: f64) -> Result<(String, f64)> {
        let names = self.device.list_gains(Rx, self.channel).unwrap_or_default();
        let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) else {
            bail!("it has no gain stage {wanted}, only {}", names.join(", "));
        };
        let range = self.device.gain_element_range(Rx, self.channel, name.as_str())?;
        let (low, high) = (range.minimum, range.maximum);
        ensure!((low..=high).contains(&value), "its gain stage {name} goes from {low} to {high} {}", self.scale.unit());
        Ok((name.clone(), value))
    }

    fn set_stages(&self, stages: &[Stage], settings: &[f64]) -> Result<()> {
        for (stage, &setting) in stages.iter().zip(settings) {
            let is_on = stage.share(setting) > 0.0;
            let was_on = self.device.gain_element(Rx, self.channel, stage.name).is_ok_and(|old| stage.share(old) > 0.0);
            if let Some(switch) = stage.overall_switch.filter(|_| is_on != was_on) {
                self.set_overall(if is_on { switch } else { 0.0 })?;
            }
        }
        stages.iter().zip(settings).try_for_each(|(stage, &setting)| self.set_stage(stage.name, setting))
    }

    fn set_overall(&self, gain: f64) -> Result<()> {
        self.device.set_gain(Rx, self.channel, gain).context("it refuses that --gain")
    }

    fn set_stage(&self, name: &str, value: f64) -> Result<()> {
        let set = self.device.set_gain_element(Rx, self.channel, name, value);
        set.with_context(|| format!("it refuses that {name} gain"))
    }
}

pub(super) struct GainReading {
    pub(super) figure: f64,
    unit: &'static str,
    stages: Vec<(String, f64)>,
}

impl fmt::Display for GainReading {
    /// "gain 36 dB (LNA 16 dB, VGA 20 dB, AMP 0 dB)".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = |value: f64| (value * 10.0).round() / 10.0 + 0.0;
        write!(f, "gain {} {}", tenths(self.figure), self.unit)?;
        let unit = if self.unit == "dB" { " dB" } else { "" };
        let stages: Vec<_> =
            self.stages.iter().map(|(name, value)| format!("{name} {}{unit}", tenths(*value))).collect();
        if stages.len() > 1 { write!(f, " ({})", stages.join(", ")) } else { Ok(()) }
    }
}
