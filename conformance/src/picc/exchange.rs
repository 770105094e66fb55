//! One command and its answer, and whole APDUs.

use proxscope_decoders::protocol::{
    Anticollision, Atqa, Atqb, Ats, Attrib, Block, BlockKind, Pps, Rates, Sak, frame_size,
};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};

use super::CardTester;
use super::bends::{Bends, Crc, Delay};
use super::command::{ACK, BlockCommand, Command, I_BLOCK, WTX};
use super::expected::{Answer, Content, Expected, Miss, Pattern, is_information};
use super::known::Offer;
use crate::scenario::{Bench, Heard, Stop, words};

/// The wait for RATS, PPS and S(DESELECT), and the least that any block gets.
const ACTIVATION_WAIT: f64 = 65_536.0;
const LONGEST_WAIT: f64 = (1 << 26) as f64;
/// A card is not called mute until this long after its time is up.
const GRACE: f64 = 6144.0;
const MOST_EXTENSIONS: usize = 1000;
const MOST_BLOCKS: usize = 8192;

/// A command as it was sent, and what followed.
pub(super) struct Exchange {
    pub(super) card_type: CardType,
    /// Without the CRC.
    pub(super) sent: Vec<u8>,
    pub(super) bits: usize,
    pub(super) heard: Heard,
}

impl Exchange {
    fn intact_answer(&self) -> Option<&Frame> {
        self.heard.frame.as_ref().filter(|frame| frame.is_intact() && frame.card_type == self.card_type)
    }

    fn block(&self) -> Option<Block> {
        Block::parse(self.intact_answer()?.payload()?)
    }
}

impl CardTester {
    /// Sends `command`, and requires one of the `expected` answers, if there are any.
    pub(super) fn converse(
        &mut self,
        bench: &mut Bench<'_>,
        command: &Command,
        bends: &Bends,
        expected: &[Expected],
    ) -> Result<(), Stop> {
        let may_be_mute = expected.is_empty() || expected.iter().any(|one| one.answer == Answer::Mute);
        let mut exchange = self.exchange(bench, command, bends, may_be_mute)?;
        // A card may ask for more time in place of any I-block or R(ACK).
        if expected.iter().any(|one| matches!(one.answer, Answer::Block { pcb: I_BLOCK | ACK, .. }))
            && !expected.iter().any(Expected::is_extension)
        {
            exchange = self.grant_extensions(bench, exchange)?;
        }
        let outcome = self.judge(bench, &exchange, expected);
        self.learn(command, &exchange);
        outcome
    }

    pub(super) fn check_apdu(&mut self, bench: &mut Bench<'_>, apdu: &[u8], patterns: &[Pattern]) -> Result<(), Stop> {
        let response = self.apdu(bench, apdu)?;
        if patterns.is_empty() || patterns.iter().any(|pattern| pattern.matches(&response)) {
            return Ok(());
        }
        let expected: Vec<_> = patterns.iter().map(|pattern| pattern.text.as_str()).collect();
        Err(Stop::failed(expected.join(" or "), words::shown(&response)))
    }

    /// Sends a command and gathers its response, with chaining and extensions but no error recovery.
    pub(super) fn apdu(&mut self, bench: &mut Bench<'_>, apdu: &[u8]) -> Result<Vec<u8>, Stop> {
        let expect = |pcb, is_chained, text: &str| {
            let inf = Content::Bytes(Pattern::parse("..").expect("a pattern"));
            Expected {
                text: text.to_owned(),
                answer: Answer::Block { pcb, number: None, is_chained, inf },
                is_unlucky: false,
            }
        };
        let information = [expect(I_BLOCK, false, "an I-block"), expect(I_BLOCK, true, "a chained one")];
        let mut send = |tester: &mut Self, pcb, inf: &[u8], expected: &[Expected]| {
            tester.converse(bench, &Command::Block(BlockCommand::new(pcb, inf)), &Bends::default(), expected)
        };
        let mut parts = apdu.chunks(self.known().offer.map_or(16, |offer| offer.fsc) - 4);
        let last = parts.next_back().unwrap_or_default();
        parts.try_for_each(|part| send(self, I_BLOCK | 0x10, part, &[expect(ACK, false, "R(ACK)")]))?;
        send(self, I_BLOCK, last, &information)?;
        for _ in 0..MOST_BLOCKS {
            if !self.now.last_block.as_ref().is_some_and(Block::is_chained) {
                return Ok(std::mem::take(&mut self.now.response));
            }
            send(self, ACK, &[], &information)?;
        }
        Err(Stop::failed("the end of the response", format!("a chain of more than {MOST_BLOCKS} blocks")))
    }

    fn grant_extensions(&mut self, bench: &mut Bench<'_>, mut exchange: Exchange) -> Result<Exchange, Stop> {
        for _ in 0..MOST_EXTENSIONS {
            let cid = Block::parse(&exchange.sent).and_then(|block| block.cid());
            let Some(wtxm) = exchange.block().and_then(|block| block.wtxm()) else { return Ok(exchange) };
            self.now.wtxm = wtxm;
            exchange = self.exchange(bench, &Command::Block(BlockCommand::granting(cid)), &Bends::default(), false)?;
        }
        Err(Stop::failed("an answer", format!("{MOST_EXTENSIONS} requests for more time")))
    }

    fn exchange(
        &mut self,
        bench: &mut Bench<'_>,
        command: &Command,
        bends: &Bends,
        may_be_mute: bool,
    ) -> Result<Exchange, Stop> {
        if !self.now.has_had_field {
            self.reset(bench)?;
        }
        let (sent, bits) = self.encode(bench, command)?;
        let card_type = bends.card_type.or(command.card_type()).unwrap_or(self.now.card_type);
        let rate =
            bends.rate.unwrap_or(if command.card_type().is_some() { BitRate::FC_128 } else { self.now.rates.pcd });
        let mut frame = Transmission::new(card_type, Side::Pcd, rate, sent.clone());
        if command.has_crc() && bends.crc != Crc::Absent && (bends.bits.is_none() || bends.crc == Crc::Wrong) {
            frame.data.extend(card_type.crc(&sent).map(|byte| if bends.crc == Crc::Wrong { !byte } else { byte }));
        }
        frame.bits = bends.bits.or(bits).unwrap_or(frame.data.len() * 8);
        frame.spoiled_parity.extend(bends.bad_parity);
        check_bends(&frame, bends)?;
        self.now.bends.shape(&mut frame);
        bends.shape(&mut frame);

        let guard = std::mem::take(&mut self.now.guard);
        match bends.delay {
            Some(Delay::Exactly(delay)) => bench.send_exactly(delay, &frame)?,
            Some(Delay::Tr2) => bench.send_exactly(self.known().turnaround(), &frame)?,
            None => bench.send(guard + self.usual_delay(command, card_type), &frame)?,
        }
        let wait = self.allowed_wait(command, &sent) + GRACE;
        // An answer that is needed may as well come late, and be measured.
        let heard = bench.listen(bends.timeout.unwrap_or(Periods(if may_be_mute { wait } else { 2.0 * wait })))?;
        let is_odd = bends.is_odd() || self.now.bends.is_odd() || !self.now.is_field_on;
        if heard.frame.is_none() && !heard.saw_own_frame && !is_odd {
            return Err(Stop::Spoiled(
                "the tester did not hear its own frame; check the transmitter and the antennas".into(),
            ));
        }
        Ok(Exchange { card_type, sent, bits: frame.bits, heard })
    }

    fn usual_delay(&self, command: &Command, card_type: CardType) -> Periods {
        match (command, card_type) {
            // The request guard time, whatever came between.
            (Command::Short(_), _) => Periods(7100.0),
            (_, CardType::A) => Periods(1500.0),
            (_, CardType::B) => self.known().turnaround() + Periods(1024.0),
        }
    }

    fn allowed_wait(&self, command: &Command, sent: &[u8]) -> f64 {
        let wtxm = match command {
            Command::RequestB { .. } | Command::Slot(_) => return 4096.0,
            // A card has 1 ms to object to HLTA.
            Command::Short(_) | Command::Anticollision { .. } | Command::Select { .. } | Command::Hlta => {
                return 13_560.0;
            }
            Command::Rats(_) => return ACTIVATION_WAIT,
            _ => Block::parse(sent).and_then(|block| block.wtxm()).unwrap_or(1),
        };
        (self.known().fwt().0 * f64::from(wtxm)).clamp(ACTIVATION_WAIT, LONGEST_WAIT)
    }

    fn judge(&self, bench: &mut Bench<'_>, exchange: &Exchange, expected: &[Expected]) -> Result<(), Stop> {
        let mut received = exchange.heard.description.clone();
        for one in expected {
            match self.compare(bench, exchange, &one.answer) {
                Ok(()) if one.is_unlucky => return Err(Stop::Unlucky(received)),
                Ok(()) => return Ok(()),
                Err(Miss::Unsuited(stop)) => return Err(stop),
                Err(Miss::Flawed(flaw)) => received = format!("{}, but {flaw}", exchange.heard.description),
                Err(Miss::Other) => {}
            }
        }
        let is_answered_in_time = exchange
            .block()
            .is_some_and(|block| is_information(&block) && exchange.sent.first().is_some_and(|pcb| *pcb < ACK));
        match expected {
            [] => Ok(()),
            [Expected { answer: Answer::Block { pcb: WTX, .. }, .. }] if is_answered_in_time => Err(Stop::NotRun(
                "the card answered without asking for more time; declare a slower command3".to_owned(),
            )),
            _ => Err(Stop::failed(
                expected.iter().map(|one| one.text.as_str()).collect::<Vec<_>>().join(" or "),
                received,
            )),
        }
    }

    fn learn(&mut self, command: &Command, exchange: &Exchange) -> Option<()> {
        let frame = exchange.intact_answer().filter(|frame| frame.card_type == self.now.card_type)?;
        self.known_mut().has_answered = true;
        self.now.last_answer = Some(frame.data.clone());
        let sent = &exchange.sent[..];
        match command {
            Command::Short(_) => self.known_mut().levels = Some((Atqa::parse(&frame.data)?.uid_len()? / 3) as u8),
            &Command::Anticollision { level, .. } => {
                self.known_mut().uid[level] = Anticollision::parse(sent, exchange.bits)?.completed_by(&frame.data)?;
                self.now.is_uid_fresh[level] = true;
            }
            Command::Select { .. } => self.known_mut().part4 = Some(Sak(*frame.payload()?.first()?).supports_part4()?),
            Command::Rats(_) => {
                self.known_mut().offer = Some(Offer::of_ats(&Ats::parse(frame.payload()?)?));
                self.activated(sent[1] & 15, sent[1] >> 4, Rates::default());
            }
            Command::Pps(_) => self.now.rates = Pps::parse(sent)?.rates(),
            Command::RequestB { .. } | Command::Slot(_) => {
                let (atqb, known) = (Atqb::parse(frame.payload()?)?, self.known_mut());
                (known.atqb, known.part4, known.offer) =
                    (Some(atqb), Some(atqb.supports_part4()), Some(Offer::of_atqb(&atqb)));
            }
            Command::Attrib { .. } => {
                Attrib::parse(sent).map(|attrib| self.activated(attrib.cid(), attrib.fsdi(), attrib.rates()))?
            }
            Command::Block(_) => self.learn_block(exchange.block()?),
            Command::Raw(_) | Command::Hlta | Command::Hltb { .. } => {}
        }
        Some(())
    }

    fn activated(&mut self, cid: u8, fsdi: u8, rates: Rates) {
        let sfgi = self.known().offer.map(|offer| offer.sfgi).filter(|sfgi| (1..15).contains(sfgi));
        let now = &mut self.now;
        (now.cid, now.fsd, now.rates, now.number, now.first_number) = (cid, frame_size(fsdi), rates, 0, 0);
        now.guard = Periods(sfgi.map_or(0.0, |sfgi| f64::from((4096 + 384) << sfgi)));
    }

    fn learn_block(&mut self, block: Block) {
        let now = &mut self.now;
        match block.kind() {
            BlockKind::Information | BlockKind::Ack if block.number() == Some(now.number) => {
                now.number ^= 1;
                now.response.extend(&block.inf);
                now.awaits_nad &= !is_information(&block);
            }
            BlockKind::Wtx => now.wtxm = block.wtxm().unwrap_or(1),
            BlockKind::Deselect => now.rates = Rates::default(),
            _ => {}
        }
        now.last_block = Some(block);
    }
}

/// A fault that would silently not be sent must not let a case pass.
fn check_bends(frame: &Transmission, bends: &Bends) -> Result<(), Stop> {
    let problem = if frame.characters.is_some() && (bends.bits.is_some() || bends.bad_parity.is_some()) {
        "bits and bad_parity are only for Type A frames up to fc/16"
    } else if frame.bits > frame.data.len() * 8 || bends.bad_parity.is_some_and(|byte| byte >= frame.bits / 8) {
        "bits or bad_parity lies beyond the end of the frame"
    } else {
        return Ok(());
    };
    Err(Stop::NotRun(problem.to_owned()))
}
