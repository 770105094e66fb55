//! `proxscope devices`.

use std::io::{self, Write};

use anyhow::Result;
use clap::Args;

use super::Verdict;
use crate::output::{self, Format};
use crate::pipeline::Notice;
use crate::source;

const NONE_FOUND: &str = "no radio was found; plug one in, and install its SoapySDR module, as in \
                          `apt install --no-install-recommends soapysdr-module-rtlsdr`";

/// List the radios and simulated devices, and what each can do
///
/// Each entry begins with the name to give as a source or as --device. A radio needs its SoapySDR module to be found.
/// The simulated cards and reader are listed with their options and faults.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope devices
  proxscope devices --driver rtlsdr")]
pub(super) struct Devices {
    /// Ask only this SoapySDR driver, such as rtlsdr; some others search the network [default: all]
    #[arg(long, value_name = "NAME")]
    driver: Option<String>,
}

impl Devices {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let (radios, warning) = match source::radio::survey(self.driver.as_deref()) {
            Ok(radios) if radios.is_empty() => (radios, Some(NONE_FOUND.to_owned())),
            Ok(radios) => (radios, None),
            Err(error) => (Vec::new(), Some(format!("{error:#}"))),
        };
        let out = &mut io::stdout().lock();
        let sources = radios.into_iter().chain([source::demo::listing()]).map(|listing| (listing, Vec::new()));
        for (index, (listing, faults)) in sources.chain(crate::device::listings()).enumerate() {
            match format {
                Format::Text => writeln!(out, "{}{listing}", if index == 0 { "" } else { "\n" }),
                Format::Jsonl => {
                    [listing.record].iter().chain(&faults).try_for_each(|one| output::write_record(out, one))
                }
            }?;
        }
        warning.into_iter().for_each(|warning| output::tell(&Notice::Warning(warning)));
        Ok(Verdict::Done)
    }
}
