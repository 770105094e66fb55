//! The binary in a pseudo-terminal, with an emulator to read its screen.

use std::io::{Read, Write};
use std::process::Child;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pty_process::Size;
use pty_process::blocking::{Command, Pty};

use crate::bench::{Bench, PATIENCE, wait_until};

const SCROLLBACK: usize = 500;

pub(crate) struct Terminal {
    pty: Arc<Pty>,
    emulator: Arc<Mutex<vt100::Parser>>,
    pub(crate) child: Child,
}

impl Terminal {
    /// Runs `line` at 80x24, with `variables` in its environment.
    pub(crate) fn open(bench: &Bench, line: &str, variables: &[(&str, &str)]) -> Self {
        Self::of(bench.command(line), variables)
    }

    pub(crate) fn of(plain: std::process::Command, variables: &[(&str, &str)]) -> Self {
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(Size::new(24, 80)).unwrap();
        let command = Command::new(plain.get_program()).args(plain.get_args());
        let command = command.current_dir(plain.get_current_dir().unwrap());
        let command = command.envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let child = command.env("TERM", "xterm-256color").env_remove("NO_COLOR").envs(variables.iter().copied());
        let child = child.spawn(pts).unwrap();
        let (pty, emulator) =
            (Arc::new(pty), Arc::new(Mutex::new(vt100::Parser::new(cells(24), cells(80), SCROLLBACK))));
        let (output, screen) = (Arc::clone(&pty), Arc::clone(&emulator));
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(length @ 1..) = (&*output).read(&mut bytes) {
                screen.lock().unwrap().process(&bytes[..length]);
            }
        });
        Self { pty, emulator, child }
    }

    pub(crate) fn screen(&self) -> vt100::Screen {
        self.emulator.lock().unwrap().screen().clone()
    }

    /// Types `keys`, and waits until `text` shows.
    #[track_caller]
    pub(crate) fn press(&self, keys: &str, text: &str) -> &Self {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
        let began = Instant::now();
        while !self.screen().contents().contains(text) {
            assert!(began.elapsed() < PATIENCE, "after {keys:?}, {text:?} is not in\n{}", self.screen().contents());
            std::thread::sleep(Duration::from_millis(10));
        }
        self
    }

    /// Waits until `text` is on the ordinary screen, or has scrolled off it.
    pub(crate) fn prints(&self, text: &str) -> &Self {
        wait_until(|| {
            let mut screen = self.screen();
            let is_shown = |back| {
                screen.set_scrollback(back);
                !screen.alternate_screen() && screen.contents().contains(text)
            };
            (0..SCROLLBACK).step_by(10).any(is_shown)
        });
        self
    }

    pub(crate) fn resize(&self, columns: u16, rows: u16) {
        self.emulator.lock().unwrap().screen_mut().set_size(cells(rows), cells(columns));
        self.pty.resize(Size::new(rows, columns)).unwrap();
    }

    /// Waits for the end, and checks that the terminal is as it was found.
    #[track_caller]
    pub(crate) fn ends_restored(&mut self, code: i32) {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        assert_eq!(self.child.wait().unwrap().code(), Some(code));
        wait_until(|| !self.screen().alternate_screen() && !self.screen().hide_cursor());
        assert_eq!(self.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        let line = std::os::fd::AsFd::as_fd(&*self.pty).try_clone_to_owned().unwrap();
        let settings = std::process::Command::new("stty").arg("-a").stdin(line).output().unwrap().stdout;
        let settings = String::from_utf8(settings).unwrap();
        assert!(
            ["icanon", "echo"].iter().all(|flag| settings.split_whitespace().any(|word| word == *flag)),
            "{settings}"
        );
    }
}

fn cells(count: u16) -> std::num::NonZeroU16 {
    count.try_into().unwrap()
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
