//! A card's half of the block protocol (ISO/IEC 14443-4, clause 7), with PPS and S(PARAMETERS).

use proxscope_decoders::protocol::build::{self, ACK, DESELECT, PARAMETERS, WTX};
use proxscope_decoders::protocol::{Block, BlockKind, Function, Rates, frame_size};
use rand::rngs::SmallRng;

use super::application::Application;
use super::{CardOptions, FWI, Fault, Reply};

const LONGEST_COMMAND: usize = 65_544;
const WTXM: u8 = 2;
/// The times that a block and a slow command take, in bits of fc/128. The second is 1.5 FWT.
const BLOCK_TIME: u32 = 4;
const SLOW_TIME: u32 = 48 << FWI;

/// A block without its CID, which is the one of the command that it answers.
#[derive(Clone, Debug)]
struct Outgoing {
    pcb: u8,
    nad: Option<u8>,
    inf: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Blocks {
    cid: u8,
    fsdi: u8,
    rates: Rates,
    takes_pps: bool,
    deselected: bool,
    number: u8,
    last: Option<Outgoing>,
    command: Vec<u8>,
    /// What is left to send of the response.
    response: Vec<u8>,
    /// The NAD for the response's first block.
    nad: Option<u8>,
    awaits_wtx: bool,
    application: Application,
}

impl Blocks {
    pub(super) fn after_rats(cid: u8, fsdi: u8) -> Self {
        Self { takes_pps: true, ..Self::after_attrib(cid, fsdi, Rates::default()) }
    }

    pub(super) fn after_attrib(cid: u8, fsdi: u8, rates: Rates) -> Self {
        Self { cid, fsdi, rates, number: 1, ..Self::default() }
    }

    pub(super) fn rates(&self) -> Rates {
        self.rates
    }

    pub(super) fn is_deselected(&self) -> bool {
        self.deselected
    }

    /// `payload` is `None` for a damaged frame.
    pub(super) fn respond(
        &mut self,
        payload: Option<&[u8]>,
        options: &CardOptions,
        random: &mut SmallRng,
    ) -> Option<Reply> {
        let takes_pps = self.takes_pps;
        self.takes_pps &= options.has(if payload.is_some() { Fault::PpsTwice } else { Fault::PpsAfterError });
        if let [start @ 0xD0..=0xDF, ref parameters @ ..] = *payload? {
            return takes_pps.then(|| self.pps(start, parameters, options))?;
        }
        let block = Block::parse(payload?).filter(|block| options.part4 && self.takes(block, options))?;
        let mut time = BLOCK_TIME;
        let answer = match block.kind() {
            BlockKind::Information => self.information(&block, options, random, &mut time),
            BlockKind::Ack | BlockKind::Nak => self.receipt(&block, options),
            BlockKind::Wtx if self.awaits_wtx && block.wtxm() == Some(WTXM) => {
                (self.awaits_wtx, time) = (false, SLOW_TIME);
                Some(self.next_part(&block, options))
            }
            BlockKind::Deselect if !options.has(Fault::IgnoresDeselect) => {
                self.deselected = true;
                Some(Outgoing { pcb: DESELECT, nad: None, inf: Vec::new() })
            }
            BlockKind::Parameters => self.parameters(&block, options),
            _ => None,
        }?;
        Some(Reply::After(time, build::block(answer.pcb, block.cid(), answer.nad, &answer.inf)))
    }

    fn takes(&self, block: &Block, options: &CardOptions) -> bool {
        let is_addressed = match block.cid() {
            Some(cid) => options.cid && cid == self.cid,
            None => !options.cid || self.cid == 0,
        };
        block.pcb_is_valid()
            && block.length_is_valid()
            && (is_addressed || options.has(Fault::IgnoresCid))
            && (block.nad.is_none() || options.nad || options.has(Fault::AcceptsNad))
    }

    fn pps(&mut self, start: u8, parameters: &[u8], options: &CardOptions) -> Option<Reply> {
        let codes = match *parameters {
            [0x01] if options.has(Fault::PpsNeedsPps1) => {
                self.deselected = true;
                return None;
            }
            [0x01] => 0,
            [0x11, codes @ 0..16] => codes,
            _ => return None,
        };
        let rates = Rates::from_nibble(codes);
        self.rates = (start & 15 == self.cid && options.allows(rates)).then_some(rates)?;
        Some(Reply::After(BLOCK_TIME, vec![start]))
    }

    fn information(
        &mut self,
        block: &Block,
        options: &CardOptions,
        random: &mut SmallRng,
        time: &mut u32,
    ) -> Option<Outgoing> {
        let is_too_long = self.command.len() + block.inf.len() > LONGEST_COMMAND;
        if is_too_long || block.inf.is_empty() && options.has(Fault::IgnoresEmptyBlock) {
            return None;
        }
        self.number = if options.has(Fault::StuckBlockNumber) { 0 } else { self.number ^ 1 };
        if self.command.is_empty() || options.has(Fault::LosesChain) {
            // The answer goes back: source and destination change places.
            self.nad = block.nad.filter(|_| !options.has(Fault::DropsNad)).map(|nad| nad.rotate_left(4));
            self.command.clear();
        }
        self.command.extend(&block.inf);
        (self.response, self.awaits_wtx) = (Vec::new(), false);
        if block.is_chained() {
            return (!options.has(Fault::RefusesChain)).then(|| self.keep(ACK | self.number, None, Vec::new()));
        }
        let command = std::mem::take(&mut self.command);
        self.response = self.application.run(&command, options, random);
        match (Application::is_slow(&command), options.has(Fault::NoWtx)) {
            (true, false) => {
                self.awaits_wtx = true;
                return Some(self.keep(WTX, None, vec![WTXM]));
            }
            (true, true) => *time = SLOW_TIME,
            (false, _) => {}
        }
        Some(self.next_part(block, options))
    }

    /// Rules 11 to 13 of clause 7.5.4.
    fn receipt(&mut self, block: &Block, options: &CardOptions) -> Option<Outgoing> {
        let is_chaining = !self.response.is_empty() && !self.awaits_wtx;
        match (block.kind(), block.number() == Some(self.number)) {
            (BlockKind::Nak, _) if options.has(Fault::IgnoresNak) => None,
            (_, true) => self.last.clone().filter(|_| !options.has(Fault::NeverRepeats)),
            (BlockKind::Nak, false) => Some(Outgoing { pcb: ACK | self.number, nad: None, inf: Vec::new() }),
            (_, false) if is_chaining && !options.has(Fault::AbandonsChain) => {
                self.number ^= 1;
                Some(self.next_part(block, options))
            }
            _ => None,
        }
    }

    fn next_part(&mut self, command: &Block, options: &CardOptions) -> Outgoing {
        let nad = if options.has(Fault::RepeatsNad) { self.nad } else { self.nad.take() };
        let overhead = match options.fault {
            Some(Fault::ExceedsFsd) => 1,
            Some(Fault::ExceedsLargeFsd) if self.fsdi > 8 => 1,
            _ => 3,
        };
        let room = frame_size(self.fsdi) - overhead - command.cid().iter().count() - nad.iter().count();
        let inf = self.response.drain(..room.min(self.response.len())).collect();
        self.keep(build::i_block(self.number, !self.response.is_empty()), nad, inf)
    }

    fn keep(&mut self, pcb: u8, nad: Option<u8>, inf: Vec<u8>) -> Outgoing {
        self.last.insert(Outgoing { pcb, nad, inf }).clone()
    }

    fn parameters(&mut self, block: &Block, options: &CardOptions) -> Option<Outgoing> {
        let parameters = block.parameters().filter(|_| options.fastest.is_very_high())?;
        let offered = options.rate_set();
        let inf = match parameters.function? {
            Function::RateRequest => build::rate_indication(offered, offered).to_vec(),
            Function::RateActivation => {
                self.rates = parameters.selected_rates().filter(|&rates| options.allows(rates))?;
                build::RATE_ACKNOWLEDGEMENT.to_vec()
            }
            _ => return None,
        };
        Some(Outgoing { pcb: PARAMETERS, nad: None, inf })
    }
}
