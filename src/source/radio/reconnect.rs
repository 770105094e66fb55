//! A radio's gain and stream, which can outlast its being unplugged.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use proxscope_recordings::Block;
use soapysdr::Direction::Rx;

use super::Radio;
use crate::source::{Gain, SampleSource, SourceArgs};

const RETRY: Duration = Duration::from_secs(1);
/// Between tries, how often the source thread looks up to see whether it should stop.
const NAP: Duration = Duration::from_millis(50);

/// The open radio. SoapySDR hands out the same dead device for as long as anyone holds it, so this is its one holder.
pub(super) struct Socket(Mutex<Plugged>);

struct Plugged {
    radio: Option<Radio>,
    /// The gain that was set while running.
    gain: Option<f64>,
}

impl Socket {
    pub(super) fn new(radio: Radio) -> Self {
        Self(Mutex::new(Plugged { radio: Some(radio), gain: None }))
    }

    fn lock(&self) -> MutexGuard<'_, Plugged> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Gain for Socket {
    fn get(&self) -> Result<f64> {
        let plugged = self.lock();
        let Radio { device, channel, .. } = plugged.radio.as_ref().context("the radio is unplugged")?;
        Ok(device.gain(Rx, *channel)?)
    }

    fn set(&self, decibels: f64) -> Result<f64> {
        let mut plugged = self.lock();
        let Radio { device, channel, .. } = plugged.radio.as_ref().context("the radio is unplugged")?;
        let range = device.gain_range(Rx, *channel)?;
        if device.has_gain_mode(Rx, *channel)? {
            device.set_gain_mode(Rx, *channel, false)?;
        }
        device.set_gain(Rx, *channel, decibels.max(range.minimum).min(range.maximum))?;
        let gain = device.gain(Rx, *channel)?;
        plugged.gain = Some(gain);
        Ok(gain)
    }
}

pub(super) struct Reconnecting {
    address: String,
    args: SourceArgs,
    socket: Arc<Socket>,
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
        socket: Arc<Socket>,
        rate: f64,
        stream: Box<dyn SampleSource>,
    ) -> Self {
        Self {
            address: address.into(),
            args: args.clone(),
            socket,
            rate,
            stream: Some(stream),
            retry: None,
            news: None,
        }
    }

    fn reopen(&mut self) -> Result<()> {
        let radio = Radio::open(&self.address, self.args.radio_channel()?)?;
        let running = radio.start(&self.args)?;
        ensure!(running.rate.hz() == self.rate, "it came back at another sample rate");
        let gain = {
            let mut plugged = self.socket.lock();
            plugged.radio = Some(radio);
            plugged.gain
        };
        gain.map(|gain| self.socket.set(gain)).transpose()?;
        self.stream = Some(running.stream);
        Ok(())
    }
}

impl SampleSource for Reconnecting {
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        if let Some(retry) = self.retry {
            (self.stream, self.socket.lock().radio) = (None, None);
            if Instant::now() < retry {
                std::thread::sleep(NAP);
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
        self.news.take()
    }

    fn warnings(&self) -> Vec<String> {
        self.stream.iter().flat_map(|stream| stream.warnings()).collect()
    }
}
