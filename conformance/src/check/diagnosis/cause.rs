//! The causes that a tap can fail of, and what to try for each.

use std::fmt;

use serde::{Serialize, Serializer};

macro_rules! causes {
    ($($name:ident $id:literal $clause:literal $advice:literal)*) => {
        /// Why a tap failed or needed a retry. The spelling of its name never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Cause {
            $(#[doc = concat!("`", $id, "`: ", $clause, ".")] $name,)*
        }

        impl Cause {
            /// Every cause.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            fn facts(self) -> [&'static str; 3] {
                match self {
                    $(Self::$name => [$id, $clause, $advice],)*
                }
            }
        }
    };
}

causes! {
    AnswerNotHeard "answer-not-heard" "the reader did not hear an answer that was intact on the air"
        "Check the reader's receiver gain, threshold and tuning with the card in this place. Try a little more distance: close coupling detunes it."
    AnswerDamaged "answer-damaged" "the card's answer was damaged on the air"
        "Hold the card still and closer, away from metal and other cards. Measure its load modulation with `sidebands`."
    CardNoise "card-noise" "noise just before the card's answer hid it from the reader"
        "The card should keep its load steady before it answers. Turn on the reader's EMD suppression."
    CardSilent "card-silent" "the card fell silent"
        "If it is always this command, look at the card's firmware and at the power that the command needs. Otherwise hold the card closer."
    CommandNotHeard "command-not-heard" "the card did not hear a command that was intact on the air"
        "Measure the reader's pulses with `waveform`, with the card in place, and check the card's tuning."
    NoAnswer "no-answer" "the reader got no answer, and the capture cannot tell why"
        "Move the sniffer's loop nearer the card, and capture the tap from its first request."
    CardReset "card-reset" "the card reset in mid-session"
        "It probably ran out of power or crashed in this command. Hold it closer, and measure the field with `field`."
    CardLeft "card-left" "the card left the field too early"
        "Hold the card on the reader until it has finished, or shorten the transaction."
    FieldDropped "field-dropped" "the field went off before the exchange was over"
        "Check the reader's timeouts against the card's FWT, then its supply and its over-current protection."
    FieldSagged "field-sagged" "the field sagged"
        "Check the reader's supply and its automatic power control. Make sure that the sniffer's loop and gain stayed put."
    ReaderImpatient "reader-impatient" "the reader gave up before the waiting time was over"
        "Make the reader wait for the FWT that the card asks for, times any WTXM."
    BitRate "bit-rate" "the link failed only after a change of bit rate"
        "Keep the reader at fc/128. If that works, look at the antennas' bandwidth: a high Q blurs fast bits."
    LongFrames "long-frames" "the link failed only on long frames"
        "Use a smaller frame size, and so chaining. Then check the receiver's buffer and its clock tracking."
    SecondCard "second-card" "more than one card was in the field"
        "Take the card out of its wallet, away from other cards and phones."
    WtxLoop "wtx-loop" "the card kept asking for more time"
        "Find out why the card's application does not finish this command. If it is only slow, raise the reader's overall timeout."
    ErrorStatus "error-status" "the card's application refused the last command"
        "The link worked. Check that the card holds the application, files and keys that the reader expects."
    WrongAddress "wrong-address" "the reader selected another identifier than the card's"
        "Make the reader select the UID or PUPI that it has just read. If it does, it misread the answer."
    BrokenRule "broken-rule" "a frame that broke a rule was not taken"
        "Fix that rule first; `proxscope rules` explains it."
}

impl Cause {
    /// Its name in records, such as `card-silent`.
    pub fn as_str(self) -> &'static str {
        self.facts()[0]
    }

    /// What happened, as a clause: "the card fell silent".
    pub fn description(self) -> &'static str {
        self.facts()[1]
    }

    /// What to try, in a sentence or two.
    pub fn advice(self) -> &'static str {
        self.facts()[2]
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for Cause {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}
