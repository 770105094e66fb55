//! Keeps a command from writing over what it should not.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use proxscope_recordings::SampleWriter;

/// Refuses, before anything is created, to write over the source, one file twice, or any file without `force`.
pub(super) fn protect(source: &Path, written: &[PathBuf], force: bool) -> Result<()> {
    let mut read = SampleWriter::paths(source).to_vec();
    read.push(if source == Path::new("-") { "/dev/stdin".into() } else { source.to_owned() });
    for (index, path) in written.iter().enumerate() {
        let name = path.display();
        let is_repeat = written[..index].iter().any(|earlier| resolved(earlier) == resolved(path));
        ensure!(!is_repeat, "{name} is named twice; give each output its own file");
        if let Some(folder) = path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            bail!("cannot write {name}: there is no folder {}", folder.display());
        }
        if !path.is_file() || path == Path::new("-") {
            continue;
        }
        if read.iter().any(|read| read.is_file() && same_file::is_same_file(read, path).unwrap_or(false)) {
            bail!("{name} is the source itself; choose another name for the output");
        }
        ensure!(force, "{name} already exists; choose another name, or give --force to replace it");
    }
    Ok(())
}

/// One spelling for a file that need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let folder = path.parent().and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
    folder.zip(path.file_name()).map_or_else(|| path.to_owned(), |(folder, name)| folder.join(name))
}
