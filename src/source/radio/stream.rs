//! Reading a radio. While all goes well, nothing here allocates, locks, or waits for anything but the driver.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use num_complex::Complex;
use proxscope_recordings::Block;
use soapysdr::{ErrorCode, RxStream, StreamSample};

use super::clock::Clock;
use crate::source::SampleSource;

const TIMEOUT_US: i64 = 100_000;
/// Some drivers fill the whole buffer before they return, so its length is a delay.
const BLOCK_SECONDS: f64 = 0.002;
/// No driver buffers a silence this long, so samples were probably lost in it.
const STALL: Duration = Duration::from_millis(250);
const UNPLUGGED: Duration = Duration::from_secs(3);
/// The clock alone cannot tell a silent radio from a computer that was busy or asleep.
const FAILED_READS_IN_STALL: u32 = 3;
const FAILED_READS_WHEN_UNPLUGGED: u32 = 20;
/// After a failure that came at once, so as not to spin on it.
const RETRY_DELAY: Duration = Duration::from_millis(1);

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
    raw: Vec<Complex<T>>,
    values: Vec<f32>,
    /// A power of two, so that a recording in the radio's own format is exact.
    full_scale: f32,
    clock: Clock,
    /// Samples in `values` that follow the gap just reported.
    held: usize,
    has_started: bool,
    /// When the current run of failed reads began, and how many they are.
    silence: Option<(Instant, u32)>,
    overflows: u64,
}

impl<T: Value> Stream<T>
where
    Complex<T>: StreamSample,
{
    /// `full_scale` is the driver's figure, which is sometimes more than the type can hold.
    pub(super) fn new(stream: RxStream<Complex<T>>, rate: f64, full_scale: Option<f64>) -> Self {
        let samples = ((rate * BLOCK_SECONDS) as usize).clamp(1024, 32_768);
        let stated = full_scale.filter(|&scale| scale >= 1.0).map(|scale| scale.log2().ceil().exp2() as f32);
        Self {
            stream,
            raw: vec![Complex::default(); samples],
            values: vec![0.0; 2 * samples],
            full_scale: stated.map_or(T::RANGE, |stated| stated.min(T::RANGE)),
            clock: Clock::new(rate),
            held: 0,
            has_started: false,
            silence: None,
            overflows: 0,
        }
    }

    /// Returns whether every value is a number within full scale, or within reason for floats.
    fn convert(&mut self, samples: usize) -> bool {
        let (scale, limit) = (self.full_scale.recip(), if T::RANGE == 1.0 { 1e15 } else { 1.0 });
        let mut valid = true;
        for (pair, sample) in self.values.chunks_exact_mut(2).zip(&self.raw[..samples]) {
            (pair[0], pair[1]) = (sample.re.into() * scale, sample.im.into() * scale);
            valid &= (pair[0].abs() <= limit) & (pair[1].abs() <= limit);
        }
        valid
    }

    fn received(&mut self, samples: usize) -> Block<'_> {
        (self.has_started, self.silence) = (true, None);
        let gap = self.clock.block(self.stream.time_ns(), samples);
        if !self.convert(samples) {
            // Floats that are not numbers, or integers beyond a full scale that the driver understated.
            self.full_scale = T::RANGE;
            return Block::Gap { lost: gap.unwrap_or(0) + samples as u64 };
        }
        match gap {
            Some(lost) => {
                self.held = samples;
                Block::Gap { lost }
            }
            None => Block::Samples(&self.values[..2 * samples]),
        }
    }

    fn failed(&mut self, code: ErrorCode, message: &str, asked: Instant) -> Result<()> {
        let (since, reads) = self.silence.get_or_insert((asked, 0));
        *reads += 1;
        let (silent, reads) = (since.elapsed(), *reads);
        if silent > UNPLUGGED && reads >= FAILED_READS_WHEN_UNPLUGGED {
            let cause = if message.is_empty() { format!("{code:?}") } else { format!("{code:?}: {message}") };
            let state = if self.has_started { "stopped sending samples" } else { "sends no samples" };
            bail!("the radio {state} ({cause}); check that it is plugged in, and its cable and power");
        }
        match code {
            _ if !self.has_started => {}
            ErrorCode::Timeout if silent < STALL || reads < FAILED_READS_IN_STALL => {}
            ErrorCode::Timeout => self.clock.note_stall(),
            _ => self.clock.note_loss(),
        }
        self.overflows += u64::from(self.has_started && code == ErrorCode::Overflow);
        if reads > FAILED_READS_IN_STALL && asked.elapsed() < RETRY_DELAY {
            std::thread::sleep(RETRY_DELAY);
        }
        Ok(())
    }
}

impl<T: Value> SampleSource for Stream<T>
where
    Complex<T>: StreamSample,
{
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        if self.held > 0 {
            return Ok(Some(Block::Samples(&self.values[..2 * std::mem::take(&mut self.held)])));
        }
        if !self.stream.active() {
            self.stream.activate(None).context("the radio cannot start streaming")?;
        }
        let asked = Instant::now();
        match self.stream.read(&mut [&mut self.raw], TIMEOUT_US) {
            Ok(0) => self.failed(ErrorCode::Timeout, "", asked)?,
            Ok(samples) => return Ok(Some(self.received(samples.min(self.raw.len())))),
            Err(error) => self.failed(error.code, &error.message, asked)?,
        }
        Ok(Some(Block::Samples(&[])))
    }

    fn warnings(&self) -> Vec<String> {
        let overflows = proxscope_decoders::text::counted(self.overflows, "overflow");
        let remedy = "lower --rate, or give the radio a USB port of its own";
        let stamps = "the radio's timestamps do not count its samples, so they were ignored after the first few gaps";
        let overflows = (self.overflows > 0).then(|| format!("the radio's driver reported {overflows}; {remedy}"));
        overflows.into_iter().chain((!self.clock.is_trusted()).then(|| stamps.into())).collect()
    }
}
