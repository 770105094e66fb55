//! Applies a plan and the user's flags. Drivers accept much that they ignore, so everything is read back.

use anyhow::{Context, Result, ensure};
use soapysdr::Direction::Rx;

use super::Radio;
use super::gain_control::GainControl;
use super::plan::{DIRECT_SAMPLING, NARROWEST_FILTER, Plan, Q_BRANCH, filter_for, mega};
use crate::source::RadioArgs;
use crate::source::radio_args::{GainChoice, HIGHEST_HARMONIC};

/// Above these, a reader's filter leaves little.
const STRONG_HARMONICS: u32 = 3;
/// The frequency component by which some drivers take a correction in parts per million.
const CORRECTION: &str = "CORR";

/// What the radio says it is now doing.
pub(super) struct Setup {
    pub(super) plan: Plan,
    pub(super) bandwidth: Option<f64>,
    /// The converter that samples the antenna directly, if one does.
    pub(super) branch: Option<char>,
    /// `None` if no gain acts on the signal.
    pub(super) gain: Option<GainControl>,
    /// The other settings, in words.
    pub(super) details: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Setup {
    pub(super) fn apply(radio: &Radio, plan: Plan, args: &RadioArgs) -> Result<Self> {
        let mut setup =
            Self { plan, bandwidth: None, branch: None, gain: None, details: Vec::new(), warnings: Vec::new() };
        setup.settings(radio, args)?;
        setup.rate(radio)?;
        setup.antenna(radio)?;
        setup.tune(radio, args)?;
        setup.filter(radio, args.bandwidth)?;
        setup.gain(radio, args.gain.as_ref())?;
        Ok(setup)
    }

    fn settings(&mut self, Radio { device, .. }: &Radio, args: &RadioArgs) -> Result<()> {
        if self.plan.direct_sampling && !args.settings.iter().any(|(key, _)| key == DIRECT_SAMPLING) {
            let read =
                device.write_setting(DIRECT_SAMPLING, Q_BRANCH).and_then(|()| device.read_setting(DIRECT_SAMPLING));
            ensure!(read.is_ok_and(|read| read == Q_BRANCH), "it refuses direct sampling; use --harmonic 3");
        }
        if self.plan.direct_sampling {
            let is_q = device.read_setting(DIRECT_SAMPLING).is_ok_and(|branch| branch == Q_BRANCH);
            self.branch = Some(if is_q { 'Q' } else { 'I' });
        }
        for (key, value) in &args.settings {
            match device.read_setting(key.as_str()).unwrap_or_default() {
                read if read.eq_ignore_ascii_case(value) => self.details.push(format!("{key}={value}")),
                read if read.is_empty() => self.warn(format!("{key} does not read back; the driver may not know it")),
                read => self.warn(format!("{key} reads back as {read}, not {value}")),
            }
        }
        Ok(())
    }

    fn rate(&mut self, Radio { device, channel, .. }: &Radio) -> Result<()> {
        let asked = self.plan.rate;
        device.set_sample_rate(Rx, *channel, asked).with_context(|| format!("it refuses {}", mega(asked, "MS/s")))?;
        self.plan.rate = device.sample_rate(Rx, *channel).context("its sample rate cannot be read back")?;
        if (self.plan.rate / asked - 1.0).abs() > 1e-3 {
            self.warn(format!("it samples at {}, not {}", mega(self.plan.rate, "MS/s"), mega(asked, "MS/s")));
        }
        Ok(())
    }

    fn antenna(&mut self, Radio { device, channel, abilities, .. }: &Radio) -> Result<()> {
        if let Some(name) = &self.plan.antenna {
            device.set_antenna(Rx, *channel, name.as_str()).with_context(|| format!("it refuses antenna {name}"))?;
        }
        let read = device.antenna(Rx, *channel).unwrap_or_default();
        if let Some(asked) = self.plan.antenna.as_ref().filter(|&asked| *asked != read) {
            self.warn(format!("its antenna reads back as {read}, not {asked}"));
        }
        self.details.extend((abilities.antennas.len() > 1).then(|| format!("antenna {read}")));
        Ok(())
    }

    fn tune(&mut self, Radio { device, channel, abilities, .. }: &Radio, args: &RadioArgs) -> Result<()> {
        let (upconverter, ppm) = (args.upconverter.unwrap_or(0.0), args.ppm.unwrap_or(0.0));
        let corrects =
            device.list_frequencies(Rx, *channel).is_ok_and(|names| names.iter().any(|name| name == CORRECTION));
        let factor = if corrects { 1.0 } else { 1.0 + ppm * 1e-6 };
        let asked = (self.plan.centre + upconverter) / factor;
        device.set_frequency(Rx, *channel, asked, ()).with_context(|| format!("it refuses {}", mega(asked, "MHz")))?;
        let read = device.frequency(Rx, *channel).context("its frequency cannot be read back")?;
        ensure!(
            (read - asked).abs() < self.plan.rate / 20.0,
            "it tuned to {}, not {}; choose another --harmonic, or use an --upconverter",
            mega(read, "MHz"),
            mega(asked, "MHz")
        );
        self.plan.centre = (read * factor - upconverter).round();
        // Tuning spreads its remainder over every component, this one too, so it comes last.
        if corrects && args.ppm.is_some() {
            device.set_component_frequency(Rx, *channel, CORRECTION, ppm.round(), ()).context("it refuses --ppm")?;
        }
        let ppm = if corrects { device.component_frequency(Rx, *channel, CORRECTION).unwrap_or(ppm) } else { ppm };
        self.details.extend(args.ppm.map(|_| format!("{ppm} ppm")));
        self.details.extend(args.upconverter.map(|hz| format!("upconverter {}", mega(hz, "MHz"))));

        let offset = self.plan.offset().abs();
        if offset > self.plan.rate / 2.0 || self.plan.harmonic() > HIGHEST_HARMONIC {
            self.warn("neither 13.56 MHz nor a useful harmonic is in its band; check --freq and --upconverter".into());
        }
        if let Some(advice) = abilities.driver.hf_advice.filter(|_| self.plan.harmonic() > STRONG_HARMONICS) {
            self.warn(advice.into());
        }
        // Automatic DC removal would take a carrier at the centre with it.
        if offset < 10e3 && device.has_dc_offset_mode(Rx, *channel).unwrap_or(false) {
            device.set_dc_offset_mode(Rx, *channel, false).context("its DC removal cannot be turned off")?;
        }
        Ok(())
    }

    fn filter(&mut self, Radio { device, channel, abilities, .. }: &Radio, asked: Option<f64>) -> Result<()> {
        if self.plan.direct_sampling {
            asked.inspect(|_| self.warn("--bandwidth does nothing, since direct sampling bypasses the tuner".into()));
            return Ok(());
        }
        let read = || device.bandwidth(Rx, *channel).ok().filter(|&hz| hz > 0.0);
        let (offered, rate) = (device.bandwidth_range(Rx, *channel).unwrap_or_default(), self.plan.rate);
        // A driver with a list of widths may read back one that is not on it.
        let listed = |hz: f64| if offered.iter().any(|one| one.minimum == hz) { hz } else { filter_for(&offered, hz) };
        match asked {
            Some(hz) => device.set_bandwidth(Rx, *channel, listed(hz)).context("it refuses that --bandwidth")?,
            None if abilities.driver.needs_bandwidth => {
                device.set_bandwidth(Rx, *channel, filter_for(&offered, rate)).context("its filter cannot be set")?;
            }
            // Most drivers follow the sample rate by themselves, and some cannot be set at all.
            None if read().is_some_and(|hz| hz < NARROWEST_FILTER * rate) => {
                device.set_bandwidth(Rx, *channel, filter_for(&offered, rate)).ok();
            }
            None => {}
        }
        self.bandwidth = read();
        match (asked, self.bandwidth) {
            (Some(_), None) => self.warn("it has no bandwidth to set".into()),
            (Some(asked), Some(read)) if (read / asked - 1.0).abs() > 0.1 => {
                self.warn(format!("its bandwidth is {}, not {}", mega(read, "MHz"), mega(asked, "MHz")));
            }
            _ => {}
        }
        self.details.extend(self.bandwidth.map(|hz| format!("bandwidth {}", mega(hz, "MHz"))));
        Ok(())
    }

    fn gain(&mut self, radio: &Radio, choice: Option<&GainChoice>) -> Result<()> {
        let Radio { device, channel, .. } = radio;
        let control = if self.plan.direct_sampling { None } else { GainControl::new(radio)? };
        let Some(control) = control else {
            let why = if self.plan.direct_sampling { "direct sampling bypasses the tuner" } else { "it has no gain" };
            choice.inspect(|_| self.warn(format!("--gain does nothing, since {why}")));
            self.details.push("fixed gain".into());
            return Ok(());
        };
        let automatic = choice == Some(&GainChoice::Automatic);
        let has_mode = device.has_gain_mode(Rx, *channel).unwrap_or(false);
        ensure!(has_mode || !automatic, "it has no automatic gain; give --gain in {}", control.scale.unit());
        if has_mode {
            device.set_gain_mode(Rx, *channel, automatic).context("its gain mode cannot be set")?;
        }
        match choice {
            Some(GainChoice::Automatic) => self.warn("automatic gain follows the modulation, and distorts it".into()),
            Some(GainChoice::Stages(stages)) => control.set_named(stages)?,
            Some(&GainChoice::Overall(gain)) => {
                let (low, high) = (control.scale.lowest, control.scale.highest);
                ensure!((low..=high).contains(&gain), "its --gain goes from {low} to {high} {}", control.scale.unit());
                control.set(gain)?;
            }
            None => control.set(control.usual())?,
        }
        self.details.push(if automatic { "automatic gain".into() } else { control.read()?.to_string() });
        self.gain = Some(control);
        Ok(())
    }

    fn warn(&mut self, text: String) {
        self.warnings.push(format!("the radio: {text}"));
    }
}
