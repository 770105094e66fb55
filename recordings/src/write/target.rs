//! Which files a name stands for, what they will hold, and creating them safely.

use std::fs::{File, OpenOptions};
use std::path::{Path, PathBuf};

use super::RecordingSpec;
use crate::open::extension;
use crate::samples::{names, sigmf};
use crate::{Container, Encoding, LogFormat, Problem, SampleFormat};

/// The container that `path` asks for, its file of samples, and its file of metadata.
pub(super) fn plan(path: &Path) -> (Container, PathBuf, PathBuf) {
    let beside = |container| (container, path.to_owned(), sigmf::sidecar_path(path));
    match extension(path).as_str() {
        "wav" => beside(Container::Wav),
        "raw" | "iq" | "bin" => beside(Container::Raw),
        other if names::format_of(other).is_some() => beside(Container::Raw),
        "sigmf" | sigmf::DATA | sigmf::META => {
            (Container::Sigmf, path.with_extension(sigmf::DATA), path.with_extension(sigmf::META))
        }
        _ => (Container::Sigmf, sigmf::with_suffix(path, sigmf::DATA), sigmf::sidecar_path(path)),
    }
}

pub(super) fn stored_format(container: Container, path: &Path, spec: &RecordingSpec) -> Result<SampleFormat, Problem> {
    if LogFormat::of_path(path.with_extension("")).is_some() && container == Container::Sigmf {
        return Err(Problem::invalid("that extension is a frame log's; for samples use .sigmf, .wav or .raw"));
    }
    let source = spec.format;
    let encoding = match (container, source.encoding) {
        (Container::Wav, Encoding::U8 | Encoding::I8) => Encoding::U8,
        (Container::Wav, Encoding::U16) => Encoding::I16,
        (Container::Wav, Encoding::U32) => Encoding::I32,
        (Container::Sigmf | Container::Raw, Encoding::I24) => Encoding::I32,
        (_, Encoding::F64) => Encoding::F32,
        (_, same) => same,
    };
    let format =
        names::format_of(&extension(path)).unwrap_or(SampleFormat { encoding, iq: source.iq, big_endian: false });
    if format.iq != source.iq || (spec.volts && !format.encoding.is_float()) {
        return Err(Problem::invalid(format!(
            "its extension means {format}, which cannot hold {source}; use .sigmf or .wav"
        )));
    }
    Ok(format)
}

/// Creates `path`, and replaces a file that is there only by `force`.
pub(crate) fn create_file(path: &Path, force: bool) -> std::io::Result<File> {
    // A named pipe or a device is written to, not replaced.
    let special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    OpenOptions::new().write(true).create(true).truncate(true).create_new(!force && !special).open(path)
}

/// Waits for the disk, which is when some file systems first say that they are full.
pub(super) fn sync(file: &File) -> std::io::Result<()> {
    if file.metadata()?.is_file() { file.sync_data() } else { Ok(()) }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
