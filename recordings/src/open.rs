//! Telling what a file is.

use std::io::Read;
use std::path::Path;

use crate::archive::{self, Content};
use crate::input::Input;
use crate::samples::layout::{Extent, Layout};
use crate::samples::sigmf::{self, Metadata};
use crate::samples::{clipping, names, pm3, sdriq, wav};
use crate::{
    Container, Error, LogFormat, LogReader, Origin, Overrides, Problem, SampleReader, scope, text, unsupported,
};

/// How much other text may come before the first row of a frame log.
const PREAMBLE_BYTES: usize = 1 << 18;

/// What a file turned out to hold.
#[derive(Debug)]
#[non_exhaustive]
pub enum Recording {
    /// Samples, from a radio or an oscilloscope.
    Samples(Box<SampleReader>),
    /// Frames that were already decoded.
    Frames(Box<LogReader>),
}

/// Opens any recording or frame log, by its content and its name. `-` is standard input.
///
/// ```
/// use proxscope_recordings::{Overrides, Recording, open};
///
/// match open("tests/stored/capture.wav", &Overrides::default())? {
///     Recording::Samples(reader) => assert_eq!(reader.rate().hz(), 2.4e6),
///     other => panic!("{other:?}"),
/// }
/// # Ok::<(), proxscope_recordings::Error>(())
/// ```
pub fn open(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Recording, Error> {
    let path = path.as_ref();
    if path == Path::new("-") {
        return open_stream(std::io::stdin(), "standard input", overrides);
    }
    let opener = Opener { name: path.display().to_string(), overrides };
    opener.open_path(path).map_err(|problem| problem.of(path.display()))
}

/// As [`open`], from a pipe or from memory. `name` stands in for a file's name.
pub fn open_stream(stream: impl Read + Send + 'static, name: &str, overrides: &Overrides) -> Result<Recording, Error> {
    Opener { name: name.to_owned(), overrides }
        .open_input(Input::pipe(stream), None)
        .map_err(|problem| problem.of(name))
}

struct Opener<'a> {
    name: String,
    overrides: &'a Overrides,
}

impl Opener<'_> {
    fn open_path(&self, path: &Path) -> Result<Recording, Problem> {
        let sidecar = sigmf::sidecar_path(path);
        match self.extension().as_str() {
            sigmf::META => self.open_metadata(path),
            sigmf::DATA => self.open_data(path, &path.with_extension(sigmf::META)),
            "sigmf" if !path.exists() && path.with_extension(sigmf::META).exists() => {
                self.open_metadata(&path.with_extension(sigmf::META))
            }
            _ if !path.exists() && sidecar.exists() => self.open_metadata(&sidecar),
            _ => self.open_data(path, &sidecar),
        }
    }

    fn open_metadata(&self, path: &Path) -> Result<Recording, Problem> {
        let metadata = Metadata::load(path)?;
        let data = metadata.data_path(path);
        let input = Input::open(&data)
            .map_err(|error| Problem::invalid(format!("cannot read its samples in {}: {error}", data.display())))?;
        if metadata.global.part_bytes.is_some() {
            return self.open_input(input, Some(&data));
        }
        let layout = metadata.layout(input.length(), self.overrides)?;
        self.samples(input, layout)
    }

    fn open_data(&self, path: &Path, metadata: &Path) -> Result<Recording, Problem> {
        let mut input = Input::open(path)?;
        if metadata.is_file() && !wav::is_wav(input.peek(12)?) {
            let layout = Metadata::load(metadata)?.layout(input.length(), self.overrides)?;
            return self.samples(input, layout);
        }
        if self.extension() == sigmf::DATA && self.overrides.format.is_none() {
            let what = format!("its metadata, {}, is missing; put it back, or else", metadata.display());
            return Err(Problem::needs(what, "--sample-format and --rate"));
        }
        self.open_input(input, Some(path))
    }

    fn open_input(&self, mut input: Input, path: Option<&Path>) -> Result<Recording, Problem> {
        let head = input.peek(12)?.to_vec();
        if head.is_empty() {
            return Err(Problem::Empty);
        }
        if wav::is_wav(&head) {
            let layout = wav::layout(&mut input, path, self.overrides)?;
            return self.samples(input, layout);
        }
        if self.overrides.format.is_some() && (LogFormat::of_path(&self.name).is_some() || self.extension() == "txt") {
            return Err(Problem::invalid(
                "--sample-format is for raw samples, which this is not named as; leave it out",
            ));
        }
        let is_said_raw = self.overrides.format.is_some() || self.named().format.is_some();
        let head = if is_said_raw { head } else { head_of(&mut input)? };
        let unsupported = unsupported::identify(&head, &self.name.to_lowercase());
        // gzip's mark is short enough for raw samples to begin with it.
        let is_archive = archive::is_tar(&head) || archive::is_gzip(&head) && !is_said_raw;
        let parser: scope::Parser = match scope::binary_parser(&head) {
            Some(parser) => parser,
            None if sdriq::is_sdriq(&head) => |mut input, _| sdriq::layout(&mut input).map(|layout| (input, layout)),
            None if is_archive && unsupported.is_none() => return self.open_archive(input),
            None if is_said_raw => return self.raw(input, unsupported),
            None if unsupported.is_some() => return Err(Problem::invalid(unsupported.unwrap_or_default())),
            None if scope::sigrok::is_zip(&head) => scope::sigrok::read,
            None if self.extension() == "pm3" => pm3::read,
            None => return self.open_unmarked(input, &head),
        };
        let (input, layout) = parser(input, self.overrides)?;
        self.samples(input, layout)
    }

    fn open_archive(&self, input: Input) -> Result<Recording, Problem> {
        match archive::open(input, self.overrides)? {
            Content::Samples(input, layout) => self.samples(input, *layout),
            Content::Frames(input) => self.frames(input, LogFormat::NfcLaboratory),
        }
    }

    /// A frame log, an oscilloscope's text, or raw samples.
    fn open_unmarked(&self, mut input: Input, head: &[u8]) -> Result<Recording, Problem> {
        if self.extension() == "wav" {
            return Err(Problem::needs("it has no WAV header; if it is raw samples", "--sample-format and --rate"));
        }
        if let Some(format) = LogFormat::recognise(head, &self.name) {
            return self.frames(input, format);
        }
        if text::preview(head).is_none() {
            return self.raw(input, None);
        }
        let head = input.peek(PREAMBLE_BYTES)?;
        if let Some(format) = LogFormat::recognise(head, &self.name) {
            return self.frames(input, format);
        }
        if let Some(what) = unsupported::identify(head, "") {
            return Err(Problem::invalid(what));
        }
        let (input, layout) = scope::csv::read(input, self.overrides)?;
        self.samples(input, layout)
    }

    fn frames(&self, input: Input, format: LogFormat) -> Result<Recording, Problem> {
        Ok(Recording::Frames(Box::new(LogReader::new(self.name.clone(), format, input)?)))
    }

    /// `unsupported` is what the file seems to be instead.
    fn raw(&self, input: Input, unsupported: Option<String>) -> Result<Recording, Problem> {
        let extents = vec![Extent { bytes: input.length(), ..Extent::default() }];
        let warnings = unsupported.map(|what| format!("it is read as raw samples, but {what}")).into_iter().collect();
        self.samples(input, Layout { container: Container::Raw, extents, warnings, ..Layout::default() })
    }

    /// Fills in from the name what the file does not say.
    fn samples(&self, mut input: Input, mut layout: Layout) -> Result<Recording, Problem> {
        let named = self.named();
        layout.format = layout.format.or(Origin::Name.says(named.format));
        layout.rate = layout.rate.or(Origin::Name.says(named.rate));
        layout.frequency = layout.frequency.or(Origin::Name.says(named.frequency).filter(|_| !layout.volts));
        layout.warnings.extend(clipping::warning(&mut input, &layout, self.overrides)?);
        let reader = SampleReader::new(self.name.clone(), input, layout, self.overrides)?;
        Ok(Recording::Samples(Box::new(reader)))
    }

    fn named(&self) -> names::Named {
        names::read(&Path::new(&self.name).file_name().unwrap_or_default().to_string_lossy())
    }

    fn extension(&self) -> String {
        extension(Path::new(&self.name))
    }
}

/// Enough of the start of `input` to recognise it, however slowly a pipe gives it. Of text, that is a whole line.
fn head_of(input: &mut Input) -> std::io::Result<Vec<u8>> {
    let mut wanted = 12;
    loop {
        let head = input.peek(wanted)?;
        let unfinished = match text::preview(head) {
            Some(text) => LogFormat::needs_more(&text),
            // A log may be live, and stay short for long.
            None => head.len() < archive::BLOCK && LogFormat::recognise(head, "").is_none(),
        };
        if !unfinished || head.len() < wanted || head.len() >= 4096 {
            return Ok(head.to_vec());
        }
        wanted = head.len() + 1;
    }
}

/// A path's extension in lower case; empty if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
