//! The command line that runs one failed case again.

use proxscope_conformance::scenario::ScenarioResult;

/// The options that choose cases or name outputs, which a repeat must not take over. Each has a value.
const REPLACED: [&str; 7] = ["--only", "--type", "--case", "--report", "--record", "--exec-log", "--format"];
const DROPPED_FLAGS: [&str; 4] = ["--force", "--strict", "--verbose", "-v"];

/// This run's command line, without its choice of scenarios and its outputs.
pub(super) struct Repeat(String);

impl Repeat {
    pub(super) fn of_this_run() -> Self {
        Self::new(std::env::args_os().map(|word| word.to_string_lossy().into_owned()))
    }

    fn new(mut words: impl Iterator<Item = String>) -> Self {
        let mut kept = Vec::new();
        while let Some(word) = words.next() {
            match word.split_once('=') {
                Some((name, _)) if REPLACED.contains(&name) => {}
                None if REPLACED.contains(&word.as_str()) => drop(words.next()),
                None if DROPPED_FLAGS.contains(&word.as_str()) => {}
                _ => kept.push(quoted(&word)),
            }
        }
        Self(kept.join(" "))
    }

    /// Gives each failure of `result` its command.
    pub(super) fn add_to(&self, result: &mut ScenarioResult) {
        let card_type = result.card_type.to_string().to_lowercase();
        for failure in &mut result.failures {
            let case = failure.case_number.map_or(String::new(), |number| format!(" --case {number}"));
            let command = format!("{} --only {} --type {card_type}{case} -v", self.0, quoted(&failure.scenario));
            failure.repeat = Some(proxscope_decoders::text::printable(&command));
        }
    }
}

/// `word` as a POSIX shell reads it back.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:,=+@%".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_and_choices_are_left_out_and_the_rest_is_quoted() {
        let words =
            ["proxscope", "test", "picc", "--only=G.2", "--device", "exec:./card 'A'", "--report", "a.html", "--force"];
        assert_eq!(
            Repeat::new(words.map(String::from).into_iter()).0,
            r"proxscope test picc --device 'exec:./card '\''A'\'''"
        );
    }
}
