//! WAV through `hound`, continued in a further file before each one reaches 4 GiB.

use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use hound::{WavSpec, WavWriter};

use super::RecordingSpec;
use super::target::{create_file, sync};
use crate::convert::{long, short};
use crate::samples::wav::{METADATA_CHUNK, part_path};
use crate::{Encoding, Problem, SampleFormat};

/// A multiple of every sample size, which leaves room below 4 GiB for the metadata.
#[cfg(not(test))]
pub(super) const PART_BYTES: u64 = 3_999_999_984;
#[cfg(test)]
pub(super) const PART_BYTES: u64 = 240;

pub(super) struct WavParts {
    paths: Vec<PathBuf>,
    writer: WavWriter<BufWriter<File>>,
    encoding: Encoding,
    force: bool,
}

impl WavParts {
    pub(super) fn create(path: &Path, format: SampleFormat, spec: &RecordingSpec) -> Result<Self, Problem> {
        let hz = spec.rate.hz().round().max(1.0);
        if hz * format.bytes() as f64 > f64::from(u32::MAX) {
            return Err(Problem::invalid(format!("a WAV header cannot state {}; use .sigmf", spec.rate)));
        }
        let wav = WavSpec {
            channels: format.values() as u16,
            sample_rate: hz as u32,
            bits_per_sample: format.encoding.bytes() as u16 * 8,
            sample_format: if format.encoding.is_float() {
                hound::SampleFormat::Float
            } else {
                hound::SampleFormat::Int
            },
        };
        let writer = start_part(path, wav, spec.force)?;
        Ok(Self { paths: vec![path.to_owned()], writer, encoding: format.encoding, force: spec.force })
    }

    pub(super) fn write(&mut self, mut values: &[f32]) -> Result<(), Problem> {
        while !values.is_empty() {
            let room = PART_BYTES as usize / self.encoding.bytes() - self.writer.len() as usize;
            let (now, later) = values.split_at(room.min(values.len()));
            self.write_values(now).map_err(problem)?;
            // A full part always has a next, so a reader can tell when one is missing.
            if now.len() == room {
                let path = part_path(&self.paths[0], self.paths.len() + 1);
                let next = start_part(&path, self.writer.spec(), self.force)?;
                self.paths.push(path);
                std::mem::replace(&mut self.writer, next).finalize().map_err(problem)?;
            }
            values = later;
        }
        Ok(())
    }

    /// Closes the last part and puts `metadata` at the end of the first. Returns every part's path.
    pub(super) fn finish(self, metadata: &str) -> Result<Vec<PathBuf>, Problem> {
        self.writer.finalize().map_err(problem)?;
        let mut file = OpenOptions::new().write(true).open(&self.paths[0])?;
        let length = file.seek(SeekFrom::End(0))?;
        // Chunks begin and end on even bytes.
        let body = format!("{metadata}{}", " ".repeat(metadata.len() % 2));
        let padding = &[0][..length as usize % 2];
        let chunk = [padding, METADATA_CHUNK, &(body.len() as u32).to_le_bytes(), body.as_bytes()].concat();
        if let Err(error) = file.write_all(&chunk) {
            file.set_len(length)?;
            return Err(error.into());
        }
        file.seek(SeekFrom::Start(4))?;
        file.write_all(&((length + chunk.len() as u64 - 8) as u32).to_le_bytes())?;
        sync(&file)?;
        Ok(self.paths)
    }

    fn write_values(&mut self, values: &[f32]) -> hound::Result<()> {
        let writer = &mut self.writer;
        match self.encoding {
            Encoding::I16 => {
                let mut block = writer.get_i16_writer(values.len() as u32);
                values.iter().for_each(|&value| block.write_sample(short(value, 32_768.0)));
                block.flush()?;
            }
            Encoding::F32 => values.iter().try_for_each(|&value| writer.write_sample(value))?,
            integer => {
                let scale = (1u64 << (integer.bytes() * 8 - 1)) as f32;
                values.iter().try_for_each(|&value| writer.write_sample(long(value, scale)))?;
            }
        }
        // This also brings the header's sizes up to date, for readers less forgiving than ours.
        writer.flush()
    }
}

fn start_part(path: &Path, spec: WavSpec, force: bool) -> Result<WavWriter<BufWriter<File>>, Problem> {
    let mut writer =
        WavWriter::new(BufWriter::with_capacity(1 << 18, create_file(path, force)?), spec).map_err(problem)?;
    writer.flush().map_err(problem)?;
    Ok(writer)
}

fn problem(error: hound::Error) -> Problem {
    match error {
        hound::Error::IoError(error) => error.into(),
        other => Problem::invalid(format!("cannot write it as WAV: {other}")),
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::SampleRate;

    use crate::{Overrides, Recording, SampleReader, SampleWriter, open};

    use super::*;

    /// 200 samples, where a part holds 120.
    fn record(path: &Path) -> (SampleWriter, Vec<f32>) {
        let spec = RecordingSpec::new(SampleRate::CARRIER, SampleFormat::real(Encoding::I16));
        let values: Vec<f32> = (0..200).map(|index| index as f32 / 256.0).collect();
        let mut writer = SampleWriter::create(path, &spec).unwrap();
        writer.write(&values).unwrap();
        (writer, values)
    }

    fn reader(path: &Path) -> Box<SampleReader> {
        let Recording::Samples(reader) = open(path, &Overrides::default()).unwrap() else { panic!("not samples") };
        reader
    }

    #[test]
    fn a_long_recording_reads_back_across_its_parts_finished_or_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("long.wav");
        let (writer, values) = record(&path);
        assert_eq!(reader(&path).read_trace().unwrap().values, values);

        let paths = writer.finish().unwrap().paths;
        let lengths: Vec<u32> = paths.iter().map(|part| hound::WavReader::open(part).unwrap().len()).collect();
        assert_eq!(lengths, [120, 80]);
        let mut reader = reader(&path);
        for start in [150, 0, 120, 119] {
            reader.seek(start as u64).unwrap();
            assert_eq!(reader.read_trace().unwrap().values, values[start..]);
        }
    }

    #[test]
    fn a_missing_part_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("long.wav");
        std::fs::remove_file(&record(&path).0.finish().unwrap().paths[1]).unwrap();
        let mut reader = reader(&path);
        assert!(reader.description().warnings[0].contains("long.part2.wav"));
        assert!(reader.read_trace().unwrap_err().to_string().contains("after 120 of 200"));
    }
}
