//! A SigMF metadata file that is valid at every moment of a recording.
//!
//! The captures come last, so a new one is a single small write over the closing brackets.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::annotations::Annotations;
use super::target::{create_file, folder_of};
use crate::Problem;
use crate::samples::sigmf::{Capture, MAX_CAPTURES, Metadata};

const CLOSING: &str = "\n]}\n";

pub(super) struct MetadataFile {
    path: PathBuf,
    file: File,
    metadata: Metadata,
    /// Where the last capture begins, and where it ends.
    last: u64,
    end: u64,
}

impl MetadataFile {
    pub(super) fn create(path: PathBuf, metadata: Metadata, force: bool) -> Result<Self, Problem> {
        let opening = format!("{}\"annotations\": [],\n\"captures\": [\n", opening(&metadata)?);
        let body = opening.clone() + &json(&metadata.captures[0])?;
        let mut file = create_file(&path, force)?;
        file.write_all(format!("{body}{CLOSING}").as_bytes())?;
        Ok(Self { path, file, metadata, last: opening.len() as u64, end: body.len() as u64 })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn gaps(&self) -> usize {
        self.metadata.captures.iter().filter(|capture| capture.lost.is_some()).count()
    }

    pub(super) fn add(&mut self, capture: Capture) -> Result<(), Problem> {
        if self.metadata.captures.len() >= MAX_CAPTURES {
            return Err(Problem::invalid(format!("it has reached the limit of {MAX_CAPTURES} gaps; lower --rate")));
        }
        // A gap before the first sample takes the first capture's place, and is always the longer text.
        let (at, comma) = if capture.sample_start == 0 { (self.last, "") } else { (self.end, ",\n") };
        let text = format!("{comma}{}{CLOSING}", json(&capture)?);
        // Extend the file with spaces first, so that it stays valid JSON if the disk is full.
        let length = self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(&vec![b' '; (at + text.len() as u64).saturating_sub(length) as usize])?;
        self.file.seek(SeekFrom::Start(at))?;
        self.file.write_all(text.as_bytes())?;
        (self.last, self.end) = (at + comma.len() as u64, at + (text.len() - CLOSING.len()) as u64);
        if capture.sample_start == 0 {
            self.metadata.captures.clear();
        }
        self.metadata.captures.push(capture);
        Ok(())
    }

    /// Replaces the file in one step by its final form. Returns how many annotations came too late.
    pub(super) fn finish(
        mut self,
        data_bytes: u64,
        stored: u64,
        annotations: Option<Annotations>,
    ) -> Result<u64, Problem> {
        self.metadata.global.data_bytes = Some(data_bytes);
        let mut draft = tempfile::NamedTempFile::new_in(folder_of(&self.path))?;
        let mut out = BufWriter::new(&mut draft);
        write!(out, "{}\"captures\": [", opening(&self.metadata)?)?;
        for (index, capture) in self.metadata.captures.iter().enumerate() {
            write!(out, "{}\n{}", if index == 0 { "" } else { "," }, json(capture)?)?;
        }
        write!(out, "\n],\n\"annotations\": [")?;
        let late =
            annotations.map_or(Ok(0), |annotations| annotations.write(&mut out, &self.metadata.captures, stored))?;
        write!(out, "{CLOSING}")?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        draft.as_file().set_permissions(self.file.metadata()?.permissions())?;
        draft.as_file().sync_data()?;
        drop(self.file);
        draft.persist(&self.path).map_err(|error| error.error)?;
        Ok(late)
    }

    /// Hands the final metadata to `keep`, and removes the file once that has succeeded.
    pub(super) fn move_into(
        mut self,
        data_bytes: u64,
        keep: impl FnOnce(&str) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.metadata.global.data_bytes = Some(data_bytes);
        self.metadata.global.dataset = None;
        keep(&json(&self.metadata)?)?;
        drop(self.file);
        Ok(fs::remove_file(&self.path)?)
    }
}

fn opening(metadata: &Metadata) -> io::Result<String> {
    Ok(format!("{{\"global\": {},\n", serde_json::to_string_pretty(&metadata.global)?))
}

fn json(value: &impl serde::Serialize) -> io::Result<String> {
    Ok(serde_json::to_string(value)?)
}
