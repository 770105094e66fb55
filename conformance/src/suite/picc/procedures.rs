//! The steps that are loops or depend on the card, and so are code.

use proxscope_decoders::protocol::build::{PARAMETERS, RATE_ACKNOWLEDGEMENT, RATE_REQUEST, rate_activation};
use proxscope_decoders::protocol::{Block, Rates};
use proxscope_decoders::{BitRate, CardType, Side};

use super::CardTester;
use super::command::{Activation, Command};
use super::expected::{Answer, Content, Pattern};
use crate::suite::scenario::{Bench, Interpreter, Stop};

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
        self.activate(bench)?;
        self.expect(bench, Command::block(PARAMETERS, &RATE_REQUEST), &[])?;
        let indication = self.state.last_block.as_ref().and_then(Block::parameters);
        self.card_mut().indicated_rates = indication.and_then(|parameters| parameters.offered_rates());
        self.learn_responses(bench)
    }

    /// From power-up to the block protocol, with frames of 256 bytes.
    pub(super) fn activate(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        if let Some(terminal) = bench.terminal() {
            self.state.channel = None;
            return Ok(terminal.activate()?);
        }
        self.select(bench)?;
        let activation = Activation { cid: 0, fsdi: 8, blocks: None };
        match self.state.card_type {
            CardType::A => self.expect(bench, Command::Rats(activation), &[Answer::Ats]),
            CardType::B => {
                let attrib = Command::Attrib { activation, rate: BitRate::FC_128, is_wrong: false };
                self.expect(bench, attrib, &[Answer::Ata])
            }
        }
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

    /// Fails a card that does not offer `rate` in both directions.
    pub(super) fn require_rate(&self, bench: &mut Bench<'_>, rate: BitRate) -> Result<(), Stop> {
        let has_rate = self.fact(&format!("fc{}", rate.divisor()))?.0 > 0;
        match self.card().rates_for(rate).filter(|offered| has_rate && offered.picc.contains(rate)) {
            Some(_) => Ok(()),
            None if bench.has_front_end() => {
                Err(Stop::failed(format!("an offer of {rate} both ways, which is mandatory"), "none"))
            }
            None => Err(Stop::NotRun(format!(
                "{rate} is mandatory and the stack does not offer it; test it with its front end"
            ))),
        }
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
        let from_card = self.declaration.divisors_from_card.as_ref().unwrap_or(claimed);
        for (way, claimed, offered) in [("to the card", claimed, offer.pcd), ("from the card", from_card, offer.picc)] {
            let (claimed, offered) =
                (list(&|rate| claimed.contains(&rate.divisor())), list(&|rate| offered.contains(rate)));
            if claimed != offered {
                return Err(Stop::failed(format!("an offer of {claimed} {way}"), offered));
            }
        }
        Ok(())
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
