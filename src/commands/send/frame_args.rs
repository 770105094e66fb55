//! What `send` is to send, as the command line or the dashboard's prompt says it.

use anyhow::{Result, ensure};
use clap::Args;
use proxscope_decoders::{BitRate, CardType, Side, Transmission};

use crate::commands::flags;
use crate::reader::{Crafter, ShapeArgs, Written, parse_apdu, parse_periods};

#[derive(Args, Debug)]
pub(super) struct FrameArgs {
    /// Each is one frame: bytes in hex, or a name such as REQA, ANTICOLLISION, SELECT, RATS, REQB or ATTRIB
    #[arg(value_name = "FRAME", value_parser = Written::parse)]
    pub(super) frames: Vec<Written>,

    /// The card's signalling: a or b; APDUs through pcsc: need none
    #[arg(long = "type", value_name = "TYPE", value_parser = flags::card_type(), hide_possible_values = true)]
    card_type: Option<CardType>,

    /// Send at the bit rate fc/N: 128 (106 kbit/s), 64, 32, 16, 8, 4 or 2
    #[arg(long, value_name = "N", value_parser = flags::divisor(), default_value = "128", hide_possible_values = true)]
    pub(super) divisor: BitRate,

    /// Add the CRC to each frame in hex
    #[arg(long)]
    pub(super) crc: bool,

    /// Send only the first N bits of each frame in hex, such as 7 for a short frame
    #[arg(long, value_name = "N")]
    bits: Option<usize>,

    /// Give the last frame a wrong CRC; implies --crc
    #[arg(long)]
    bad_crc: bool,

    /// Give this byte of the last frame, counted from 0, a wrong parity bit; may be repeated
    #[arg(long, value_name = "BYTE")]
    bad_parity: Vec<usize>,

    /// First select the card, and bring it into the block protocol at the rate of --divisor
    #[arg(long)]
    pub(super) activate: bool,

    /// After the frames, send this command with chaining and WTX; implies --activate; may be repeated
    #[arg(long, value_name = "HEX", value_parser = parse_apdu)]
    pub(super) apdu: Vec<::std::vec::Vec<u8>>,

    /// Wait this long for an answer: carrier periods, or with a unit, as in 5ms [default: the active card's FWT, or 100ms]
    #[arg(long, value_name = "TIME", value_parser = parse_periods)]
    pub(super) timeout: Option<f64>,

    #[command(flatten)]
    pub(super) shape: ShapeArgs,
}

impl FrameArgs {
    pub(super) fn has_type(&self) -> bool {
        self.card_type.is_some()
    }

    pub(super) fn card_type(&self) -> CardType {
        self.card_type.unwrap_or(CardType::A)
    }

    /// Finds every mistake that it can before anything is sent.
    pub(super) fn check(&self, has_card: bool) -> Result<()> {
        let has_faults = self.bad_crc || !self.bad_parity.is_empty();
        ensure!(!has_faults || !self.frames.is_empty(), "--bad-crc and --bad-parity need a frame to spoil");
        let has_hex = self.frames.iter().any(|frame| matches!(frame, Written::Bytes(_)));
        ensure!(self.bits.is_none() || has_hex, "--bits needs a frame in hex");
        self.shape.check(&self.last_frame(has_card)?)
    }

    /// Builds every frame, to find errors, and returns the last; with --apdu, an empty block stands for it.
    pub(super) fn last_frame(&self, has_card: bool) -> Result<Transmission> {
        let (crafter, mut last) = (self.crafter(has_card.then(|| vec![0; 4])), None);
        for index in 0..self.frames.len() {
            last = Some(self.frame(&crafter, index, &self.shape)?);
        }
        let block = Transmission::new(self.card_type(), Side::Pcd, self.divisor, Vec::new());
        Ok(last.filter(|_| self.apdu.is_empty()).unwrap_or(block))
    }

    /// Whether the frames look like the bytes of one.
    pub(super) fn may_lack_quotes(&self) -> bool {
        let is_byte = |frame: &Written| matches!(frame, Written::Bytes(bytes) if bytes.len() == 1);
        self.frames.len() > 1 && self.bits.is_none() && self.frames.iter().all(is_byte)
    }

    pub(super) fn crafter(&self, id: Option<Vec<u8>>) -> Crafter {
        let (card_type, rate, bits) = (self.card_type(), self.divisor, self.bits);
        Crafter { card_type, rate, adds_crc: self.crc || self.bad_crc, bits, id }
    }

    pub(super) fn frame(&self, crafter: &Crafter, index: usize, shape: &ShapeArgs) -> Result<Transmission> {
        let (mut frame, has_crc) = crafter.craft(&self.frames[index])?;
        shape.apply(&mut frame);
        if index + 1 < self.frames.len() {
            return Ok(frame);
        }
        if self.bad_crc {
            ensure!(has_crc, "the last frame has no CRC for --bad-crc to spoil");
            frame.data.iter_mut().rev().take(2).for_each(|byte| *byte = !*byte);
        }
        for &byte in &self.bad_parity {
            ensure!(frame.characters.is_none(), "--bad-parity is for Type A frames up to fc/16");
            ensure!(byte < frame.bits / 8, "the last frame has no whole byte {byte}; --bad-parity counts from 0");
            frame.spoiled_parity.push(byte);
        }
        Ok(frame)
    }

    /// Whether `--delay` is for this frame. A lone frame takes it from the field coming on; a first of several does not.
    pub(super) fn is_delayed(&self, index: usize) -> bool {
        index > 0 || self.activate || !self.apdu.is_empty() || self.frames.len() == 1
    }
}
