//! Oscilloscope text exports. The sample rate is known only after the last row.

mod clock;
mod columns;
mod table;

use self::clock::Clock;
use self::columns::{Columns, Timebase};
use self::table::Table;
use super::channels::Choice;
use super::volts::Volts;
use crate::error::printable;
use crate::input::Input;
use crate::samples::layout::Layout;
use crate::text::{Line, Lines, number};
use crate::{Container, Origin, Overrides, Problem};

/// Instruments write 9.9E+37 for a value beyond their range.
const OVER_RANGE: f64 = 9e37;

pub(crate) fn read(input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    let mut table = Table::find(Lines::new(input)?)?;
    let columns = Columns::of(&table)?;
    let labels: Vec<String> = columns.channels.iter().map(|channel| channel.label.clone()).collect();
    let choice = Choice::new(&labels, overrides)?;
    if overrides.rate.is_none() && matches!(columns.timebase, Timebase::Unknown) {
        return Err(Problem::needs("it has no time column, so its sample rate is not known", "--rate"));
    }

    let (mut rows, mut volts) = (Rows::new(&table, &columns, choice.place, overrides.rate.is_none()), Volts::new());
    while let Some((line, cells)) = table.next_row()? {
        if let Some(value) = rows.value(line, &cells)? {
            volts.push(value)?;
        }
    }
    let warnings: Vec<String> = rows.warnings(volts.count(), table.stated_length()).collect();
    let interval = if let Timebase::Interval(seconds) = columns.timebase { Some(seconds) } else { None };
    let (input, mut layout) = volts.finish(Container::ScopeCsv, interval, choice)?;
    let fitted = rows.clock.map(|clock| clock.rate()).transpose()?.flatten();
    layout.rate = Origin::TimeColumn.says(fitted).or(layout.rate);
    layout.warnings.extend(warnings);
    Ok((input, layout))
}

/// Turns each row into a value, and notes what was odd on the way.
struct Rows {
    column: usize,
    to_volts: f64,
    clock: Option<Clock>,
    over_range: u64,
    /// The lowest and highest values so far, which stand in for those out of range.
    range: (f32, f32),
    /// The first row that is not numbers. It is a footer if no numbers follow.
    stray: Option<Line>,
    width: usize,
    last_width: usize,
}

impl Rows {
    fn new(table: &Table, columns: &Columns, chosen: usize, timed: bool) -> Self {
        let clock = match columns.timebase {
            Timebase::Column { place, to_seconds } if timed => {
                Some(Clock::new(place, to_seconds, &table.column(place)))
            }
            _ => None,
        };
        let channel = &columns.channels[chosen];
        let (column, to_volts) = (channel.place, channel.to_volts);
        Self {
            column,
            to_volts,
            clock,
            over_range: 0,
            range: (0.0, 0.0),
            stray: None,
            width: table.width,
            last_width: 0,
        }
    }

    fn value(&mut self, line: Line, cells: &[String]) -> Result<Option<f32>, Problem> {
        let cell = cells.get(self.column).filter(|cell| !cell.is_empty());
        // An empty cell is a sample that the instrument did not take.
        let value = cell.map_or(Some(f64::NAN), |cell| number(cell));
        let timed = self.clock.as_ref().is_none_or(|clock| clock.time_in(cells).is_some());
        let cut_off = !line.ended && cells.len() < self.last_width;
        let numeric = cells.iter().any(|cell| number(cell).is_some()) && cells.len() <= self.width;
        let Some(value) = value.filter(|_| timed && numeric && !cut_off) else {
            self.stray.get_or_insert(line);
            return Ok(None);
        };
        if let Some(Line { number, text, .. }) = &self.stray {
            let text = printable(text, 60);
            return Err(Problem::invalid(format!("line {number} does not fit the rows around it: {text:?}; mend it")));
        }
        if let Some(clock) = &mut self.clock {
            clock.tick(line.number, cells)?;
        }
        self.last_width = cells.len();
        Ok(Some(self.within_range(value)))
    }

    fn within_range(&mut self, value: f64) -> f32 {
        if value.abs() > OVER_RANGE {
            self.over_range += 1;
            return if value > 0.0 { self.range.1 } else { self.range.0 };
        }
        let volts = (value * self.to_volts) as f32;
        self.range = (self.range.0.min(volts), self.range.1.max(volts));
        volts
    }

    fn warnings(&self, count: u64, stated_length: Option<f64>) -> impl Iterator<Item = String> {
        let clipped = (self.over_range > 0).then(|| {
            format!("{} values were over range, so the trace is clipped; use more volts a division", self.over_range)
        });
        let footer =
            self.stray.as_ref().map(|line| format!("from line {} on it is not samples, and is left out", line.number));
        let short = stated_length
            .filter(|&stated| stated > count as f64)
            .map(|stated| format!("its header states {stated} samples, but it has {count}; it may be cut off"));
        [clipped, footer, short].into_iter().flatten()
    }
}
