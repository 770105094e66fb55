//! Expands a scenario into its cases: one for each variant, value and row, with routines written out.

use proxscope_decoders::CardType;

use super::budget::{Budget, cost};
use super::line::Condition;
use super::script::{Setting, Variables, cost_of};
use super::{Interpreter, Line, Phrase, Scenario, Script};

const MOST_CASES: usize = 5000;
const LONGEST_LINE: usize = 200_000;
const DEEPEST_CALL: usize = 16;

/// One run from a fresh start.
pub(super) struct Case<S> {
    pub(super) name: String,
    pub(super) steps: Vec<CaseLine<S>>,
}

pub(super) struct CaseLine<S> {
    pub(super) text: String,
    /// It is skipped unless all hold.
    pub(super) guards: Vec<Condition>,
    pub(super) kind: Kind<S>,
}

pub(super) enum Kind<S> {
    Need(Vec<Condition>),
    /// What follows rests on an unconfirmed limit.
    Advisory,
    Play(S),
}

/// Lines with their guards, and the rows that were chosen on the way.
#[derive(Clone, Default)]
struct Path {
    rows: Vec<String>,
    lines: Vec<(Vec<String>, String)>,
}

impl Path {
    fn cost(&self) -> usize {
        cost(self.lines.iter().flat_map(|(guards, line)| guards.iter().chain([line])).chain(&self.rows))
    }
}

pub(super) fn expand<P: Interpreter>(
    script: &Script,
    scenario: &Scenario,
    card_type: CardType,
    budget: &mut Budget,
) -> Result<Vec<Case<P::Step>>, String> {
    let variations = variations(scenario, budget)?;
    let (mut expander, mut cases) = (Expander { script, card_type, budget }, Vec::new());
    for variation in variations {
        expander.budget.spend(cost_of(&scenario.with))?;
        let variables = scenario.with.clone().into_iter().chain(variation.clone()).collect();
        let scope = Scope { variables: &variables, guards: &[], depth: 0 };
        let paths = expander.body(vec![Path::default()], &scenario.steps, &scenario.rows, scope)?;
        for path in paths.into_iter().filter(|path| !path.lines.is_empty()) {
            expander.budget.spend(cost_of(&variation))?;
            let settings = variation.iter().map(|(name, Setting(value))| format!("{name}={value}"));
            let name = settings.chain(path.rows).collect::<Vec<_>>().join(", ");
            let step = |(guards, text): (Vec<String>, String)| {
                read::<P>(&guards, &text).map_err(|problem| format!("step {:?}: {problem}", clipped(&text)))
            };
            cases.push(Case { name, steps: path.lines.into_iter().map(step).collect::<Result<_, _>>()? });
        }
    }
    Ok(cases)
}

fn variations(scenario: &Scenario, budget: &mut Budget) -> Result<Vec<Variables>, String> {
    let mut all = if scenario.variants.is_empty() { vec![Variables::new()] } else { scenario.variants.clone() };
    for (name, values) in &scenario.each {
        if all.len() * values.len() > MOST_CASES {
            return Err(format!("it has more than {MOST_CASES} cases; split it"));
        }
        let added = values.iter().map(|Setting(value)| cost([name, value])).sum::<usize>();
        budget.spend(all.iter().map(|base| cost_of(base).saturating_mul(values.len()) + added).sum())?;
        let with = |base: &Variables, value: &Setting| {
            base.clone().into_iter().chain([(name.clone(), value.clone())]).collect()
        };
        all = all.iter().flat_map(|base| values.iter().map(|value| with(base, value))).collect();
    }
    Ok(all)
}

fn read<P: Interpreter>(guards: &[String], text: &str) -> Result<CaseLine<P::Step>, String> {
    let conditions = |list: &str| -> Result<Vec<_>, _> {
        list.split_whitespace().map(|one| Condition::parse(one, P::FACTS)).collect()
    };
    let kind = match text.strip_prefix("need ") {
        Some(list) => Kind::Need(conditions(list)?),
        None if text == "advisory" => Kind::Advisory,
        None => Kind::Play(P::parse(&Line::parse(text)?)?),
    };
    Ok(CaseLine { text: clipped(text), guards: conditions(&guards.join(" "))?, kind })
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    variables: &'a Variables,
    guards: &'a [String],
    depth: usize,
}

struct Expander<'a> {
    script: &'a Script,
    card_type: CardType,
    budget: &'a mut Budget,
}

impl Expander<'_> {
    fn body(
        &mut self,
        mut paths: Vec<Path>,
        steps: &[String],
        rows: &[String],
        scope: Scope<'_>,
    ) -> Result<Vec<Path>, String> {
        for step in steps {
            let step = self.substitute(step, scope)?;
            paths = self.lines(paths, &step, scope)?;
        }
        if rows.is_empty() {
            return Ok(paths);
        }
        let mut forks = Vec::new();
        for row in rows {
            let row = self.substitute(row, scope)?;
            self.budget.spend(paths.iter().map(Path::cost).sum())?;
            let mut fork = paths.clone();
            fork.iter_mut().for_each(|path| path.rows.push(format!("[{}]", clipped(&row))));
            forks.extend(self.lines(fork, &row, scope)?);
        }
        Ok(forks)
    }

    fn lines(&mut self, mut paths: Vec<Path>, text: &str, scope: Scope<'_>) -> Result<Vec<Path>, String> {
        for line in text.split([';', '\n']).map(str::trim).filter(|line| !line.is_empty()) {
            self.budget.spend(paths.len().saturating_mul(cost([line]) + cost(scope.guards)))?;
            let guarded = line.strip_prefix("if ").and_then(|rest| rest.split_once(':'));
            let (guard, line) = guarded.map_or((None, line), |(guard, line)| (Some(guard.to_owned()), line.trim()));
            let guards: Vec<_> = scope.guards.iter().cloned().chain(guard).collect();
            let (name, arguments) = Phrase::new(line).into_parts();
            let Some(routine) = self.script.routine(&name, self.card_type) else {
                paths.iter_mut().for_each(|path| path.lines.push((guards.clone(), line.to_owned())));
                continue;
            };
            if scope.depth == DEEPEST_CALL {
                return Err(format!("the routine {name:?} is nested too deep; does it call itself?"));
            }
            self.budget.spend(cost_of(&routine.with))?;
            let mut variables = routine.with.clone();
            for (key, value) in arguments {
                *variables.get_mut(&key).ok_or(format!("the routine {name:?} has no option {key:?}"))? = Setting(value);
            }
            let inner = Scope { variables: &variables, guards: &guards, depth: scope.depth + 1 };
            paths = self.body(paths, &routine.steps, &routine.rows, inner)?;
        }
        Ok(paths)
    }

    fn substitute(&mut self, text: &str, scope: Scope<'_>) -> Result<String, String> {
        let whole = substitute(text, scope.variables)?;
        self.budget.spend(text.len() + cost([&whole])).map(|()| whole)
    }
}

/// Replaces each `$name`.
fn substitute(text: &str, variables: &Variables) -> Result<String, String> {
    let mut parts = text.split('$');
    let mut whole = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) =
            part.split_at(part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(part.len()));
        let unknown = || format!("step {:?}: ${name} has no value; set it in with, each or variants", clipped(text));
        whole = whole + &variables.get(name).ok_or_else(unknown)?.0 + rest;
        if whole.len() > LONGEST_LINE {
            return Err(format!("step {:?} is longer than {LONGEST_LINE} characters; split it", clipped(text)));
        }
    }
    Ok(whole)
}

fn clipped(text: &str) -> String {
    text.char_indices().nth(120).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}
