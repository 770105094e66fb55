//! BPSK on the subcarrier: a Type B card at any rate, and a Type A card above fc/128.
//!
//! ```text
//! Type A   steady phase (1)   0  b1 .. b8 P  ...  b1 .. b8 !P    the last parity bit is inverted
//! Type B   steady phase (1)   SOF  characters  EOF               SOF and EOF, or the start and
//!                                                                stop bits, may be agreed away
//! ```
//!
//! The first stretch of inverted phase fits only a few rates and framings. Each is read in turn,
//! until one ends in a right CRC.

use std::ops::Range;

use proxscope_dsp::Slope;

use super::soft::{Burst, Soft};
use super::{CLEAR_BIT, CardReading};
use crate::demod::characters::{Characters, Line, SOF_LOW, is_idle_line};
use crate::demod::confidence::{Margins, settle_doubtful_bits};
use crate::demod::score::{self, Score};
use crate::demod::{LONGEST_FRAME, best_by, byte_of};
use crate::parity::{Unpacked, odd_parity};
use crate::{BitRate, CardType, Frame, FrameError, Side};

/// In half cycles: a little under the shortest TR1 that can be agreed.
const SHORTEST_LEAD_IN: f64 = 12.0;
/// Five times the longest legal TR1.
const LONGEST_LEAD_IN: f64 = 2000.0;
/// The end of the lead-in that gives the amplitude: within Type A's 64 half cycles.
const LEAD_IN_MEASURED: f64 = 56.0;
/// In bits: a start bit, and up to eight zeros after it.
const START_BIT_LOW: Range<f64> = 0.6..9.5;
/// The bits that place a start bit: itself and the shortest frame with a CRC.
const BITS_FITTED: usize = 28;

/// The share of the amplitude that the cycles beside a sharp phase change keep. One that lies half way between two
/// edges leaves 0.5.
const SHARP_CHANGE: f32 = 0.65;

// The area that confirms an edge: a multiple of the amplitude, and in noise one of noise over amplitude, which
// bounds the false-alarm rate of the running sum. All tuned.
const PHASE_CHANGE: [f32; 2] = [0.6, 9.0];
const GAP: [f32; 2] = [2.0, 32.0];
const STOP: [f32; 2] = [1.0, 16.0];

// Shares of the frame's power, all tuned.
/// Under this, a byte is past the frame's end; under the second, the last two bits of a clear one are.
const SILENT_BYTE: f32 = 0.3;
const SILENT_BITS: f32 = 0.1;
/// Over this, a bit past the end was sent all the same.
const SENT_BIT: f32 = 0.4;
/// How far each byte moves the tracked power.
const POWER_GAIN: f32 = 0.2;

#[derive(Clone, Copy)]
enum Framing {
    Characters,
    Parity,
    CharactersWithoutSof,
    BareBytes,
}

/// A frame's lead-in and first phase changes, from which each framing is tried.
struct Opening<'a> {
    soft: &'a Soft,
    amplitude: f32,
    onset: f64,
    /// The first stretch of inverted phase.
    inverted: Range<f64>,
}

/// Reads a frame at one of `rates`, which all use this subcarrier.
pub(super) fn read(soft: &Soft, burst: Burst, rates: &[BitRate]) -> Option<CardReading> {
    let opening = Opening::new(soft, burst)?;
    let mut best: Option<CardReading> = None;
    for framing in [Framing::Characters, Framing::Parity, Framing::CharactersWithoutSof, Framing::BareBytes] {
        for reading in rates
            .iter()
            .filter_map(|&rate| opening.read(framing, rate))
            .filter(|reading| !is_idle_line(&reading.frame.data))
        {
            if reading.frame.payload().is_some() {
                return Some(reading);
            }
            let is_usual = matches!(framing, Framing::Characters | Framing::Parity);
            if is_usual && best.as_ref().is_none_or(|best| reading.score > best.score) {
                best = Some(reading);
            }
        }
    }
    best
}

fn cycles_in_bit(rate: BitRate) -> usize {
    (rate.etu().0 / rate.subcarrier_period().0) as usize
}

impl<'a> Opening<'a> {
    fn new(soft: &'a Soft, burst: Burst) -> Option<Self> {
        let (trace, noticed) = (soft.trace(), burst.onset as f64);
        let change = |amplitude: f32| soft.edge_area(PHASE_CHANGE, amplitude);
        let guess = trace.mean(noticed + 1.0..noticed + SHORTEST_LEAD_IN).clamp(0.6 * burst.amplitude, burst.amplitude);
        let fall =
            trace.next_edge(noticed + 2.0..noticed + LONGEST_LEAD_IN, 0.0, Slope::Falling, change(guess))?.round();
        let amplitude = trace.mean((noticed + 1.0).max(fall - LEAD_IN_MEASURED)..fall - 1.0);
        if fall - noticed < SHORTEST_LEAD_IN || !burst.matches(amplitude) {
            return None;
        }
        let rise = trace.next_edge(fall + 1.0..fall + LONGEST_LEAD_IN, 0.0, Slope::Rising, change(amplitude))?.round();
        let mut onset = trace.edge_within(noticed - 128.0..fall, 0.5 * amplitude, Slope::Rising).round();
        // Card noise just before would pass for part of the lead-in, but leaves a gap.
        let gap_area = soft.edge_area(GAP, amplitude);
        while let Some(gap) =
            trace.next_edge(onset + 2.0..fall - SHORTEST_LEAD_IN, 0.5 * amplitude, Slope::Falling, gap_area)
        {
            onset = trace.edge_within(gap + 1.0..fall, 0.5 * amplitude, Slope::Rising).round().max(onset + 1.0);
        }
        Some(Self { soft, amplitude, onset, inverted: fall..rise })
    }

    fn read(&self, framing: Framing, rate: BitRate) -> Option<CardReading> {
        let bits_inverted = (self.inverted.end - self.inverted.start) / (2 * cycles_in_bit(rate)) as f64;
        let (is_sof, is_start_bit) = (SOF_LOW.contains(&bits_inverted), START_BIT_LOW.contains(&bits_inverted));
        match framing {
            Framing::Characters if is_sof => self.characters(rate, true),
            Framing::CharactersWithoutSof if is_start_bit => self.characters(rate, false),
            // In noise, a lone start bit can go unnoticed, but not the bits around it.
            Framing::Parity if rate > BitRate::FC_128 && bits_inverted < 12.0 => self.bytes_with_parity(rate),
            Framing::BareBytes if is_sof => self.bare_bytes(rate),
            _ => None,
        }
    }

    fn line(&self) -> Line<'_> {
        Line {
            trace: self.soft.trace(),
            blur: 0.5,
            is_subcarrier: true,
            is_blurred: false,
            noise: 2.0 * self.soft.noise,
        }
    }

    fn reading(&self, frame: Frame, end: f64, margins: Margins, score: Score) -> CardReading {
        let noise = self.soft.noise / cycles_in_bit(frame.rate) as f32;
        // At a wrong rate, bits straddle phase changes and come out small.
        let fit = (margins.mean() / self.amplitude).min(1.0);
        let score = if margins.are_even() { score } else { score - score::UNEVEN_BITS };
        let reading = CardReading::new(frame, self.onset..end, self.amplitude, margins, noise, score * fit);
        let faded_ends = if reading.frame.payload().is_some() {
            self.soft.faded_ends(self.onset as usize..end as usize)
        } else {
            [0.0; 2]
        };
        CardReading { has_slow_changes: self.has_slow_changes(), faded_ends, ..reading }
    }

    /// Whether the cycles that end or begin on the first phase changes are much smaller than the rest.
    fn has_slow_changes(&self) -> bool {
        let is_small = |edge: f64| self.soft.level(edge as usize, 1).abs() < SHARP_CHANGE * self.amplitude;
        [self.inverted.start, self.inverted.end].into_iter().any(|change| is_small(change - 2.0) || is_small(change))
    }

    /// Where the subcarrier, in the phase of a one from `from` on, stops.
    fn subcarrier_end(&self, from: f64, amplitude: f32) -> f64 {
        let (trace, area) = (self.soft.trace(), self.soft.edge_area(STOP, amplitude));
        let end = trace.next_edge(from + 1.0..trace.end(), 0.5 * amplitude, Slope::Falling, area);
        end.filter(|&end| end > from + 1.25).map_or(from, f64::round)
    }

    fn characters(&self, rate: BitRate, has_sof: bool) -> Option<CardReading> {
        let (etu, line) = (2.0 * cycles_in_bit(rate) as f64, self.line());
        let search_from = if has_sof { self.inverted.end + 0.5 * etu } else { self.inverted.start - 0.5 * etu };
        let mut characters = Characters::new(etu, self.amplitude, -self.amplitude, search_from);
        while characters.step(&line) {}
        characters.first_start()?;
        let mut frame = Frame::new(CardType::B, Side::Picc, rate, Vec::new());
        characters.fill(&mut frame);
        let end = self.subcarrier_end(characters.end(), characters.margins.mean());
        // A spoilt stop bit turns a character 00 into an EOF, and the subcarrier then goes on.
        let after = |bit: usize| self.soft.level((end + bit as f64 * etu) as usize, cycles_in_bit(rate)).abs();
        if frame.payload().is_none() && (1..=4).map(after).sum::<f32>() / 4.0 > 0.5 * characters.margins.mean() {
            characters.margins.doubt();
        }
        let mut reading = self.reading(frame, end, characters.margins, characters.score());
        let has_click = |span: Range<f64>| self.soft.has_click(span, self.amplitude.max(reading.margins.mean()));
        let eof = characters.eof().map_or([end; 2], |eof| [eof.start, eof.end]);
        let edges = [self.inverted.start, self.inverted.end, characters.first_start()?, eof[0], eof[1], end];
        let is_disturbed = edges.into_iter().any(|edge| has_click(edge - etu..edge + etu));
        if has_click(self.inverted.end..end) {
            characters.distrust_boundaries();
        }
        reading.is_disturbed = is_disturbed;
        (reading.sof, reading.characters) = (has_sof.then(|| self.inverted.clone()), Some(characters));
        Some(reading)
    }

    /// The start bit's edge, placed by the bits after it as well.
    fn start_bit(&self, cycles: usize) -> usize {
        let fit = |start: usize| {
            let level = |bit: usize| self.soft.level(start + 2 * cycles * bit, cycles);
            self.soft.level(start.saturating_sub(2 * cycles), cycles) - level(0)
                + (1..BITS_FITTED).map(|bit| level(bit).abs()).sum::<f32>()
        };
        let seen = self.inverted.start as usize;
        best_by(seen.saturating_sub(cycles)..=seen + cycles, |&start| fit(start)).unwrap_or(seen)
    }

    fn bytes_with_parity(&self, rate: BitRate) -> Option<CardReading> {
        let cycles = cycles_in_bit(rate);
        let (start, noise) = (self.start_bit(cycles), self.soft.noise / cycles as f32);
        let (mut edge, mut power) = (start + 2 * cycles, self.amplitude * self.amplitude);
        let (mut air, mut margins, mut parity_errors) = (Vec::new(), Margins::default(), 0);
        let mut leftover = 0;
        // Random bits fail parity in half their bytes; give up at a third.
        while air.len() < 9 * LONGEST_FRAME && parity_errors <= 3 + air.len() / 27 {
            let levels: [f32; 9] = std::array::from_fn(|bit| self.soft.level(edge + 2 * cycles * bit, cycles));
            let mean_square =
                |levels: &[f32]| levels.iter().map(|level| level * level).sum::<f32>() / levels.len() as f32 - noise;
            let is_clear = power > CLEAR_BIT * noise;
            if mean_square(&levels) < SILENT_BYTE * power || is_clear && mean_square(&levels[7..]) < SILENT_BITS * power
            {
                leftover = levels.iter().filter(|&&level| is_clear && level * level > SENT_BIT * power).count();
                break;
            }
            power += POWER_GAIN * (mean_square(&levels).min(2.0 * power) - power);
            levels.iter().for_each(|level| margins.add(level.abs()));
            air.extend(levels.map(|level| level > 0.0));
            edge += 18 * cycles;
            if odd_parity(byte_of(&levels[..8])) != (levels[8] > 0.0) {
                parity_errors += 1;
                if CardType::A.strip_crc(&Unpacked::new(&air, 0).data).is_some() {
                    break;
                }
            }
        }
        let last_parity = air.last_mut()?;
        *last_parity = !*last_parity;
        settle_doubtful_bits(&mut air, |bit| self.soft.level(start + 2 * cycles * (bit + 1), cycles).abs(), noise);
        let unpacked = Unpacked::new(&air, 0);
        let score = unpacked.bits as f32 - score::BPSK_PARITY_ERROR * unpacked.parity_errors as f32 - score::NO_SOF;
        let mut frame = Frame::new(CardType::A, Side::Picc, rate, Vec::new());
        unpacked.fill(&mut frame);
        if leftover > 2 {
            frame.mark(FrameError::Framing);
        }
        let mut reading = self.reading(frame, edge as f64, margins, score);
        reading.start_bit = Some(start as f64);
        Some(reading)
    }

    /// With no start bit to mark the first byte, the SOF's high part is taken as two bits or three.
    fn bare_bytes(&self, rate: BitRate) -> Option<CardReading> {
        let cycles = cycles_in_bit(rate);
        let byte_length = 16 * cycles;
        [4, 6, 5].into_iter().find_map(|half_bits_high| {
            let first = self.inverted.end as usize + half_bits_high * cycles;
            let (mut data, mut margins) = (Vec::new(), Margins::default());
            for edge in (first..).step_by(byte_length).take(LONGEST_FRAME) {
                let levels: [f32; 8] = std::array::from_fn(|bit| self.soft.level(edge + 2 * cycles * bit, cycles));
                if levels[4..].iter().map(|level| level.abs()).sum::<f32>() / 4.0 < 0.5 * self.amplitude {
                    break;
                }
                levels.iter().for_each(|level| margins.add(level.abs()));
                data.push(byte_of(&levels));
            }
            // The EOF reads as a byte of zeros, and perhaps as most of another.
            let length = (1..=2)
                .filter_map(|eof| data.len().checked_sub(eof))
                .find(|&length| data[length] == 0 && CardType::B.strip_crc(&data[..length]).is_some())?;
            data.truncate(length);
            let end = first + length * byte_length + 20 * cycles;
            let frame = Frame::new(CardType::B, Side::Picc, rate, data);
            Some(self.reading(frame, end as f64, margins, 8.0 * length as f32))
        })
    }
}
