//! What can go wrong with a file, said with its cause and its remedy.

use std::io;

/// A problem with one file or stream.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct Error {
    name: String,
    problem: Problem,
}

impl Error {
    /// What is wrong.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Whether the program that read our output has gone, which is no cause for a message.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(&self.problem, Problem::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// The kinds of [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The system refused to read or write.
    #[error("{}", with_remedy(.0))]
    Io(io::Error),
    /// There is nothing in it.
    #[error("it holds no data; the recording may never have started")]
    Empty,
    /// It ends early. Everything before the cut has been delivered.
    #[error("it is cut off {0}; copy or record it again to get the rest")]
    CutOff(String),
    /// It does not say something that the user must.
    #[error("{what}; give {flag}")]
    #[non_exhaustive]
    Needs {
        /// What is not known.
        what: String,
        /// The flags that supply it.
        flag: &'static str,
    },
    /// It is damaged, past a limit, or not in a form that we read or write.
    #[error("{0}")]
    Invalid(String),
    /// Writing would replace it.
    #[error("it already exists; choose another name, or give --force to replace it")]
    Exists,
}

impl Problem {
    pub(crate) fn invalid(text: impl AsRef<str>) -> Self {
        Self::Invalid(printable(text.as_ref(), 600))
    }

    pub(crate) fn needs(what: impl AsRef<str>, flag: &'static str) -> Self {
        Self::Needs { what: printable(what.as_ref(), 600), flag }
    }

    pub(crate) fn of(self, name: impl std::fmt::Display) -> Error {
        Error { name: printable(&name.to_string(), 4096), problem: self }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::AlreadyExists => Self::Exists,
            _ => Self::Io(error),
        }
    }
}

fn with_remedy(error: &io::Error) -> String {
    use io::ErrorKind::*;
    let remedy = match error.kind() {
        NotFound | NotADirectory => return "there is no such file; check its name and its folder".into(),
        IsADirectory => return "it is a folder; name a file in it".into(),
        PermissionDenied | ReadOnlyFilesystem => "check the permissions of the file and its folder, or use another",
        StorageFull | QuotaExceeded => "free some space, or write to another disk",
        FileTooLarge => "use a file system that takes larger files, or give --max-size",
        _ => return error.to_string(),
    };
    format!("{error}; {remedy}")
}

/// At most `limit` characters of `text`, with none that a terminal would act on.
pub(crate) fn printable(text: &str, limit: usize) -> String {
    let mut shown = proxscope_decoders::text::printable(&text.chars().take(limit).collect::<String>());
    if text.chars().nth(limit).is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_do_not_reach_the_terminal() {
        let message = Problem::invalid("bad \x1b[2J").of("a\u{9b}b").to_string();
        assert_eq!(message, "a\u{fffd}b: bad \u{fffd}[2J");
    }
}
