//! A radio's gain and stream, which can outlast its being unplugged.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use proxscope_recordings::Block;

use super::Radio;
use super::gain_control::GainControl;
use crate::source::{Gain, SampleSource, SourceArgs};

const RETRY: Duration = Duration::from_secs(1);
/// Between tries, how often the source thread checks whether it should stop.
const POLL: Duration = Duration::from_millis(50);

/// A running radio's gain. SoapySDR hands out the same dead device for as long as anyone holds it, so this lets go.
pub(super) struct SharedGain(Mutex<GainState>);

struct GainState {
    /// `None` while the radio is unplugged.
    control: Option<GainControl>,
    /// The gain that was set while running.
    changed: Option<f64>,
}

impl SharedGain {
    pub(super) fn new(control: GainControl) -> Self {
        Self(Mutex::new(GainState { control: Some(control), changed: None }))
    }

    fn lock(&self) -> MutexGuard<'_, GainState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn replace(&self, control: Option<GainControl>) -> Result<()> {
        let mut state = self.lock();
        state.control = control;
        state.control.as_ref().zip(state.changed).map_or(Ok(()), |(control, gain)| control.take_over(gain))
    }
}

impl Gain for SharedGain {
    fn get(&self) -> Result<f64> {
        Ok(self.lock().control.as_ref().context("the radio is unplugged")?.read()?.figure)
    }

    fn set(&self, gain: f64) -> Result<f64> {
        let mut state = self.lock();
        let control = state.control.as_ref().context("the radio is unplugged")?;
        control.take_over(gain)?;
        let gain = control.read()?.figure;
        Ok(*state.changed.insert(gain))
    }
}

pub(super) struct Reconnecting {
    address: String,
    args: SourceArgs,
    gain: Option<Arc<SharedGain>>,
    rate: f64,
    stream: Option<Box<dyn SampleSource>>,
    /// When to try next, while the radio is away.
    retry: Option<Instant>,
    news: Option<String>,
}

impl Reconnecting {
    pub(super) fn new(
        address: &str,
        args: &SourceArgs,
        gain: Option<Arc<SharedGain>>,
        rate: f64,
        stream: Box<dyn SampleSource>,
    ) -> Self {
        Self { address: address.into(), args: args.clone(), gain, rate, stream: Some(stream), retry: None, news: None }
    }

    fn reopen(&mut self) -> Result<()> {
        let running = Radio::open_for(&self.address, &self.args)?.start(&self.args)?;
        ensure!(running.rate.hz() == self.rate, "it came back at another sample rate");
        self.gain.as_ref().map_or(Ok(()), |gain| gain.replace(running.setup.gain))?;
        self.stream = Some(running.stream);
        Ok(())
    }
}

impl SampleSource for Reconnecting {
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        if let Some(retry) = self.retry {
            self.stream = None;
            self.gain.as_ref().map_or(Ok(()), |gain| gain.replace(None))?;
            if Instant::now() < retry {
                std::thread::sleep(POLL);
                return Ok(Some(Block::Samples(&[])));
            }
            self.retry = self.reopen().err().map(|_| Instant::now() + RETRY);
            self.news = self.retry.is_none().then(|| "the radio is back".into());
            return Ok(Some(Block::Samples(&[])));
        }
        self.stream.as_mut().context("the radio is unplugged")?.read().or_else(|error| {
            (self.news, self.retry) = (Some(format!("{error:#}. Waiting for it")), Some(Instant::now() + RETRY));
            Ok(Some(Block::Gap { lost: 0 }))
        })
    }

    fn news(&mut self) -> Option<String> {
        self.news.take().or_else(|| self.stream.as_mut()?.news())
    }

    fn warnings(&self) -> Vec<String> {
        self.stream.iter().flat_map(|stream| stream.warnings()).collect()
    }
}
