//! Carries out what the user asks of the dashboard.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use proxscope_tui::{Dashboard, Host, Request, Status, Update, lock};
use signal_hook::consts::{SIGHUP, SIGQUIT};

use super::files::{Files, new_recording};
use crate::pipeline::Controls;

/// Some radios have only a few gains, so a step is tried at up to this many times its size.
const MOST_GAIN_STEPS: u8 = 5;

pub(super) struct Steering<'a> {
    controls: Controls,
    dashboard: &'a Mutex<Dashboard>,
    files: Files,
    /// Remembered, since asking a radio takes a while.
    gain: Option<f64>,
    /// A hang-up must finish the recording too, and SIGQUIT must give the terminal back.
    dismissed: Arc<AtomicBool>,
}

impl<'a> Steering<'a> {
    pub(super) fn new(controls: Controls, dashboard: &'a Mutex<Dashboard>, files: Files) -> io::Result<Self> {
        let dismissed = Arc::default();
        for signal in [SIGHUP, SIGQUIT] {
            signal_hook::flag::register(signal, Arc::clone(&dismissed))?;
        }
        let gain = controls.gain().and_then(|gain| gain.get().ok());
        Ok(Self { controls, dashboard, files, gain, dismissed })
    }

    /// Returns what to tell the user, if the result does not show by itself.
    fn carry_out(&mut self, request: Request) -> Result<Option<String>> {
        match request {
            Request::Export(path, observations) => return self.files.export(path, &observations).map(Some),
            Request::Report(path) => return self.files.report(path, self.controls.position()).map(Some),
            _ => ensure!(!self.controls.is_stopped(), "the source has ended; x and w still save what was found"),
        }
        match request {
            Request::Pause(paused) => self.controls.pause(paused)?,
            Request::Speed(speed) => self.controls.set_speed(speed)?,
            Request::Step => self.controls.step()?,
            Request::Seek(seconds) => self.controls.seek(seconds)?,
            Request::ChangeGain(step) => self.change_gain(step)?,
            Request::StartRecording => self.controls.start_recording(new_recording())?,
            Request::StopRecording => self.controls.stop_recording()?,
            Request::SaveLast(seconds) => self.controls.save_last(seconds, new_recording())?,
            _ => {}
        }
        Ok(None)
    }

    fn change_gain(&mut self, step: f64) -> Result<()> {
        let gain = self.controls.gain().context("only a radio has a gain")?;
        let before = gain.get()?;
        for times in 1..=MOST_GAIN_STEPS {
            if *self.gain.insert(gain.set(before + step * f64::from(times))?) != before {
                return Ok(());
            }
        }
        let end = if step > 0.0 { "highest" } else { "lowest" };
        anyhow::bail!("this is the radio's {end} gain; move the loop instead")
    }
}

impl Host for Steering<'_> {
    fn status(&mut self) -> Option<Status> {
        let (run, mut status) = (self.controls.status(), Status::default());
        (status.paused, status.speed, status.ended) = (run.paused, run.speed, run.ended || self.controls.is_stopped());
        (status.position, status.gain) = (self.controls.position(), self.gain);
        status.gain_in_steps = self.controls.gain_is_in_steps();
        status.recorded = run.recording.map(|(_, bytes)| bytes);
        (!crate::signals::received() && !self.dismissed.load(Ordering::Relaxed)).then_some(status)
    }

    fn obey(&mut self, request: Request) {
        let answer = match self.carry_out(request) {
            Ok(note) => note.map(Update::Note),
            Err(error) => Some(Update::Refusal(format!("{error:#}"))),
        };
        answer.into_iter().for_each(|answer| lock(self.dashboard).push(answer));
    }
}
