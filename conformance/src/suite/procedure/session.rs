//! A procedure that is being carried out.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use super::definition::{Step, Text};
use super::evidence::Value;
use super::logbook::Entry;
use super::{Conditions, Evidence, Logbook, Procedure, ProcedureError, ProcedureResult, Task, TraceOptions};
use super::{judge, task, typed};
use crate::Profile;
use crate::check::plot::{Mark, Plot};

/// What a task was answered with.
#[derive(Clone, Debug)]
pub(super) struct Answer {
    pub(super) entry: Entry,
    pub(super) values: Vec<Value>,
    evidence: Evidence,
}

/// A procedure's tasks, and the answers so far.
#[derive(Clone, Debug)]
pub struct Session {
    pub(super) procedure: Procedure,
    pub(super) profile: Profile,
    pub(super) tasks: Vec<Task>,
    pub(super) answers: Vec<Option<Answer>>,
    conditions: Conditions,
    options: TraceOptions,
}

impl Session {
    /// Begins `procedure`, or resumes it from the answers in `logbook`.
    pub fn new(mut procedure: Procedure, logbook: Logbook, options: TraceOptions) -> Result<Self, ProcedureError> {
        if let Some(other) = logbook.procedure.filter(|id| *id != procedure.id) {
            return Err(format!("the readings are those of {other:?}; name that procedure, or another file").into());
        }
        for (name, values) in logbook.set {
            apply(&mut procedure, name, values)?;
        }
        let (tasks, profile) = (task::unfold(&procedure)?, Profile::built_in(&procedure.plan).unwrap_or_default());
        let answers = vec![None; tasks.len()];
        let mut session = Self { procedure, profile, tasks, answers, conditions: logbook.conditions, options };
        for entry in logbook.entries.into_iter().rev() {
            let key = entry.step.clone();
            let index = session.tasks.iter().position(|task| task.key == key);
            let index = index.ok_or_else(|| format!("there is no step {key:?}; --template lists the steps"))?;
            if session.answers[index].is_none() {
                let answer = session.interpret(index, entry, &logbook.folder);
                session.answers[index] = Some(answer.map_err(|problem| format!("step {key:?}: {problem}"))?);
            }
        }
        Ok(session)
    }

    /// The procedure, with its lists as they were set.
    pub fn procedure(&self) -> &Procedure {
        &self.procedure
    }

    /// Every task, in order.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// What task `index` was answered with, if it was.
    pub fn answer_to(&self, index: usize) -> Option<&str> {
        Some(&self.answers.get(index)?.as_ref()?.entry.answer)
    }

    /// Answers task `index` with a reading or a file's name. Returns the text to add to the logbook's file.
    pub fn answer(&mut self, index: usize, text: &str) -> Result<String, ProcedureError> {
        let step = self.tasks.get(index).ok_or_else(|| format!("there is no task {index}"))?.key.clone();
        let entry = Entry { step, answer: text.trim().to_owned(), date: Some(Conditions::today()), ..Entry::default() };
        let answer = self.interpret(index, entry, Path::new(""))?;
        Ok(self.answers[index].insert(answer).entry.to_toml())
    }

    /// Answers the first task from the file at `path`, whatever its name looks like.
    pub fn measure_first(&mut self, path: &Path) -> Result<(), ProcedureError> {
        let entry = Entry { answer: path.display().to_string(), date: Some(Conditions::today()), ..Entry::default() };
        self.tasks.first().ok_or_else(|| "the procedure has no task".to_owned())?;
        self.answers[0] = Some(self.measure(0, entry, path)?);
        Ok(())
    }

    /// What the file that answered task `index` showed, if it was measured in this session.
    pub fn evidence(&self, index: usize) -> Option<&Evidence> {
        Some(&self.answers.get(index)?.as_ref()?.evidence)
    }

    /// Judges all the answers.
    pub fn result(&self) -> ProcedureResult {
        judge::all(self)
    }

    /// What is known of the test. Its date is that of the last answer.
    pub fn conditions(&self) -> Conditions {
        let date = self.answers.iter().flatten().filter_map(|answer| answer.entry.date.clone()).max();
        Conditions { date, ..Conditions::default() }.or(self.conditions.clone())
    }

    /// The plots of the files that were measured in this session. A resonance is marked with its verdict.
    pub fn plots(&self) -> Vec<Plot> {
        let (result, mut plots) = (self.result(), Vec::new());
        for (task, answer) in self.tasks.iter().zip(&self.answers) {
            for mut plot in answer.iter().flat_map(|answer| answer.evidence.plots.clone()) {
                let readings = result.readings.iter().filter(|reading| reading.step == task.key);
                let found =
                    answer.as_ref().and_then(|one| one.evidence.value("resonance").zip(one.evidence.value("q")));
                if let (Some(((centre, _), (q, _))), Some(fitted)) = (found, plot.lines.last()) {
                    let (top, half) = (fitted.points.iter().map(|point| point.1).fold(0.0, f64::max), centre / q / 2.0);
                    let ends =
                        [[(centre, 0.0), (centre, top)], [(centre - half, top / 2.0), (centre + half, top / 2.0)]];
                    let marks =
                        readings.zip(ends).map(|(one, ends)| Mark { ends, label: one.label(), class: one.class() });
                    plot.marks.extend(marks);
                }
                if self.tasks.len() > 1 {
                    plot.title = format!("{}: {}", task.key, plot.title);
                }
                plots.push(plot);
            }
        }
        plots
    }

    /// The beginning of a logbook's file: the procedure, the conditions and the settings.
    pub fn header(&self) -> String {
        let conditions = toml::to_string(&self.conditions).unwrap_or_default();
        let mut text = format!("format = 1\nprocedure = \"{}\"\n{conditions}\n[set]\n", self.procedure.id);
        for (name, values) in self.procedure.settings() {
            let _ = writeln!(text, "{} = {}", bare_key(name), toml::Value::from(values));
        }
        text
    }

    /// A logbook to fill in by hand.
    pub fn template(&self) -> String {
        let (mut text, mut said) = (self.header() + "\n[readings]\n", BTreeSet::new());
        for task in &self.tasks {
            if said.insert((task.step, &task.instructions)) {
                let remark = format!("{} {} ({})", task.instructions, task.question, task.form);
                let _ = writeln!(text, "\n# {}", crate::check::profile::printable(remark.trim()));
            }
            let _ = writeln!(text, "{} = \"\"", bare_key(&task.key));
        }
        text
    }

    pub(super) fn step(&self, index: usize) -> &Step {
        &self.procedure.steps[self.tasks[index].step]
    }

    fn interpret(&self, index: usize, entry: Entry, folder: &Path) -> Result<Answer, String> {
        let (step, text) = (self.step(index), entry.answer.trim());
        let is_question = step.read.is_empty() && step.tool.is_none();
        let values = match is_question {
            _ if text.is_empty() => None,
            true => (step.note || typed::yes_or_no(text).is_some()).then(Vec::new),
            false if !entry.measured.is_empty() => Some(entry.measured.clone()),
            false => typed::values(text, &step.typed()),
        };
        // A file that is dragged into a terminal comes in quotes.
        let path = folder.join(text.trim_matches(['\'', '"']));
        match values {
            Some(values) => Ok(Answer { entry, values, evidence: Evidence::default() }),
            None if step.tool.is_some() && path.is_file() => self.measure(index, entry, &path),
            None if step.tool.is_some() => {
                Err(format!("{text:?} is no reading and no file; give {}", self.tasks[index].form))
            }
            None if is_question => Err(format!("cannot read {text:?}; answer with {}", self.tasks[index].form)),
            None => Err(format!("cannot read {text:?}; give {}, as in 2.5 or 2.5 +- 0.1", self.tasks[index].form)),
        }
    }

    fn measure(&self, index: usize, entry: Entry, path: &Path) -> Result<Answer, String> {
        let tool = self.step(index).tool.ok_or("this step takes no file")?;
        let evidence = Evidence::measure(path, tool, &self.tasks[index], &self.profile, &self.options)?;
        let entry = Entry { measured: evidence.values.clone(), warnings: evidence.warnings.clone(), ..entry };
        Ok(Answer { entry, values: evidence.values.clone(), evidence })
    }
}

fn bare_key(key: &str) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    if is_bare { key.to_owned() } else { format!("\"{}\"", key.replace('\\', "\\\\").replace('"', "\\\"")) }
}

/// A lone value that names another list stands for that list.
fn apply(procedure: &mut Procedure, name: String, values: Vec<Text>) -> Result<(), String> {
    if !procedure.settings.contains(&name) {
        let known = if procedure.settings.is_empty() { "nothing".to_owned() } else { procedure.settings.join(", ") };
        return Err(format!("{} has no setting {name:?}; it lets you set {known}", procedure.id));
    }
    let named = if let [Text(only)] = &values[..] { procedure.lists.get(only).cloned() } else { None };
    let values = named.unwrap_or(values);
    let is_number = |value: &Text| value.0.parse::<f64>().is_ok_and(f64::is_finite);
    let is_sound = |value: &Text| match name.as_str() {
        "type" => ["A", "B"].contains(&value.0.as_str()),
        "divisor" => ["128", "64", "32", "16", "8", "4", "2"].contains(&value.0.as_str()),
        _ if procedure.lists[&name].iter().all(is_number) => is_number(value),
        _ => !value.0.is_empty() && value.0.len() <= 80,
    };
    let is_repeat = |index: usize| values[..index].contains(&values[index]);
    if let Some(index) = (0..values.len()).find(|&index| index >= 200 || is_repeat(index) || !is_sound(&values[index]))
    {
        let usual = procedure.list(&name).join(",");
        let usual = if usual.is_empty() { "a number".to_owned() } else { format!("distinct values like {usual}") };
        return Err(format!("{:?} does not fit the setting {name}; give {usual}", values[index].0));
    }
    procedure.lists.insert(name, values);
    Ok(())
}
