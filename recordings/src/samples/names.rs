//! What recording programs put in their file names.

use crate::{Encoding, SampleFormat, parse_hz};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Named {
    pub(crate) format: Option<SampleFormat>,
    pub(crate) rate: Option<f64>,
    pub(crate) frequency: Option<f64>,
}

/// Reads a file's name, without its folder.
pub(crate) fn read(name: &str) -> Named {
    let name = name.to_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let stem = name.strip_suffix(extension).and_then(|stem| stem.strip_suffix('.')).unwrap_or(&name);
    gqrx(stem).unwrap_or_else(|| {
        let words = words(stem, extension.starts_with("complex"));
        let ending = |unit: &str| words.iter().filter(|word| word.ends_with(unit)).find_map(|word| parse_hz(word).ok());
        // rtl_433 leaves the units out: a frequency in M, then a rate in k.
        let bare = ending("m").zip(ending("k"));
        Named {
            format: format_of(extension),
            rate: ending("sps").or(bare.map(|(_, rate)| rate)),
            frequency: ending("hz").or(bare.map(|(frequency, _)| frequency)),
        }
    })
}

/// The layout that a lower-case extension stands for.
pub(crate) fn format_of(extension: &str) -> Option<SampleFormat> {
    // URH counts the bits of I and Q together.
    Some(SampleFormat::iq(match extension {
        "cfile" | "complex" => Encoding::F32,
        "complex16s" => Encoding::I8,
        "complex16u" => Encoding::U8,
        "complex32s" => Encoding::I16,
        "complex32u" => Encoding::U16,
        _ => return extension.parse().ok(),
    }))
}

/// `gqrx_<date>_<time>_<frequency>_<rate>_fc`
fn gqrx(stem: &str) -> Option<Named> {
    let (_, fields) = stem.split_once("gqrx_")?;
    let [_, _, frequency, rate, "fc", ..] = fields.split(['_', ' ', '-']).collect::<Vec<_>>()[..] else { return None };
    let format = Some(SampleFormat::iq(Encoding::F32));
    Some(Named { format, rate: parse_hz(rate).ok(), frequency: parse_hz(frequency).ok() })
}

/// The fields of a name. URH parts them with dashes, and writes a decimal point as `_`.
fn words(stem: &str, urh: bool) -> Vec<String> {
    let is_decimal = |field: &str| {
        field.split_once('_').is_some_and(|(whole, _)| whole.len() <= 3) && parse_hz(&field.replace('_', ".")).is_ok()
    };
    let fields = stem.split(['-', ' ', '(', ')', '@']).flat_map(|field| match urh && is_decimal(field) {
        true => vec![field.replace('_', ".")],
        false => field.split('_').map(str::to_owned).collect(),
    });
    // A comma in a name is a decimal comma, whatever follows it.
    fields.map(|field| field.replace(',', ".")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_names_of_each_program() {
        let fc = Some(13.56e6);
        let cases = [
            ("SDRSharp_20170821_180000Z_13560000Hz_IQ.wav", None, None, fc),
            ("AirSpy_20170821_180000Z_40680kHz_IQ.wav", None, None, Some(40.68e6)),
            ("baseband_13560000Hz_12-30-45_21-08-2023.wav", None, None, fc),
            ("gqrx_20230821_180000_13560000_2400000_fc.raw", Some("cf32"), Some(2.4e6), fc),
            ("HackRF-20230821_180000-13_56MHz-2_5MSps-2MHz.complex16s", Some("ci8"), Some(2.5e6), fc),
            ("RTL-SDR-20230821_180000-13,560MHz-2MSps.complex16u", Some("cu8"), Some(2e6), fc),
            ("USRP-20230821_180000-13.56MHz-10MSps.complex32u", Some("cu16"), Some(10e6), fc),
            ("g001_13.56M_2400k.cu8", Some("cu8"), Some(2.4e6), fc),
            ("door-1_10Msps.cfile", Some("cf32"), Some(10e6), None),
            ("NFC-A_106kbps_001.wav", None, None, None),
            ("mifare_4k.raw", None, None, None),
        ];
        for (name, format, rate, frequency) in cases {
            assert_eq!(
                read(name),
                Named { format: format.map(|name| name.parse().unwrap()), rate, frequency },
                "{name}"
            );
        }
    }
}
