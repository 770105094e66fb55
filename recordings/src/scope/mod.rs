//! Oscilloscope text exports.
//!
//! The sample rate is known only after the last row, so the rows are converted once to a
//! temporary file of floats, which is then read like any other.

mod clock;
mod columns;
mod table;

use std::io::{BufWriter, Seek, Write};

use self::clock::Clock;
use self::columns::{Columns, Timebase};
use self::table::Table;
use crate::description::find_channel;
use crate::error::printable;
use crate::input::{Input, no_room, spool};
use crate::samples::layout::{Extent, Layout};
use crate::text::{Line, Lines, number};
use crate::{Container, Encoding, Origin, Overrides, Problem, SampleFormat};

/// Four gibibytes of values, so that a pipe without end does not fill the disk.
const MAX_ROWS: u64 = 1 << 30;
/// Instruments write 9.9E+37 for a value beyond their range.
const OVER_RANGE: f64 = 9e37;

/// The chosen channel in volts, as floats, and their layout.
pub(crate) fn convert(input: Input, overrides: &Overrides) -> Result<(Input, Layout), Problem> {
    let mut table = Table::find(Lines::new(input)?)?;
    let columns = Columns::of(&table);
    let mut warnings = Vec::new();
    let names: Vec<String> = columns.channels.iter().map(|channel| channel.name.clone()).collect();
    let chosen = choose(&names, overrides, &mut warnings)?;
    if overrides.rate.is_none() && matches!(columns.timebase, Timebase::Unknown) {
        return Err(Problem::needs("it has no time column, so its sample rate is not known", "--rate"));
    }

    let mut rows = Rows::new(&table, &columns, chosen, overrides.rate.is_none());
    let mut floats = BufWriter::new(spool());
    while let Some((line, cells)) = table.next_row()? {
        if let Some(volts) = rows.value(line, &cells)? {
            floats.write_all(&volts.to_le_bytes()).map_err(no_room)?;
        }
    }
    let mut floats = floats.into_inner().map_err(|error| no_room(error.into_error()))?;
    floats.rewind()?;

    warnings.extend(rows.warnings(table.stated_length()));
    let bytes = rows.count * 4;
    let layout = Layout {
        container: Container::ScopeCsv,
        format: Origin::Header.says(Some(SampleFormat::real(Encoding::F32))),
        rate: match columns.timebase {
            Timebase::Column { .. } => Origin::TimeColumn.says(rows.clock.and_then(|clock| clock.rate())),
            Timebase::Interval(seconds) => Origin::Header.says(Some(clock::rounded(seconds.recip(), 1e-9))),
            Timebase::Unknown => None,
        },
        volts: true,
        chosen: Some((names, chosen)),
        extents: vec![Extent { bytes: Some(bytes), ..Extent::default() }],
        warnings,
        ..Layout::default()
    };
    Ok((Input::file(floats, bytes), layout))
}

fn choose(names: &[String], overrides: &Overrides, warnings: &mut Vec<String>) -> Result<usize, Problem> {
    match (&overrides.channel, names) {
        (_, []) => Err(Problem::invalid("it has times but no values; export it again with a channel switched on")),
        (Some(wanted), _) => find_channel(names, wanted),
        (None, [_]) => Ok(0),
        (None, [first, ..]) => {
            warnings.push(format!("it has {} channels; reading {first} (--channel picks another)", names.len()));
            Ok(0)
        }
    }
}

/// Turns each row into a value, and notes what was odd on the way.
struct Rows {
    column: usize,
    to_volts: f64,
    clock: Option<Clock>,
    count: u64,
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
            count: 0,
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
        if self.count == MAX_ROWS {
            return Err(Problem::invalid(format!("it has over {MAX_ROWS} rows; save a shorter trace, or raw samples")));
        }
        self.count += 1;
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

    fn warnings(&self, stated_length: Option<f64>) -> impl Iterator<Item = String> {
        let clipped = (self.over_range > 0).then(|| {
            format!("{} values were over range, so the trace is clipped; use more volts a division", self.over_range)
        });
        let footer =
            self.stray.as_ref().map(|line| format!("from line {} on it is not samples, and is left out", line.number));
        let short = stated_length
            .filter(|&stated| stated > self.count as f64)
            .map(|stated| format!("its header states {stated} samples, but it has {}; it may be cut off", self.count));
        [clipped, footer, short].into_iter().flatten()
    }
}
