//! What the tester does in a step: an order to the reader, or an answer on the air.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::build::{ACK, WTX};

use super::command::Command;
use super::lower_tester::{Reply, Transfer};
use super::step::{Action, ReaderStep};
use super::{Order, ReaderTester};
use crate::suite::scenario::{Bench, Stop};

impl ReaderTester {
    /// Returns whether a frame was sent.
    pub(super) fn act(&mut self, bench: &mut Bench<'_>, step: &ReaderStep) -> Result<bool, Stop> {
        let (shift, card) = (self.card.shift, &mut self.card);
        let reply = match step.action {
            Action::Activate { cid, .. } => {
                self.initialize()?;
                self.activation = Order::Activate { cid };
                return self.give(self.activation.clone(), Transfer::default());
            }
            Action::Apdu { bytes } => {
                self.serial = self.serial.wrapping_add(1);
                let transfer = Transfer::new(bytes, self.serial);
                return self.give(Order::Apdu(transfer.command.clone()), transfer);
            }
            Action::Release => return self.give(Order::Deselect, Transfer::default()),
            Action::Collide(bit) => return self.collide(bench, bit),
            Action::Answer | Action::Serve => card.correct_reply(),
            Action::Information { number, part } => Some(card.response(number ^ shift, part)),
            Action::Ack(number) => Some(card.block(ACK | number ^ shift, &[])),
            Action::Wtx(wtxm) => {
                card.wtxm = wtxm;
                Some(card.block(WTX, &[wtxm]))
            }
            _ => None,
        };
        self.send(bench, reply, Some(step))
    }

    fn give(&mut self, order: Order, transfer: Transfer) -> Result<bool, Stop> {
        (self.card.transfer, self.card.last, self.card.wtxm) = (transfer, None, 1);
        self.upper.order(order)?;
        Ok(false)
    }

    pub(super) fn send(
        &mut self,
        bench: &mut Bench<'_>,
        reply: Option<Reply>,
        how: Option<&ReaderStep>,
    ) -> Result<bool, Stop> {
        let card = &mut self.card;
        let (Some(reply), Some((command, _))) = (reply, &card.last) else { return Ok(false) };
        let (mut data, skipped_bits, rates) = match reply {
            Reply::Bare(data, skipped_bits) => (data, skipped_bits, None),
            Reply::Checked(payload, rates) => (card.card_type.with_crc(&payload), 0, rates),
        };
        let (is_damaged, is_last_moment) = how.map_or((false, false), |step| (step.is_damaged, step.is_last_moment));
        if let Some(last) = data.last_mut().filter(|_| is_damaged) {
            *last ^= 0x5A;
        }
        let mut frame = card.emulated.frame(card.card_type, card.rates.picc, data);
        (frame.bits, frame.skipped_bits) = (frame.bits - usize::from(skipped_bits), skipped_bits);
        if let Some(framing) = frame.characters.as_mut().filter(|_| is_last_moment) {
            framing.egt = 2.0;
        }
        let delay = card.emulated.delay(command, &frame, is_last_moment.then(|| card.emulated.fwt(card.wtxm)));
        if let Some(rates) = rates.filter(|_| !is_damaged) {
            bench.carries(card.card_type, Side::Pcd, rates.pcd)?;
            bench.carries(card.card_type, Side::Picc, rates.picc)?;
            card.rates = rates;
        }
        card.answer_delay = delay;
        bench.send(delay, &frame).map(|()| true)
    }

    /// Answers as two cards that differ in `bit`, and so in its parity bit, or else in every bit and parity bit.
    fn collide(&mut self, bench: &mut Bench<'_>, bit: Option<usize>) -> Result<bool, Stop> {
        let card = &mut self.card;
        let (Some(Reply::Bare(data, skipped_bits)), Some((command, asked))) = (card.correct_reply(), &card.last) else {
            return Err(Stop::NotRun("only an ATQA or a UID can collide".to_owned()));
        };
        let known = if let Command::Anticollision(asked) = asked { Some(asked.known_bits) } else { None };
        let mut frame = card.emulated.frame(card.card_type, card.rates.picc, data);
        (frame.bits, frame.skipped_bits) = (frame.bits - usize::from(skipped_bits), skipped_bits);
        let mut rival = frame.clone();
        match bit.map(|bit| bit.checked_sub(known.unwrap_or(0)).map(|own| own + usize::from(skipped_bits))) {
            None => {
                rival.data.iter_mut().for_each(|byte| *byte = !*byte);
                rival.spoiled_parity = (0..rival.data.len()).collect();
            }
            Some(Some(place)) if place / 8 < rival.data.len() => {
                rival.data[place / 8] ^= 1 << (place % 8);
                if let Some(bcc) = rival.data.last_mut().filter(|_| known.is_some()) {
                    *bcc ^= 1 << (place % 8);
                }
            }
            Some(_) => return Err(Stop::NotRun("the answer does not hold the bit that is to collide".to_owned())),
        }
        card.open_bit = known.map(|known| bit.unwrap_or(known)).filter(|&bit| bit < 32);
        card.answer_delay = card.emulated.delay(command, &frame, None);
        bench.collide(card.answer_delay, [&frame, &rival]).map(|()| true)
    }
}
