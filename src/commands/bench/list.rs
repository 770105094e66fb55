//! `proxscope bench` without a procedure.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::procedure::Procedure;
use proxscope_decoders::Side;
use serde_json::{Map, json};

use crate::output::{self, Format};

pub(super) fn print(format: Format) -> io::Result<()> {
    let (out, bold) = (&mut anstream::stdout().lock(), Style::new().bold());
    if format == Format::Jsonl {
        return Procedure::built_in().iter().try_for_each(|one| {
            let settings: Map<_, _> = one.settings().map(|(name, values)| (name.to_owned(), json!(values))).collect();
            let record = json!({
                "kind": "procedure", "id": one.id, "clause": one.clause, "title": one.title, "device": one.device,
                "plan": one.plan, "optional": one.optional, "equipment": one.equipment, "settings": settings,
            });
            output::write_record(out, &record)
        });
    }
    for group in Procedure::built_in().chunk_by(|a, b| (&a.plan, a.device) == (&b.plan, b.device)) {
        match group[0].device {
            None => writeln!(out, "{bold}The bench's own parts{bold:#}")?,
            Some(Side::Pcd) => writeln!(out, "\n{bold}Readers, plan {}{bold:#}", group[0].plan)?,
            Some(Side::Picc) => writeln!(out, "\n{bold}Cards, plan {}{bold:#}", group[0].plan)?,
        }
        for one in group {
            let optional = if one.optional { " (optional)" } else { "" };
            writeln!(out, "  {:<20} {:<16} {}{optional}", one.id, one.clause, one.title)?;
            let settings: Vec<_> = one.settings().map(|setting| setting.0).collect();
            let settings =
                if settings.is_empty() { String::new() } else { format!(" Settings: {}.", settings.join(", ")) };
            writeln!(out, "{}", output::wrapped(&format!("Needs: {}.{settings}", one.equipment.join(", ")), "      "))?;
        }
    }
    Ok(())
}
