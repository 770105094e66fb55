//! Reads a recording to its end.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use proxscope_decoders::Event;
use proxscope_recordings::{Block, Error, Overrides, Recording, SampleReader, open, open_stream};

use crate::assert_plain;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("proxscope-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    folder
});

/// Writes a scratch file.
pub fn save(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Reads the file at `path`.
pub fn read_file(path: &Path, overrides: &Overrides) {
    read(open(path, overrides));
}

/// Reads `bytes` as from a pipe, and returns their events if they are a frame log.
pub fn read_stream(bytes: &[u8], name: &str, overrides: &Overrides) -> Vec<Event> {
    read(open_stream(Cursor::new(bytes.to_vec()), name, overrides))
}

/// Overrides that choose a channel.
pub fn channel(name: &str) -> Overrides {
    let mut overrides = Overrides::default();
    overrides.channel = Some(name.to_owned());
    overrides
}

fn read(opened: Result<Recording, Error>) -> Vec<Event> {
    let mut events = Vec::new();
    let outcome = opened.and_then(|recording| match recording {
        Recording::Samples(mut reader) => read_samples(&mut reader),
        Recording::Frames(mut log) => log.try_for_each(|event| event.map(|event| events.push(event))),
        other => panic!("{other:?}"),
    });
    outcome.unwrap_or_else(assert_plain);
    assert!(events.is_sorted_by_key(Event::at));
    events
}

fn read_samples(reader: &mut SampleReader) -> Result<(), Error> {
    assert_plain(reader.description());
    let (width, mut position) = (reader.description().format.value.values(), 0_u64);
    while let Some(block) = reader.read()? {
        position += match block {
            Block::Samples(values) => {
                assert!(values.len().is_multiple_of(width) && values.iter().all(|value| value.is_finite()));
                (values.len() / width) as u64
            }
            Block::Gap { lost } => lost,
        };
        assert_eq!(reader.position(), position);
    }
    reader.late_warnings().iter().for_each(assert_plain);
    reader.seek(position / 2)?;
    reader.read_trace().map(drop)
}
