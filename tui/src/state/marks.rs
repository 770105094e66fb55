//! Where a frame's bits, bytes and measured edges lie, in carrier periods from its start.
//!
//! The edges were measured. The bits are counted on from those edges at the frame's bit rate.

use std::ops::Range;

use proxscope_conformance::{Finding, Rule};
use proxscope_decoders::{CharacterTiming, Edge, Frame, SampleRate, Side, Timing, Waveform};

/// Guard times that differ by more than this many bits leave the place of each character in doubt.
const EVEN_GUARD: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Marks {
    /// In order of time.
    pub(crate) edges: Vec<(f64, &'static str)>,
    /// Where an edge that broke a limit should have been, at the nearest.
    pub(crate) limits: Vec<f64>,
    /// Each bit's start, and `0`, `1`, `S` for start, `P` for parity or `E` for stop.
    pub(crate) bits: Vec<(f64, char)>,
    pub(crate) bytes: Vec<(Range<f64>, u8)>,
    pub(crate) etu: f64,
    /// The bytes after the first are only about where they are shown.
    pub(crate) is_rough: bool,
}

/// The times that `waveform` covers.
pub(crate) fn extent(frame: &Frame, waveform: &Waveform, rate: SampleRate) -> Range<f64> {
    let start = rate.periods_between(frame.start, waveform.start).0;
    let length = waveform.envelope.len().saturating_sub(1).max(1) as f64 / waveform.rate.hz();
    start..start + proxscope_decoders::Periods::from_seconds(length).0
}

impl Marks {
    pub(crate) fn new(frame: &Frame, findings: &[Finding], rate: SampleRate) -> Self {
        let Some(timing) = &frame.timing else { return Self::default() };
        let place = |edge: Option<Edge>| edge.map(|edge| rate.periods_between(frame.start, edge.at).0);
        let etu = frame.rate.etu().0 / timing.clock.map_or(1.0, |clock| clock.ratio);
        let mut marks = Self { etu, ..Self::default() };
        for (edge, name) in edges(frame.from, timing) {
            marks.edges.extend(place(edge).map(|at| (at, name)));
        }
        marks.edges.sort_by(|a, b| a.0.total_cmp(&b.0));
        marks.edges.dedup_by(|later, earlier| later.0 - earlier.0 < 0.5);
        let overstep = |finding: &Finding| {
            let measurement = finding.measurement().filter(|_| crate::theme::Grade::of(finding).is_breach())?;
            let value = measurement.value?;
            let limit = measurement.min.filter(|&min| value < min).or(measurement.max)?;
            Some(place(closing_edge(finding.rule(), timing))? + limit - value)
        };
        marks.limits = findings.iter().filter_map(overstep).collect();
        match &timing.characters {
            Some(parts) => marks.characters(frame, parts, place(parts.first_character), place(parts.eof_start)),
            None => marks.bits_with_parity(frame, place(timing.start_bit).unwrap_or(0.0)),
        }
        marks
    }

    fn bits_with_parity(&mut self, frame: &Frame, start: f64) {
        let mut at = start;
        self.put(&mut at, 'S');
        let sent = usize::from(frame.skipped_bits)..usize::from(frame.skipped_bits) + frame.bits;
        for (index, &byte) in frame.data.iter().enumerate() {
            let from = at;
            (0..8).filter(|bit| sent.contains(&(8 * index + bit))).for_each(|bit| self.put(&mut at, digit(byte, bit)));
            if sent.contains(&(8 * index + 7)) {
                self.put(&mut at, 'P');
            }
            self.bytes.push((from..at, byte));
        }
    }

    fn characters(&mut self, frame: &Frame, parts: &CharacterTiming, first: Option<f64>, eof: Option<f64>) {
        let (Some(first), count) = (first, frame.data.len() as f64) else { return };
        let is_bare = eof.is_some_and(|eof| eof - first < 9.0 * self.etu * count) && frame.rate.is_very_high();
        let length = self.etu * if is_bare { 8.0 } else { 10.0 };
        let [least, most] = [parts.shortest_egt, parts.longest_egt].map(|egt| egt.map_or(0.0, |egt| egt.length.0));
        self.is_rough = most - least > EVEN_GUARD * self.etu;
        // The EOF gives the pitch far more finely, but the last character may or may not have a guard time.
        let usual = length + (least + most) / 2.0;
        let pitches = eof.into_iter().flat_map(|eof| [(eof - first) / count, (eof - first - length) / (count - 1.0)]);
        let pitch = pitches.filter(|pitch| (length + least..=length + most).contains(pitch));
        let pitch = pitch.min_by(|a, b| (a - usual).abs().total_cmp(&(b - usual).abs())).unwrap_or(usual);
        for (index, &byte) in frame.data.iter().enumerate() {
            let mut at = first + index as f64 * pitch;
            self.bytes.push((at..at + length, byte));
            if index == 0 || !self.is_rough {
                let [start, stop] = ['S', 'E'].map(|name| (!is_bare).then_some(name));
                let bits = start.into_iter().chain((0..8).map(|bit| digit(byte, bit))).chain(stop);
                bits.for_each(|name| self.put(&mut at, name));
            }
        }
    }

    fn put(&mut self, at: &mut f64, name: char) {
        self.bits.push((*at, name));
        *at += self.etu;
    }
}

fn digit(byte: u8, bit: usize) -> char {
    if byte >> bit & 1 == 1 { '1' } else { '0' }
}

/// Where two edges fall together, the first name stands.
fn edges(from: Side, timing: &Timing) -> Vec<(Option<Edge>, &'static str)> {
    let mut edges = Vec::new();
    if let Some(parts) = &timing.characters {
        edges.extend([(parts.sof_start, "SOF"), (parts.sof_rise, "high"), (parts.first_character, "data")]);
        edges.extend([(parts.eof_start, "EOF"), (parts.eof_end, "end")]);
    }
    let has_lead_in = from == Side::Picc && !(edges.is_empty() && timing.start_bit.is_none());
    edges.push((Some(timing.start), if has_lead_in { "subcarrier" } else { "start" }));
    edges.extend([(timing.start_bit, "start bit"), (Some(timing.end), "end")]);
    edges
}

/// The edge at which the time that `rule` limits ends.
fn closing_edge(rule: Rule, timing: &Timing) -> Option<Edge> {
    let parts = timing.characters.as_ref();
    match rule {
        Rule::AFdtPicc | Rule::AFdtPcd | Rule::ARequestGuard | Rule::BTr0 | Rule::BTr2 => Some(timing.start),
        Rule::BTr1 => parts?.sof_start,
        Rule::BSofLow => parts?.sof_rise,
        Rule::BSofHigh => parts?.first_character,
        Rule::BEof => parts?.eof_end,
        Rule::BSubcarrierOff => Some(timing.end),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::{
        BitRate, CardType, Decoder, DecoderConfig, Event, Modulator, Periods, SampleKind, Transmission,
    };

    use super::*;
    use crate::state::curves::Curves;

    fn heard(sent: &Transmission, rate: SampleRate) -> Frame {
        let mut modulator = Modulator::new(rate, true);
        let end = modulator.send(Periods(20_000.0), sent);
        let samples: Vec<f32> = modulator.render_until(end + Periods(20_000.0)).iter().map(|iq| iq.norm()).collect();
        let mut config = DecoderConfig::new(rate, SampleKind::Magnitude);
        config.keep_waveforms = true;
        let mut decoder = Decoder::new(config).unwrap();
        let events: Vec<Event> = decoder.push(&samples).collect();
        let frame = |event| if let Event::Frame(frame) = event { Some(*frame) } else { None };
        events.into_iter().chain(decoder.finish()).find_map(frame).unwrap()
    }

    #[test]
    fn each_bit_is_marked_where_the_curve_shows_it() {
        let rate = SampleRate::new(10e6).unwrap();
        let links = [CardType::A, CardType::B].map(|kind| [Side::Pcd, Side::Picc].map(|from| (kind, from)));
        for ((card_type, from), bit_rate) in
            links.as_flattened().iter().flat_map(|&link| [(link, BitRate::FC_128), (link, BitRate::FC_32)])
        {
            let mut sent = Transmission::with_crc(card_type, from, bit_rate, b"\x02Where does each bit lie?");
            sent.characters.iter_mut().for_each(|framing| framing.egt = 1.0);
            let frame = heard(&sent, rate);
            let (waveform, marks, mut curves) =
                (frame.waveform.as_ref().unwrap(), Marks::new(&frame, &[], rate), Curves::default());
            let (curve, start) = (&curves.of(&frame, waveform, rate)[0], extent(&frame, waveform, rate).start);
            let is_high = |at: f64| {
                curve.values[waveform.rate.samples_in(Periods(at - start)).round() as usize]
                    > curve.scale.0.midpoint(curve.scale.1)
            };
            let digits: Vec<_> = marks.bits.iter().filter(|(_, name)| name.is_ascii_digit()).collect();
            assert_eq!(digits.len(), sent.bits);
            for &&(at, name) in &digits {
                let is_one = match (card_type, from) {
                    (CardType::A, Side::Pcd) => !is_high(at + 0.63 * marks.etu),
                    (CardType::A, Side::Picc) if bit_rate == BitRate::FC_128 => is_high(at + 0.25 * marks.etu),
                    _ => is_high(at + 0.5 * marks.etu),
                };
                assert_eq!(is_one, name == '1', "Type {card_type} {from} at {bit_rate}, {at}/fc");
            }
        }
    }
}
