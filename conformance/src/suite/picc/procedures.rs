//! The steps that are loops or depend on the card, and so are code.

use proxscope_decoders::protocol::{Block, Rates};
use proxscope_decoders::{BitRate, CardType, Side};

use super::CardTester;
use super::declaration::CommandId;
use crate::link::coding::{RATE_ACKNOWLEDGEMENT, RATE_REQUEST, rate_activation};
use crate::suite::scenario::{Bench, Player, Stop, words};

impl CardTester {
    /// Activates the card, to learn what conditions and commands need.
    pub(super) fn explore(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.select(bench)?;
        if self.talk.card_type == CardType::A {
            let first = self.known().uid;
            self.select(bench)?;
            self.known_mut().is_uid_random = first != self.known().uid;
        }
        if self.known().part4 != Some(true) {
            return Ok(());
        }
        let activation = if self.talk.card_type == CardType::A { "RATS fsdi=8 -> ATS" } else { "ATTRIB fsdi=8 -> ATA" };
        self.say(bench, activation)?;
        if self.declaration.command(CommandId::Two).is_ok_and(|command| command.response.is_none()) {
            match self.measure_response2(bench) {
                Err(stop @ (Stop::Spoiled(_) | Stop::Broken(_))) => return Err(stop),
                length => self.known_mut().response2_length = Some(length),
            }
        }
        self.say(bench, &format!("PARAMETERS {}", words::shown(&RATE_REQUEST)))?;
        let indication = self.talk.last_block.as_ref().and_then(Block::parameters);
        self.known_mut().indicated_rates = indication.and_then(|parameters| parameters.offered_rates());
        Ok(())
    }

    fn select(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.reset(bench)?;
        // A slow starter should fail the polling test, and not look like no card at all.
        bench.wait(super::SETTLING * 4.0)?;
        if self.talk.card_type == CardType::B {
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
        self.prepare(bench, CommandId::Two)?;
        let response = self.apdu(bench, &self.test_bytes(CommandId::Two)?)?;
        match response[..] {
            [0x69, 0x82] => Err(super::passport::needs_keys()),
            [] | [_] | [_, _] => Err(Stop::NotRun(format!(
                "command2 got only {}; declare one with a long response",
                words::shown(&response)
            ))),
            _ => Ok(response.len()),
        }
    }

    pub(super) fn response_length(&self, test: CommandId) -> Result<Option<usize>, Stop> {
        self.known().check_surveyed()?;
        match self.declaration.command(test).map_err(Stop::NotRun)?.response {
            Some(declared) => Ok(Some(declared.0.len())),
            None => self.known().response2_length.clone().filter(|_| test == CommandId::Two).transpose(),
        }
    }

    /// Sends what must come before a test command. Block numbers then count from here.
    pub(super) fn prepare(&mut self, bench: &mut Bench<'_>, test: CommandId) -> Result<(), Stop> {
        let command = self.declaration.command(test).map_err(Stop::NotRun)?;
        command.setup.iter().try_for_each(|apdu| self.apdu(bench, &apdu.0).map(drop))?;
        if command.secure {
            self.authenticate(bench)?;
        }
        self.talk.prepared = Some((test, if command.secure { self.protect(&command.apdu.0)? } else { command.apdu.0 }));
        self.talk.first_number = self.talk.number;
        Ok(())
    }

    pub(super) fn test_bytes(&self, test: CommandId) -> Result<Vec<u8>, Stop> {
        match &self.talk.prepared {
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
        bench.carries(self.talk.card_type, Side::Pcd, pcd)?;
        let can_hear = |picc| bench.carries(self.talk.card_type, Side::Picc, picc);
        let is_usable = |&picc: &BitRate| picc <= pcd && offered.allows(Rates { pcd, picc }) && can_hear(picc).is_ok();
        let picc = BitRate::ALL.into_iter().rfind(is_usable).unwrap_or(pcd);
        can_hear(picc).map(|()| Rates { pcd, picc })
    }

    pub(super) fn change_speed(&mut self, bench: &mut Bench<'_>, rate: BitRate) -> Result<(), Stop> {
        if self.talk.rates.pcd == rate {
            return Ok(());
        }
        let rates = self.choose_rates(bench, rate)?;
        if self.talk.card_type == CardType::A && !rate.is_very_high() {
            return self.say(bench, &format!("PPS speed={} -> PPS", rate.divisor()));
        }
        if self.known().indicated_rates.is_none() {
            return Err(Stop::NotRun(
                "this card takes its rate from ATTRIB; write `enter PROTOCOL speed=N`".to_owned(),
            ));
        }
        let [request, activation, acknowledgement] =
            [&RATE_REQUEST[..], &rate_activation(rates), &RATE_ACKNOWLEDGEMENT].map(words::shown);
        self.say(bench, &format!("PARAMETERS {request} -> PARAMETERS"))?;
        self.say(bench, &format!("PARAMETERS {activation} -> PARAMETERS {acknowledgement}"))?;
        self.talk.rates = rates;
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
        for level in 1..=self.fact("levels")?.0 {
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
}
