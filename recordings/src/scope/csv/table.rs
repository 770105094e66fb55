//! Finds the separator, and where the header ends and the numbers begin.

use std::collections::VecDeque;

use crate::text::{Line, Lines, Splitter, number};
use crate::{Problem, parse_hz};

/// The layout is judged from this much of the file.
const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 1024;
/// The data begins with this many consecutive rows of numbers; fewer may be a setting.
const RUN: usize = 3;
/// Tektronix TBS and TDS give each channel six columns: three of settings, time, volts, a blank.
const TEKTRONIX_BLOCK: usize = 6;
const TEKTRONIX_SETTINGS: usize = 3;

pub(super) struct Table {
    /// The rows above the numbers, or the settings beside them.
    pub(super) header: Vec<Vec<String>>,
    /// The most cells that a row of numbers may have.
    pub(super) width: usize,
    head: VecDeque<(Line, Vec<String>)>,
    rest: Lines,
    splitter: Splitter,
    extra: ExtraColumns,
}

/// Columns of text on the same rows as the samples.
#[derive(Clone, Copy, PartialEq)]
enum ExtraColumns {
    None,
    /// Tektronix settings, to the left.
    Settings,
    /// Someone's notes, to the right.
    Notes,
}

/// The head of the file as one separator would cut it.
struct SplitRows {
    splitter: Splitter,
    rows: Vec<Vec<String>>,
    extra: ExtraColumns,
}

impl Table {
    pub(super) fn find(mut rest: Lines) -> Result<Self, Problem> {
        let (mut lines, mut bytes) = (Vec::new(), 0);
        while lines.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let Some(line) = rest.next()? else { break };
            bytes += line.text.len();
            lines.push(line);
        }
        if lines.is_empty() {
            return Err(Problem::Empty);
        }
        let split = SplitRows::best(&lines);
        let Some(first) = split.first_data_row() else {
            return Err(Problem::invalid(
                "it is text, but neither a frame log nor an oscilloscope trace with a row of numbers for each sample",
            ));
        };
        let header = match split.extra == ExtraColumns::Settings {
            true => SplitRows::settings_beside(&lines, split.splitter.separator),
            false => split.rows[..first].to_vec(),
        };
        let widest = split.rows[first..].iter().filter(|row| is_numeric(row)).map(Vec::len).max();
        let width = widest.max(header.last().map(Vec::len)).unwrap_or(1);
        if width > MAX_COLUMNS {
            return Err(Problem::invalid(format!(
                "it has {width} columns, and the limit is {MAX_COLUMNS}; save it with a row for each sample"
            )));
        }
        let head = lines.into_iter().zip(split.rows).skip(first).collect();
        Ok(Self { header, width, head, rest, splitter: split.splitter, extra: split.extra })
    }

    /// The cells of column `place` in the first rows.
    pub(super) fn column(&self, place: usize) -> Vec<&str> {
        let cells = self.head.iter().filter_map(|(_, cells)| cells.get(place));
        cells.map(String::as_str).filter(|cell| number(cell).is_some()).collect()
    }

    /// The number that follows one of `keys` in the header, in the next cell or after `=`.
    pub(super) fn setting(&self, keys: &[&str]) -> Option<f64> {
        self.header.iter().find_map(|row| {
            let words: Vec<&str> = row.iter().flat_map(|cell| cell.split(['=', ':'])).map(str::trim).collect();
            let pairs = words.windows(2).filter(|pair| keys.iter().any(|key| pair[0].eq_ignore_ascii_case(key)));
            pairs.filter_map(|pair| number(pair[1])).next()
        })
    }

    /// The rate in a header row such as `; Samplerate: 500 MHz` or `Sample Rate (MSa/s),500`.
    pub(super) fn stated_rate(&self) -> Option<f64> {
        self.header.iter().find_map(|row| {
            let line: String = row.join("|").to_lowercase().split([' ', '_']).collect();
            let keys = ["samplerate", "samplingrate", "samplingfrequency", "samplefrequency"];
            let (_, rest) = keys.iter().find_map(|key| line.split_once(key))?;
            let (unit, value) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
            let mut cells: Vec<&str> = value.split(['|', ',']).collect();
            // It may be repeated for each channel.
            cells.dedup();
            let (value, unit) = match cells[..] {
                [value] => (value, unit.trim_matches(|c: char| !c.is_alphabetic())),
                [value, unit] if unit.starts_with(char::is_alphabetic) => (value, unit),
                _ => return None,
            };
            parse_hz(&format!("{value}{unit}")).ok()
        })
    }

    pub(super) fn stated_length(&self) -> Option<f64> {
        self.setting(&["Record Length"])
    }

    pub(super) fn next_row(&mut self) -> Result<Option<(Line, Vec<String>)>, Problem> {
        if let Some(row) = self.head.pop_front() {
            return Ok(Some(row));
        }
        Ok(self.rest.next()?.map(|line| {
            let cells = self.splitter.split(&line.text);
            (line, self.extra.numbers(cells))
        }))
    }
}

impl SplitRows {
    fn new(lines: &[Line], separator: char) -> Self {
        let mut splitter = Splitter::new(separator);
        let rows: Vec<Vec<String>> = lines.iter().map(|line| splitter.split(&line.text)).collect();
        let most = |test: &dyn Fn(&[String]) -> bool| rows.iter().filter(|row| test(row)).count() * 2 > rows.len();
        let is_text = |cell: &String| number(cell).is_none();
        let extra = if most(&|row| row.len() >= 5 && is_text(&row[0]) && is_text(&row[2]) && is_numeric(&row[3..5])) {
            ExtraColumns::Settings
        } else if most(&|row| row.len() > 2 && is_numeric(&row[..2]) && !is_numeric(row)) {
            ExtraColumns::Notes
        } else {
            ExtraColumns::None
        };
        Self { splitter, rows: rows.into_iter().map(|row| extra.numbers(row)).collect(), extra }
    }

    /// The separator that gives the most rows of numbers, and then the most columns.
    fn best(lines: &[Line]) -> Self {
        let mut best = Self::new(lines, ';');
        for other in ['\t', ',', '|', ' '].map(|separator| Self::new(lines, separator)) {
            let ((rows, width), (best_rows, best_width)) = (other.score(), best.score());
            // "0,25" is one number with a decimal comma, unless a heading or a counting first column says two.
            let decimal_commas = rows == best_rows && other.splitter.separator == ',' && !other.has_two_columns();
            if (rows, width) > (best_rows, best_width) && !decimal_commas {
                best = other;
            }
        }
        best
    }

    fn score(&self) -> (usize, usize) {
        let numeric = self.rows.iter().filter(|row| is_numeric(row));
        (numeric.clone().count(), numeric.map(Vec::len).max().unwrap_or(0))
    }

    fn has_two_columns(&self) -> bool {
        let (header, data) = self.rows.split_at(self.first_data_row().unwrap_or(0));
        let firsts: Vec<f64> = data.iter().filter_map(|row| number(row.first()?)).collect();
        header.last().is_some_and(|row| row.len() > 1) || firsts.is_sorted_by(|a, b| a < b)
    }

    fn first_data_row(&self) -> Option<usize> {
        let run = RUN.min(self.score().0.max(1));
        let start = self.rows.windows(run).position(|rows| rows.iter().all(|row| is_numeric(row)))?;
        // A damaged row near the top must not pass for a heading.
        self.rows.iter().position(|row| row.len() == self.rows[start].len() && is_numeric(&row[..1])).or(Some(start))
    }

    /// Tektronix settings as header rows, ending in a row of column names.
    fn settings_beside(lines: &[Line], separator: char) -> Vec<Vec<String>> {
        let mut splitter = Splitter::new(separator);
        let mut rows: Vec<Vec<String>> = lines.iter().map(|line| splitter.split(&line.text)).collect();
        let sources = rows.iter().find(|row| row.first().is_some_and(|key| key == "Source"));
        let sources = sources.into_iter().flat_map(|row| row.iter().skip(1).step_by(TEKTRONIX_BLOCK).cloned());
        let names = std::iter::once("Time".to_owned()).chain(sources).collect();
        rows.iter_mut().for_each(|row| row.truncate(2));
        rows.push(names);
        rows
    }
}

impl ExtraColumns {
    fn numbers(self, cells: Vec<String>) -> Vec<String> {
        // The first block's time, then each block's volts.
        let wanted = |place: usize| place == TEKTRONIX_SETTINGS || place % TEKTRONIX_BLOCK == TEKTRONIX_SETTINGS + 1;
        match self {
            Self::Settings => {
                cells.into_iter().enumerate().filter(|&(place, _)| wanted(place)).map(|(_, cell)| cell).collect()
            }
            Self::Notes if cells.get(..2).is_some_and(is_numeric) => {
                let mut cells: Vec<String> =
                    cells.into_iter().take_while(|cell| cell.is_empty() || number(cell).is_some()).collect();
                while cells.pop_if(|cell| cell.is_empty()).is_some() {}
                cells
            }
            Self::Notes | Self::None => cells,
        }
    }
}

fn is_numeric(row: &[String]) -> bool {
    row.last().is_some_and(|last| !last.is_empty()) && row.iter().all(|cell| cell.is_empty() || number(cell).is_some())
}
