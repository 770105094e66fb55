//! The reader's side of the block protocol (ISO/IEC 14443-4, clauses 7 and 8).

use proxscope_decoders::protocol::{Block, BlockKind, Function};
use proxscope_decoders::{BitRate, Periods};

use super::{Fault, Outcome, Program};
use crate::link::coding::{self, ACK, DESELECT, NAK, PARAMETERS, RATE_REQUEST, WTX};

/// FWI 4, and a margin.
pub(super) const ACTIVATION_WAIT: Periods = Periods(71_680.0);
/// How often an error is answered with an R-block, or an I-block is sent again, before the card is given up.
const RETRIES: usize = 2;
const NAD: u8 = 0x12;

/// What activation has settled, and the block number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Agreed {
    fsc: usize,
    fwi: u8,
    cid: Option<u8>,
    supports_nad: bool,
    number: u8,
}

impl Agreed {
    pub(super) fn new(fsc: usize, fwi: u8, cid: Option<u8>, supports_nad: bool) -> Self {
        Self { fsc, fwi: if fwi == 15 { 4 } else { fwi }, cid, supports_nad, number: 0 }
    }

    pub(super) fn wait(&self, wtxm: u8) -> Periods {
        coding::waiting_time(self.fwi, wtxm) * 1.01
    }

    fn block(&self, pcb: u8, inf: &[u8]) -> Vec<u8> {
        coding::block(pcb, self.cid, None, inf)
    }
}

impl Program {
    pub(super) async fn transceive(&mut self, command: &[u8]) -> Outcome<Vec<u8>> {
        let mut card = self.card.ok_or("no card is active")?;
        let outcome = self.converse(&mut card, command).await;
        self.card = Some(card);
        if outcome.is_err() && !self.has(Fault::NeverDeselects) {
            _ = self.deselect().await;
        }
        outcome
    }

    async fn converse(&mut self, card: &mut Agreed, command: &[u8]) -> Outcome<Vec<u8>> {
        let mut answer = self.send_chain(card, command).await?;
        let mut response = Vec::new();
        loop {
            if answer.kind() != BlockKind::Information || answer.number() != Some(card.number) {
                return Err("a block came out of turn");
            }
            card.number ^= 1;
            response.extend(&answer.inf);
            if !answer.is_chained() {
                return Ok(response);
            }
            let recovery = if self.has(Fault::NakInChain) { NAK } else { ACK };
            answer = self.turn(card, card.block(ACK | card.number, &[]), recovery).await?;
        }
    }

    /// Returns the card's answer to the last block.
    async fn send_chain(&mut self, card: &mut Agreed, command: &[u8]) -> Outcome<Block> {
        let mut rest = command;
        loop {
            let is_first = rest.len() == command.len() || self.has(Fault::NadInEveryBlock);
            let nad = (is_first && card.supports_nad && self.options.nad).then_some(NAD);
            let size = if self.has(Fault::IgnoresFrameSize) { card.fsc.max(256) } else { card.fsc };
            let piece;
            (piece, rest) = rest.split_at(rest.len().min(size - 3 - card.cid.iter().len() - nad.iter().len()));
            let pcb = coding::i_block(card.number, !rest.is_empty());
            let answer = self.deliver(card, coding::block(pcb, card.cid, nad, piece)).await?;
            match (rest.is_empty(), answer.kind()) {
                (true, _) => return Ok(answer),
                (false, BlockKind::Ack) => card.number ^= 1,
                (false, _) => return Err("the chain was not acknowledged"),
            }
        }
    }

    /// Sends an I-block, again if the card shows that it has not had it.
    async fn deliver(&mut self, card: &Agreed, block: Vec<u8>) -> Outcome<Block> {
        for _ in 0..=RETRIES {
            let answer = self.turn(card, block.clone(), NAK).await?;
            let is_missed = answer.number() != Some(card.number) || self.has(Fault::AnyAckResends);
            if answer.kind() != BlockKind::Ack || !is_missed {
                return Ok(answer);
            }
        }
        Err("the card keeps missing a block")
    }

    /// Sends `first`, and sees extensions and transmission errors through until another block comes.
    async fn turn(&mut self, card: &Agreed, first: Vec<u8>, recovery: u8) -> Outcome<Block> {
        let (mut block, mut wtxm, mut errors) = (first.clone(), 1, 0);
        loop {
            let share = if self.has(Fault::EarlyNak) && wtxm == 1 { 0.7 } else { 1.0 };
            let answer = self.command(&block, card.wait(wtxm) * share).await.and_then(|bytes| Block::parse(&bytes));
            match answer {
                Some(answer) if !answer.pcb_is_valid() || !answer.length_is_valid() || answer.cid() != card.cid => {
                    return Err("the card broke the protocol");
                }
                Some(answer) => {
                    let Some(asked) = answer.wtxm() else { return Ok(answer) };
                    (1..=59).contains(&asked).then_some(()).ok_or("the card asked for a reserved WTXM")?;
                    block = card.block(WTX, &[if self.has(Fault::WrongWtxm) { 1 } else { asked }]);
                    (wtxm, errors) = (if self.has(Fault::IgnoresWtxm) { 1 } else { asked }, 0);
                }
                None if errors == RETRIES || self.has(Fault::NoRecovery) => return Err("no sound answer came"),
                None if errors == 1 && self.has(Fault::RepeatsCommand) => (block, errors) = (first.clone(), 2),
                // An extension lasts until a block is received, and a damaged frame is none.
                None => {
                    (block, errors) = (card.block(recovery | card.number, &[]), errors + 1);
                    wtxm = if self.has(Fault::ForgetsExtension) { 1 } else { wtxm };
                }
            }
        }
    }

    pub(super) async fn deselect(&mut self) -> Outcome<()> {
        let block = self.card.take().ok_or("no card is active")?.block(DESELECT, &[]);
        for _ in 0..2 {
            if self.command(&block, ACTIVATION_WAIT).await.as_ref() == Some(&block) {
                return Ok(());
            }
        }
        Err("S(DESELECT) was not answered")
    }

    /// Raises the bit rates with S(PARAMETERS). A card that does not know the block stays mute.
    pub(super) async fn negotiate(&mut self) -> Option<()> {
        let card = self.card.filter(|_| self.options.fastest.is_very_high())?;
        let answer = self.command(&card.block(PARAMETERS, &RATE_REQUEST), ACTIVATION_WAIT).await?;
        let rates = self.choose(Block::parse(&answer)?.parameters()?.offered_rates()?, BitRate::FC_2);
        let activation = card.block(PARAMETERS, &coding::rate_activation(rates));
        let answer = Block::parse(&self.command(&activation, ACTIVATION_WAIT).await?)?;
        (answer.parameters()?.function? == Function::RateAcknowledgement).then(|| self.switch_to(rates))
    }
}
