//! A bound on the time and memory that unfolding a script may take.
//!
//! A few lines of routines, rows and variables can multiply without end, so every copy is paid for before it is made.

const MOST_BYTES: usize = 64 << 20;
/// What a piece of text costs beyond its characters. Empty ones multiply too.
const OVERHEAD: usize = 64;

/// What one file has spent.
#[derive(Debug, Default)]
pub(super) struct Budget(usize);

impl Budget {
    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.0 = self.0.saturating_add(bytes);
        match self.0 {
            ..=MOST_BYTES => Ok(()),
            _ => Err(format!("the file unfolds into more than {} MiB of steps; split it", MOST_BYTES >> 20)),
        }
    }
}

/// The cost of one copy of a list of `texts`.
pub(super) fn cost(texts: impl IntoIterator<Item: AsRef<str>>) -> usize {
    OVERHEAD + texts.into_iter().map(|text| OVERHEAD + text.as_ref().len()).sum::<usize>()
}
