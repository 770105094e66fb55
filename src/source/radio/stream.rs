//! Reading a radio. While all goes well, nothing here allocates, locks, or waits for anything but the driver.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use num_complex::Complex;
use proxscope_decoders::text::{counted, duration};
use proxscope_recordings::Block;
use soapysdr::{ErrorCode, RxStream, StreamSample};

use super::backlog::{self, Backlog};
use super::drivers::Driver;
use super::repeats::RepeatCheck;
use super::timestamps::TimestampCheck;
use super::wall_clock::{Arrival, SETTLING_SECONDS, WallClock};
use crate::source::SampleSource;

const TIMEOUT_US: i64 = 100_000;
/// Some drivers fill the whole buffer before they return, so its length is a delay.
const BLOCK_SECONDS: f64 = 0.002;
/// How well the wall clock places a loss: two of the longest transfers that a driver makes at its usual rate.
const DOUBT_SECONDS: f64 = 0.026;
/// Room for that doubt and for the lag to settle, which takes several blocks however long they are.
const HELD_SECONDS: f64 = DOUBT_SECONDS + 2.0 * SETTLING_SECONDS;
const FEWEST_HELD_BLOCKS: usize = 10;
const UNPLUGGED: Duration = Duration::from_secs(3);
/// The clock alone cannot tell a silent radio from a computer that was busy or asleep.
const FAILED_READS_WHEN_UNPLUGGED: u32 = 20;
/// After several failures that came at once, so as not to spin on them.
const RETRY_DELAY: Duration = Duration::from_millis(1);
const QUICK_RETRIES: u32 = 3;
/// Later ones are only counted.
const LOSSES_TOLD: u64 = 5;
const CHECK_CABLE: &str = "check that it is plugged in, and its cable and power";
const REMEDY: &str = "lower --rate, or give the radio a USB port of its own";

/// A number type in which drivers deliver I and Q.
pub(super) trait Value: Copy + Default + Into<f32> + Send + 'static {
    /// The largest full scale that it can hold.
    const RANGE: f32;
}

impl Value for i8 {
    const RANGE: f32 = 128.0;
}

impl Value for i16 {
    const RANGE: f32 = 32_768.0;
}

impl Value for f32 {
    const RANGE: f32 = 1.0;
}

pub(super) struct Stream<T>
where
    Complex<T>: StreamSample,
{
    stream: RxStream<Complex<T>>,
    rate: f64,
    backlog: Backlog<Complex<T>>,
    values: Vec<f32>,
    /// A power of two, so that a recording in the radio's own format is exact.
    full_scale: f32,
    timestamps: TimestampCheck,
    wall_clock: WallClock,
    repeats: Option<RepeatCheck>,
    /// When the first samples came.
    started: Option<Instant>,
    /// The samples handed out, and the gaps of known length.
    position: u64,
    /// When the current run of failed reads began, and how many they are.
    silence: Option<(Instant, u32)>,
    /// It is returned once the samples before it have gone.
    error: Option<anyhow::Error>,
    news: Option<String>,
    overflows: u64,
    repeated_buffers: u64,
    /// How many losses only the wall clock showed, and their seconds.
    unreported: (u64, f64),
}

impl<T: Value> Stream<T>
where
    Complex<T>: StreamSample,
{
    /// `full_scale` is the driver's figure, which is sometimes more than the type can hold.
    pub(super) fn new(stream: RxStream<Complex<T>>, driver: &Driver, rate: f64, full_scale: Option<f64>) -> Self {
        let mtu = stream.mtu().ok().filter(|_| driver.reads_whole_buffers);
        let samples = ((rate * BLOCK_SECONDS) as usize).clamp(1024, 32_768);
        let samples = mtu.filter(|&mtu| mtu >= 1024).unwrap_or(samples);
        let stated = full_scale.filter(|&scale| scale >= 1.0).map(|scale| scale.log2().ceil().exp2() as f32);
        let timestamps = TimestampCheck::new(driver.timestamps, rate);
        let held = if timestamps.shows_every_loss() { 0.0 } else { HELD_SECONDS * rate / samples as f64 };
        Self {
            stream,
            rate,
            backlog: Backlog::new(FEWEST_HELD_BLOCKS.max(held as usize), samples),
            values: vec![0.0; 2 * samples],
            full_scale: stated.map_or(T::RANGE, |stated| stated.min(T::RANGE)),
            timestamps,
            wall_clock: WallClock::new(),
            repeats: driver.repeats_buffers.then(RepeatCheck::default),
            started: None,
            position: 0,
            silence: None,
            error: None,
            news: None,
            overflows: 0,
            repeated_buffers: 0,
            unreported: (0, 0.0),
        }
    }

    /// Asks the driver once.
    fn receive(&mut self) {
        let (mut buffer, asked) = (self.backlog.take_buffer(), Instant::now());
        let (code, message) = match self.stream.read(&mut [&mut buffer], TIMEOUT_US) {
            Ok(0) => (ErrorCode::Timeout, String::new()),
            Ok(samples) => return self.received(samples.min(buffer.len()), buffer, asked),
            Err(error) => (error.code, error.message),
        };
        self.backlog.return_buffer(buffer);
        self.failed(code, &message, asked);
    }

    fn received(&mut self, len: usize, buffer: Vec<Complex<T>>, asked: Instant) {
        let (now, started) = (Instant::now(), *self.started.get_or_insert(asked));
        let mut block =
            backlog::Block { buffer, len, gap: self.timestamps.block(self.stream.time_ns(), len), lag: 0.0 };
        self.silence = None;
        if block.gap.is_some() || self.timestamps.shows_every_loss() {
            self.wall_clock = WallClock::new();
        }
        let [asked, now] = [asked, now].map(|time| time.duration_since(started).as_secs_f64());
        let arrival = self.wall_clock.block(asked, now, len as f64 / self.rate);
        if let Arrival::Late(lag) | Arrival::Lost(lag) = arrival {
            block.lag = lag;
        }
        let values = block.buffer[..len].iter().map(|sample| [sample.re.into(), sample.im.into()]);
        if self.repeats.as_mut().is_some_and(|repeats| repeats.is_repeat(values)) {
            (block.len, block.gap) = (0, block.gap.or(Some(len as u64)));
            self.repeated_buffers += 1;
        }
        self.backlog.hold(block);
        match arrival {
            Arrival::Late(_) => return,
            Arrival::OnTime => {}
            Arrival::Lost(seconds) => {
                let (before, dropped) = self.backlog.insert_gap(seconds, (DOUBT_SECONDS * self.rate) as usize);
                let [at, dropped] = [self.position + before as u64, dropped as u64].map(|count| self.time(count));
                self.tell_loss(
                    seconds,
                    &format!("at {at}; the gap also covers the {dropped} in which its place is uncertain"),
                );
            }
            Arrival::LostEarlier(seconds) => {
                let at = self.time(self.position);
                self.tell_loss(
                    seconds,
                    &format!("in the 3 s before {at}; no gap marks the place, so doubt a lone failure there"),
                );
            }
        }
        self.backlog.release();
    }

    fn time(&self, samples: u64) -> String {
        duration(samples as f64 / self.rate)
    }

    fn tell_loss(&mut self, seconds: f64, place: &str) {
        self.unreported = (self.unreported.0 + 1, self.unreported.1 + seconds);
        if self.unreported.0 <= LOSSES_TOLD {
            self.news = Some(format!("by the computer's clock, the radio lost about {:.0} ms {place}", seconds * 1e3));
        }
    }

    fn failed(&mut self, code: ErrorCode, message: &str, asked: Instant) {
        let (since, reads) = self.silence.get_or_insert((asked, 0));
        *reads += 1;
        let (silent, reads, has_started) = (since.elapsed(), *reads, self.started.is_some());
        if silent > UNPLUGGED && reads >= FAILED_READS_WHEN_UNPLUGGED {
            let cause = if message.is_empty() { format!("{code:?}") } else { format!("{code:?}: {message}") };
            let state = if has_started { "stopped sending samples" } else { "sends no samples" };
            self.error = Some(anyhow!("the radio {state} ({cause}); {CHECK_CABLE}"));
            self.backlog.release();
        }
        if has_started && code != ErrorCode::Timeout {
            self.timestamps.note_loss();
            self.overflows += u64::from(code == ErrorCode::Overflow);
        }
        // Working off a full ring invites a repeat. Starting again empties it, as other drivers do themselves.
        if code == ErrorCode::Overflow && self.repeats.is_some() {
            self.stream.deactivate(None).ok();
        }
        if reads > QUICK_RETRIES && asked.elapsed() < RETRY_DELAY {
            std::thread::sleep(RETRY_DELAY);
        }
    }

    /// The next gap or samples that the backlog has released.
    fn hand_out(&mut self) -> Block<'_> {
        let Some(block) = self.backlog.front() else { return Block::Samples(&[]) };
        if let Some(lost) = block.gap.take() {
            self.position += lost;
            return Block::Gap { lost };
        }
        let (scale, limit) = (self.full_scale.recip(), if T::RANGE == 1.0 { 1e15 } else { 1.0 });
        let (samples, mut is_valid) = (block.len, true);
        for (pair, sample) in self.values.chunks_exact_mut(2).zip(&block.buffer[..samples]) {
            (pair[0], pair[1]) = (sample.re.into() * scale, sample.im.into() * scale);
            is_valid &= (pair[0].abs() <= limit) & (pair[1].abs() <= limit);
        }
        self.backlog.pop();
        self.position += samples as u64;
        if is_valid {
            return Block::Samples(&self.values[..2 * samples]);
        }
        // Floats that are not numbers, or integers beyond a full scale that the driver understated.
        self.full_scale = T::RANGE;
        Block::Gap { lost: samples as u64 }
    }
}

impl<T: Value> SampleSource for Stream<T>
where
    Complex<T>: StreamSample,
{
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        if !self.stream.active() {
            let started = self.stream.activate(None);
            started.map_err(|error| anyhow!("the radio cannot start streaming ({:?}); {CHECK_CABLE}", error.code))?;
        }
        if self.backlog.front().is_none() {
            self.error.take().map_or(Ok(()), Err)?;
            self.receive();
        }
        Ok(Some(self.hand_out()))
    }

    fn news(&mut self) -> Option<String> {
        self.news.take().or_else(super::log::next_warning)
    }

    fn warnings(&self) -> Vec<String> {
        let (losses, seconds) = self.unreported;
        let warnings = [
            (
                self.overflows > 0,
                format!("the radio's driver reported {}; {REMEDY}", counted(self.overflows, "overflow")),
            ),
            (
                losses > 0,
                format!(
                    "the radio lost about {} unreported, in {}; {REMEDY}",
                    duration(seconds),
                    counted(losses, "place")
                ),
            ),
            (
                self.repeated_buffers > 0,
                format!(
                    "the radio's driver gave {} twice; each repeat is a gap",
                    counted(self.repeated_buffers, "buffer")
                ),
            ),
            (
                self.timestamps.is_given_up(),
                "the radio's timestamps do not count its samples, so they were ignored after the first few gaps".into(),
            ),
        ];
        warnings.into_iter().filter_map(|(applies, text)| applies.then_some(text)).collect()
    }
}
