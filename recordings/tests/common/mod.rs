//! What the tests share.
#![allow(dead_code, reason = "each test file uses a part")]

use std::io::Read;
use std::path::{Path, PathBuf};

use proxscope_decoders::{Activity, ActivityKind, BitRate, CardType, Event, Frame, FrameError, SampleRate, Side};
use proxscope_recordings::{
    Annotation, Block, Error, LogReader, LogWriter, Overrides, Record, Recording, RecordingSpec, SampleReader,
    SampleWriter, open,
};

/// A [`Block`] that owns its samples, with neighbouring samples joined.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    Samples(Vec<f32>),
    Gap(u64),
}

pub(crate) fn samples(opened: Result<Recording, Error>) -> SampleReader {
    match opened.unwrap() {
        Recording::Samples(reader) => *reader,
        other => panic!("not samples: {other:?}"),
    }
}

pub(crate) fn frames(opened: Result<Recording, Error>) -> LogReader {
    match opened.unwrap() {
        Recording::Frames(log) => *log,
        other => panic!("not a log: {other:?}"),
    }
}

pub(crate) fn reader(path: impl AsRef<Path>) -> SampleReader {
    samples(open(path, &Overrides::default()))
}

pub(crate) fn events(path: impl AsRef<Path>) -> Vec<Event> {
    frames(open(path, &Overrides::default())).map(Result::unwrap).collect()
}

/// All that can be read, and the error that ended it, if any.
pub(crate) fn drain(reader: &mut SampleReader) -> (Vec<Piece>, Option<Error>) {
    let mut pieces = Vec::new();
    loop {
        match (reader.read(), pieces.last_mut()) {
            (Ok(Some(Block::Samples(more))), Some(Piece::Samples(values))) => values.extend_from_slice(more),
            (Ok(Some(Block::Samples(values))), _) => pieces.push(Piece::Samples(values.to_vec())),
            (Ok(Some(Block::Gap { lost })), _) => pieces.push(Piece::Gap(lost)),
            (end, _) => return (pieces, end.err()),
        }
    }
}

pub(crate) fn pieces(reader: &mut SampleReader) -> Vec<Piece> {
    let (pieces, error) = drain(reader);
    assert!(error.is_none(), "{error:?}");
    pieces
}

pub(crate) fn write_pieces(writer: &mut SampleWriter, pieces: &[Piece]) {
    for piece in pieces {
        match piece {
            Piece::Samples(values) => writer.write(values).unwrap(),
            Piece::Gap(lost) => writer.gap(*lost),
        }
    }
}

pub(crate) fn overrides(set: impl FnOnce(&mut Overrides)) -> Overrides {
    let mut overrides = Overrides::default();
    set(&mut overrides);
    overrides
}

pub(crate) fn spec(format: &str) -> RecordingSpec {
    let mut spec = RecordingSpec::new(SampleRate::new(2.4e6).unwrap(), format.parse().unwrap());
    spec.frequency = Some(13.56e6);
    spec
}

/// What the stored recordings hold.
pub(crate) fn short_capture() -> Vec<Piece> {
    vec![Piece::Samples(vec![0.5, -0.25, 0.0, -1.0]), Piece::Gap(1000), Piece::Samples(vec![0.125, 0.75, 0.5, 0.5])]
}

pub(crate) fn record_short_capture(path: &Path) {
    let mut spec = spec("cs16");
    spec.started = Some(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_700_000_000));
    let mut writer = SampleWriter::create(path, &spec).unwrap();
    write_pieces(&mut writer, &short_capture());
    writer.annotate(Annotation::new(1003..1004, "ATQA", "04 00")).unwrap();
    writer.annotate(Annotation::new(500..600, "lost", "")).unwrap();
    writer.annotate(Annotation::new(1..1003, "REQA", "26")).unwrap();
    writer.finish().unwrap();
}

/// What the stored logs hold: a Type A and a Type B activation, a millisecond to each event.
pub(crate) fn session() -> Vec<Event> {
    use {CardType::*, Side::*};
    let frame = |card_type, from, data: &[u8]| Frame::new(card_type, from, BitRate::FC_128, data.to_vec());
    let checked = |card_type: CardType, from, data: &[u8]| frame(card_type, from, &card_type.with_crc(data));
    let mut frames = [
        frame(A, Pcd, &[0x26]),
        frame(A, Picc, &[0x04, 0x00]),
        frame(A, Pcd, &[0x93, 0x20]),
        frame(A, Picc, &[1, 2, 4, 8, 15]),
        checked(A, Pcd, &[0x93, 0x70, 1, 2, 4, 8, 15]),
        checked(A, Picc, &[0x20]),
        checked(A, Pcd, &[0xe0, 0x80]),
        checked(A, Picc, &[0x05, 0x78, 0x80, 0x70, 0x02]),
        checked(B, Pcd, &[0x05, 0x00, 0x00]),
        checked(B, Picc, &[0x50, 1, 2, 3, 4, 0, 0, 0, 0, 0x00, 0x81, 0x71]),
        checked(B, Pcd, &[0x1d, 1, 2, 3, 4, 0x00, 0x08, 0x01, 0x00]),
        frame(B, Picc, &[0x00, 0x12, 0x34]),
    ];
    frames[0].bits = 7;
    frames[11].mark(FrameError::Crc);
    let mut events = vec![Event::Field { at: at_ms(0.5), on: true }];
    for (mut frame, ms) in frames.into_iter().zip(1..) {
        (frame.start, frame.end) = (at_ms(f64::from(ms)), at_ms(f64::from(ms) + 0.25));
        events.push(Event::Frame(frame.into()));
    }
    events.push(Event::Gap { at: at_ms(13.0), lost: 1356 });
    events.push(Event::Activity(Activity::new(at_ms(14.0), at_ms(14.5), ActivityKind::NfcF)));
    events.push(Event::Field { at: at_ms(15.0), on: false });
    events
}

pub(crate) fn at_ms(ms: f64) -> proxscope_decoders::SampleTime {
    SampleRate::CARRIER.time_at(ms / 1e3)
}

pub(crate) fn records(events: &[Event]) -> Vec<Record> {
    events.iter().filter_map(|event| Record::of(event, SampleRate::CARRIER)).collect()
}

pub(crate) fn write_log(path: &Path, events: &[Event]) {
    let mut writer = LogWriter::create(path, false).unwrap();
    records(events).iter().for_each(|record| writer.write(record).unwrap());
    writer.flush().unwrap();
}

pub(crate) fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

pub(crate) fn corpus() -> PathBuf {
    std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS").into()
}

/// A pipe that gives so many bytes at a time.
pub(crate) struct Trickle(pub(crate) std::io::Cursor<Vec<u8>>, pub(crate) usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        (&mut self.0).take(self.1 as u64).read(buffer)
    }
}

/// A pipe whose writer has gone quiet: reading on would block.
pub(crate) struct Stalled;

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        panic!("waited for more than had arrived")
    }
}

pub(crate) fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        // The form without "ustar", as nfc-laboratory writes it.
        let mut header = tar::Header::new_old();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

pub(crate) fn log(bytes: impl Into<Vec<u8>>, name: &str) -> LogReader {
    frames(proxscope_recordings::open_stream(std::io::Cursor::new(bytes.into()), name, &Overrides::default()))
}

pub(crate) fn only_frames(events: impl IntoIterator<Item = Event>) -> Vec<Frame> {
    events.into_iter().filter_map(|event| if let Event::Frame(frame) = event { Some(*frame) } else { None }).collect()
}
