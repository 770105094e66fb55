//! Writing samples so that whatever reached the disk can be read, however the writing ended.

mod annotations;
pub(crate) mod excerpts;
mod metadata_file;
mod narrowing;
mod spec;
pub(crate) mod target;
mod wav;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

pub use self::annotations::Annotation;
use self::annotations::Annotations;
use self::metadata_file::MetadataFile;
use self::narrowing::Narrowing;
pub use self::spec::RecordingSpec;
use self::target::{create_file, plan, stored_format, sync};
use self::wav::WavParts;
use crate::convert::encode;
use crate::samples::sigmf::{Extension, Global, Metadata};
use crate::{Container, Error, Problem, SampleFormat};

const SIGMF_VERSION: &str = "1.2.0";

/// What a finished recording holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Written {
    /// Its files; the first is the one to open.
    pub paths: Vec<PathBuf>,
    /// How many samples are stored.
    pub samples: u64,
    /// How many gaps lie among them.
    pub gaps: usize,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Writes SigMF, WAV or raw samples. It does not buffer: each block has been written when
/// [`Self::write`] returns, so give it large blocks, on a thread that may wait.
///
/// ```
/// use proxscope_decoders::SampleRate;
/// use proxscope_recordings::{Encoding, RecordingSpec, SampleFormat, SampleWriter};
///
/// let folder = tempfile::tempdir()?;
/// let spec = RecordingSpec::new(SampleRate::new(10e6).unwrap(), SampleFormat::iq(Encoding::I16));
/// let mut writer = SampleWriter::create(folder.path().join("tap"), &spec)?;
/// writer.write(&[0.5, 0.0, 0.5, 0.0])?;
/// writer.gap(1000);
/// writer.write(&[0.25, 0.0])?;
/// let written = writer.finish()?;
/// assert_eq!((written.samples, written.gaps), (3, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SampleWriter {
    spec: RecordingSpec,
    format: SampleFormat,
    data_path: PathBuf,
    data: Data,
    metadata_file: MetadataFile,
    annotations: Option<Annotations>,
    narrowing: Option<Narrowing>,
    /// Gaps with no sample between them are saved as one, when the next sample comes.
    pending_gap: Option<u64>,
    stored: u64,
    position: u64,
    failed: bool,
}

enum Data {
    Plain { file: File, bytes: Vec<u8> },
    Wav(Box<WavParts>),
}

impl SampleWriter {
    /// Starts a recording. `.wav` gives WAV; `.raw`, `.iq`, `.bin` or a format such as `.cs16` or
    /// `.cfile` gives raw samples; any other name gives a SigMF pair.
    pub fn create(path: impl AsRef<Path>, spec: &RecordingSpec) -> Result<Self, Error> {
        if path.as_ref() == Path::new("-") {
            return Err(
                Problem::invalid("samples need a file, to keep their rate and gaps; give a name").of("standard output")
            );
        }
        let (container, data_path, meta_path) = plan(path.as_ref());
        let format = stored_format(container, &data_path, spec).map_err(|problem| problem.of(data_path.display()))?;
        let second_part = (container == Container::Wav).then(|| crate::samples::wav::part_path(&data_path, 2));
        if let Some(taken) =
            [&data_path, &meta_path].into_iter().chain(&second_part).find(|path| !spec.force && path.exists())
        {
            return Err(Problem::Exists.of(taken.display()));
        }
        let name = data_path.display().to_string();
        Self::start(container, format, data_path, meta_path, spec).map_err(|problem| problem.of(name))
    }

    /// Refuses a name that cannot hold such samples, as [`Self::create`] would, but touches no file.
    pub fn check_name(path: impl AsRef<Path>, spec: &RecordingSpec) -> Result<(), Error> {
        let (container, data_path, _) = plan(path.as_ref());
        stored_format(container, &data_path, spec).map(drop).map_err(|problem| problem.of(path.as_ref().display()))
    }

    /// Every file that [`Self::create`] would write to, so that a caller can keep its input safe.
    pub fn paths(path: impl AsRef<Path>) -> [PathBuf; 2] {
        let (_, data, metadata) = plan(path.as_ref());
        [data, metadata]
    }

    fn start(
        container: Container,
        format: SampleFormat,
        data_path: PathBuf,
        meta_path: PathBuf,
        spec: &RecordingSpec,
    ) -> Result<Self, Problem> {
        let data = match container {
            Container::Wav => Data::Wav(Box::new(WavParts::create(&data_path, format, spec)?)),
            _ => Data::Plain { file: create_file(&data_path, spec.force)?, bytes: Vec::new() },
        };
        let dataset = data_path.file_name().filter(|_| container != Container::Sigmf);
        let global = Global {
            datatype: format.to_string(),
            sample_rate: Some(spec.rate.hz()),
            version: SIGMF_VERSION.into(),
            dataset: dataset.map(|name| name.to_string_lossy().into_owned()),
            recorder: Some(concat!("proxscope ", env!("CARGO_PKG_VERSION")).into()),
            hardware: spec.hardware.clone(),
            extensions: vec![Extension::ours()],
            volts: spec.volts,
            bandwidth: spec.bandwidth,
            part_bytes: (container == Container::Wav).then_some(wav::PART_BYTES),
            ..Global::default()
        };
        let metadata = Metadata { global, captures: vec![spec.capture(0, 0, None)] };
        Ok(Self {
            annotations: (container != Container::Wav).then(|| Annotations::new(&meta_path)).transpose()?,
            metadata_file: MetadataFile::create(meta_path, metadata, spec.force)?,
            narrowing: Narrowing::between(spec.format, format),
            spec: spec.clone(),
            format,
            data_path,
            data,
            pending_gap: None,
            stored: 0,
            position: 0,
            failed: false,
        })
    }

    /// The format in which samples are stored.
    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// The size of the samples so far, for a limit on size.
    pub fn bytes_written(&self) -> u64 {
        self.stored * self.format.bytes() as u64
    }

    /// The next sample's place on the capture's clock, which counts lost samples too.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Appends whole samples. After an error nothing more is written, and what came before is safe.
    pub fn write(&mut self, values: &[f32]) -> Result<(), Error> {
        let result = self.append(values);
        self.failed |= result.is_err();
        result.map_err(|problem| problem.of(self.data_path.display()))
    }

    /// Notes that `lost` samples are missing here, or were left out; 0 if how many is not known.
    pub fn gap(&mut self, lost: u64) {
        self.pending_gap = Some(self.pending_gap.unwrap_or(0).saturating_add(lost));
        self.position = self.position.saturating_add(lost);
    }

    /// Adds an annotation, in roughly the order of time. Those on samples that were never written
    /// are left out, and WAV keeps none. They reach the metadata in [`Self::finish`].
    pub fn annotate(&mut self, annotation: Annotation) -> Result<(), Error> {
        let added = self.annotations.as_mut().map_or(Ok(()), |annotations| annotations.add(annotation));
        added.map_err(|problem| problem.of(self.metadata_file.path().display()))
    }

    /// Completes the metadata. Without this the samples and gaps still read back.
    pub fn finish(self) -> Result<Written, Error> {
        let name = self.data_path.display().to_string();
        self.complete().map_err(|problem| problem.of(name))
    }

    fn append(&mut self, values: &[f32]) -> Result<(), Problem> {
        if self.failed {
            return Err(Problem::invalid("the recording stopped at an earlier error"));
        }
        if !values.len().is_multiple_of(self.format.values()) {
            return Err(Problem::invalid("a block of IQ samples ended between an I and its Q"));
        }
        if values.is_empty() {
            return Ok(());
        }
        self.narrowing.iter_mut().for_each(|narrowing| narrowing.observe(values));
        // The gap goes first, so that no sample is ever on the disk without the gap before it.
        self.save_gap()?;
        match &mut self.data {
            Data::Wav(parts) => parts.write(values)?,
            Data::Plain { file, bytes } => {
                encode(self.format, values, bytes);
                file.write_all(bytes)?;
            }
        }
        let count = (values.len() / self.format.values()) as u64;
        self.stored += count;
        self.position = self.position.saturating_add(count);
        Ok(())
    }

    fn save_gap(&mut self) -> Result<(), Problem> {
        let Some(lost) = self.pending_gap.take() else { return Ok(()) };
        self.metadata_file.add(self.spec.capture(self.stored, self.position, Some(lost)))
    }

    fn complete(mut self) -> Result<Written, Problem> {
        let mut paths = vec![self.data_path.clone(), self.metadata_file.path().to_owned()];
        let mut warnings = Vec::from_iter(self.narrowing.as_ref().and_then(Narrowing::warning));
        if self.failed {
            warnings.push("the recording stopped early, and has no annotations".into());
            return Ok(Written { paths, samples: self.stored, gaps: self.metadata_file.gaps(), warnings });
        }
        self.save_gap()?;
        let (gaps, data_bytes) = (self.metadata_file.gaps(), self.bytes_written());
        match self.data {
            Data::Wav(parts) => {
                self.metadata_file.move_into(data_bytes, |json| parts.finish(json).map(|parts| paths = parts))?
            }
            Data::Plain { file, .. } => {
                sync(&file)?;
                let late = self.metadata_file.finish(data_bytes, self.stored, self.annotations)?;
                warnings.extend((late > 0).then(|| format!("{late} annotations came too far out of order to be kept")));
            }
        }
        Ok(Written { paths, samples: self.stored, gaps, warnings })
    }
}
