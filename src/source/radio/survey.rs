//! Which radios are plugged in, and what each can do for us. No setting is changed.

use anyhow::{Context, Result};
use proxscope_decoders::{BitRate, CardType, Side};
use serde_json::json;
use soapysdr::Args;
use soapysdr::Direction::{Rx, Tx};

use super::drivers::Timestamps;
use super::gain_control::GainControl;
use super::log::StderrCapture;
use super::plan::{DIRECT_SAMPLING, HARMONICS, I_BRANCH, Plan, describe, mega};
use super::{Identity, Radio};
use crate::source::{Listing, RadioArgs, SourceArgs};

/// Higher ones are weaker still.
const HARMONICS_TRIED: usize = 5;

/// Those of `driver`, or of every driver.
pub(crate) fn survey(driver: Option<&str>) -> Result<Vec<Listing>> {
    let _quiet = StderrCapture::quiet();
    let filter: Args = driver.map(|driver| ("driver", driver)).into_iter().collect();
    Ok(soapysdr::enumerate(filter).context("SoapySDR cannot list its radios")?.iter().map(listing).collect())
}

/// The radio at `address`, and each way to tune it that `args` leave open, the most promising first.
pub(crate) fn tunings(address: &str, args: &SourceArgs) -> Result<(Identity, Vec<RadioArgs>)> {
    let (radio, mut tunings) = (Radio::open_for(address, args)?, Vec::new());
    Plan::choose(&radio.abilities, args).with_context(|| format!("soapy:{address}"))?;
    let branch = args.radio.settings.iter().rfind(|(key, _)| key == DIRECT_SAMPLING).map(|(_, branch)| branch);
    let plans =
        args.radio.harmonic.map_or(HARMONICS.into(), |harmonic| vec![harmonic]).into_iter().filter_map(|harmonic| {
            let flags = RadioArgs { harmonic: Some(harmonic), ..args.radio.clone() };
            let plan = Plan::choose(&radio.abilities, &SourceArgs { radio: flags.clone(), ..args.clone() }).ok()?;
            (harmonic == 1 || !plan.direct_sampling).then_some((plan, flags))
        });
    for (plan, mut flags) in plans.take(HARMONICS_TRIED) {
        tunings.push(flags.clone());
        if plan.direct_sampling && branch.is_none() {
            flags.settings.push((DIRECT_SAMPLING.into(), I_BRANCH.into()));
            tunings.push(flags);
        }
    }
    Ok((radio.identity, tunings))
}

fn listing(found: &Args) -> Listing {
    let pair = |key| found.get(key).filter(|value| !value.contains(',')).map(|value| format!("{key}={value}"));
    let address = ["driver", "serial", "addr", "uri", "remote", "remote:driver"]
        .into_iter()
        .filter_map(pair)
        .collect::<Vec<_>>()
        .join(",");
    let mut listing = Listing::new(&format!("soapy:{address}"), found.get("label").unwrap_or("radio"));
    if let Err(error) = Radio::open(&address, 0, &[]).and_then(|radio| abilities(&radio, &mut listing)) {
        listing.add("Problem", format!("{error:#}"), json!({"problem": format!("{error:#}")}));
    }
    listing
}

fn abilities(radio: &Radio, listing: &mut Listing) -> Result<()> {
    let Radio { device, abilities, .. } = radio;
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

    let (gain, stages) = (GainControl::new(radio)?.map(|control| control.scale), device.list_gains(Rx, 0)?);
    let (low, high, unit) = gain.map_or((0.0, 0.0, "dB"), |gain| (gain.lowest, gain.highest, gain.unit()));
    let bypass = if direct { "; direct sampling bypasses it" } else { "" };
    let text = format!("{low} to {high} {unit} ({}){bypass}", stages.join(", "));
    listing.add("Gain", text, json!({"min_gain": low, "max_gain": high, "gain_unit": unit, "gain_stages": stages}));
    let channels = device.num_channels(Rx)?;
    let text =
        format!("{}; {}", abilities.antennas.join(", "), proxscope_decoders::text::counted(channels as u64, "channel"));
    listing.add("Antennas", text, json!({"antennas": abilities.antennas, "channels": channels}));

    let timestamps = match abilities.driver.timestamps {
        Timestamps::Unknown => device.has_hardware_time(None).unwrap_or(false),
        known => known == Timestamps::Hardware,
    };
    let text =
        if timestamps { "measured from its timestamps" } else { "found by its driver, or by the computer's clock" };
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
