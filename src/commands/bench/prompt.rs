//! The questions of a procedure. They go to standard error, and each answer is on the disk before the next.

use std::fs::OpenOptions;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::Path;

use anstyle::Style;
use anyhow::{Context, Result, bail, ensure};
use proxscope_conformance::procedure::Session;

use crate::output::{self, printable, wrapped};
use crate::pipeline::Notice;

const LONGEST_LINE: u64 = 4096;
const BOLD: Style = Style::new().bold();

/// Asks for each task that is still to do or that `redo` names, until `quit` or the end of the input.
pub(super) fn ask(session: &mut Session, path: &Path, redo: &[String]) -> Result<()> {
    let (tasks, missing) = (session.tasks().to_vec(), session.result().missing);
    let names =
        |step: &String, key: &str| key.strip_prefix(step).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '));
    if let Some(step) = redo.iter().find(|step| !tasks.iter().any(|task| names(step, &task.key))) {
        bail!("there is no step {step:?} to redo; --template lists the steps");
    }
    // An optional step that was passed over is not asked again.
    let last = (0..tasks.len()).rfind(|&index| session.answer_to(index).is_some());
    let is_open = |index: &usize| {
        let key = &tasks[*index].key;
        missing.contains(key) || redo.iter().any(|step| names(step, key)) || last.is_none_or(|last| *index > last)
    };
    let mut queue: Vec<usize> = (0..tasks.len()).filter(is_open).rev().collect();
    let (is_typed, mut said) = (io::stdin().is_terminal(), "");
    if !queue.is_empty() {
        introduce(session, path, last.is_some());
    }
    while let Some(&index) = queue.last() {
        let task = &tasks[index];
        let optional = if task.optional { " (optional)" } else { "" };
        say(format!("\n{BOLD}[{}/{}] {}{BOLD:#}{optional}\n", index + 1, tasks.len(), printable(&task.key)));
        if std::mem::replace(&mut said, &task.instructions) != task.instructions && !said.is_empty() {
            say(wrapped(said, "  ") + "\n");
        }
        session.answer_to(index).inspect(|answer| say(format!("  Last answer: {}\n", printable(answer))));
        say(wrapped(&format!("{} ({})", task.question, task.form), "  ") + "\n> ");
        let mut bytes = Vec::new();
        let length =
            io::stdin().lock().take(LONGEST_LINE).read_until(b'\n', &mut bytes).context("cannot read the answer")?;
        ensure!(
            (length as u64) < LONGEST_LINE,
            "an answer is over {LONGEST_LINE} bytes long; give a file of readings as --readings"
        );
        let line = String::from_utf8_lossy(&bytes);
        if !is_typed || length == 0 {
            say(format!("{}\n", printable(line.trim())));
        }
        match line.trim() {
            _ if length == 0 => break,
            "quit" | "q" => break,
            "back" | "b" => queue.extend(index.checked_sub(1)),
            "skip" | "s" => drop(queue.pop()),
            "" if task.optional => drop(queue.pop()),
            "" | "?" | "help" if is_typed => said = "",
            answer => match session.answer(index, answer) {
                Ok(entry) => {
                    save(session, path, &entry).with_context(|| format!("cannot save to {}", path.display()))?;
                    // A person can adjust the bench and read again. The next line of a pipe is for the next step.
                    if show(session, index) || !is_typed {
                        queue.pop();
                    }
                }
                Err(error) if is_typed => output::error(&error.to_string()),
                Err(error) => bail!("step {:?}: {error}", task.key),
            },
        }
    }
    if !queue.is_empty() && path.exists() {
        say(format!("\nThe answers are in {}. Give the same command to go on.\n", printable(&path.to_string_lossy())));
    }
    say("\n".to_owned());
    Ok(())
}

fn say(text: String) {
    write!(anstream::stderr(), "{text}").ok();
}

fn introduce(session: &Session, path: &Path, is_resumed: bool) {
    let procedure = session.procedure();
    say(format!("{BOLD}{}{BOLD:#}  {}\n", printable(&procedure.title), printable(&procedure.clause)));
    let settings = procedure.settings().filter(|setting| !setting.1.is_empty());
    let lines = [format!("Needs: {}.", procedure.equipment.join(", "))]
        .into_iter()
        .chain(settings.map(|(name, values)| format!("--set {name}={}", values.join(","))))
        .chain([format!(
            "{} {}.",
            if is_resumed { "Going on from" } else { "Each answer is saved in" },
            path.display()
        )])
        .chain(["Type a reading, such as 2.5 or 2.5 +- 0.1; or skip, back or quit.".to_owned()]);
    lines.for_each(|line| say(wrapped(&line, "") + "\n"));
}

fn save(session: &Session, path: &Path, entry: &str) -> io::Result<()> {
    let mut file = OpenOptions::new().append(true).create(true).read(true).open(path)?;
    let (length, mut head) = (file.metadata()?.len(), [0; 2]);
    if file.read(&mut head)? == 2 && head.iter().any(|byte| matches!(byte, 0 | 0xFE | 0xFF)) {
        return Err(io::Error::other("it is in UTF-16; save it as UTF-8"));
    }
    let text = if length == 0 { session.header() + entry } else { entry.to_owned() };
    // Half an entry would make the file unreadable.
    file.write_all(text.as_bytes()).and_then(|()| file.sync_data()).inspect_err(|_| drop(file.set_len(length)))
}

/// Shows the verdicts of a task. Returns false if it is a set-up step that must be put right.
fn show(session: &Session, index: usize) -> bool {
    let warnings = session.evidence(index).into_iter().flat_map(|evidence| &evidence.warnings);
    warnings.for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
    let mut readings = session.result().readings;
    readings.retain(|reading| reading.step == session.tasks()[index].key);
    for reading in &readings {
        let style = output::reading_style(reading);
        say(format!("{style}{}{style:#}\n", wrapped(&reading.label(), "  ")));
    }
    let is_off = readings.iter().any(|reading| reading.word() == "adjust");
    if is_off {
        say("  Put the bench right and answer again. Until then, what depends on it is not judged.\n".to_owned());
    }
    !is_off
}
