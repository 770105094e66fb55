//! Which radios are plugged in, and what each can do for us. No setting is changed.

use anyhow::{Context, Result};
use proxscope_decoders::{BitRate, CardType, Side};
use serde_json::json;
use soapysdr::Args;
use soapysdr::Direction::{Rx, Tx};

use super::Radio;
use super::plan::{Plan, describe, mega};
use crate::source::{Listing, SourceArgs};

/// Those of `driver`, or of every driver.
pub(crate) fn survey(driver: Option<&str>) -> Result<Vec<Listing>> {
    let filter: Args = driver.map(|driver| ("driver", driver)).into_iter().collect();
    Ok(soapysdr::enumerate(filter).context("SoapySDR cannot list its radios")?.iter().map(listing).collect())
}

fn listing(found: &Args) -> Listing {
    let pair = |key| found.get(key).filter(|value| !value.contains(',')).map(|value| format!("{key}={value}"));
    let address = ["driver", "serial", "addr", "remote"].into_iter().filter_map(pair).collect::<Vec<_>>().join(",");
    let mut listing = Listing::new(&format!("soapy:{address}"), found.get("label").unwrap_or("radio"));
    if let Err(error) = Radio::open(&address, 0).and_then(|radio| abilities(&radio, &mut listing)) {
        listing.add("Problem", format!("{error:#}"), json!({"problem": format!("{error:#}")}));
    }
    listing
}

fn abilities(Radio { device, abilities, .. }: &Radio, listing: &mut Listing) -> Result<()> {
    let plan = Plan::choose(abilities, &SourceArgs::default())?;
    let (harmonic, direct) = (plan.harmonic(), plan.direct_sampling);
    let keys = json!({"frequency": plan.centre, "harmonic": harmonic, "direct_sampling": direct, "rate": plan.rate});
    listing.add("Listens", plan.to_string(), keys);

    let highest = abilities.highest_rate().unwrap_or(plan.rate);
    let (usual, best) = (fastest(plan.rate), fastest(highest));
    let mut text =
        usual.map_or("readers, and Type A cards at fc/128".into(), |rate| format!("both types up to {rate}"));
    if let Some(best) = best.filter(|_| best > usual) {
        text += &format!("; up to {best} with a --rate of up to {}", mega(highest, "MS/s"));
    }
    let keys =
        json!({"divisor": usual.map(BitRate::divisor), "max_rate": highest, "min_divisor": best.map(BitRate::divisor)});
    listing.add("Decodes", text, keys);
    listing.add("Tunes", describe(&abilities.frequencies, "MHz"), json!({}));

    let (gain, stages) = (device.gain_range(Rx, 0)?, device.list_gains(Rx, 0)?);
    let text = format!("{} to {} dB ({})", gain.minimum, gain.maximum, stages.join(", "));
    listing.add("Gain", text, json!({"min_gain": gain.minimum, "max_gain": gain.maximum, "gain_stages": stages}));
    let channels = device.num_channels(Rx)?;
    let text =
        format!("{}; {}", abilities.antennas.join(", "), proxscope_decoders::text::counted(channels as u64, "channel"));
    listing.add("Antennas", text, json!({"antennas": abilities.antennas, "channels": channels}));

    let timestamps = device.has_hardware_time(None).unwrap_or(false);
    let text = if timestamps { "measured from its timestamps" } else { "of unknown length: it has no timestamps" };
    listing.add("Gaps", text.into(), json!({"timestamps": timestamps}));
    let transmits = match device.num_channels(Tx)? {
        0 => "no",
        _ if device.full_duplex(Tx, 0)? => "full duplex",
        _ => "half duplex",
    };
    listing.add("Transmits", transmits.into(), json!({"transmits": transmits}));
    Ok(())
}

/// The highest bit rate that `hz` carries for both types in both directions.
fn fastest(hz: f64) -> Option<BitRate> {
    let links = [CardType::A, CardType::B].into_iter().flat_map(|kind| [(kind, Side::Pcd), (kind, Side::Picc)]);
    let fits = |rate: &BitRate| links.clone().all(|(kind, side)| rate.min_sample_rate(kind, side) <= hz);
    BitRate::ALL.into_iter().take_while(fits).last()
}
