//! `proxscope waveform`.

use anyhow::Result;
use clap::Args;
use proxscope_conformance::analog::PulseFilter;
use proxscope_decoders::{BitRate, CardType};

use super::Verdict;
use super::trace::TraceArgs;
use crate::output::Format;

#[derive(Args, Debug)]
pub(super) struct Waveform {
    /// The reader's signalling [default: told from the signal]
    #[arg(long = "type", value_name = "a|b", value_parser = parse_type)]
    card_type: Option<CardType>,

    /// The bit rate is fc/N: 128, 64, 32, 16, 8, 4 or 2 [default: told from the signal]
    #[arg(long, value_name = "N", value_parser = parse_divisor)]
    divisor: Option<BitRate>,

    #[command(flatten)]
    trace: TraceArgs,
}

fn parse_type(text: &str) -> Result<CardType, &'static str> {
    match text {
        "a" | "A" => Ok(CardType::A),
        "b" | "B" => Ok(CardType::B),
        _ => Err("give a or b"),
    }
}

fn parse_divisor(text: &str) -> Result<BitRate, &'static str> {
    text.parse().ok().and_then(BitRate::from_divisor).ok_or("give 128, 64, 32, 16, 8, 4 or 2")
}

impl Waveform {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let mut wanted = PulseFilter::default();
        (wanted.card_type, wanted.rate) = (self.card_type, self.divisor);
        self.trace.run("waveform", None, format, |trace, profile| trace.waveform(profile, wanted))
    }
}
