//! What we know of each SoapySDR driver that it does not say itself, from its source. docs/drivers.md has the versions.

use std::collections::BTreeMap;
use std::fmt;

use super::gain::{self, Law};

pub(crate) struct Driver {
    /// As in `driver=`. It is empty for one that we do not know.
    pub(crate) name: &'static str,
    pub(super) preferred_rate: f64,
    /// Receive ports to take, if the radio has them; the first is best.
    pub(super) antennas: &'static [&'static str],
    pub(super) gain: Law,
    /// Its analog filter must be set, since it is not right for the sample rate or does not read back.
    pub(crate) needs_bandwidth: bool,
    pub(super) timestamps: Timestamps,
    pub(super) rx_args: &'static str,
    /// Each read takes a whole MTU.
    pub(super) reads_whole_buffers: bool,
    /// It may hand out a buffer again in place of a new one.
    pub(super) repeats_buffers: bool,
    pub(crate) tx_queue: TxQueue,
    /// What to say if it reaches no harmonic, or only a weak one.
    pub(super) hf_advice: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timestamps {
    None,
    /// Counted as buffers reach the driver, so they miss what was lost on the way.
    Software,
    /// Counted in the radio, so they show every loss.
    Hardware,
    /// Believed for as long as they make sense, but not relied on.
    Unknown,
}

/// How to keep the samples that wait for the transmitter few.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TxQueue {
    /// It is short already, or we know of no way.
    Fixed,
    /// The stream argument `buffers` counts buffers of a fixed size, so only a high rate makes them brief.
    Buffers { count: u32, lowest_rate: f64 },
    /// The stream argument `bufferLength` counts samples.
    Samples,
}

const UNKNOWN: Driver = Driver {
    name: "",
    // It carries fc/8 and times a frame to 1/fc, and any computer keeps up with it.
    preferred_rate: 10e6,
    antennas: &[],
    gain: Law::Driver,
    needs_bandwidth: false,
    timestamps: Timestamps::Unknown,
    rx_args: "",
    reads_whole_buffers: false,
    repeats_buffers: false,
    tx_queue: TxQueue::Fixed,
    hf_advice: None,
};

pub(super) const RTL_SDR: Driver = Driver {
    name: "rtlsdr",
    // Above this it drops samples without saying so.
    preferred_rate: 2.4e6,
    gain: Law::R82xx,
    // Version 0.3.3 counts bytes, so that they run twice too fast.
    timestamps: Timestamps::Software,
    // Buffers of 7 ms in place of 55, and enough of them to bridge 0.8 s.
    rx_args: "bufflen=32768,buffers=120,asyncBuffs=64",
    reads_whole_buffers: true,
    ..UNKNOWN
};

const HACKRF: Driver = Driver {
    name: "hackrf",
    gain: gain::HACKRF,
    // From 0.3.4 on, the bandwidth reads as zero until it is set.
    needs_bandwidth: true,
    timestamps: Timestamps::None,
    // A transfer that arrives while we hold a buffer goes to the wrong slot. Whole reads make that rare.
    reads_whole_buffers: true,
    repeats_buffers: true,
    // By default 15 buffers of 131,072 samples wait, beside the four that libhackrf has on the bus.
    tx_queue: TxQueue::Buffers { count: 2, lowest_rate: 10e6 },
    ..UNKNOWN
};

const AIRSPY: Driver = Driver { name: "airspy", gain: gain::AIRSPY, timestamps: Timestamps::None, ..UNKNOWN };

const AIRSPY_HF: Driver = Driver { name: "airspyhf", gain: gain::AIRSPY_HF, timestamps: Timestamps::None, ..UNKNOWN };

const SDRPLAY: Driver = Driver { name: "sdrplay", gain: gain::SDRPLAY, timestamps: Timestamps::None, ..UNKNOWN };

const LIME: Driver = Driver {
    name: "lime",
    // Its low-band port, or on a Mini the wide-band one.
    antennas: &["LNAL", "LNAW"],
    // Its oscillator stops at 30 MHz. Only `setBandwidth` widens the filter to reach down from there.
    needs_bandwidth: true,
    timestamps: Timestamps::Hardware,
    // By default 4 M samples wait.
    tx_queue: TxQueue::Samples,
    ..UNKNOWN
};

const PLUTO: Driver = Driver {
    name: "plutosdr",
    // It reports no overflow, so this stays well inside what its USB 2 link carries.
    preferred_rate: 4e6,
    needs_bandwidth: true,
    timestamps: Timestamps::None,
    hf_advice: Some("a Pluto starts at 70 MHz, so it hears only weak harmonics; an --upconverter does better"),
    ..UNKNOWN
};

const BLADERF: Driver = Driver {
    name: "bladerf",
    needs_bandwidth: true,
    timestamps: Timestamps::Hardware,
    hf_advice: Some("a bladeRF 1 reaches 13.56 MHz through an XB-200, with --setting xb200=auto"),
    ..UNKNOWN
};

const UHD: Driver = Driver {
    name: "uhd",
    timestamps: Timestamps::Hardware,
    hf_advice: Some("a USRP reaches 13.56 MHz with an LF or Basic daughterboard"),
    ..UNKNOWN
};

const KNOWN: [&Driver; 9] = [&RTL_SDR, &HACKRF, &AIRSPY, &AIRSPY_HF, &SDRPLAY, &LIME, &PLUTO, &BLADERF, &UHD];

/// What a radio says that it is. Its address cannot tell: SoapyRemote hides the driver there, and two addresses can
/// name one radio.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub(crate) struct Identity {
    pub(super) driver_key: String,
    pub(super) hardware_key: String,
    /// Its serial number, firmware versions and the like.
    pub(super) info: BTreeMap<String, String>,
}

impl Identity {
    pub(crate) fn of(device: &soapysdr::Device) -> Self {
        let info = device.hardware_info().unwrap_or_default();
        Self {
            driver_key: device.driver_key().unwrap_or_default(),
            hardware_key: device.hardware_key().unwrap_or_default(),
            info: info.iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
        }
    }

    pub(crate) fn driver(&self) -> &'static Driver {
        match KNOWN.into_iter().find(|driver| driver.name.eq_ignore_ascii_case(&self.driver_key)) {
            Some(driver) => driver,
            // The driver key of these two names the USB chip and the product line.
            None if self.hardware_key.starts_with("Lime") => &LIME,
            None if self.info.contains_key("mboard_id") => &UHD,
            None => &UNKNOWN,
        }
    }
}

impl fmt::Display for Identity {
    /// "rtlsdr (R820T)".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = Some(self.driver().name).filter(|name| !name.is_empty()).unwrap_or(&self.driver_key);
        write!(f, "{name} ({})", self.hardware_key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_driver_is_known_by_what_the_device_says() {
        for (driver_key, hardware_key, info, name) in [
            ("RTLSDR", "R828D", "index", "rtlsdr"),
            ("AirspyHF", "AirspyHF", "serial", "airspyhf"),
            ("SDRplay", "RSP1A", "sdrplay_api_hw_version", "sdrplay"),
            ("FT601", "LimeSDR-Mini", "gatewareVersion", "lime"),
            ("b200", "B210", "mboard_id", "uhd"),
            ("redpitaya", "redpitaya", "addr", ""),
        ] {
            let info = [(info.into(), "1".into())].into();
            let identity = Identity { driver_key: driver_key.into(), hardware_key: hardware_key.into(), info };
            assert_eq!(identity.driver().name, name);
        }
    }
}
