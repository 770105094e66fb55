//! The timing tables of ISO/IEC 10373-6, with their rows in the standard's order.

use std::collections::BTreeMap;

use proxscope_decoders::protocol::Name;
use proxscope_decoders::{CardType, Side};

use crate::{Case, Finding, Measurement, Rule, RuleKind, Statistics, Summary};

/// Which of a rule's values a row takes.
#[derive(Clone, Copy, Debug)]
enum Takes {
    All,
    In(&'static [Case]),
    NotIn(&'static [Case]),
    /// Those of the ATQB, or those of all other frames.
    Atqb(bool),
}

#[derive(Debug)]
pub(super) struct Row {
    pub(super) number: u8,
    pub(super) parameter: &'static str,
    pub(super) rule: Rule,
    takes: Takes,
}

#[derive(Debug)]
pub(super) struct Table {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    card_type: CardType,
    side: Side,
    rows: &'static [Row],
}

const fn row(number: u8, parameter: &'static str, rule: Rule, takes: Takes) -> Row {
    Row { number, parameter, rule, takes }
}

const FIXED_WAITS: &[Case] = &[Case::Rats, Case::Deselect];
const CARD_A: &[Row] = &[
    row(1, "Frame delay after REQA, WUPA, ANTICOLLISION and SELECT", Rule::AFdtPicc, Takes::In(&[Case::Selection])),
    row(2, "Waiting time after RATS and S(DESELECT)", Rule::Fwt, Takes::In(FIXED_WAITS)),
    row(3, "Frame delay after other commands", Rule::AFdtPicc, Takes::NotIn(&[Case::Selection])),
    row(3, "Waiting time after other commands", Rule::Fwt, Takes::NotIn(FIXED_WAITS)),
];
const CARD_B: &[Row] = &[
    row(1, "SOF low", Rule::BSofLow, Takes::All),
    row(2, "SOF high", Rule::BSofHigh, Takes::All),
    row(3, "EOF", Rule::BEof, Takes::All),
    row(4, "Bit boundaries", Rule::BBitBoundary, Takes::All),
    row(5, "EGT", Rule::BEgt, Takes::All),
    row(6, "TR0 of the ATQB", Rule::BTr0, Takes::Atqb(true)),
    row(7, "TR1 of the ATQB", Rule::BTr1, Takes::Atqb(true)),
    row(8, "TR0 of other frames", Rule::BTr0, Takes::Atqb(false)),
    row(9, "TR1 of other frames", Rule::BTr1, Takes::Atqb(false)),
    row(10, "TR2, as the reader kept it", Rule::BTr2, Takes::All),
    row(11, "Subcarrier off after the EOF", Rule::BSubcarrierOff, Takes::All),
    row(12, "Waiting time after S(DESELECT)", Rule::Fwt, Takes::In(&[Case::Deselect])),
];
const READER_A: &[Row] = &[
    row(1, "Delay after the card's frame", Rule::AFdtPcd, Takes::All),
    row(2, "Request guard time", Rule::ARequestGuard, Takes::All),
];
const READER_B: &[Row] = &[
    row(1, "SOF low", Rule::BSofLow, Takes::All),
    row(2, "EOF", Rule::BEof, Takes::All),
    row(3, "Bit boundaries", Rule::BBitBoundary, Takes::All),
    row(4, "EGT", Rule::BEgt, Takes::All),
    row(5, "Delay from the card's EOF to the reader's SOF", Rule::BTr2, Takes::All),
];
const TABLES: [Table; 4] = [
    Table { id: "G.59", title: "Type A card", card_type: CardType::A, side: Side::Picc, rows: CARD_A },
    Table { id: "G.60", title: "Type B card", card_type: CardType::B, side: Side::Picc, rows: CARD_B },
    Table { id: "H.39", title: "Type A reader", card_type: CardType::A, side: Side::Pcd, rows: READER_A },
    Table { id: "H.40", title: "Type B reader", card_type: CardType::B, side: Side::Pcd, rows: READER_B },
];

impl Table {
    fn takes(&self, row: &Row, measurement: &Measurement, frame: Option<Name>) -> bool {
        let is_in = |cases: &[Case]| measurement.case.is_some_and(|case| cases.contains(&case));
        // TR2 stands in the card's table too, though it is the reader that waits.
        let is_side = measurement.from == self.side || row.rule == Rule::BTr2;
        measurement.rule == row.rule
            && measurement.card_type == self.card_type
            && is_side
            && match row.takes {
                Takes::All => true,
                Takes::In(cases) => is_in(cases),
                Takes::NotIn(cases) => !is_in(cases),
                Takes::Atqb(wanted) => wanted == (frame == Some(Name::Atqb)),
            }
    }
}

/// A row at one bit rate, with its divisor and its statistics; or a row that had no value.
pub(super) type Entry<'a> = (&'static Row, Option<(u32, &'a Statistics)>);

/// The values of each row of each table, by divisor: a limit in etu is another limit at another rate.
#[derive(Clone, Debug)]
pub(super) struct TimingTables([Vec<BTreeMap<u32, Summary>>; 4]);

impl Default for TimingTables {
    fn default() -> Self {
        Self(TABLES.each_ref().map(|table| vec![BTreeMap::new(); table.rows.len()]))
    }
}

impl TimingTables {
    /// Counts in a finding of the frame called `frame`.
    pub(super) fn add(&mut self, finding: &Finding, frame: Option<Name>) {
        let Some(measurement) = finding.measurement().filter(|one| one.rule.kind() == RuleKind::Timing) else { return };
        for (table, rows) in TABLES.iter().zip(&mut self.0) {
            for (_, rates) in table.rows.iter().zip(rows).filter(|(row, _)| table.takes(row, measurement, frame)) {
                rates.entry(measurement.divisor).or_default().add(finding);
            }
        }
    }

    /// The tables in which some row had a value.
    pub(super) fn filled(&self) -> Vec<(&'static Table, Vec<Entry<'_>>)> {
        // TR2 stands in two tables, so it does not fill either alone.
        let has_value = |(row, rates): (&Row, &BTreeMap<_, _>)| row.rule != Rule::BTr2 && !rates.is_empty();
        let tables = TABLES.iter().zip(&self.0).filter(|(table, rows)| table.rows.iter().zip(*rows).any(has_value));
        tables.map(|(table, rows)| (table, table.rows.iter().zip(rows).flat_map(entries).collect())).collect()
    }
}

fn entries<'a>((row, rates): (&'static Row, &'a BTreeMap<u32, Summary>)) -> impl Iterator<Item = Entry<'a>> {
    let of_rate = |(&divisor, summary): (&u32, &'a Summary)| Some((divisor, summary.rules().next()?));
    let has_value = |(_, statistics): &(u32, &Statistics)| statistics.lowest.is_some();
    let found: Vec<_> = rates.iter().rev().filter_map(of_rate).filter(has_value).map(Some).collect();
    let none = found.is_empty().then_some(None);
    found.into_iter().chain(none).map(move |found| (row, found))
}
