//! Listening for a moment with one set-up.

use std::fmt;

use anyhow::{Result, ensure};
use proxscope_decoders::text::counted;
use proxscope_decoders::{CARRIER_HZ, Event, Side};
use serde_json::{Value, json};

use super::gain_search::Level;
use crate::advice::{CLIPPED_SHARE, WEAK_CARRIER_DB};
use crate::pipeline::{Notice, Observation, Options, Pipeline, RecordRequest, Sink};
use crate::source::{GainChoice, Source, SourceArgs, SourceInfo};

pub(super) struct Trial {
    /// With the gain as it read back.
    pub(super) args: SourceArgs,
    pub(super) info: SourceInfo,
    /// The strongest carrier, as a share of full scale, and the best against the noise in decibels.
    carrier: Option<f32>,
    snr: Option<f32>,
    clips: bool,
    /// Intact frames from each side.
    reader_frames: u64,
    card_frames: u64,
    damaged_frames: u64,
    gaps: u64,
    warnings: Vec<String>,
}

impl Trial {
    pub(super) fn listen(args: &SourceArgs, record: Option<RecordRequest>) -> Result<Self> {
        let (source, mut args) = (Source::open(args)?, args.clone());
        source.info.check_rate()?;
        if let (Some(gain), None | Some(GainChoice::Overall(_))) = (&source.gain, &args.radio.gain) {
            args.radio.gain = Some(GainChoice::Overall(gain.get()?));
        }
        let info = source.info.clone();
        let (carrier, snr, clips, reader_frames, card_frames, damaged_frames, gaps, warnings) = Default::default();
        let mut trial =
            Self { args, info, carrier, snr, clips, reader_frames, card_frames, damaged_frames, gaps, warnings };
        let outcome = Pipeline::start(source, Options { record, ..Options::default() })?.run(&mut trial);
        ensure!(!crate::signals::received(), "interrupted");
        outcome.error.map_or(Ok(trial), Err)
    }

    fn gain(&self) -> Option<f64> {
        if let Some(GainChoice::Overall(gain)) = self.args.radio.gain { self.info.gain.and(Some(gain)) } else { None }
    }

    fn harmonic(&self) -> u32 {
        (self.info.frequency.unwrap_or(CARRIER_HZ) / CARRIER_HZ).round() as u32
    }

    fn hear_carrier(&mut self, carrier: f32) {
        self.carrier = Some(self.carrier.map_or(carrier, |old| old.max(carrier)));
    }

    pub(super) fn has_carrier(&self) -> bool {
        self.carrier.is_some()
    }

    pub(super) fn level(&self) -> Level {
        Level { gain: self.gain().unwrap_or(0.0), carrier: self.carrier, clips: self.clips }
    }

    /// More is better. Frames count most. Then comes the fundamental, which alone has the field's true shape.
    pub(super) fn merit(&self) -> impl Ord + use<> {
        let snr = self.snr.unwrap_or(0.0);
        let heard = (self.card_frames > 0, self.reader_frames > 0, self.has_carrier());
        // Levels within 6 dB are as good as each other.
        (heard, !self.clips, snr >= WEAK_CARRIER_DB && self.harmonic() == 1, (snr / 6.0) as u32)
    }

    pub(super) fn command(&self) -> String {
        let words = [vec!["proxscope".into(), "monitor".into(), self.info.name.clone()], self.args.radio_flags()];
        words.concat().iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ")
    }

    /// What stands between this and a good capture.
    pub(super) fn caveats(&self) -> Vec<String> {
        let no_carrier =
            "check that the reader is on and the loop lies on it; if it polls seldom, give a longer --duration";
        let (heard, hint) = (self.has_carrier(), self.info.setup_hint.map(|hint| format!("if that is so, {hint}")));
        let caveats = [
            (!heard, no_carrier),
            (heard && self.clips, "it still clips; move the loop away from the reader, or add an attenuator"),
            (heard && self.snr.is_some_and(|snr| snr < WEAK_CARRIER_DB), "the carrier is weak; bring the loop closer"),
            (
                heard && self.reader_frames == 0,
                "there was a carrier but no frame; make the reader poll, and probe again",
            ),
            (
                self.reader_frames > 0 && self.card_frames == 0,
                "no card was heard; probe again with one on the reader, and the loop beside it",
            ),
            (self.gaps > 0, "samples were lost; lower --rate, or give the radio a USB port of its own"),
        ];
        let caveats = caveats.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned());
        caveats.chain(hint.filter(|_| !heard)).chain(self.info.warnings.clone()).collect()
    }

    pub(super) fn record(&self) -> Value {
        let tenths = |decibels: f32| (f64::from(decibels) * 10.0).round() / 10.0;
        json!({
            "kind": "probe", "harmonic": self.harmonic(), "direct_sampling": self.info.direct_sampling.is_some(),
            "frequency": self.info.frequency, "rate": self.info.rate.hz(),
            "gain": self.gain(), "gain_unit": self.info.gain.map(|scale| scale.unit()),
            "carrier_dbfs": self.carrier.map(|carrier| tenths(20.0 * carrier.log10())), "snr_db": self.snr.map(tenths),
            "clipping": self.clips, "pcd_frames": self.reader_frames, "picc_frames": self.card_frames,
            "damaged_frames": self.damaged_frames, "gaps": self.gaps, "setup": self.info.notes.first(),
            "warnings": self.info.warnings.iter().chain(&self.warnings).collect::<Vec<_>>(), "command": self.command(),
        })
    }
}

impl Sink for Trial {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        match observation.event {
            Event::Level(level) => {
                self.clips |= level.clipped > CLIPPED_SHARE;
                if self.info.has_readers_carrier(&level) {
                    let snr = 20.0 * (level.carrier / level.noise.max(f32::EPSILON)).log10();
                    self.snr = Some(self.snr.map_or(snr, |old| old.max(snr)));
                    self.hear_carrier(level.carrier);
                }
            }
            Event::Frame(frame) if frame.is_intact() => {
                *if frame.from == Side::Pcd { &mut self.reader_frames } else { &mut self.card_frames } += 1;
                frame.reception.into_iter().for_each(|reception| self.hear_carrier(reception.carrier));
            }
            Event::Frame(_) => self.damaged_frames += 1,
            Event::Gap { .. } => self.gaps += 1,
            _ => {}
        }
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        if let Notice::Warning(text) = notice {
            self.warnings.push(text);
        }
    }

    fn idle(&mut self, _position: u64) -> Result<()> {
        Ok(())
    }
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let megahertz = f64::from(self.harmonic()) * CARRIER_HZ / 1e6;
        let tuning = match (self.info.direct_sampling, self.harmonic()) {
            (Some(branch), _) => format!("{megahertz:.2} MHz, direct sampling ({branch})"),
            (None, 1) => format!("{megahertz:.2} MHz"),
            (None, harmonic) => format!("{megahertz:.2} MHz, harmonic {harmonic}"),
        };
        let gain = match (self.info.gain, self.gain()) {
            (Some(scale), Some(gain)) => format!("gain {gain} {}", scale.unit()),
            (Some(_), None) => "gain as given".into(),
            (None, _) => "fixed gain".into(),
        };
        write!(f, "{tuning:<32}{gain:<15}")?;
        let Some(carrier) = self.carrier else {
            return f.write_str(if self.clips { "no carrier, and something else clips" } else { "no carrier" });
        };
        write!(f, "carrier {:.0} dBFS{}", 20.0 * carrier.log10(), if self.clips { ", clipping" } else { "" })?;
        self.snr.map_or(Ok(()), |snr| write!(f, ", S/N {snr:.0} dB"))?;
        write!(f, "; {} reader and {}", self.reader_frames, counted(self.card_frames, "card frame"))?;
        if self.damaged_frames > 0 { write!(f, ", {} damaged", self.damaged_frames) } else { Ok(()) }
    }
}

fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=:,./+@".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
