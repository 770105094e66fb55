//! IQ files, oscilloscope traces and frame logs for proxscope.
//!
//! [`open`] recognises every format that is read.
//!
//! ```
//! use proxscope_recordings::{Block, Overrides, Recording, open_stream};
//!
//! let mut overrides = Overrides::default();
//! overrides.rate = Some(2.4e6);
//! let bytes: &[u8] = &[192, 128, 64, 128];
//! if let Recording::Samples(mut reader) = open_stream(bytes, "capture.cu8", &overrides)? {
//!     assert_eq!(reader.read()?, Some(Block::Samples(&[0.5, 0.0, -0.5, 0.0])));
//! }
//! # Ok::<(), proxscope_recordings::Error>(())
//! ```

mod archive;
mod convert;
mod description;
mod error;
mod format;
mod header;
mod input;
mod logs;
mod open;
mod samples;
mod scope;
mod text;
mod touchstone;
mod units;
mod unsupported;
mod write;

pub use description::{Container, Description, Known, Origin, Overrides};
pub use error::{Error, Problem};
pub use format::{Encoding, SampleFormat};
pub use logs::LogFormat;
pub use logs::reader::LogReader;
pub use logs::record::{FrameRecord, Record};
pub use logs::writer::LogWriter;
pub use open::{Recording, open, open_stream};
pub use samples::reader::{Block, SampleReader};
pub use samples::trace::Trace;
pub use touchstone::Sweep;
pub use units::{ParseError, parse_bytes, parse_hz, parse_seconds};
pub use write::excerpts::ExcerptWriter;
pub use write::{Annotation, RecordingSpec, SampleWriter, Written};
