//! One step of a reader test: the tester acts, and follows the reader until it sends the expected frame or a wrong one.

use proxscope_decoders::protocol::BlockKind;
use proxscope_decoders::{CardType, Frame, Periods};

use super::command::Command;
use super::step::{Action, Expected, ReaderStep};
use super::{Order, OrderReport, ReaderTester};
use crate::suite::scenario::words::shown;
use crate::suite::scenario::{Bench, Received, Stop};

/// 3 s for a reader to poll, and 12 s, over twice the longest waiting time, for anything after activation.
const POLLING_TIMEOUT: Periods = Periods(40.68e6);
const TIMEOUT: Periods = Periods(162.72e6);
/// Frames that a step lets go by: enough for the longest command in the smallest blocks, or for a polling loop.
const MOST_FRAMES: usize = 1000;
const MOST_POLLS: usize = 40;
/// Some readers poll once for each order.
const MOST_ORDERS: usize = 3;
/// How often a reader may send HLTA after the ATQA before it has to begin the anticollision.
const MOST_HALTS: usize = 3;
/// Beyond this an APDU needs extended length fields, which ISO/IEC 14443 does not require of a reader.
const LONGEST_SHORT_APDU: usize = 261;

impl ReaderTester {
    pub(super) fn run_step(&mut self, bench: &mut Bench<'_>, step: &ReaderStep) -> Result<(), Stop> {
        let mut has_sent = self.act(bench, step)?;
        if step.expected.is_empty() {
            return Ok(());
        }
        let is_polling = matches!(step.action, Action::Activate { .. } | Action::Poll);
        // Some readers first look for a card with a request and HLTA, and then ask again to select it.
        let may_halt_first = matches!(self.card.last, Some((_, Command::Request { .. })))
            && step.expected.iter().any(|one| matches!(one, Expected::Anticollision(_) | Expected::Select(_)))
            && self.card.card_type == CardType::A;
        let (mut repeats, mut orders, mut halts, mut is_restarting) = (0, 1, 0, false);
        for _ in 0..if self.card.cid.is_some() { MOST_FRAMES } else { MOST_POLLS } {
            let heard = bench.listen(if self.card.cid.is_some() { TIMEOUT } else { POLLING_TIMEOUT })?;
            if has_sent && !heard.saw_own_frame {
                return Err(missed_turn(&heard, self.card.answer_delay));
            }
            let Some(frame) = heard.frame else {
                match self.upper.report() {
                    Some(_) if is_polling && orders < MOST_ORDERS => self.upper.order(self.activation.clone())?,
                    report => return self.judge_silence(step, report),
                }
                orders += 1;
                continue;
            };
            self.card.is_halted &= !heard.saw_field_change;
            if step.is_optional && heard.saw_field_change {
                return Err(step.unmet("a reset of the field".to_owned()));
            }
            let command = self.card.read(&frame);
            self.card.validate(bench, &frame, &command).map_err(|due| Stop::failed(due, &heard.description))?;
            if let Command::Block(block) = &command {
                self.has_chained |= block.is_chained();
                self.has_sent_nad |= block.nad.is_some();
            }
            let before = self.card.last.replace((frame.clone(), command.clone())).map(|(frame, _)| frame);
            if let Some(&expected) = step.expected.iter().find(|&&expected| self.matches(expected, &command)) {
                self.examine(bench, expected, before.as_ref(), &frame, &command)?;
                return if step.ending == Some(expected) { Err(Stop::Finished) } else { Ok(()) };
            }
            has_sent = if repeats < step.again && before.is_some_and(|before| before.data == frame.data) {
                repeats += 1;
                self.act(bench, step)?
            } else if may_halt_first && command == Command::Halt && halts < MOST_HALTS {
                bench.note("the reader polls with a request and HLTA before it selects the card, which is allowed");
                (halts, is_restarting) = (halts + 1, true);
                false
            } else if is_restarting && matches!(command, Command::Request { .. }) {
                is_restarting = false;
                self.act(bench, step)?
            } else if is_polling {
                false
            } else if self.is_incidental(step, &command) {
                let reply = self.card.correct_reply();
                self.send(bench, reply, None)?
            } else {
                return Err(step.unmet(heard.description));
            };
        }
        Err(step.unmet("other frames without end".to_owned()))
    }

    fn matches(&self, expected: Expected, command: &Command) -> bool {
        let card = &self.card;
        match (expected, command) {
            (Expected::Request, Command::Request { .. })
            | (Expected::WakeUp, Command::Request { wakes_up: true })
            | (Expected::OtherRequest, Command::Foreign { is_request: true })
            | (Expected::Rats, Command::Rats(_))
            | (Expected::Pps, Command::Pps(_))
            | (Expected::Attrib, Command::Attrib(_)) => true,
            (Expected::Anticollision(level), Command::Anticollision(asked)) => asked.level == level,
            (Expected::Select(level), Command::Select(select)) => select.level == level,
            (_, Command::Block(block)) if !card.is_presence_check(block) => {
                let own = (block.pcb & 1) ^ card.shift;
                match (expected, block.kind()) {
                    (Expected::Information { number, is_chained }, BlockKind::Information) => {
                        own == number && (is_chained != Some(true) || block.is_chained())
                    }
                    (Expected::Ack(number), BlockKind::Ack) | (Expected::Nak { number, .. }, BlockKind::Nak) => {
                        own == number
                    }
                    (Expected::Wtx, BlockKind::Wtx) => block.inf == [card.wtxm],
                    (Expected::Deselect, BlockKind::Deselect) => true,
                    (Expected::Parameters(function), _) => {
                        block.parameters().is_some_and(|asked| asked.function == Some(function))
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }

    /// Whether a reader may send this before the expected frame. It is answered as a correct card would.
    fn is_incidental(&self, step: &ReaderStep, command: &Command) -> bool {
        let is_before_command = self.card.transfer.piece.is_none();
        match command {
            Command::Foreign { .. } => true,
            Command::Unreadable => false,
            Command::Pps(_) => {
                is_before_command && matches!(step.action, Action::Answer | Action::Serve | Action::Apdu { .. })
            }
            Command::Block(block) if block.kind() == BlockKind::Parameters => is_before_command,
            Command::Block(block) if self.card.is_presence_check(block) => true,
            Command::Block(block) => matches!((&step.action, block.kind()), (Action::Serve, BlockKind::Information)),
            _ => matches!(step.action, Action::Serve) && is_before_command,
        }
    }

    /// Checks the timing and options of a frame that matched.
    fn examine(
        &self,
        bench: &mut Bench<'_>,
        expected: Expected,
        before: Option<&Frame>,
        frame: &Frame,
        command: &Command,
    ) -> Result<(), Stop> {
        let chosen = |cid: u8, bench: &mut Bench<'_>| {
            if matches!(self.activation, Order::Activate { cid: Some(asked) } if asked != cid) && self.card.emulated.cid
            {
                bench.note(format!("the reader chooses its own CID, {cid}"));
            }
        };
        match (expected, command, before) {
            (Expected::Nak { after_fwt: true, .. }, _, Some(before)) => {
                let (waited, fwt) = (bench.rate().periods_between(before.end, frame.start), self.card.emulated.fwt(1));
                // A real reader counts its own carrier, which may be 7 kHz fast. A stack runs on the tester's clock.
                let slack = if self.has_front_end { fwt * 0.0006 + Periods(16.0) } else { Periods(0.01) };
                if waited < fwt - slack {
                    let expected = format!("R(NAK) no sooner than FWT, {:.0}/fc", fwt.0);
                    return Err(Stop::failed(
                        expected,
                        format!("R(NAK) after {:.0}/fc, {:.0}/fc too early", waited.0, (fwt - waited).0),
                    ));
                }
            }
            (Expected::Information { is_chained: Some(false), .. }, Command::Block(block), _) if block.is_chained() => {
                return Err(Stop::NotRun("the reader chains a command that fits in one block".to_owned()));
            }
            (_, Command::Block(block), _) if block.nad.is_some() => bench.note("the reader uses a NAD"),
            (Expected::Pps, Command::Pps(pps), _) if pps.pps0 & 0xEE != 0 || pps.pps1.unwrap_or(0) & 0xF0 != 0 => {
                return Err(Stop::failed("a PPS without reserved bits", format!("PPS {}", shown(&frame.data))));
            }
            (_, Command::Rats(rats), _) => chosen(rats.cid, bench),
            (_, Command::Attrib(attrib), _) => chosen(attrib.cid(), bench),
            _ => {}
        }
        Ok(())
    }

    fn judge_silence(&mut self, step: &ReaderStep, report: Option<OrderReport>) -> Result<(), Stop> {
        let transfer = &self.card.transfer;
        let received = match report {
            _ if step.expected.contains(&Expected::Silence) => return Ok(()),
            Some(OrderReport::Done(response)) if step.expected.contains(&Expected::Success) => {
                return match self.card.cid.is_some() && transfer.has_arrived() {
                    false => Err(Stop::failed("the order to be carried out", "a report of success before it was")),
                    true if transfer.command.is_empty() => Ok(()),
                    true if response == transfer.response => {
                        self.record_choice();
                        Ok(())
                    }
                    true => Err(Stop::failed(format!("the response {}", shown(&transfer.response)), shown(&response))),
                };
            }
            Some(OrderReport::Failed(why))
                if transfer.piece.is_none() && transfer.command.len() > LONGEST_SHORT_APDU =>
            {
                let length = transfer.command.len();
                return Err(Stop::NotRun(format!(
                    "the reader refuses a command of {length} bytes (`{why}`); let it take extended APDUs"
                )));
            }
            Some(OrderReport::Done(_)) => "no frame, and a report of success".to_owned(),
            Some(OrderReport::Failed(why)) => format!("no frame, and the report `{why}`"),
            None => "no frame".to_owned(),
        };
        Err(step.unmet(received))
    }
}

impl ReaderStep {
    fn unmet(&self, received: String) -> Stop {
        match self.is_optional {
            true => Stop::NotApplicable(format!("the reader need not send {} here, and does not", self.wanted)),
            false => Stop::failed(&self.wanted, received),
        }
    }
}

/// A link sends an answer on time or refuses to, so if the reader spoke first, the reader was early.
fn missed_turn(heard: &Received, answer_delay: Periods) -> Stop {
    if heard.frame.is_none() {
        return Stop::Spoiled("the tester's answer was not seen on the air".to_owned());
    }
    let by = heard
        .delay
        .map_or(String::new(), |delay| format!(" after {:.0}/fc, {:.0}/fc", delay.0, (answer_delay - delay).0));
    let expected = format!("the reader to wait for an answer that begins in time, at {:.0}/fc", answer_delay.0);
    Stop::failed(expected, format!("{}{by} too early", heard.description))
}
