//! A file that is opened before a run and written after it.

use std::fs::{self, File, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

/// Until it is written, an old file keeps its content. A new one that is never written is removed.
pub(crate) struct Reserved {
    path: PathBuf,
    file: File,
    is_new: bool,
}

impl Reserved {
    pub(crate) fn new(path: &Path, force: bool) -> Result<Self> {
        let name = path.display();
        let (opened, is_new) = match File::create_new(path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => (Err(error), false),
            Err(_) if path.is_dir() => bail!("{name} is a folder; name a file"),
            Err(_) if !force => bail!("{name} already exists; choose another name, or give --force to replace it"),
            Err(_) => (OpenOptions::new().write(true).open(path), false),
            created => (created, true),
        };
        let file = opened
            .with_context(|| format!("cannot write {name}; choose a folder that exists and that you may write to"))?;
        Ok(Self { path: path.to_owned(), file, is_new })
    }

    pub(crate) fn write(mut self, bytes: &[u8]) -> Result<()> {
        let emptied = if self.path.is_file() { self.file.set_len(0) } else { Ok(()) };
        emptied
            .and_then(|()| self.file.write_all(bytes))
            .with_context(|| format!("cannot write {}", self.path.display()))?;
        self.is_new = false;
        super::tell(&crate::pipeline::Notice::Note(format!("Saved {}", self.path.display())));
        Ok(())
    }
}

impl Drop for Reserved {
    fn drop(&mut self) {
        if self.is_new {
            fs::remove_file(&self.path).ok();
        }
    }
}
