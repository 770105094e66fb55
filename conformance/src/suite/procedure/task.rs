//! A step under one set of conditions.

use super::definition::{Procedure, Step, Tool};

const MOST_TASKS: usize = 5000;

/// One question of a procedure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Task {
    /// Its name in a logbook: the step, then each condition as `name=value`.
    pub key: String,
    /// What to connect and set; perhaps empty.
    pub instructions: String,
    /// What to read.
    pub question: String,
    /// The form of the answer, such as `V` or `yes or no`.
    pub form: String,
    /// The procedure is complete without it.
    pub optional: bool,
    pub(super) step: usize,
    pub(super) conditions: Vec<(String, String)>,
}

impl Task {
    pub(super) fn condition(&self, name: &str) -> Option<&str> {
        self.conditions.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    /// Whether what was done in `earlier` holds for this one too.
    pub(super) fn is_within(&self, earlier: &Self) -> bool {
        earlier.conditions.iter().all(|(name, value)| self.condition(name).is_none_or(|own| own == value))
    }
}

/// Every task, in the order in which a person does them.
pub(super) fn unfold(procedure: &Procedure) -> Result<Vec<Task>, String> {
    let repeats = |step: &Step| step.each.iter().map(|name| procedure.list(name).len() as f64).product::<f64>();
    if procedure.steps.iter().map(repeats).sum::<f64>() > MOST_TASKS as f64 {
        return Err(format!("it would take over {MOST_TASKS} readings; shorten its lists"));
    }
    if let Some(name) = procedure.steps.iter().flat_map(|step| &step.each).find(|name| procedure.list(name).is_empty())
    {
        return Err(format!("the list {name:?} is empty; give it a value"));
    }
    let mut tasks = Vec::new();
    repeat(procedure, &procedure.steps.iter().enumerate().collect::<Vec<_>>(), &[], &mut tasks);
    Ok(tasks)
}

fn repeat(procedure: &Procedure, steps: &[(usize, &Step)], conditions: &[(String, String)], tasks: &mut Vec<Task>) {
    let depth = conditions.len();
    for group in steps.chunk_by(|a, b| a.1.each.get(depth) == b.1.each.get(depth)) {
        match group[0].1.each.get(depth) {
            None => tasks.extend(group.iter().filter_map(|&(index, step)| task(procedure, index, step, conditions))),
            Some(name) => procedure.list(name).into_iter().for_each(|value| {
                repeat(procedure, group, &[conditions, &[(name.clone(), value.to_owned())]].concat(), tasks);
            }),
        }
    }
}

fn task(procedure: &Procedure, index: usize, step: &Step, conditions: &[(String, String)]) -> Option<Task> {
    let holds = |name: &str, value: &str| conditions.iter().any(|one| one.0 == name && one.1 == value);
    if step.except.iter().any(|except| except.iter().all(|(name, value)| holds(name, &value.0))) {
        return None;
    }
    let fill = |text: &str| {
        let mut parts = text.split('{');
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |text, part| {
            let (name, rest) = part.split_once('}').unwrap_or(("", part));
            let condition = conditions.iter().find(|one| one.0 == name).map(|one| one.1.as_str());
            let value = condition.or(procedure.list(name).first().copied()).unwrap_or_default();
            text + &value.chars().take(80).collect::<String>() + rest
        })
    };
    Some(Task {
        key: conditions.iter().fold(step.id.clone(), |key, (name, value)| format!("{key} {name}={value}")),
        instructions: fill(&step.say),
        question: fill(&step.ask),
        form: form(step),
        optional: step.optional,
        step: index,
        conditions: conditions.to_vec(),
    })
}

fn form(step: &Step) -> String {
    let numbers = match step.typed()[..] {
        [] => None,
        [only] => Some(only.unit.clone()),
        ref all => Some(all.iter().map(|one| format!("{} in {}", one.title, one.unit)).collect::<Vec<_>>().join("; ")),
    };
    let file = step.tool.map(|tool| if matches!(tool, Tool::Resonance | Tool::Coil) { ".s1p" } else { "trace" });
    match (numbers, file) {
        _ if step.note => "text".to_owned(),
        (Some(numbers), Some(file)) => format!("{numbers}, or a {file} file"),
        (Some(numbers), None) => numbers,
        (None, Some(file)) => format!("a {file} file"),
        (None, None) => "yes or no".to_owned(),
    }
}
