//! How one gain figure becomes the settings of a radio's stages. Nothing here touches a radio.
//!
//! SoapySDR's own rule fills the first stage before the next, and most drivers read back what was asked for,
//! not what the hardware took.

/// What the R820T and R828D tuners can do, in decibels. librtlsdr takes the first that is not below the request.
const R82XX_GAINS: [f64; 29] = [
    0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4, 28.0, 29.7, 32.8, 33.8, 36.4,
    37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6,
];

#[derive(Clone, Copy, Debug)]
pub(super) enum Law {
    /// The driver spreads the figure well, and reads back the truth.
    Driver,
    /// The same, except on an RTL-SDR's R820T or R828D tuner.
    R82xx,
    Stages(Stages),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stages {
    pub(super) stages: &'static [Stage],
    /// If the figure counts steps: about how many decibels each is worth.
    pub(super) decibels_per_step: Option<f64>,
    pub(super) usual: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stage {
    pub(super) name: &'static str,
    /// The settings that give the least and the most gain. A reduction counts down.
    least: f64,
    most: f64,
    step: f64,
    /// An amplifier that is easily overloaded, used only when the other stages are not enough.
    is_last: bool,
    /// Until the stream runs, only an overall gain switches it: on with this one, and off with zero.
    pub(super) overall_switch: Option<f64>,
}

const fn stage(name: &'static str, least: f64, most: f64, step: f64) -> Stage {
    Stage { name, least, most, step, is_last: false, overall_switch: None }
}

pub(super) const HACKRF: Law = Law::Stages(Stages {
    stages: &[
        stage("LNA", 0.0, 40.0, 8.0),
        stage("VGA", 0.0, 62.0, 2.0),
        Stage { is_last: true, overall_switch: Some(52.0), ..stage("AMP", 0.0, 14.0, 14.0) },
    ],
    decibels_per_step: None,
    usual: 36.0,
});

/// libairspy stops the LNA at 14, though the driver offers 15.
pub(super) const AIRSPY: Law = Law::Stages(Stages {
    stages: &[stage("LNA", 0.0, 14.0, 1.0), stage("MIX", 0.0, 15.0, 1.0), stage("VGA", 0.0, 15.0, 1.0)],
    decibels_per_step: Some(2.3),
    usual: 15.0,
});

pub(super) const AIRSPY_HF: Law = Law::Stages(Stages {
    stages: &[stage("RF", -48.0, 0.0, 6.0), Stage { is_last: true, ..stage("LNA", 0.0, 6.0, 6.0) }],
    decibels_per_step: None,
    usual: 18.0,
});

/// Both are reductions. RFGR is a state of the LNA, of which every model has the first four.
pub(super) const SDRPLAY: Law = Law::Stages(Stages {
    stages: &[stage("IFGR", 59.0, 20.0, 1.0), stage("RFGR", 3.0, 0.0, 1.0)],
    decibels_per_step: Some(1.4),
    usual: 14.0,
});

impl Stage {
    fn span(&self) -> f64 {
        (self.most - self.least).abs()
    }

    /// What `setting` adds to the figure.
    pub(super) fn share(&self, setting: f64) -> f64 {
        (setting - self.least) * (self.most - self.least).signum()
    }

    fn setting(&self, share: f64) -> f64 {
        self.least + share * (self.most - self.least).signum()
    }

    /// What the hardware takes for `setting`, without going above its gain.
    pub(super) fn round(&self, setting: f64) -> f64 {
        self.setting((self.share(setting).min(self.span()) / self.step).floor() * self.step)
    }
}

impl Stages {
    pub(super) fn highest(&self) -> f64 {
        self.stages.iter().map(Stage::span).sum()
    }

    /// The setting of each stage for a figure of `gain`, or the nearest below. All rise together.
    pub(super) fn spread(&self, gain: f64) -> Vec<f64> {
        let without_last: f64 = self.stages.iter().filter(|stage| !stage.is_last).map(Stage::span).sum();
        let first_share = |stage: &Stage| if stage.is_last && gain > without_last { stage.span() } else { 0.0 };
        let mut shares: Vec<f64> = self.stages.iter().map(first_share).collect();
        loop {
            let left = gain - shares.iter().sum::<f64>();
            let can_rise =
                |(share, stage): &(&mut f64, &Stage)| !stage.is_last && stage.step <= left.min(stage.span() - **share);
            let level_after = |(share, stage): &(&mut f64, &Stage)| (**share + stage.step / 2.0) / stage.span();
            let rising = shares.iter_mut().zip(self.stages).filter(can_rise);
            match rising.min_by(|a, b| level_after(a).total_cmp(&level_after(b))) {
                Some((share, stage)) => *share += stage.step,
                None => return self.stages.iter().zip(shares).map(|(stage, share)| stage.setting(share)).collect(),
            }
        }
    }
}

/// The gain that an R82xx tuner has after `request`, of which the driver passes on only the whole decibels.
pub(super) fn r82xx_gain(request: f64) -> f64 {
    R82XX_GAINS.into_iter().find(|&gain| gain >= request.floor()).unwrap_or(R82XX_GAINS[R82XX_GAINS.len() - 1])
}

/// The request that comes nearest to `wanted`.
pub(super) fn r82xx_request(wanted: f64) -> f64 {
    let miss = |request: &f64| (r82xx_gain(*request) - wanted).abs();
    R82XX_GAINS.into_iter().map(f64::floor).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stages(law: Law) -> Stages {
        let Law::Stages(stages) = law else { panic!("it has no stages") };
        stages
    }

    #[test]
    fn stages_rise_together_and_the_amplifier_comes_last() {
        assert_eq!(stages(HACKRF).spread(36.0), [16.0, 20.0, 0.0]);
        assert_eq!(stages(HACKRF).spread(102.0), [40.0, 62.0, 0.0]);
        assert_eq!(stages(HACKRF).spread(104.0)[2], 14.0);
        assert_eq!(stages(AIRSPY).spread(15.0), [5.0, 5.0, 5.0]);
        assert_eq!(stages(AIRSPY_HF).spread(18.0), [-30.0, 0.0]);
    }

    #[test]
    fn more_gain_is_less_reduction() {
        assert_eq!(stages(SDRPLAY).spread(0.0), [59.0, 3.0]);
        assert_eq!(stages(SDRPLAY).spread(42.0), [20.0, 0.0]);
    }

    #[test]
    fn every_figure_is_met_to_the_finest_step_with_settings_that_exist() {
        for law in [HACKRF, AIRSPY, AIRSPY_HF, SDRPLAY].map(stages) {
            let finest = law.stages.iter().map(|stage| stage.step).fold(f64::INFINITY, f64::min);
            for gain in (0..=law.highest() as u32).map(f64::from) {
                let settings = || law.stages.iter().zip(law.spread(gain));
                let sum: f64 = settings().map(|(stage, setting)| stage.share(setting)).sum();
                assert_eq!(sum, (gain / finest).floor() * finest, "{law:?} at {gain}");
                assert!(settings().all(|(stage, setting)| stage.round(setting) == setting));
            }
        }
    }

    #[test]
    fn a_tuner_gets_its_nearest_gain_and_not_the_next_above() {
        assert_eq!(r82xx_gain(17.0), 19.7);
        assert_eq!([17.0, 0.0, 5.0, 60.0].map(|wanted| r82xx_gain(r82xx_request(wanted))), [16.6, 0.0, 3.7, 49.6]);
    }
}
