//! `proxscope rules`.

use std::io::{self, Write};

use anstyle::Style;
use anyhow::Result;
use clap::Args;
use proxscope_conformance::{Limit, Profile, Rule};
use serde_json::{Value, json};

use super::Verdict;
use super::flags::ProfileArgs;
use crate::output::{self, Format, printable};

const BOLD: Style = Style::new().bold();

/// List and explain the rules of a profile
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope rules
  proxscope rules a.fdt.picc b.tr1 --profile epassport")]
pub(super) struct Rules {
    /// Rules to explain, such as a.fdt.picc [default: list them all]
    #[arg(value_name = "RULE")]
    rules: Vec<Rule>,

    #[command(flatten)]
    profile: ProfileArgs,

    /// Explain every rule, with its limits, clauses and sources
    #[arg(short, long)]
    verbose: bool,
}

impl Rules {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let (profile, out) = (self.profile.load()?, &mut anstream::stdout().lock());
        let rules = if self.rules.is_empty() { Rule::ALL } else { &self.rules };
        match format {
            Format::Jsonl => rules.iter().try_for_each(|&rule| output::write_record(out, &record(rule, &profile))),
            Format::Text if self.rules.is_empty() && !self.verbose => list(out, &profile),
            Format::Text => rules.iter().try_for_each(|&rule| explain(out, rule, &profile)),
        }?;
        Ok(Verdict::Done)
    }
}

fn list(out: &mut impl Write, profile: &Profile) -> io::Result<()> {
    writeln!(out, "{}", printable(&format!("Profile {}: {}", profile.name(), profile.description())))?;
    let width = Rule::ALL.iter().map(|rule| rule.as_str().len()).max().unwrap_or(0);
    for family in Rule::ALL.chunk_by(|one, next| one.kind() == next.kind()) {
        writeln!(out, "\n{BOLD}{:?}{BOLD:#}", family[0].kind())?;
        for &rule in family {
            let mut checked = profile.limits(rule).filter(|limit| !limit.off).peekable();
            let remark = match checked.peek().is_some() {
                false => " (not in this profile)",
                true if checked.all(|limit| limit.advisory) => " (advisory)",
                true => "",
            };
            writeln!(out, "  {:<width$}  {}{remark}", rule.as_str(), rule.title())?;
        }
    }
    writeln!(out, "\n`proxscope rules RULE` explains one, with its limits and clauses.")
}

fn explain(out: &mut impl Write, rule: Rule, profile: &Profile) -> io::Result<()> {
    writeln!(out, "{BOLD}{}{BOLD:#}: {}\n  {}", rule.as_str(), rule.title(), rule.description())?;
    for limit in profile.limits(rule) {
        let advisory = if limit.advisory { " (advisory)" } else { "" };
        let (applies, demand) = (limit.applies_to(), limit.demand());
        let text = format!("  - {applies}: {demand}{advisory}\n      {} [{}]", limit.clause, limit.source);
        writeln!(out, "{}", printable(&text))?;
    }
    writeln!(out)
}

fn record(rule: Rule, profile: &Profile) -> Value {
    let limit = |limit: &Limit| {
        json!({
            "applies_to": limit.applies_to(), "min": limit.min(), "max": limit.max(), "grid": limit.grid,
            "advisory": limit.advisory, "off": limit.off, "clause": &*limit.clause, "source": limit.source,
        })
    };
    json!({
        "kind": "rule", "rule": rule, "title": rule.title(), "description": rule.description(), "unit": rule.unit(),
        "profile": profile.name(), "limits": profile.limits(rule).map(limit).collect::<Value>(),
    })
}
