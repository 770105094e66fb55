//! The sample rate that a time column shows, and the check that its rows are evenly spaced.
//!
//! Times are often printed with too few digits to tell neighbours apart, so the rate comes from
//! the first and last rows, and each step is judged against the digits that were printed.

use crate::Problem;
use crate::text::number;

/// Some instruments keep their times in single precision.
const SINGLE_PRECISION: f64 = 2.0 * f32::EPSILON as f64;

pub(super) struct Clock {
    place: usize,
    to_seconds: f64,
    /// The usual step, in the column's unit.
    step: f64,
    /// The most significant digits, and the smallest last place, of any time so far.
    digits: i32,
    finest: f64,
    first: f64,
    last: f64,
    rows: u64,
}

impl Clock {
    /// `head` is the column's first cells.
    pub(super) fn new(place: usize, to_seconds: f64, head: &[&str]) -> Self {
        let times: Vec<f64> = head.iter().filter_map(|cell| number(cell)).collect();
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_by(f64::total_cmp);
        let step = steps.get(steps.len() / 2).copied().unwrap_or(0.0);
        let mut clock = Self { place, to_seconds, step, digits: 1, finest: f64::MAX, first: 0.0, last: 0.0, rows: 0 };
        head.iter().for_each(|cell| clock.note_precision(cell));
        clock
    }

    pub(super) fn time_in(&self, cells: &[String]) -> Option<f64> {
        number(cells.get(self.place)?).filter(|time| time.is_finite())
    }

    pub(super) fn tick(&mut self, line: u64, cells: &[String]) -> Result<(), Problem> {
        let Some(time) = self.time_in(cells) else { return Ok(()) };
        self.note_precision(&cells[self.place]);
        let slack = 0.3 * self.step + self.resolution(time).max(self.resolution(self.last));
        if self.rows == 0 {
            self.first = time;
        } else if time < self.last || (time - self.last - self.step).abs() > slack {
            let what = format!(
                "its rows are not evenly spaced in rising time: line {line} goes from {:e} to {time:e}; \
                 save one unbroken trace, or to ignore the times",
                self.last
            );
            return Err(Problem::needs(what, "--rate"));
        }
        self.last = time;
        self.rows += 1;
        Ok(())
    }

    /// Samples in each second, unless the times are too few or too coarse to tell.
    pub(super) fn rate(&self) -> Option<f64> {
        let span = self.last - self.first;
        let doubt = (self.resolution(self.first) + self.resolution(self.last)) / 2.0 / span;
        // Short times such as 0, 1, 2 may be exact; only repeated ones show that they were rounded.
        let too_coarse = self.step == 0.0 && doubt > 0.01;
        (span > 0.0 && !too_coarse).then(|| rounded((self.rows - 1) as f64 / (span * self.to_seconds), doubt.min(1e-4)))
    }

    /// How far printing may have moved a time near `time`.
    fn resolution(&self, time: f64) -> f64 {
        let last_place = 10f64.powf(time.abs().log10().floor() + 1.0 - f64::from(self.digits));
        last_place.max(self.finest) + time.abs() * SINGLE_PRECISION
    }

    fn note_precision(&mut self, cell: &str) {
        let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let decimals = mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
        let digits = mantissa.chars().filter(char::is_ascii_digit).skip_while(|&digit| digit == '0').count();
        self.digits = self.digits.max(digits as i32);
        self.finest = self.finest.min(10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64));
    }
}

/// The number with the fewest digits that is within the fraction `doubt` of `rate`.
pub(super) fn rounded(rate: f64, doubt: f64) -> f64 {
    let mut candidates = (0..12).filter_map(|digits| format!("{rate:.digits$e}").parse::<f64>().ok());
    candidates.find(|round| (round / rate - 1.0).abs() <= doubt).unwrap_or(rate)
}
