//! What each column holds, from its heading, its unit and its first values.

use super::clock::ZERO_SECONDS;
use super::table::Table;
use crate::Problem;
use crate::error::printable;
use crate::scope::channels::number_of;
use crate::scope::not_against_time;
use crate::text::number;

const TIME_NAMES: [&str; 9] = ["time", "t", "x", "zeit", "temps", "tiempo", "tempo", "timestamp", "时间"];
const INDEX_NAMES: [&str; 6] = ["sequence", "index", "sample", "samples", "n", "no"];

pub(super) enum Timebase {
    Column {
        place: usize,
        to_seconds: f64,
    },
    /// Seconds from row to row, as the header states it.
    Interval(f64),
    Unknown,
}

pub(super) struct Channel {
    /// Empty if it has none.
    pub(super) label: String,
    pub(super) place: usize,
    pub(super) to_volts: f64,
}

pub(super) struct Columns {
    pub(super) timebase: Timebase,
    pub(super) channels: Vec<Channel>,
}

#[derive(Clone, Copy)]
enum Unit {
    Seconds(f64),
    Volts(f64),
}

struct Column {
    place: usize,
    name: String,
    /// The words of its name and unit, in lower case.
    words: Vec<String>,
    unit: Option<Unit>,
    values: Vec<f64>,
}

impl Columns {
    pub(super) fn of(table: &Table) -> Result<Self, Problem> {
        let (names, units) = headings(&table.header);
        let cell = |row: &[String], place: usize| row.get(place).cloned().unwrap_or_default();
        let mut columns: Vec<Column> = (0..table.width)
            .map(|place| Column::new(place, &cell(names, place), &cell(units, place), &table.column(place)))
            .filter(|column| !column.values.is_empty())
            .collect();

        if columns.len() > 1 && columns[0].is_frequency() {
            return Err(not_against_time());
        }
        let counter = (columns.len() > 1 && columns[0].counts_rows()).then(|| columns.remove(0));
        let named = columns.iter().position(Column::is_named_time);
        let unnamed = columns.len() > 1 && columns[0].unit.is_none() && columns[0].rises();
        let timebase = match named.or(unnamed.then_some(0)).map(|index| columns.remove(index)) {
            Some(Column { place, unit: Some(Unit::Seconds(to_seconds)), .. }) => Timebase::Column { place, to_seconds },
            Some(Column { place, .. }) => Timebase::Column { place, to_seconds: 1.0 },
            None => {
                // Rigol has "Increment" among the names, with its value among the units.
                let increment = names.iter().position(|name| name.eq_ignore_ascii_case("Increment"));
                let step = counter.and_then(|counter| Some(counter.values.get(1)? - counter.values[0])).unwrap_or(1.0);
                increment
                    .and_then(|place| number(units.get(place)?))
                    .or_else(|| table.setting(&["Sample Interval", "tInc", "XInc", "Sampling Period"]))
                    .or_else(|| table.stated_rate().map(f64::recip))
                    .map_or(Timebase::Unknown, |seconds| Timebase::Interval(seconds * step))
            }
        };
        let mut channels: Vec<Channel> = columns.into_iter().map(Column::channel).collect();
        if channels.iter().all(|channel| number_of(&channel.label).is_none())
            && let Some(labels) = table.header.iter().rev().find_map(|row| listed_labels(row, channels.len()))
        {
            channels.iter_mut().zip(labels).for_each(|(channel, label)| channel.label = label);
        }
        Ok(Self { timebase, channels })
    }
}

/// A bare number in a header may be any setting.
fn is_label(cell: &str) -> bool {
    number_of(cell).is_some() && number(cell).is_none()
}

/// The labels in a header row that ends in `count` of them, such as `Source,CH2,CH4` or `Channels (2/4): CH2, CH4`.
fn listed_labels(row: &[String], count: usize) -> Option<Vec<String>> {
    let cells: Vec<&str> = row.iter().flat_map(|cell| cell.split([',', ':'])).map(bare_name).collect();
    let mut labels: Vec<String> =
        cells.iter().rev().take_while(|cell| is_label(cell)).map(|label| printable(label, 40)).collect();
    labels.reverse();
    (labels.len() == count).then_some(labels)
}

/// `C1 in V`, `CH1(V)`, `CH1 Voltage` and `CH1V` are asked for as `C1` and `CH1`.
fn bare_name(name: &str) -> &str {
    let name = name.split(['(', '[']).next().and_then(|name| name.split(" in ").next()).unwrap_or(name).trim();
    let label = name.trim_end_matches(|c: char| !c.is_ascii_digit());
    let has_unit = matches!(&words(&name[label.len()..])[..], [word] if word == "voltage" || unit(word).is_some());
    if has_unit && number_of(label).is_some() { label } else { name }
}

/// The row of names and the row of units; either may be empty.
fn headings(header: &[Vec<String>]) -> (&[String], &[String]) {
    let is_unit = |cell: &String| {
        matches!(&words(cell)[..], [word] if unit(word).is_some() || word == "sequence")
            && !cell.contains(char::is_numeric)
    };
    let is_units = |row: &[String]| {
        row.iter().any(is_unit) && row.iter().all(|cell| is_unit(cell) || cell.is_empty() || number(cell).is_some())
    };
    match header {
        // Above the units there may be a setting, and no names at all.
        [.., names, units]
            if is_units(units)
                && (units.len() == 1
                    || names.iter().any(|name| names_time(&words(name)))
                    || names.len() == units.len() && names.iter().any(|name| is_label(name))) =>
        {
            (names, units)
        }
        [.., units] if is_units(units) => (&[], units),
        [.., names] => (names, &[]),
        [] => (&[], &[]),
    }
}

fn words(text: &str) -> Vec<String> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

fn names_time(words: &[String]) -> bool {
    words.first().is_some_and(|word| TIME_NAMES.contains(&word.as_str()))
}

fn unit(word: &str) -> Option<Unit> {
    let scale = |names: &[&str]| {
        Some(match names.iter().find_map(|name| word.strip_suffix(name))? {
            "" => 1.0,
            "k" => 1e3,
            "m" | "milli" => 1e-3,
            "u" | "µ" | "μ" | "micro" => 1e-6,
            "n" | "nano" => 1e-9,
            "p" | "pico" => 1e-12,
            _ => return None,
        })
    };
    let seconds = scale(&["seconds", "second", "secs", "sec", "s"]).map(Unit::Seconds);
    seconds.or(scale(&["volts", "volt", "v"]).map(Unit::Volts))
}

impl Column {
    fn new(place: usize, name: &str, unit_cell: &str, cells: &[&str]) -> Self {
        let bare = bare_name(name);
        let words = words(&format!("{bare} {} {unit_cell}", name.trim().strip_prefix(bare).unwrap_or_default()));
        let unit = words.last().and_then(|word| unit(word));
        let values = cells.iter().filter_map(|cell| number(cell)).collect();
        Self { place, name: printable(bare, 40), words, unit, values }
    }

    fn is_named_time(&self) -> bool {
        matches!(self.unit, Some(Unit::Seconds(_))) || self.unit.is_none() && names_time(&self.words)
    }

    fn is_frequency(&self) -> bool {
        self.words.iter().any(|word| ["hz", "khz", "mhz", "ghz", "hertz", "freq", "frequency"].contains(&word.as_str()))
            && self.rises()
    }

    /// It never falls, beyond the rounding of a zero, or else it nearly always rises.
    fn rises(&self) -> bool {
        let steps = || self.values.windows(2).map(|pair| pair[1] - pair[0]);
        let never_falls = steps().all(|step| step > -ZERO_SECONDS) && self.values.first() < self.values.last();
        never_falls || steps().filter(|&step| step > 0.0).count() * 10 > self.values.len() * 9
    }

    /// Whole numbers with no unit of time are row numbers, or times in a unit that nobody stated.
    fn counts_rows(&self) -> bool {
        let named = self.words.last().is_some_and(|word| INDEX_NAMES.contains(&word.as_str()));
        self.unit.is_none() && (named || self.rises()) && self.values.iter().all(|value| value.fract() == 0.0)
    }

    fn channel(self) -> Channel {
        let to_volts = if let Some(Unit::Volts(scale)) = self.unit { scale } else { 1.0 };
        Channel { label: self.name, place: self.place, to_volts }
    }
}
