//! A weak Type B card's characters.
//!
//! Each part of the frame may have any length within wide bounds. A Viterbi search over the half cycles finds the
//! likeliest way to cut the signal into them, so no edge has to be found alone.
//!
//! ```text
//! silence | lead-in | SOF low | SOF high | character, guard | ... | EOF | lead-out | silence
//! ```

use std::f32::consts::LN_2;
use std::ops::{Range, RangeInclusive};

use super::{CardReading, HalfCycles, decide};
use crate::CardType;
use crate::demod::best_by;
use crate::demod::characters::Characters;

// In half cycles, each well beyond its limits, so that a frame that breaks them is read and not forced into them.
pub(super) const BIT: usize = 16;
const LEAD_IN: RangeInclusive<usize> = 12..=1000;
const SOF_LOW: RangeInclusive<usize> = 8 * BIT..=15 * BIT;
const SOF_HIGH: RangeInclusive<usize> = BIT..=6 * BIT;
/// From one start bit to the next, or to the EOF.
const CHARACTER: RangeInclusive<usize> = 19 * BIT / 2..=14 * BIT;
const EOF: RangeInclusive<usize> = 8 * BIT..=15 * BIT;
const LEAD_OUT: RangeInclusive<usize> = 0..=8 * BIT;

// Log-likelihood ratios, in nats.
/// A path this far behind the best is dropped.
const BEAM: f32 = 25.0;
/// The cost of a guard time that is not the frame's usual one: about ln of the number that it could be.
const UNUSUAL_GUARD: f32 = 4.0;
/// The mean square of a block of four cycles at a random offset to random bits, over amplitude².
const DUTY: f32 = 5.0 / 6.0;

/// The least power, over the noise on a cycle, that is searched in a short and in a long frame. One bit in 40, and in 360,
/// is then wrong, so that a CRC seldom holds. A card's noise while it computes is often that weak, and long.
const FAINTEST: [f32; 2] = [0.4, 0.8];
const LONG_FRAME: usize = 40 * 10 * BIT;
/// The share of the amplitude that a delimiter must have. Where frames can be read, it is over three standard deviations short.
const SURELY_KEYED: f32 = 0.55;

/// For each half cycle, the likeliest path that reaches it: its log-likelihood ratio, and where its last part began.
type Paths = Vec<(f32, usize)>;
const NO_PATH: (f32, usize) = (f32::MIN, 0);

/// Where the parts of a frame lie.
struct Parts {
    likelihood: f32,
    /// That of a one.
    amplitude: f32,
    subcarrier: Range<usize>,
    sof: Range<usize>,
    starts: Vec<usize>,
    eof: Range<usize>,
}

/// The likeliest frame that starts by half cycle `latest_start`, if its CRC is right.
pub(super) fn read(halves: &HalfCycles, latest_start: usize) -> Option<CardReading> {
    let size = (halves.power / DUTY).sqrt();
    let search = |amplitude, spacing| Search { halves, amplitude, spacing }.run(latest_start);
    let ones = [size, -size].into_iter().filter(|&one| has_delimiters(halves, one, latest_start));
    let rough = best_by(ones.filter_map(|one| search(one, None)), |parts| parts.likelihood)?;
    // Most cards keep one guard time, which places each character far better than its own few edges do.
    let (span, gaps) = (rough.starts.last()? - rough.starts[0], (rough.starts.len() - 1).max(1));
    let parts = search(rough.amplitude, Some((span + gaps / 2) / gaps))?;
    // So near the first sample, the SOF may have begun before it.
    if parts.sof.start < 4 * BIT {
        return None;
    }

    let bit = |edge: usize| 2.0 * parts.amplitude * halves.tone(edge..edge + BIT) / halves.noise;
    let edges = parts.starts.iter().flat_map(|start| (1..=8).map(move |bit| start + bit * BIT));
    let mut reading = decide(CardType::B, &edges.map(bit).collect::<Vec<_>>(), parts.subcarrier, size)?;
    let positions = |span: Range<usize>| span.start as f64..span.end as f64;
    let starts = parts.starts.iter().map(|&start| start as f64);
    reading.characters = Some(Characters::placed(BIT as f64, &reading.frame.data, starts, positions(parts.eof)));
    reading.sof = Some(positions(parts.sof));
    Some(reading)
}

/// Whether there is a SOF, and an EOF after it. The search is slow, and most that looks like a weak card has neither.
fn has_delimiters(halves: &HalfCycles, one: f32, latest_start: usize) -> bool {
    // Any stretch of eight bits or more holds one of these whole.
    let (low, step) = (15 * BIT / 2, BIT / 2);
    let share = |span: Range<usize>| 2.0 * halves.tone(span.clone()) / (span.len() as f32 * one);
    let is_low = |&from: &usize| share(from..from + low) < -SURELY_KEYED;
    let starts = |from: usize, to: usize| (from..to.min(halves.len().saturating_sub(low))).step_by(step);
    let ends_high = |&from: &usize| {
        starts(from + low, from + SOF_LOW.end() + BIT).any(|edge| share(edge..edge + BIT) > SURELY_KEYED)
    };
    let sof = starts(0, latest_start + LEAD_IN.end()).filter(is_low).find(ends_high);
    halves.power > FAINTEST[usize::from(halves.len() > LONG_FRAME)] * halves.noise
        && sof.is_some_and(|sof| {
            starts(sof + SOF_LOW.start() + 3 * CHARACTER.start(), usize::MAX).any(|eof| is_low(&eof))
        })
}

struct Search<'a> {
    halves: &'a HalfCycles,
    amplitude: f32,
    /// The usual distance between start bits.
    spacing: Option<usize>,
}

impl Search<'_> {
    fn high(&self, span: Range<usize>) -> f32 {
        self.halves.likelihood(span, self.amplitude)
    }

    fn low(&self, span: Range<usize>) -> f32 {
        self.halves.likelihood(span, -self.amplitude)
    }

    /// A start bit and eight data bits.
    fn character(&self, start: usize) -> f32 {
        let bit = |index: usize| start + index * BIT..start + (index + 1) * BIT;
        self.low(bit(0)) + (1..=8).map(|index| self.high(bit(index)).max(self.low(bit(index))) - LN_2).sum::<f32>()
    }

    /// Returns a test of whether a path is within the beam, for paths taken in order of position.
    fn beam(&self) -> impl FnMut(f32) -> bool + use<> {
        // The best path so far loses this much in each half cycle of silence.
        let (loss, mut best) = (0.25 * self.amplitude.powi(2) / self.halves.noise, f32::MIN);
        move |likelihood| {
            best = (best - loss).max(likelihood);
            likelihood > NO_PATH.0 && likelihood > best - BEAM
        }
    }

    fn ends(&self, from: usize, lengths: &RangeInclusive<usize>) -> RangeInclusive<usize> {
        from + lengths.start()..=self.halves.len().min(from + lengths.end())
    }

    /// Continues each of `paths` with one more part.
    fn extend(&self, paths: &Paths, lengths: RangeInclusive<usize>, part: impl Fn(Range<usize>) -> f32) -> Paths {
        let (mut longer, mut is_in_beam) = (vec![NO_PATH; paths.len()], self.beam());
        for (from, &(likelihood, _)) in paths.iter().enumerate().filter(|(_, path)| is_in_beam(path.0)) {
            self.ends(from, &lengths).for_each(|to| keep(&mut longer[to], likelihood + part(from..to), from));
        }
        longer
    }

    /// The paths through the lead-in. Its likeliest onset so far is the likeliest for every later end.
    fn lead_ins(&self, latest_start: usize) -> Paths {
        let (mut paths, mut onset) = (vec![NO_PATH; self.halves.len() + 1], 0);
        for end in *LEAD_IN.start()..paths.len().min(latest_start + LEAD_IN.end()) {
            let newest = (end - LEAD_IN.start()).min(latest_start);
            onset = if self.high(onset..newest) < 0.0 { newest } else { onset };
            paths[end] = (self.high(onset..end), onset);
        }
        paths
    }

    fn run(&self, latest_start: usize) -> Option<Parts> {
        let lead_ins = self.lead_ins(latest_start);
        let sof_lows = self.extend(&lead_ins, SOF_LOW, |span| self.low(span));
        let sofs = self.extend(&sof_lows, SOF_HIGH, |span| self.high(span));

        // The paths to a start bit, and to the EOF, before which any guard time is as likely.
        let (mut starts, mut lasts, mut is_in_beam) = (sofs.clone(), vec![NO_PATH; sofs.len()], self.beam());
        for from in 0..sofs.len().saturating_sub(*CHARACTER.start()) {
            if !is_in_beam(starts[from].0) {
                continue;
            }
            let to_stop_bit = starts[from].0 + self.character(from);
            for to in self.ends(from, &CHARACTER) {
                let likelihood = to_stop_bit + self.high(from + 9 * BIT..to);
                let cost = if self.spacing == Some(to - from) { 0.0 } else { UNUSUAL_GUARD };
                keep(&mut starts[to], likelihood - cost, from);
                keep(&mut lasts[to], likelihood, from);
            }
        }
        let eofs = self.extend(&lasts, EOF, |span| self.low(span));
        let frames = self.extend(&eofs, LEAD_OUT, |span| self.high(span));
        let end = best_by(0..frames.len(), |&end| frames[end].0).filter(|&end| frames[end].0 > 0.0)?;

        let eof = eofs[frames[end].1].1..frames[end].1;
        let earlier = |&start: &usize| (starts[start] != sofs[start]).then_some(starts[start].1);
        let mut starts: Vec<usize> = std::iter::successors(Some(lasts[eof.start].1), earlier).collect();
        starts.reverse();
        let sof = sof_lows[sofs[starts[0]].1].1..sofs[starts[0]].1;
        let subcarrier = lead_ins[sof.start].1..end;
        Some(Parts { likelihood: frames[end].0, amplitude: self.amplitude, subcarrier, sof, starts, eof })
    }
}

fn keep(path: &mut (f32, usize), likelihood: f32, from: usize) {
    if likelihood > path.0 {
        *path = (likelihood, from);
    }
}
