//! The weakest field in which a card answers a request (ISO/IEC 10373-6, L.8.1.2).

use proxscope_decoders::{CardType, Periods};

use super::command::Command;
use super::expected::Answer;
use super::{CardTester, SETTLING};
use crate::link::Field;
use crate::suite::scenario::{Bench, Stop};

/// In A/m. The search starts at the strongest field that is declared, or else at Hmax.
const STRONGEST: f64 = 7.5;
const WEAKEST: f64 = 0.1;
const RESOLUTION_DB: f64 = 0.1;
/// The standard compares the values and sets no limit, so this one is proxscope's.
const ALLOWED_RISE_DB: f64 = 1.0;

pub(super) fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

impl CardTester {
    pub(super) fn compare_threshold(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let found = self.find_threshold(bench)?;
        let Some(before) = self.declaration.baseline.threshold else {
            return Err(Stop::NotRun(format!(
                "nothing to compare with; put threshold = {found:.3} under [baseline], and run it again after the stress"
            )));
        };
        let rise = decibels(found / before);
        bench.note(format!("the threshold is {found:.3} A/m, {rise:+.1} dB from the baseline"));
        if rise > ALLOWED_RISE_DB {
            let expected = format!("a threshold at most {ALLOWED_RISE_DB} dB above {before} A/m");
            return Err(Stop::failed(expected, format!("{found:.3} A/m")));
        }
        Ok(())
    }

    fn find_threshold(&mut self, bench: &mut Bench<'_>) -> Result<f64, Stop> {
        // A card that is mute in the usual field fails, whether or not the device can set a strength.
        self.reset(bench)?;
        self.request(bench)?;
        let mut enough = self.declaration.strongest_field().unwrap_or(STRONGEST);
        if !self.answers_in(bench, enough)? {
            return Err(Stop::NotRun(format!("the threshold is above {enough} A/m; declare a stronger `field`")));
        }
        // Small steps down, so that the gain stays within the radio's range.
        let mut too_weak = enough / 2f64.sqrt();
        while self.answers_in(bench, too_weak)? {
            if too_weak < WEAKEST {
                return Err(Stop::NotRun(format!("the card answers below {WEAKEST} A/m; check the declared gains")));
            }
            (enough, too_weak) = (too_weak, too_weak / 2f64.sqrt());
        }
        while decibels(enough / too_weak) > RESOLUTION_DB {
            let middle = (enough * too_weak).sqrt();
            *if self.answers_in(bench, middle)? { &mut enough } else { &mut too_weak } = middle;
        }
        Ok(enough)
    }

    fn answers_in(&mut self, bench: &mut Bench<'_>, strength: f64) -> Result<bool, Stop> {
        self.power_off(bench)?;
        bench.wait(SETTLING)?;
        // A radio changes its gain at once, so the field must have gone off by then.
        bench.listen(Periods(0.0))?;
        self.set_strength(bench, strength)?;
        bench.wait(SETTLING * 2.0)?;
        let answered = self.request(bench);
        // Below Hmin a card need not keep any rule.
        bench.accept_proprietary();
        match answered {
            Err(Stop::Failed { .. }) => Ok(false),
            answered => answered.map(|()| true),
        }
    }

    /// Switches the field on at any strength, by the nearest that is declared.
    pub(super) fn set_strength(&mut self, bench: &mut Bench<'_>, strength: f64) -> Result<(), Stop> {
        (self.state.is_field_on, self.state.has_had_field) = (true, true);
        let gain_db = self.declaration.gain_near(strength);
        let remedy = if gain_db.is_none() { "; a radio needs `field` in the file given to --card" } else { "" };
        bench.set_field(Field::Strength { amperes_per_metre: strength, gain_db }).map_err(|stop| match stop {
            Stop::NotRun(why) => Stop::NotRun(format!("a field of {strength:.2} A/m cannot be set ({why}){remedy}")),
            other => other,
        })
    }

    fn request(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        match self.state.card_type {
            CardType::A => self.expect(bench, Command::REQA, &[Answer::Atqa]),
            CardType::B => self.expect(bench, Command::reqb(1), &[Answer::Atqb]),
        }
    }
}
