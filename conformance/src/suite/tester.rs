//! What the tester of cards and the tester of readers share.

use crate::suite::scenario::{Interpreter, Phrase, Script, words};

/// The side that a [`Runner`](crate::suite::scenario::Runner) plays: a [`CardTester`](crate::suite::picc::CardTester) or a
/// [`ReaderTester`](crate::suite::pcd::ReaderTester). Other crates cannot implement it.
#[expect(private_bounds, reason = "the private supertrait seals it, and keeps the engine's methods ours")]
pub trait Tester: Interpreter {}

/// Adds built-in files, each a name and a text, to `script`.
pub(crate) fn with_files<T: Tester>(script: Script, files: &[(&str, &str)]) -> Script {
    let add = |script: Script, (name, text): &(&str, &str)| script.add::<T>(name, text.as_bytes());
    files.iter().try_fold(script, add).expect("the built-in scenarios are tested").into_built_in()
}

/// The names and texts of files in one folder of `scenarios/`.
macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/", $folder, "/", $name)))),*]
    };
}
pub(crate) use files;

/// An option's value that is one byte in hex.
pub(crate) fn hex_byte(word: &str) -> Option<u8> {
    if let [byte] = words::bytes(word).ok()?[..] { Some(byte) } else { None }
}

impl Phrase {
    /// Takes the next word, or gives an empty one.
    pub(crate) fn word(&mut self) -> String {
        self.next(|word| Some(word.to_owned())).unwrap_or_default()
    }

    /// Takes the next word if it is a block number.
    pub(crate) fn block_number(&mut self) -> Option<u8> {
        self.next(|word| ["0", "1"].iter().position(|number| *number == word)).map(|number| number as u8)
    }

    /// Takes the option `part=K/N`, the k-th of n even parts. Without it, there is one part.
    pub(crate) fn part(&mut self, most: usize) -> Result<Part, String> {
        let read = |word: &str| {
            let (index, count) = word.split_once('/')?;
            let (index, count) = (index.parse().ok()?, count.parse().ok()?);
            ((1..=count).contains(&index) && count <= most).then_some(Part { index, count })
        };
        let wanted = format!("a part and their number, such as 2/3, of at most {most} parts");
        Ok(self.option("part", &wanted, read)?.unwrap_or_default())
    }
}

/// One of the even parts of a chain, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Part {
    index: usize,
    pub(crate) count: usize,
}

impl Default for Part {
    fn default() -> Self {
        Self { index: 1, count: 1 }
    }
}

impl Part {
    pub(crate) fn is_first(self) -> bool {
        self.index == 1
    }

    /// Whether another follows.
    pub(crate) fn is_chained(self) -> bool {
        self.index < self.count
    }

    pub(crate) fn of(self, whole: &[u8]) -> &[u8] {
        &whole[whole.len() * (self.index - 1) / self.count..whole.len() * self.index / self.count]
    }
}
