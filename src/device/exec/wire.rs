//! What crosses the pipe, in either direction and from either side.
//!
//! `fuzz/` builds this file on its own, so it uses nothing from the rest of the crate.

use anyhow::{Context, Result, bail, ensure};
use proxscope_conformance::pcd::{Move, OrderReport};
use proxscope_decoders::protocol::delay::first_answer_slot;
use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, SampleRate, Side, Transmission};
use proxscope_recordings::Record;
use serde::Deserialize;
use serde_json::{Value, json};

/// Twice the longest that the standard allows.
const MOST_BYTES: usize = 8192;
const LONGEST_DELAY: f64 = (1u64 << 32) as f64;
const LONGEST_REASON: usize = 200;

/// `frame`, whose times count carrier periods.
pub(super) fn message(frame: &Frame) -> Value {
    json!(Record::of(&Event::Frame(Box::new(frame.clone())), SampleRate::CARRIER))
}

/// The JSON object on a line. Some Windows programs begin their output with a byte-order mark.
pub(super) fn object(line: &[u8]) -> Option<Value> {
    serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)).ok().filter(Value::is_object)
}

/// When a mute card wants to be woken, from the end of the command. `elapsed` is the time of its reply.
pub(super) fn wake_time(reply: &Value, elapsed: Periods) -> Result<Option<Periods>> {
    if reply["kind"] != "none" || reply["wake"].is_null() {
        return Ok(None);
    }
    let wake = reply["wake"].as_f64().filter(|&wake| wake > elapsed.0 && wake <= LONGEST_DELAY);
    let wanted =
        || format!("wake counts from the end of the command: give over {} and up to {LONGEST_DELAY}", elapsed.0);
    Ok(Some(Periods(wake.with_context(wanted)?)))
}

/// A card's answer to `command` and its delay, unless it stays mute. It replies `elapsed` after the command's end.
pub(super) fn card_answer(
    reply: Value,
    command: &Transmission,
    elapsed: Periods,
) -> Result<Option<(Transmission, Periods)>> {
    match reply["kind"].as_str() {
        Some("none") => return Ok(None),
        Some("frame") => {}
        _ => bail!(r#"its kind must be "frame" or "none""#),
    }
    let (answer, delay) = serde_json::from_value::<Wanted>(reply)?.shape(Side::Picc, command)?;
    let delay = delay.unwrap_or_else(|| usual_delay(command, &answer, elapsed));
    ensure!(
        delay >= elapsed,
        "delay counts from the end of the command, so it cannot be under the wake of {}",
        elapsed.0
    );
    Ok(Some((answer, delay)))
}

/// What a card's front end would do: a Type A card at fc/128 answers in the next slot of the bit grid.
fn usual_delay(command: &Transmission, answer: &Transmission, elapsed: Periods) -> Periods {
    let first = first_answer_slot(command.rate, command.last_bit().unwrap_or(false)).0 + 2.0;
    Periods(match (answer.card_type, answer.rate) {
        (CardType::A, BitRate::FC_128) => first + 128.0 * ((elapsed.0 - first) / 128.0).ceil().max(0.0),
        _ => elapsed.0.max(1280.0),
    })
}

/// What a reader does next. Its frame has the type and rate of its `last`, unless it says otherwise.
pub(super) fn reader_move(reply: Value, last: &Transmission) -> Result<Move> {
    match reply["kind"].as_str() {
        Some("frame") => reader_frame(reply, last),
        Some("field") => {
            let delay = if reply["delay"].is_null() { Some(0.0) } else { reply["delay"].as_f64() };
            let delay = delay.filter(|delay| (0.0..=LONGEST_DELAY).contains(delay));
            let delay = delay.with_context(|| format!("delay must be 0 to {LONGEST_DELAY} carrier periods"))?;
            Ok(Move::SwitchField {
                delay: Periods(delay),
                on: reply["on"].as_bool().context("on must be true or false")?,
            })
        }
        Some("failed") => Ok(Move::Report(OrderReport::Failed(reason(&reply)))),
        Some("done") if reply["data"].is_null() => Ok(Move::Report(OrderReport::Done(Vec::new()))),
        Some("done") => {
            let data = reply["data"].as_str().and_then(parse_hex).context("data must be whole bytes in hex")?;
            Ok(Move::Report(OrderReport::Done(data)))
        }
        _ => bail!(r#"its kind must be "frame", "field", "done", "failed" or "unable""#),
    }
}

/// Both times are under test, so neither has a default.
fn reader_frame(reply: Value, last: &Transmission) -> Result<Move> {
    let timeout = reply["timeout"].as_f64().filter(|&periods| periods >= 0.0).map(Periods);
    let (mut frame, delay) = serde_json::from_value::<Wanted>(reply)?.shape(Side::Pcd, last)?;
    let (delay, timeout) = delay.zip(timeout).context("give its delay and its timeout, in carrier periods")?;
    // The framing is ours, so it keeps the limits of every built-in profile.
    if let (Some(framing), CardType::B) = (&mut frame.characters, frame.card_type) {
        framing.egt = 2.0;
    }
    Ok(Move::Send { delay, frame: Box::new(frame), timeout })
}

pub(super) fn reason(reply: &Value) -> String {
    reply["reason"].as_str().unwrap_or("no reason given").chars().take(LONGEST_REASON).collect()
}

/// A frame that the program wants sent.
#[derive(Debug, Deserialize)]
struct Wanted {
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
    fn shape(self, from: Side, before: &Transmission) -> Result<(Transmission, Option<Periods>)> {
        let card_type = self.card_type.unwrap_or(before.card_type);
        let rate = self.divisor.map_or(Some(before.rate), BitRate::from_divisor);
        let rate = rate.context("divisor must be 128, 64, 32, 16, 8, 4 or 2")?;
        let data = parse_hex(&self.data).filter(|data| (1..=MOST_BYTES).contains(&data.len()));
        let data = data.with_context(|| format!("data must be 1 to {MOST_BYTES} bytes in hex"))?;
        let mut frame =
            Transmission::new(card_type, from, rate, if self.crc { card_type.with_crc(&data) } else { data });
        if from == Side::Picc && before.bits > 16 && frame.characters.is_none() {
            // An answer that does not fit a split frame goes out whole, and the test then sees what is wrong.
            let split = before.bits % 8;
            let fits =
                self.bits.map_or(frame.data[0].trailing_zeros() as usize >= split, |bits| bits == frame.bits - split);
            frame.skipped_bits = if fits { split as u8 } else { 0 };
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
