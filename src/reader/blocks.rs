//! A reader's side of the block protocol (ISO/IEC 14443-4, clause 7).

use proxscope_decoders::protocol::{Block, BlockKind};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};

use super::selection::require_offer;
use super::{Activation, Error, Reader, Result, State, mute};

const I_BLOCK: u8 = 0x02;
const CHAINED: u8 = 0x10;
const HAS_CID: u8 = 0x08;
const HAS_NAD: u8 = 0x04;
const ACK: u8 = 0xA2;
const NAK: u8 = 0xB2;
const DESELECT: u8 = 0xC2;
const PARAMETERS: u8 = 0xF0;
const WTX: u8 = 0xF2;

/// The PCB and the CRC.
const OVERHEAD: usize = 3;
const RETRIES: usize = 2;
/// The longest extended response, with its status.
const LONGEST_RESPONSE: usize = 65_538;
const MOST_EXTENSIONS: usize = 2000;
/// An answer this late is still taken, so that the user sees it.
const GRACE: Periods = Periods(49_152.0);

#[derive(Clone, Copy, Debug)]
pub(super) struct Protocol {
    card_type: CardType,
    agreed: Activation,
    frame_size: usize,
    fwi: u8,
    number: u8,
}

impl Protocol {
    pub(super) fn new(card_type: CardType, agreed: Activation, frame_size: usize, fwi: u8) -> Self {
        Self { card_type, agreed, frame_size, fwi, number: 0 }
    }

    /// Keeps the block number in step, also through crafted blocks.
    pub(super) fn follow(&mut self, answer: &Frame) {
        let counts = |block: Block| block.kind() != BlockKind::Nak && block.number() == Some(self.number);
        self.number ^= u8::from(block_in(answer).is_some_and(counts));
    }
}

pub(super) fn waiting_time(fwi: u8) -> Periods {
    Periods(f64::from(4096u32 << if fwi > 14 { 4 } else { fwi })) + GRACE
}

fn block_in(frame: &Frame) -> Option<Block> {
    Block::parse(frame.payload().filter(|_| frame.is_intact())?).filter(Block::pcb_is_valid)
}

fn unexpected(block: &Block) -> Error {
    Error::Card(format!("the card broke the block protocol with a block whose PCB is {:02x}", block.pcb))
}

impl Reader {
    /// Sends a command and returns its response, with chaining, waiting time extensions and error recovery.
    pub fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        let Protocol { agreed: Activation { cid, mut nad, .. }, frame_size, .. } = self.protocol()?;
        let mut parts = apdu.chunks(frame_size - OVERHEAD - cid.iter().len() - nad.iter().len());
        let last = parts.next_back().unwrap_or_default();
        for part in parts {
            let block = self.step(I_BLOCK | CHAINED, nad.take(), part)?;
            (block.kind() == BlockKind::Ack).then_some(()).ok_or_else(|| unexpected(&block))?;
        }
        let (mut block, mut response) = (self.step(I_BLOCK, nad, last)?, Vec::new());
        for _ in 0..LONGEST_RESPONSE {
            response.extend(&block.inf);
            match block.kind() {
                _ if response.len() > LONGEST_RESPONSE => break,
                BlockKind::Information if block.is_chained() => block = self.step(ACK, None, &[])?,
                BlockKind::Information => return Ok(response),
                _ => return Err(unexpected(&block)),
            }
        }
        Err(Error::Card(format!("the card's chained response did not end within {LONGEST_RESPONSE} bytes")))
    }

    /// Deselects the card, if one is active, and switches the field off.
    pub fn deactivate(&mut self) -> Result<()> {
        let deselected =
            if self.protocol().is_ok() { self.supervise("S(DESELECT)", &[DESELECT]).map(drop) } else { Ok(()) };
        self.switch_off().and(deselected)
    }

    /// How long the active card may take over a block.
    pub(crate) fn waiting_time(&self) -> Option<Periods> {
        self.protocol().ok().map(|protocol| waiting_time(protocol.fwi))
    }

    pub(super) fn change_rate(&mut self, rate: BitRate) -> Result<()> {
        let name = "S(PARAMETERS), which rates above fc/16 need";
        let indication = self.supervise(name, &[PARAMETERS, 0xA0, 2, 0xA1, 0])?;
        let offered = indication.parameters().and_then(|parameters| parameters.offered_rates());
        require_offer(offered.ok_or_else(|| unexpected(&indication))?, rate)?;
        let bit = (128 / rate.divisor()) as u8;
        self.supervise(name, &[PARAMETERS, 0xA0, 10, 0xA3, 8, 0x83, 2, bit, 0, 0x84, 2, bit, 0])?;
        let mut protocol = self.protocol()?;
        protocol.agreed.rate = rate;
        self.state = State::Active(protocol);
        Ok(())
    }

    fn protocol(&self) -> Result<Protocol> {
        match self.state {
            State::Active(protocol) => Ok(protocol),
            _ => Err(Error::Card("no card is active; sense and activate one first".into())),
        }
    }

    /// An S-block, repeated until the card answers in kind.
    fn supervise(&mut self, name: &str, request: &[u8]) -> Result<Block> {
        for _ in 0..=RETRIES {
            if let Some(block) =
                self.send_block(request, waiting_time(4))?.filter(|block| block.pcb & !HAS_CID == request[0])
            {
                return Ok(block);
            }
        }
        Err(mute(name))
    }

    /// An I-block or R(ACK), and the block that moves the exchange on.
    fn step(&mut self, pcb: u8, nad: Option<u8>, inf: &[u8]) -> Result<Block> {
        let number = self.protocol()?.number;
        let first = [&[pcb | number | nad.map_or(0, |_| HAS_NAD)], nad.as_slice(), inf].concat();
        let (mut next, mut failures) = (first.clone(), 0);
        // Each failure may cost an R(NAK) and then the block again.
        while failures <= 2 * RETRIES {
            next = match self.await_block(&next)? {
                Some(block) if block.kind() != BlockKind::Nak && block.number() == Some(number) => return Ok(block),
                Some(block) if block.kind() == BlockKind::Ack && pcb != ACK => first.clone(),
                Some(block) => return Err(unexpected(&block)),
                None => vec![if pcb == ACK { ACK } else { NAK } | number],
            };
            failures += 1;
        }
        Err(mute("a block, even when asked again"))
    }

    /// Grants all requests for more time.
    fn await_block(&mut self, payload: &[u8]) -> Result<Option<Block>> {
        let usual = waiting_time(self.protocol()?.fwi);
        let mut answer = self.send_block(payload, usual)?;
        for _ in 0..MOST_EXTENSIONS {
            let Some(wtxm) = answer.as_ref().and_then(Block::wtxm) else { return Ok(answer) };
            let extended = Periods((usual.0 * f64::from(wtxm.max(1))).min(waiting_time(14).0));
            answer = self.send_block(&[WTX, wtxm], extended)?;
        }
        Err(Error::Card(format!("the card asked for more time {MOST_EXTENSIONS} times")))
    }

    /// `block` is without its CID. Where there is one, an answer without the same is none.
    fn send_block(&mut self, block: &[u8], timeout: Periods) -> Result<Option<Block>> {
        let Protocol { card_type, agreed: Activation { rate, cid, .. }, .. } = self.protocol()?;
        let payload = [&[block[0] | cid.map_or(0, |_| HAS_CID)], cid.as_slice(), &block[1..]].concat();
        let mut frame = Transmission::with_crc(card_type, Side::Pcd, rate, &payload);
        self.form.bend(&mut frame);
        let answer = self.exchange_after(self.form.delay(), &frame, timeout)?;
        Ok(answer.as_ref().and_then(block_in).filter(|answer| cid.is_none() || answer.cid() == cid))
    }
}
