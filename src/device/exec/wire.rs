//! Frames as they cross the pipe, in either direction and from either side.

use anyhow::{Context, Result, ensure};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, SampleRate, Side, Transmission};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::output::hex;

/// Twice the longest that the standard allows.
const MOST_BYTES: usize = 8192;
const LONGEST_DELAY: f64 = (1u64 << 32) as f64;

/// `frame`, whose times count carrier periods.
pub(super) fn message(frame: &Frame) -> Value {
    json!({
        "kind": "frame", "start": SampleRate::CARRIER.seconds(frame.start), "end": SampleRate::CARRIER.seconds(frame.end),
        "type": frame.card_type, "from": frame.from, "divisor": frame.rate.divisor(),
        "data": hex(&frame.data, ""), "bits": frame.bits, "errors": frame.errors,
    })
}

/// A frame that the program wants sent.
#[derive(Debug, Deserialize)]
pub(super) struct Wanted {
    data: String,
    #[serde(default)]
    crc: bool,
    #[serde(rename = "type")]
    card_type: Option<CardType>,
    divisor: Option<u32>,
    bits: Option<usize>,
    delay: Option<f64>,
}

impl Wanted {
    /// The frame, and its delay if it has one. It is like `before` in what it does not say.
    pub(super) fn shape(self, from: Side, before: &Transmission) -> Result<(Transmission, Option<Periods>)> {
        let card_type = self.card_type.unwrap_or(before.card_type);
        let rate = self.divisor.map_or(Some(before.rate), BitRate::from_divisor);
        let rate = rate.context("divisor must be 128, 64, 32, 16, 8, 4 or 2")?;
        let data = hex::decode(self.data.replace(' ', "")).ok().filter(|data| (1..=MOST_BYTES).contains(&data.len()));
        let data = data.with_context(|| format!("data must be 1 to {MOST_BYTES} bytes in hex"))?;
        let mut frame =
            Transmission::new(card_type, from, rate, if self.crc { card_type.with_crc(&data) } else { data });
        if from == Side::Picc && before.bits > 16 && frame.characters.is_none() {
            frame.skipped_bits = (before.bits % 8) as u8;
        }
        let most = frame.bits - usize::from(frame.skipped_bits);
        frame.bits = self.bits.unwrap_or(most);
        let least = if frame.characters.is_some() { most } else { 1 };
        ensure!((least..=most).contains(&frame.bits), "bits must be {least} to {most} for that data");
        let is_timely = self.delay.is_none_or(|delay| (0.0..=LONGEST_DELAY).contains(&delay));
        ensure!(is_timely, "delay must be 0 to {LONGEST_DELAY} carrier periods");
        Ok((frame, self.delay.map(Periods)))
    }
}
