//! The rules: their names, and what each one is about. Their limits are in the profiles.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

/// What a value is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Carrier periods.
    Periods,
    /// Percent.
    Percent,
    /// Millivolts peak.
    Millivolts,
    /// Amperes per metre, rms.
    AmperesPerMetre,
}

impl Unit {
    /// As it is written in records.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Periods => "1/fc",
            Self::Percent => "%",
            Self::Millivolts => "mV",
            Self::AmperesPerMetre => "A/m",
        }
    }

    /// `value` with this unit, for people: `1173.3/fc`, `12 %`.
    pub fn show(self, value: f64) -> String {
        let steps = match value.abs() {
            ..0.1 => 1000.0,
            0.1..100.0 => 100.0,
            _ => 10.0,
        };
        // Adding zero turns −0 into 0.
        let value = (value * steps).round() / steps + 0.0;
        match self {
            Self::Periods => format!("{value}/fc"),
            _ => format!("{value} {}", self.as_str()),
        }
    }
}

impl Serialize for Unit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// The families of rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleKind {
    /// A time within or between frames.
    Timing,
    /// A property of the analog signal.
    Waveform,
    /// What frames may say. It gives violations, not measurements.
    Protocol,
}

macro_rules! rules {
    ($($kind:ident $unit:expr => { $($name:ident $id:literal $title:literal $about:literal)* })*) => {
        /// Something that a device must keep to. The spelling of its name never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $($(#[doc = concat!("`", $id, "`: ", $about)] $name,)*)*
        }

        impl Rule {
            /// Every rule, in the order in which they are listed.
            pub const ALL: &[Self] = &[$($(Self::$name,)*)*];

            fn facts(self) -> (&'static str, &'static str, &'static str, RuleKind, Option<Unit>) {
                match self {
                    $($(Self::$name => ($id, $title, $about, RuleKind::$kind, $unit),)*)*
                }
            }
        }
    };
}

rules! {
    Timing Some(Unit::Periods) => {
        AFdtPicc "a.fdt.picc" "frame delay"
            "From the end of the reader's last pause to the card's first modulation. At fc/128 it must lie on a grid."
        AFdtPcd "a.fdt.pcd" "delay after the card's frame"
            "From the card's last modulation to the reader's first pause."
        ARequestGuard "a.request_guard" "request guard time" "From the start of one REQA or WUPA to that of the next."
        BSofLow "b.sof_low" "SOF low time" "The first part of the start of frame."
        BSofHigh "b.sof_high" "SOF high time" "The second part of the start of frame, up to the first character."
        BEof "b.eof" "EOF length" "The low time that ends a frame."
        BEgt "b.egt" "extra guard time" "From the end of one character's stop bit to the next start bit."
        BBitBoundary "b.bit_boundary" "bit boundary error"
            "How far a bit's edge lies from its place after the character's start edge."
        BTr0 "b.tr0" "silence before its subcarrier (TR0)" "From the end of the reader's EOF to the card's subcarrier."
        BTr1 "b.tr1" "subcarrier time before SOF (TR1)" "The card's steady subcarrier before its SOF."
        BTr2 "b.tr2" "delay after the card's EOF (TR2)" "From the start of the card's EOF to the reader's SOF."
        BSubcarrierOff "b.subcarrier_off" "subcarrier time after EOF"
            "From the end of the card's EOF until its subcarrier stops."
        Fwt "fwt" "time to answer"
            "From the end of the reader's frame to the start of the answer, against the frame waiting time."
        Sfgt "sfgt" "wait after activation"
            "From the end of the ATS or the answer to ATTRIB to the next frame for that card, if it asked for a wait."
        PollingGap "polling_gap" "quiet time before a request"
            "The unmodulated field before a request that follows the other type's command, or the field coming on."
        RequestInterval "request_interval" "interval between requests"
            "From the end of a request that nothing answered to the next one of the same type."
        FieldReset "field_reset" "field reset time" "How long the field stays off."
    }
    Waveform Some(Unit::Periods) => {
        AT1 "a.t1" "pause length t1" "From where a pause begins to fall to where it begins to rise."
        AT2 "a.t2" "pause low time t2" "The time that a pause spends below 5 %, at fc/128."
        AT3 "a.t3" "pause rise time t3" "From 5 % to 90 % at the end of a pause, at fc/128."
        AT4 "a.t4" "pause rise time t4" "From 5 % to 60 % at the end of a pause, at fc/128."
        AT5 "a.t5" "pause low time t5" "From half way down a pause to where it begins to rise, at fc/64 to fc/16."
        AT6 "a.t6" "pause rise time t6" "From 10 % to 90 % of the step at the end of a pause, at fc/64 to fc/16."
        AMonotony "a.monotony" "bump in the falling edge"
            "If a pause's fall turns back above 5 %: from when it first passed the bump's level to the bump's peak."
        BTf "b.tf" "fall time" "From 90 % to 10 % of the step."
        BTr "b.tr" "rise time" "From 10 % to 90 % of the step."
    }
    Waveform Some(Unit::Percent) => {
        AResidual "a.residual" "residual carrier" "What is left in a pause, against the unmodulated level."
        AOvershoot "a.overshoot" "overshoot" "How far the field swings above its unmodulated level after a pause."
        AUndershoot "a.undershoot" "undershoot" "How far the field rings back below that level after a pause."
        BM "b.m" "modulation index" "(high - low) / (high + low)."
        BMMin "b.m_min" "lowest modulation index" "The modulation index of the shortest pulses."
        BHf "b.hf" "undershoot" "How far a falling edge swings past the low level, against the step."
        BHr "b.hr" "overshoot" "How far a rising edge swings past the high level, against the step."
        BMonotony "b.monotony" "reversal within an edge" "How far an edge turns back on its way, against the step."
    }
    Waveform Some(Unit::Millivolts) => {
        LmaUpper "lma.upper" "upper sideband" "The load modulation amplitude at fc + fs."
        LmaLower "lma.lower" "lower sideband" "The load modulation amplitude at fc - fs."
    }
    Waveform Some(Unit::AmperesPerMetre) => {
        FieldStrength "field.strength" "field strength" "The unmodulated field, from a calibration coil."
    }
    Protocol None => {
        FrameCrc "frame.crc" "CRC" "A frame's CRC is right."
        FrameParity "frame.parity" "parity" "Every parity bit is right."
        FrameBcc "frame.bcc" "UID check byte" "The BCC of a UID is right."
        FrameFormat "frame.format" "frame format" "A command or answer has its proper length and fixed values."
        FrameDelimiters "frame.delimiters" "SOF and EOF" "A Type B frame has its SOF and EOF, unless agreed otherwise."
        FrameSize "frame.size" "frame size" "No frame is longer than its receiver's FSD or FSC."
        RfuBits "rfu.bits" "reserved bits" "Bits reserved for future use are zero."
        RfuValue "rfu.value" "reserved values" "No field or command has a value reserved for future use."
        BAfi "b.afi" "application family" "REQB and WUPB ask for all application families, with AFI 00."
        RateOffered "rate.offered" "choice of bit rate" "The reader selects only bit rates that the card offered."
        RateAgreed "rate.agreed" "bit rate in use" "Each side sends at the bit rate last agreed."
        BlockPcb "block.pcb" "PCB coding" "A block's first byte is one that the standard defines."
        BlockLength "block.length" "block length" "R-blocks and S(DESELECT) carry no INF, and S(WTX) one byte."
        BlockNumber "block.number" "block numbering" "Block numbers toggle as the protocol says."
        BlockChaining "block.chaining" "chaining" "Each chained I-block is acknowledged before the next is sent."
        BlockSequence "block.sequence" "block sequence" "Each block is of a kind that may follow the one before."
        BlockWtx "block.wtx" "waiting time extension" "The reader grants an S(WTX) with the same multiplier."
        BlockCid "block.cid" "CID" "A CID goes only to a card that supports it, and the card answers with the same."
        BlockNad "block.nad" "NAD" "A NAD goes only to a card that supports it, in a chain's first block, and is answered."
    }
    Timing Some(Unit::Periods) => {
        BFwt "b.fwt" "time to its SOF" "From the end of the reader's EOF to the card's SOF: TR0 and TR1 together."
        ReleaseGap "release_gap" "wait after a release"
            "From the end of HLTA, or of the answer to S(DESELECT), to the next request of the same type."
        RetryDelay "retry_delay" "wait before a retry"
            "From the end of an unanswered block, RATS or ATTRIB to the frame that asks again."
        ResetDelay "reset_delay" "wait before the reset" "From the end of the last unanswered retry until the field goes off."
    }
    Protocol None => {
        EmvPolling "emv.polling" "polling" "The reader polls with WUPA and one-slot WUPB, halts a Type A card before it polls on, and resolves no collision."
        EmvActivation "emv.activation" "activation parameters" "RATS, ATS, ATQB, ATTRIB and its answer have the values of a payment."
        EmvBitRate "emv.bit_rate" "higher bit rates" "No rate above fc/128 is offered or selected."
        EmvBlocks "emv.blocks" "use of blocks" "No CID, NAD, S(DESELECT) or power level is used, and the reader fills each chained block."
        EmvRetries "emv.retries" "number of retries" "The reader asks again for one answer at most twice."
        EmvRemoval "emv.removal" "reset before polling" "After the block protocol, the reader resets the field before it polls."
        NfcActivation "nfc.activation" "activation parameters" "RATS, ATS, ATQB and ATTRIB have the values of the NFC Forum, and no NAD is used."
        NfcRetries "nfc.retries" "number of retries" "The reader asks again for one answer at most five times."
    }
}

impl Rule {
    /// Its name in records and profiles, such as `a.fdt.picc`.
    pub fn as_str(self) -> &'static str {
        self.facts().0
    }

    /// A few words that fit after "the card's" or "the reader's".
    pub fn title(self) -> &'static str {
        self.facts().1
    }

    /// What is measured or required, in a sentence or two.
    pub fn description(self) -> &'static str {
        self.facts().2
    }

    /// Its family.
    pub fn kind(self) -> RuleKind {
        self.facts().3
    }

    /// The unit of its values; `None` for a protocol rule.
    pub fn unit(self) -> Option<Unit> {
        self.facts().4
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for Rule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// A name that no rule has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no rule {0:?}; `proxscope rules` lists them all")]
pub struct UnknownRule(String);

impl FromStr for Rule {
    type Err = UnknownRule;

    fn from_str(name: &str) -> Result<Self, UnknownRule> {
        let found = Self::ALL.iter().find(|rule| rule.as_str().eq_ignore_ascii_case(name.trim()));
        found.copied().ok_or_else(|| UnknownRule(name.to_owned()))
    }
}
