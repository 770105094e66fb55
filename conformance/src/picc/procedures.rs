//! The steps that are loops or depend on the card, and so are code.

use proxscope_decoders::protocol::{Block, Rates};
use proxscope_decoders::{BitRate, CardType, Side};

use super::CardTester;
use super::command::doublings;
use super::declaration::Test;
use crate::scenario::{Bench, Stop, words};

const ROUNDS: u32 = 256;
/// The chi-square values that chance exceeds once in 200 runs, for 2, 4, 8 and 16 slots (Table G.49).
const QUANTILES: [f64; 4] = [7.879, 12.838, 20.278, 32.801];
const MOST_SPOILED_ROUNDS: u32 = 64;

impl CardTester {
    /// Activates the card, to learn what conditions and commands need.
    pub(super) fn explore(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.select(bench)?;
        if self.now.card_type == CardType::A {
            let first = self.known().uid;
            self.select(bench)?;
            self.known_mut().is_uid_random = first != self.known().uid;
        }
        if self.known().part4 != Some(true) {
            return Ok(());
        }
        let activation = if self.now.card_type == CardType::A { "RATS fsdi=8 -> ATS" } else { "ATTRIB fsdi=8 -> ATA" };
        self.say(bench, activation)?;
        if self.declaration.command(Test::Two).is_ok_and(|command| command.response.is_none()) {
            match self.measure_response2(bench) {
                Err(stop @ (Stop::Spoiled(_) | Stop::Broken(_))) => return Err(stop),
                length => self.known_mut().response2_length = Some(length),
            }
        }
        self.say(bench, "PARAMETERS A0 02 A1 00")?;
        let indication = self.now.last_block.as_ref().and_then(Block::parameters);
        self.known_mut().indicated_rates = indication.and_then(|parameters| parameters.offered_rates());
        Ok(())
    }

    fn select(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.reset(bench)?;
        // A slow starter should fail the polling test, and not look like no card at all.
        bench.wait(super::SETTLING * 4.0)?;
        if self.now.card_type == CardType::B {
            return self.say(bench, "REQB -> ATQB");
        }
        self.say(bench, "REQA -> any")?;
        for level in 1..=self.known().levels.unwrap_or(0) {
            self.say(bench, &format!("ANTICOLLISION level={level} -> UID"))?;
            self.say(bench, &format!("SELECT level={level} -> SAK"))?;
        }
        Ok(())
    }

    fn measure_response2(&mut self, bench: &mut Bench<'_>) -> Result<usize, Stop> {
        self.prepare(bench, Test::Two)?;
        let response = self.apdu(bench, &self.test_bytes(Test::Two)?)?;
        match response[..] {
            [0x69, 0x82] => Err(super::passport::needs_keys()),
            [] | [_] | [_, _] => Err(Stop::NotRun(format!(
                "command2 got only {}; declare one with a long response",
                words::shown(&response)
            ))),
            _ => Ok(response.len()),
        }
    }

    pub(super) fn response_length(&self, test: Test) -> Result<Option<usize>, Stop> {
        self.known().check_surveyed()?;
        match self.declaration.command(test).map_err(Stop::NotRun)?.response {
            Some(declared) => Ok(Some(declared.0.len())),
            None => self.known().response2_length.clone().filter(|_| test == Test::Two).transpose(),
        }
    }

    /// Sends what must come before a test command. Block numbers then count from here.
    pub(super) fn prepare(&mut self, bench: &mut Bench<'_>, test: Test) -> Result<(), Stop> {
        let command = self.declaration.command(test).map_err(Stop::NotRun)?;
        command.setup.iter().try_for_each(|apdu| self.apdu(bench, &apdu.0).map(drop))?;
        if command.secure {
            self.authenticate(bench)?;
        }
        self.now.prepared = Some((test, if command.secure { self.protect(&command.apdu.0)? } else { command.apdu.0 }));
        self.now.first_number = self.now.number;
        Ok(())
    }

    pub(super) fn test_bytes(&self, test: Test) -> Result<Vec<u8>, Stop> {
        match &self.now.prepared {
            Some((prepared, bytes)) if *prepared == test => Ok(bytes.clone()),
            _ => self.declaration.command(test).map(|command| command.apdu.0).map_err(Stop::NotRun),
        }
    }

    /// The reader's rate as asked, and the card's as near to it as the card and the device allow.
    pub(super) fn choose_rates(&self, bench: &Bench<'_>, pcd: BitRate) -> Result<Rates, Stop> {
        if pcd == BitRate::FC_128 {
            return Ok(Rates::default());
        }
        let offered =
            self.known().rates_for(pcd).ok_or(Stop::NotApplicable(format!("the card does not have {pcd}")))?;
        bench.carries(self.now.card_type, Side::Pcd, pcd)?;
        let can_hear = |picc| bench.carries(self.now.card_type, Side::Picc, picc);
        let is_usable = |&picc: &BitRate| picc <= pcd && offered.allows(Rates { pcd, picc }) && can_hear(picc).is_ok();
        let picc = BitRate::ALL.into_iter().rfind(is_usable).unwrap_or(pcd);
        can_hear(picc).map(|()| Rates { pcd, picc })
    }

    pub(super) fn change_speed(&mut self, bench: &mut Bench<'_>, rate: BitRate) -> Result<(), Stop> {
        if self.now.rates.pcd == rate {
            return Ok(());
        }
        let rates = self.choose_rates(bench, rate)?;
        if self.now.card_type == CardType::A && !rate.is_very_high() {
            return self.say(bench, &format!("PPS speed={} -> PPS", rate.divisor()));
        }
        if self.known().indicated_rates.is_none() {
            return Err(Stop::NotRun(
                "this card takes its rate from ATTRIB; write `enter PROTOCOL speed=N`".to_owned(),
            ));
        }
        let [pcd, picc] = [rates.pcd, rates.picc].map(|rate| 1 << doublings(rate));
        self.say(bench, "PARAMETERS A0 02 A1 00 -> PARAMETERS")?;
        self.say(
            bench,
            &format!("PARAMETERS A0 0A A3 08 83 02 {pcd:02X} 00 84 02 {picc:02X} 00 -> PARAMETERS A0 02 A4 00"),
        )?;
        self.now.rates = rates;
        Ok(())
    }

    /// L.6.2.3 and L.6.3.3, which know no rates above fc/16.
    pub(super) fn compare_rates(&self) -> Result<(), Stop> {
        let missing = || Stop::NotRun("no rates are claimed; set divisors in the file given to --card".to_owned());
        let claimed = self.declaration.divisors.as_ref().ok_or_else(missing)?;
        let offer = self.known().offer.ok_or(Stop::failed("an ATS or ATQB", "none"))?.rates;
        let list = |has: &dyn Fn(BitRate) -> bool| {
            let rates =
                BitRate::ALL.into_iter().filter(|&rate| !rate.is_very_high() && (rate == BitRate::FC_128 || has(rate)));
            rates.map(|rate| rate.to_string()).collect::<Vec<_>>().join(", ")
        };
        let claimed = list(&|rate| claimed.contains(&rate.divisor()));
        let offered = list(&|rate| offer.pcd.contains(rate) || offer.picc.contains(rate));
        if claimed == offered { Ok(()) } else { Err(Stop::failed(format!("an offer of {claimed}"), offered)) }
    }

    /// G.3.4.2, from READY or READY* at level 1: at each bit, the right value gets the rest and the wrong one nothing.
    pub(super) fn anticollision_loop(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        for level in 1..=self.fact_value("levels")? {
            for known in 1..=31 {
                (1..level).try_for_each(|lower| self.say(bench, &format!("SELECT level={lower} -> SAK")))?;
                if known == 1 {
                    self.say(bench, &format!("ANTICOLLISION level={level} -> UID"))?;
                }
                self.say(bench, &format!("ANTICOLLISION level={level} known={known} -> UID"))?;
                self.say(bench, &format!("ANTICOLLISION level={level} known={known} wrong -> mute"))?;
                self.say(bench, "WUPA -> ATQA")?;
            }
        }
        Ok(())
    }

    fn fact_value(&self, name: &str) -> Result<u32, Stop> {
        crate::scenario::Player::fact(self, name).map(|(value, _)| value)
    }

    pub(super) fn slot_markers(&mut self, bench: &mut Bench<'_>, is_answered: bool) -> Result<(), Stop> {
        match self.answered_slots(bench, 16)? {
            slots if slots.len() == usize::from(is_answered) => Ok(()),
            slots => {
                Err(Stop::failed(if is_answered { "an ATQB in exactly one slot" } else { "mute" }, in_slots(&slots)))
            }
        }
    }

    fn answered_slots(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<Vec<u8>, Stop> {
        let mut answered = Vec::new();
        for slot in 2..=slots {
            answered.extend(self.gets_atqb(bench, &format!("SLOT {slot}"))?.then_some(slot));
        }
        Ok(answered)
    }

    fn gets_atqb(&mut self, bench: &mut Bench<'_>, command: &str) -> Result<bool, Stop> {
        self.now.last_answer = None;
        self.say(bench, &format!("{command} -> ATQB | mute")).map(|()| self.now.last_answer.is_some())
    }

    /// G.4.5.2: each request is answered in exactly one slot, and the slots are equally likely.
    pub(super) fn slot_statistics(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<(), Stop> {
        let (mut counts, mut spoiled) = (vec![0_u32; slots.into()], 0);
        while counts.iter().sum::<u32>() < ROUNDS {
            match self.draw_slot(bench, slots) {
                // Rounds are independent, and a radio may not last all of them without an underrun.
                Err(Stop::Spoiled(_)) if spoiled < MOST_SPOILED_ROUNDS => {
                    spoiled += 1;
                    self.reset(bench)?;
                }
                slot => counts[usize::from(slot? - 1)] += 1,
            }
        }
        let (value, limit) = (chi_square(&counts), QUANTILES[slots.ilog2() as usize - 1]);
        bench.note(format!("{slots} slots: chi-square {value:.2}, limit {limit}"));
        let expected = format!("a chi-square of at most {limit} (a sound card exceeds it once in 200 runs)");
        if value <= limit {
            Ok(())
        } else {
            Err(Stop::failed(expected, format!("{value:.2}, from the counts {counts:?}")))
        }
    }

    fn draw_slot(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<u8, Stop> {
        if self.gets_atqb(bench, &format!("REQB slots={slots}"))? {
            return Ok(1);
        }
        match self.answered_slots(bench, slots)?[..] {
            [slot] => Ok(slot),
            ref answered => Err(Stop::failed(format!("an ATQB in exactly one of {slots} slots"), in_slots(answered))),
        }
    }
}

fn in_slots(slots: &[u8]) -> String {
    if slots.is_empty() { "no answer".to_owned() } else { format!("an ATQB in the slots {slots:?}") }
}

fn chi_square(counts: &[u32]) -> f64 {
    let mean = f64::from(counts.iter().sum::<u32>()) / counts.len() as f64;
    counts.iter().map(|&count| (f64::from(count) - mean).powi(2) / mean).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_slots_may_differ_by_44_but_not_by_46() {
        assert!(chi_square(&[150, 106]) <= QUANTILES[0] && chi_square(&[151, 105]) > QUANTILES[0]);
        assert_eq!(chi_square(&[128, 128, 0, 0]), 256.0);
    }
}
