//! Flags and values that several commands take.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, value_parser};
use proxscope_conformance::Profile;
use proxscope_decoders::{BitRate, CardType};

use crate::output::Format;

#[derive(Args, Debug)]
pub(super) struct ProfileArgs {
    /// The limits: iso, epassport, nmda, emv, nfc-forum, or a TOML file
    #[arg(long, value_name = "NAME|FILE", default_value = "iso", help_heading = None::<&str>)]
    profile: PathBuf,

    /// The card's antenna class, for the limits of field strength and load modulation; those of 2 to 6 are advisory
    #[arg(long, value_name = "1-6", default_value = "1", help_heading = None::<&str>)]
    class: u8,
}

impl ProfileArgs {
    pub(super) fn load(&self) -> Result<Profile> {
        Profile::load(&self.profile)?.for_class(self.class).context("--class must be 1 to 6")
    }
}

/// Takes the place of the global `--format` in the help of a command that prints no results.
pub(super) fn unused_format() -> Arg {
    Arg::new("format").long("format").value_parser(value_parser!(Format)).hide(true)
}

pub(super) fn card_type() -> impl TypedValueParser<Value = CardType> {
    let names = [PossibleValue::new("a").alias("A"), PossibleValue::new("b").alias("B")];
    PossibleValuesParser::new(names).map(|name| if name.eq_ignore_ascii_case("a") { CardType::A } else { CardType::B })
}

pub(super) fn divisor() -> impl TypedValueParser<Value = BitRate> {
    PossibleValuesParser::new(["128", "64", "32", "16", "8", "4", "2"])
        .try_map(|name| name.parse().ok().and_then(BitRate::from_divisor).ok_or("there is no such bit rate"))
}

pub(super) fn parse_positive(text: &str) -> Result<f64, String> {
    let number = text.trim().replace(',', ".").parse().ok();
    number.filter(|number| (1e-6..=1e6).contains(number)).ok_or("give a plain number above zero, such as 1.5".into())
}
