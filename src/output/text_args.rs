//! The flags that choose how results are worded.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use proxscope_conformance::TimeUnit;

#[derive(Args, Clone, Copy, Debug, Default)]
pub(crate) struct TextArgs {
    /// Show times in carrier periods, microseconds or bit times; records keep 1/fc
    #[arg(long, value_parser = time_unit(), default_value = "fc")]
    pub(crate) units: TimeUnit,

    /// Show card numbers, track data and personal data in the explained APDUs
    #[arg(long)]
    pub(crate) unmask: bool,
}

fn time_unit() -> impl TypedValueParser<Value = TimeUnit> {
    let names = [PossibleValue::new("fc"), PossibleValue::new("us").alias("µs"), PossibleValue::new("etu")];
    PossibleValuesParser::new(names).map(|name| match name.as_str() {
        "fc" => TimeUnit::CarrierPeriods,
        "etu" => TimeUnit::Etu,
        _ => TimeUnit::Microseconds,
    })
}
