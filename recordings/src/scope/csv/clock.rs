//! The sample rate that a time column shows, and the check that its rows are evenly spaced.
//!
//! Times are often printed with too few digits to tell neighbours apart. So the step is the slope of a least-squares
//! line through all of them, and each row's step may differ from it by what the printing can explain.

use crate::Problem;
use crate::scope::{peak_detect, round_rate};
use crate::text::number;

/// Some instruments keep their times in single precision.
const SINGLE_PRECISION: f64 = 2.0 * f32::EPSILON as f64;
/// A time below this is a zero with a rounding error, such as `4E-15`. Its digits say nothing about the others.
pub(super) const ZERO_SECONDS: f64 = 1e-13;
/// How far a step may be off beyond its rounding, as a share of the usual step. A missing row is off by 1.
const JITTER: f64 = 0.25;

/// The step from one row to the next.
#[derive(Clone, Copy)]
struct TimeStep {
    line: u64,
    from: f64,
    to: f64,
    /// The least or the most that it can have been before rounding.
    bound: f64,
}

#[derive(Default)]
pub(super) struct Clock {
    place: usize,
    to_seconds: f64,
    /// The most significant digits, and the smallest last place, of any time so far.
    digits: i32,
    finest: f64,
    first: f64,
    last: f64,
    rows: u64,
    /// The mean of the times since the first, and the sum of their products with the row numbers, both centred.
    mean: f64,
    covariance: f64,
    longest: Option<TimeStep>,
    shortest: Option<TimeStep>,
    /// How many even and how many odd rows repeat the time before them.
    repeats: [u64; 2],
}

impl Clock {
    /// `head` is the column's first cells.
    pub(super) fn new(place: usize, to_seconds: f64, head: &[&str]) -> Self {
        let mut clock = Self { place, to_seconds, digits: 1, finest: f64::MAX, ..Self::default() };
        head.iter().for_each(|cell| clock.note_precision(cell, number(cell).unwrap_or(0.0)));
        clock
    }

    pub(super) fn time_in(&self, cells: &[String]) -> Option<f64> {
        number(cells.get(self.place)?).filter(|time| time.is_finite())
    }

    pub(super) fn tick(&mut self, line: u64, cells: &[String]) -> Result<(), Problem> {
        let Some(time) = self.time_in(cells) else { return Ok(()) };
        self.note_precision(&cells[self.place], time);
        if self.rows == 0 {
            self.first = time;
        } else {
            let (length, rounding) = (time - self.last, self.resolution(time).max(self.resolution(self.last)));
            let step = |bound| TimeStep { line, from: self.last, to: time, bound };
            if length * self.to_seconds < -ZERO_SECONDS {
                return Err(uneven(step(length)));
            }
            let (least, most) = (step(length - rounding), step(length + rounding));
            self.longest = self.longest.filter(|longest| longest.bound >= least.bound).or(Some(least));
            self.shortest = self.shortest.filter(|shortest| shortest.bound <= most.bound).or(Some(most));
            self.repeats[(self.rows % 2) as usize] += u64::from(length == 0.0);
        }
        self.last = time;
        self.rows += 1;
        self.mean += (time - self.first - self.mean) / self.rows as f64;
        self.covariance += self.rows as f64 / 2.0 * (time - self.first - self.mean);
        Ok(())
    }

    /// Samples in each second, unless the times are too few or too coarse to tell.
    pub(super) fn rate(&self) -> Result<Option<f64>, Problem> {
        let (rows, span) = (self.rows as f64, self.last - self.first);
        let (Some(longest), Some(shortest), true) = (self.longest, self.shortest, span > 0.0) else { return Ok(None) };
        let step = 12.0 * self.covariance / (rows * (rows * rows - 1.0));
        let is_short = shortest.bound < (1.0 - JITTER) * step;
        if is_short && matches!(self.repeats, [0, pairs] | [pairs, 0] if pairs > 1 && pairs + 1 >= self.rows / 2) {
            return Err(peak_detect("each time comes twice"));
        }
        if longest.bound > (1.0 + JITTER) * step {
            return Err(uneven(longest));
        }
        if is_short {
            return Err(uneven(shortest));
        }
        // The line averages the rounding out, which leaves less error than its two ends have.
        let error = (self.resolution(self.first) + self.resolution(self.last)) / 2.0 / span;
        // Short times such as 0, 1, 2 may be exact; only repeated ones show that they were rounded.
        let error = match self.repeats {
            [0, 0] => error.min(1e-4),
            _ if error > 0.05 => return Ok(None),
            _ => error / 4.0,
        };
        Ok(Some(round_rate((step * self.to_seconds).recip(), error)))
    }

    /// How far printing may have moved two times near `time` against each other.
    fn resolution(&self, time: f64) -> f64 {
        let last_place = 10f64.powf(time.abs().log10().floor() + 1.0 - f64::from(self.digits));
        last_place.max(self.finest) + time.abs() * SINGLE_PRECISION
    }

    fn note_precision(&mut self, cell: &str, time: f64) {
        if time.abs() * self.to_seconds < ZERO_SECONDS {
            return;
        }
        let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let decimals = mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
        let digits = mantissa.chars().filter(char::is_ascii_digit).skip_while(|&digit| digit == '0').count();
        self.digits = self.digits.max(digits as i32);
        self.finest = self.finest.min(10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64));
    }
}

/// Offers no `--rate`, which would close up the missing stretch without a word.
fn uneven(TimeStep { line, from, to, .. }: TimeStep) -> Problem {
    Problem::invalid(format!(
        "its rows are not evenly spaced in rising time: line {line} goes from {from:e} to {to:e}; \
         save one unbroken trace, or cut the file there"
    ))
}
