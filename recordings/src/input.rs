//! Bytes from a file or a pipe, with a look at the first of them.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::Problem;

/// Less than this never touches the disk.
const IN_MEMORY_BYTES: usize = 16 << 20;

/// So that a pipe without end, or a small archive of a great many zeros, does not fill the disk.
pub(crate) const MAX_SPOOL_BYTES: u64 = 4 << 30;

/// A temporary file, for input that must be read to its end first.
pub(crate) fn spool() -> SpooledTempFile {
    tempfile::spooled_tempfile(IN_MEMORY_BYTES)
}

pub(crate) fn no_room(error: io::Error) -> Problem {
    Problem::invalid(format!("cannot keep it in a temporary file: {error}; set TMPDIR to a folder with room"))
}

pub(crate) trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

enum Source {
    File { file: Box<dyn ReadSeek>, length: u64 },
    Pipe(Box<dyn Read + Send>),
}

pub(crate) struct Input {
    source: Source,
    /// Taken from the source, but not yet read.
    ahead: Vec<u8>,
    position: u64,
}

impl Input {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        Ok(if metadata.is_file() { Self::file(file, metadata.len()) } else { Self::pipe(file) })
    }

    pub(crate) fn file(file: impl ReadSeek + 'static, length: u64) -> Self {
        Self { source: Source::File { file: Box::new(file), length }, ahead: Vec::new(), position: 0 }
    }

    pub(crate) fn pipe(pipe: impl Read + Send + 'static) -> Self {
        Self { source: Source::Pipe(Box::new(pipe)), ahead: Vec::new(), position: 0 }
    }

    /// `None` for a pipe.
    pub(crate) fn length(&self) -> Option<u64> {
        match self.source {
            Source::File { length, .. } => Some(length),
            Source::Pipe(_) => None,
        }
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// What comes next: `at_least` bytes unless the input ends, and more if they have arrived.
    pub(crate) fn peek(&mut self, at_least: usize) -> io::Result<&[u8]> {
        let mut more = [0; 4096];
        while self.ahead.len() < at_least {
            match self.read_source(&mut more)? {
                0 => break,
                count => self.ahead.extend_from_slice(&more[..count]),
            }
        }
        Ok(&self.ahead)
    }

    /// Moves to byte `offset`. A pipe goes only forward, and stops at its end.
    pub(crate) fn go_to(&mut self, offset: u64) -> io::Result<()> {
        if offset == self.position {
            return Ok(());
        }
        if let Source::File { file, length } = &mut self.source {
            self.position = file.seek(SeekFrom::Start(offset.min(*length)))?;
            self.ahead.clear();
            return Ok(());
        }
        let distance = offset.checked_sub(self.position).ok_or_else(|| io::Error::other("a pipe cannot go back"))?;
        io::copy(&mut self.take(distance), &mut io::sink()).map(drop)
    }

    /// Takes the next `count` bytes into a temporary file, and goes on from there, able to seek.
    pub(crate) fn make_seekable(&mut self, count: u64) -> Result<(), Problem> {
        let (start, mut file) = (self.position, spool());
        file.seek(SeekFrom::Start(start)).map_err(no_room)?;
        let length = start
            + io::copy(&mut self.take(count), &mut file).map_err(|error| {
                // A decompressor's errors are of this kind, and the system's never are.
                if error.kind() == io::ErrorKind::Other { error.into() } else { no_room(error) }
            })?;
        *self = Self { position: length, ..Self::file(file, length) };
        Ok(self.go_to(start)?)
    }

    /// As [`Self::make_seekable`], for all the rest of a pipe.
    pub(crate) fn make_seekable_to_end(&mut self) -> Result<(), Problem> {
        if self.length().is_none() {
            self.make_seekable(MAX_SPOOL_BYTES)?;
            if self.length() == Some(self.position + MAX_SPOOL_BYTES) {
                return Err(Problem::invalid(
                    "it is over 4 GiB, and piped or compressed; save it unpacked, and name it",
                ));
            }
        }
        Ok(())
    }

    /// The next `count` bytes, or fewer at the end.
    pub(crate) fn read_up_to(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn read_source(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let result = match &mut self.source {
                Source::File { file, .. } => file.read(buffer),
                Source::Pipe(pipe) => pipe.read(buffer),
            };
            if !result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
                return result;
            }
        }
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.length().and_then(|length| length.checked_add_signed(distance)),
        };
        self.go_to(offset.ok_or(io::ErrorKind::InvalidInput)?)?;
        Ok(self.position)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.ahead.is_empty() {
            self.read_source(buffer)?
        } else {
            let count = self.ahead.as_slice().read(buffer)?;
            self.ahead.drain(..count);
            count
        };
        self.position += count as u64;
        Ok(count)
    }
}
