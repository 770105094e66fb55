//! Table H.45: the reader's reserved bits and values, field by field.

use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::{Event, Side};
use serde::{Deserialize, Serialize};

use crate::{Finding, Profile, Rule};

const REQUEST_B: &[&str] = &["REQB", "WUPB"];
const ATTRIB: &[&str] = &["ATTRIB"];

/// Each field, the commands that carry it, and the words by which the checker's explanation names it. Stored reports
/// hold no more than that explanation.
const FIELDS: [(&str, &[&str], &str); 12] = [
    ("Short frame, Type A", &["REQA", "WUPA", "short frame"], "has the reserved code"),
    ("SEL coding", &["ANTICOLLISION", "SELECT"], "reserved SEL code"),
    ("AFI", REQUEST_B, "the AFI's family"),
    ("PARAM, b8 to b6", REQUEST_B, "of PARAM"),
    ("PARAM, number of slots", REQUEST_B, "the slot code"),
    ("Param 1, b2 and b1", ATTRIB, "of Param 1"),
    ("Minimum TR0", ATTRIB, "minimum TR0 code"),
    ("Minimum TR1", ATTRIB, "minimum TR1 code"),
    ("Param 2, frame size", ATTRIB, "ATTRIB gives the frame size code"),
    ("Param 3, b8 to b4", ATTRIB, "of Param 3"),
    ("Param 4, b8 to b5", ATTRIB, "of Param 4"),
    ("Param 4, CID", ATTRIB, "ATTRIB gives the CID"),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct RfuRow {
    pub(super) field: String,
    pub(super) commands: String,
    /// The frames that carried it, and those in which it was reserved.
    pub(super) frames: u64,
    pub(super) failures: u64,
    pub(super) verdict: String,
}

#[derive(Clone, Debug, Default)]
pub(super) struct RfuTable([(u64, u64); FIELDS.len()]);

impl RfuTable {
    pub(super) fn observe(&mut self, event: &Event, meaning: Option<&Meaning>, profile: &Profile) {
        let (Event::Frame(frame), Some(meaning)) = (event, meaning) else { return };
        let is_checked = |rule| profile.limits(rule).last().is_some_and(|limit| !limit.off);
        if frame.from == Side::Pcd && meaning.trusted && is_checked(Rule::RfuBits) && is_checked(Rule::RfuValue) {
            let rows = self.0.iter_mut().zip(FIELDS).filter(|(_, field)| field.1.contains(&meaning.name().as_str()));
            rows.for_each(|(counts, _)| counts.0 += 1);
        }
    }

    pub(super) fn add(&mut self, finding: &Finding) {
        let is_reserved = matches!(finding.rule(), Rule::RfuBits | Rule::RfuValue);
        if is_reserved && finding.side() == Side::Pcd && finding.is_failure() {
            self.add_failure(&finding.explanation());
        }
    }

    pub(super) fn add_failure(&mut self, explanation: &str) {
        let rows = self.0.iter_mut().zip(FIELDS).filter(|(_, field)| explanation.contains(field.2));
        rows.for_each(|(counts, _)| counts.1 = counts.1.saturating_add(1));
    }

    /// Counts in the rows of another table.
    pub(super) fn include(&mut self, rows: &[RfuRow]) {
        for (counts, field) in self.0.iter_mut().zip(FIELDS) {
            let Some(row) = rows.iter().find(|row| row.field == field.0) else { continue };
            *counts = (counts.0.saturating_add(row.frames), counts.1.saturating_add(row.failures));
        }
    }

    pub(super) fn rows(&self) -> Vec<RfuRow> {
        let row = |((field, commands, _), (frames, failures)): ((&str, &[&str], &str), (u64, u64))| RfuRow {
            field: field.to_owned(),
            commands: commands[..commands.len().min(2)].join(", "),
            frames: frames.max(failures),
            failures,
            verdict: match (frames, failures) {
                (_, 1..) => "fail",
                (0, _) => "not_done",
                _ => "pass",
            }
            .to_owned(),
        };
        FIELDS.into_iter().zip(self.0).map(row).collect()
    }
}
