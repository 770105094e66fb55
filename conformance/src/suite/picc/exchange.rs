//! One command and its answer.

use proxscope_decoders::protocol::Block;
use proxscope_decoders::protocol::build::{ACK, I_BLOCK, WTX};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};

use super::CardTester;
use super::command::{BlockCommand, Command};
use super::compare::{Mismatch, is_information};
use super::expected::{Answer, Expected};
use super::frame_options::{Crc, Delay, FrameOptions};
use crate::suite::scenario::{Bench, Received, Stop};

/// The wait for RATS, PPS and S(DESELECT), and the least that any block gets.
const ACTIVATION_WAIT: f64 = 65_536.0;
/// A card is not called mute until this long after its time is up.
const GRACE: f64 = 6144.0;
const MOST_EXTENSIONS: usize = 1000;

/// A command as it was sent, and what followed.
pub(super) struct Exchange {
    pub(super) card_type: CardType,
    /// Without the CRC.
    pub(super) sent: Vec<u8>,
    pub(super) bits: usize,
    pub(super) heard: Received,
}

impl Exchange {
    pub(super) fn intact_answer(&self) -> Option<&Frame> {
        self.heard.frame.as_ref().filter(|frame| frame.is_intact() && frame.card_type == self.card_type)
    }

    pub(super) fn block(&self) -> Option<Block> {
        Block::parse(self.intact_answer()?.payload()?)
    }
}

impl CardTester {
    /// Sends `command`, and requires one of the `expected` answers, if there are any.
    pub(super) fn transceive(
        &mut self,
        bench: &mut Bench<'_>,
        command: &Command,
        options: &FrameOptions,
        expected: &[Expected],
    ) -> Result<(), Stop> {
        let may_be_mute = expected.is_empty() || expected.iter().any(|one| one.answer == Answer::Mute);
        let mut exchange = self.exchange(bench, command, options, may_be_mute)?;
        // A card may ask for more time in place of any I-block or R(ACK).
        if expected.iter().any(|one| matches!(one.answer, Answer::Block { pcb: I_BLOCK | ACK, .. }))
            && !expected.iter().any(Expected::is_extension)
        {
            exchange = self.grant_extensions(bench, exchange)?;
        }
        let outcome = self.judge(bench, &exchange, expected);
        self.learn(bench, command, &exchange);
        outcome
    }

    /// [`transceive`](Self::transceive) for a procedure, with the usual frame options.
    pub(super) fn expect(&mut self, bench: &mut Bench<'_>, command: Command, answers: &[Answer]) -> Result<(), Stop> {
        let expected: Vec<_> = answers.iter().cloned().map(Expected::from).collect();
        self.transceive(bench, &command, &FrameOptions::default(), &expected)
    }

    fn grant_extensions(&mut self, bench: &mut Bench<'_>, mut exchange: Exchange) -> Result<Exchange, Stop> {
        for _ in 0..MOST_EXTENSIONS {
            let cid = Block::parse(&exchange.sent).and_then(|block| block.cid());
            let Some(wtxm) = exchange.block().and_then(|block| block.wtxm()) else { return Ok(exchange) };
            self.state.wtxm = wtxm;
            exchange =
                self.exchange(bench, &Command::Block(BlockCommand::granting(cid)), &FrameOptions::default(), false)?;
        }
        Err(Stop::failed("an answer", format!("{MOST_EXTENSIONS} requests for more time")))
    }

    fn exchange(
        &mut self,
        bench: &mut Bench<'_>,
        command: &Command,
        options: &FrameOptions,
        may_be_mute: bool,
    ) -> Result<Exchange, Stop> {
        if !self.state.has_had_field {
            self.reset(bench)?;
        }
        let (sent, bits) = self.encode(bench, command)?;
        let card_type = options.card_type.or(command.card_type()).unwrap_or(self.state.card_type);
        let rate =
            options.rate.unwrap_or(if command.card_type().is_some() { BitRate::FC_128 } else { self.state.rates.pcd });
        let mut frame = Transmission::new(card_type, Side::Pcd, rate, sent.clone());
        if command.has_crc() && options.crc != Crc::Absent && (options.bits.is_none() || options.crc == Crc::Wrong) {
            frame.data.extend(card_type.crc(&sent).map(|byte| if options.crc == Crc::Wrong { !byte } else { byte }));
        }
        frame.bits = options.bits.or(bits).unwrap_or(frame.data.len() * 8);
        frame.spoiled_parity.extend(options.bad_parity);
        check_options(&frame, options)?;
        self.state.options.shape(&mut frame);
        options.shape(&mut frame);

        let guard = std::mem::take(&mut self.state.guard);
        match options.delay {
            Some(Delay::Exactly(delay)) => bench.send_exactly(delay, &frame)?,
            Some(Delay::Tr2) => bench.send_exactly(self.card().turnaround(), &frame)?,
            None => bench.send(guard + self.usual_delay(command, card_type), &frame)?,
        }
        let wait = self.allowed_wait(command, &sent) + GRACE;
        // Wait longer for a required answer, so that a late one is measured and not taken for silence.
        let heard = bench.listen(options.timeout.unwrap_or(Periods(if may_be_mute { wait } else { 2.0 * wait })))?;
        let is_unusual = options.is_unusual() || self.state.options.is_unusual() || !self.state.is_field_on;
        if heard.frame.is_none() && !heard.saw_own_frame && !is_unusual {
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
            (_, CardType::B) => self.card().turnaround() + Periods(1024.0),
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
        self.card().fwt(wtxm).0.max(ACTIVATION_WAIT)
    }

    fn judge(&self, bench: &mut Bench<'_>, exchange: &Exchange, expected: &[Expected]) -> Result<(), Stop> {
        let mut received = exchange.heard.description.clone();
        for one in expected {
            match self.compare(bench, exchange, &one.answer) {
                Ok(()) if one.needs_redraw => return Err(Stop::Redraw(received)),
                Ok(()) => {
                    if one.answer == Answer::Any && expected.iter().any(|other| other.answer == Answer::Mute) {
                        bench.accept_proprietary();
                    }
                    return Ok(());
                }
                Err(Mismatch::Unsuited(stop)) => return Err(stop),
                Err(Mismatch::Flawed(flaw)) => received = format!("{}, but {flaw}", exchange.heard.description),
                Err(Mismatch::Other) => {}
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
}

/// Refuses an option that the frame cannot carry, so that no case passes without its fault being sent.
fn check_options(frame: &Transmission, options: &FrameOptions) -> Result<(), Stop> {
    let problem = if frame.characters.is_some() && (options.bits.is_some() || options.bad_parity.is_some()) {
        "bits and bad_parity are only for Type A frames up to fc/16"
    } else if frame.bits > frame.data.len() * 8 || options.bad_parity.is_some_and(|byte| byte >= frame.bits / 8) {
        "bits or bad_parity lies beyond the end of the frame"
    } else {
        return Ok(());
    };
    Err(Stop::NotRun(problem.to_owned()))
}
