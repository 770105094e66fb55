//! `proxscope send`.

mod file;
mod session;
mod sweep;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use proxscope_decoders::{BitRate, CardType, Side, Transmission};
use proxscope_recordings::SampleFormat;

use self::session::Session;
use self::sweep::Sweep;
use super::Verdict;
use crate::device::DeviceArgs;
use crate::output::{self, Format};
use crate::pipeline::Notice;
use crate::reader::{Crafter, Form, Written, parse_apdu, parse_periods};

#[derive(Args, Debug)]
#[command(
    group = ArgGroup::new("target").args(["device", "output"]).required(true),
    after_help = "Try it without a radio:  proxscope send --type a --device sim:card-a REQA ANTICOLLISION SELECT"
)]
pub(super) struct Send {
    /// Each is one frame: bytes in hex, or a name such as REQA, ANTICOLLISION, SELECT, RATS, REQB or ATTRIB
    #[arg(value_name = "HEX", value_parser = Written::parse, required_unless_present_any = ["activate", "apdu"])]
    frames: Vec<Written>,

    /// Signalling: a or b
    #[arg(long = "type", value_name = "TYPE", value_parser = parse_type)]
    card_type: CardType,

    /// Send at fc/N: 128, 64, 32, 16, 8, 4 or 2
    #[arg(long, value_name = "N", value_parser = parse_divisor, default_value = "128")]
    divisor: BitRate,

    /// Add the CRC to each frame in hex
    #[arg(long)]
    crc: bool,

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
    #[arg(long, conflicts_with = "output")]
    activate: bool,

    /// After the frames, send this command with chaining and WTX; implies --activate; may be repeated
    #[arg(long, value_name = "HEX", value_parser = parse_apdu, conflicts_with = "output")]
    apdu: Vec<::std::vec::Vec<u8>>,

    /// Repeat everything for each value of one flag under Shape, such as pause=20..50:2
    #[arg(long, value_name = "NAME=FROM..TO[:STEP]", value_parser = Sweep::parse, conflicts_with = "output")]
    sweep: Option<Sweep>,

    /// How long to wait for the answer to a frame [default: the active card's FWT, or 100ms]
    #[arg(long, value_name = "TIME", value_parser = parse_periods, conflicts_with = "output")]
    timeout: Option<f64>,

    /// Write IQ samples at --rate in place of sending: SigMF, or .wav, .cs8, .cs16, .cf32, ... by extension
    #[arg(short, long, value_name = "FILE", requires = "rate", conflicts_with_all = ["record", "exec_timeout"], help_heading = "Output")]
    output: Option<PathBuf>,

    /// Layout of those samples, where the extension does not say [default: cs16]
    #[arg(long, value_name = "FORMAT", conflicts_with = "device", help_heading = "Output")]
    sample_format: Option<SampleFormat>,

    /// Also print the fields of each frame
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten)]
    form: Form,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Send {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        self.check()?;
        match (&self.output, &self.sweep) {
            (Some(path), _) => file::write(&self, path, format),
            (None, Some(sweep)) => Session::run(&self, format, |session| sweep.run(session, &self.form, format)),
            (None, None) => Session::run(&self, format, |session| session.play(&self.form).map(drop)),
        }
        .map(|()| Verdict::Done)
    }

    /// Finds every mistake that it can before anything is opened or sent.
    fn check(&self) -> Result<()> {
        let has_faults = self.bad_crc || !self.bad_parity.is_empty();
        ensure!(!has_faults || !self.frames.is_empty(), "--bad-crc and --bad-parity need a frame to spoil");
        let has_hex = self.frames.iter().any(|frame| matches!(frame, Written::Bytes(_)));
        ensure!(self.bits.is_none() || has_hex, "--bits needs a frame in hex");
        let crafter = Crafter { id: self.output.is_none().then(|| vec![0; 4]), ..self.crafter() };
        let mut last = None;
        for index in 0..self.frames.len() {
            last = Some(self.frame(&crafter, index, &self.form)?);
        }
        let block = Transmission::new(self.card_type, Side::Pcd, self.divisor, Vec::new());
        let last = last.filter(|_| self.apdu.is_empty()).unwrap_or(block);
        self.form.check(&last)?;
        if let Some(sweep) = &self.sweep {
            ensure!(self.frames.len() + self.apdu.len() > 0, "--sweep needs a frame or an --apdu to bend");
            sweep.forms(&self.form).try_for_each(|form| form?.1.check(&last))?;
        }
        let is_byte = |frame: &Written| matches!(frame, Written::Bytes(bytes) if bytes.len() == 1);
        if self.frames.len() > 1 && self.bits.is_none() && self.frames.iter().all(is_byte) {
            output::tell(&Notice::Warning("each argument is a frame of its own; quote the bytes of one frame".into()));
        }
        Ok(())
    }

    fn crafter(&self) -> Crafter {
        let (card_type, rate, bits) = (self.card_type, self.divisor, self.bits);
        Crafter { card_type, rate, adds_crc: self.crc || self.bad_crc, bits, id: None }
    }

    fn frame(&self, crafter: &Crafter, index: usize, form: &Form) -> Result<Transmission> {
        let (mut frame, has_crc) = crafter.craft(&self.frames[index])?;
        form.bend(&mut frame);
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

    fn activates(&self) -> bool {
        self.activate || !self.apdu.is_empty()
    }

    /// Whether `--delay` is for this frame. A lone frame takes it from the field coming on; a first of several does not.
    fn is_delayed(&self, index: usize) -> bool {
        index > 0 || self.activates() || self.frames.len() == 1
    }
}

pub(super) fn parse_type(text: &str) -> Result<CardType, String> {
    match text {
        "a" | "A" => Ok(CardType::A),
        "b" | "B" => Ok(CardType::B),
        _ => Err("give a or b".into()),
    }
}

fn parse_divisor(text: &str) -> Result<BitRate, String> {
    text.parse().ok().and_then(BitRate::from_divisor).ok_or("give 128, 64, 32, 16, 8, 4 or 2".into())
}
