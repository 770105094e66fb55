//! The steps that are loops or depend on the card, and so are code.

use proxscope_decoders::protocol::build::{PARAMETERS, RATE_ACKNOWLEDGEMENT, RATE_REQUEST, rate_activation};
use proxscope_decoders::protocol::{Block, Rates};
use proxscope_decoders::{BitRate, CardType, Side};

use super::CardTester;
use super::command::{Activation, Command};
use super::declaration::CommandId;
use super::expected::{Answer, Content, Pattern};
use crate::suite::scenario::{Bench, Interpreter, Stop, words};

impl CardTester {
    /// Activates the card, to learn what conditions and commands need.
    pub(super) fn explore(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.select(bench)?;
        if self.state.card_type == CardType::A {
            let first = self.card().uid;
            self.select(bench)?;
            self.card_mut().is_uid_random = first != self.card().uid;
        }
        if self.card().part4 != Some(true) {
            return Ok(());
        }
        let activation = Activation { cid: 0, fsdi: 8, blocks: None };
        match self.state.card_type {
            CardType::A => self.expect(bench, Command::Rats(activation), &[Answer::Ats])?,
            CardType::B => {
                let attrib = Command::Attrib { activation, rate: BitRate::FC_128, is_wrong: false };
                self.expect(bench, attrib, &[Answer::Ata])?;
            }
        }
        if self.declaration.command(CommandId::Two).is_ok_and(|command| command.response.is_none()) {
            match self.measure_response2(bench) {
                Err(stop @ (Stop::Spoiled(_) | Stop::Broken(_))) => return Err(stop),
                length => self.card_mut().response2_length = Some(length),
            }
        }
        self.expect(bench, Command::block(PARAMETERS, &RATE_REQUEST), &[])?;
        let indication = self.state.last_block.as_ref().and_then(Block::parameters);
        self.card_mut().indicated_rates = indication.and_then(|parameters| parameters.offered_rates());
        Ok(())
    }

    fn select(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.reset(bench)?;
        // A slow starter should fail the polling test, and not look like no card at all.
        bench.wait(super::SETTLING * 4.0)?;
        if self.state.card_type == CardType::B {
            return self.expect(bench, Command::reqb(1), &[Answer::Atqb]);
        }
        self.expect(bench, Command::REQA, &[Answer::Any])?;
        for level in 0..self.card().levels.unwrap_or(0).into() {
            self.expect(bench, Command::anticollision(level, 0, false), &[Answer::Uid])?;
            self.expect(bench, Command::Select { level, is_wrong: false }, &[Answer::Sak])?;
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
        self.card().check_identified()?;
        match self.declaration.command(test).map_err(Stop::NotRun)?.response {
            Some(declared) => Ok(Some(declared.0.len())),
            None => self.card().response2_length.clone().filter(|_| test == CommandId::Two).transpose(),
        }
    }

    /// Sends what must come before a test command. Block numbers then count from here.
    pub(super) fn prepare(&mut self, bench: &mut Bench<'_>, test: CommandId) -> Result<(), Stop> {
        let command = self.declaration.command(test).map_err(Stop::NotRun)?;
        command.setup.iter().try_for_each(|apdu| self.apdu(bench, &apdu.0).map(drop))?;
        if command.secure {
            self.authenticate(bench)?;
        }
        self.state.prepared =
            Some((test, if command.secure { self.protect(&command.apdu.0)? } else { command.apdu.0 }));
        self.state.first_number = self.state.number;
        Ok(())
    }

    pub(super) fn test_bytes(&self, test: CommandId) -> Result<Vec<u8>, Stop> {
        match &self.state.prepared {
            Some((prepared, bytes)) if *prepared == test => Ok(bytes.clone()),
            _ => self.declaration.command(test).map(|command| command.apdu.0).map_err(Stop::NotRun),
        }
    }

    /// The reader's rate as asked, and the card's as near to it as the card and the device allow.
    pub(super) fn choose_rates(&self, bench: &Bench<'_>, pcd: BitRate) -> Result<Rates, Stop> {
        if pcd == BitRate::FC_128 {
            return Ok(Rates::default());
        }
        let offered = self.card().rates_for(pcd).ok_or(Stop::NotApplicable(format!("the card does not have {pcd}")))?;
        bench.carries(self.state.card_type, Side::Pcd, pcd)?;
        let can_hear = |picc| bench.carries(self.state.card_type, Side::Picc, picc);
        let is_usable = |&picc: &BitRate| picc <= pcd && offered.allows(Rates { pcd, picc }) && can_hear(picc).is_ok();
        let picc = BitRate::ALL.into_iter().rfind(is_usable).unwrap_or(pcd);
        can_hear(picc).map(|()| Rates { pcd, picc })
    }

    pub(super) fn change_speed(&mut self, bench: &mut Bench<'_>, rate: BitRate) -> Result<(), Stop> {
        if self.state.rates.pcd == rate {
            return Ok(());
        }
        let rates = self.choose_rates(bench, rate)?;
        if self.state.card_type == CardType::A && !rate.is_very_high() {
            return self.expect(bench, Command::Pps(rate), &[Answer::Pps]);
        }
        if self.card().indicated_rates.is_none() {
            return Err(Stop::NotRun(
                "this card takes its rate from ATTRIB; write `enter PROTOCOL speed=N`".to_owned(),
            ));
        }
        self.expect(bench, Command::block(PARAMETERS, &RATE_REQUEST), &[Answer::block(PARAMETERS, false)])?;
        let inf = Content::Bytes(Pattern::exactly(&RATE_ACKNOWLEDGEMENT));
        let acknowledgement = Answer::Block { pcb: PARAMETERS, number: None, is_chained: false, inf };
        self.expect(bench, Command::block(PARAMETERS, &rate_activation(rates)), &[acknowledgement])?;
        self.state.rates = rates;
        Ok(())
    }

    /// L.6.2.3 and L.6.3.3, which know no rates above fc/16.
    pub(super) fn compare_rates(&self) -> Result<(), Stop> {
        let missing = || Stop::NotRun("no rates are claimed; set divisors in the file given to --card".to_owned());
        let claimed = self.declaration.divisors.as_ref().ok_or_else(missing)?;
        let offer = self.card().offer.ok_or(Stop::failed("an ATS or ATQB", "none"))?.rates;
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
        for level in 0..self.fact("levels")?.0 as usize {
            for known in 1..=31 {
                for level in 0..level {
                    self.expect(bench, Command::Select { level, is_wrong: false }, &[Answer::Sak])?;
                }
                if known == 1 {
                    self.expect(bench, Command::anticollision(level, 0, false), &[Answer::Uid])?;
                }
                self.expect(bench, Command::anticollision(level, known, false), &[Answer::Uid])?;
                self.expect(bench, Command::anticollision(level, known, true), &[Answer::Mute])?;
                self.expect(bench, Command::WUPA, &[Answer::Atqa])?;
            }
        }
        Ok(())
    }
}
