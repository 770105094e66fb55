//! Keys and the mouse wheel.

mod browse;
mod prompt;
mod steer;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseEventKind};
use proxscope_conformance::TimeUnit;

use self::browse::Motion;
use crate::state::view::{Overlay, Question, View};
use crate::{Dashboard, Request};

const WHEEL_ROWS: isize = 3;

impl Dashboard {
    /// Acts on a key or the mouse wheel. What it cannot do itself, it returns.
    #[doc(hidden)]
    pub fn handle(&mut self, event: &Event) -> Option<Request> {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => return self.key(*key),
            Event::Mouse(mouse) if mouse.kind == MouseEventKind::ScrollUp => self.wheel(-1),
            Event::Mouse(mouse) if mouse.kind == MouseEventKind::ScrollDown => self.wheel(1),
            _ => {}
        }
        None
    }

    fn wheel(&mut self, way: isize) {
        match (&self.overlay, self.view) {
            (None, View::Frame) => self.scale(2f64.powf(way as f64 / 2.0)),
            (None, View::Timing | View::Taps) => self.go(Motion::Rows(way)),
            _ => self.go(Motion::Rows(way * WHEEL_ROWS)),
        }
    }

    fn key(&mut self, key: KeyEvent) -> Option<Request> {
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        self.messages.showing = None;
        match (&self.overlay, Motion::of(key.code, control)) {
            _ if control && key.code == KeyCode::Char('c') => return Some(Request::Quit),
            (Some(Overlay::Prompt(_)), _) => return self.edit(key.code, control),
            (_, Some(motion)) => self.go(motion),
            _ if control => {}
            (Some(_), _) => self.overlay = None,
            (None, _) => return self.command(key.code),
        }
        None
    }

    fn command(&mut self, code: KeyCode) -> Option<Request> {
        let views = View::ALL.len();
        match code {
            KeyCode::Char('q') => return Some(Request::Quit),
            KeyCode::Char('?') | KeyCode::F(1) => self.show(Overlay::Help),
            KeyCode::Char('m') => self.show(Overlay::Messages),
            KeyCode::Char(digit @ '1'..='6') => self.switch(digit as usize - '1' as usize),
            KeyCode::Tab => self.switch((self.view as usize + 1) % views),
            KeyCode::BackTab => self.switch((self.view as usize + views - 1) % views),
            KeyCode::Left | KeyCode::Char('h') => self.pan(-0.25),
            KeyCode::Right | KeyCode::Char('l') => self.pan(0.25),
            KeyCode::Char('+' | '=') => self.scale(0.5),
            KeyCode::Char('-') => self.scale(2.0),
            KeyCode::Char('0') => self.scale(f64::INFINITY),
            KeyCode::Char(key @ ('e' | 'E')) => self.go_to_edge(key == 'e'),
            KeyCode::Char('p') => self.switch_curve(),
            KeyCode::Char('u') => self.next_unit(),
            KeyCode::Char('J') => self.details_top.set(self.details_top.get() + 1),
            KeyCode::Char('K') => self.details_top.set(self.details_top.get().saturating_sub(1)),
            KeyCode::Enter => self.open(),
            KeyCode::Esc => self.back(),
            KeyCode::Char('F') => self.follow(self.history.frames.chosen.is_some()),
            KeyCode::Char(key @ ('v' | 'V')) => self.next_violation(key == 'v'),
            KeyCode::Char(key @ ('n' | 'N')) => self.next_match(key == 'n'),
            KeyCode::Char('/') => self.ask(Question::Search),
            KeyCode::Char('f') => self.ask(Question::Filter),
            KeyCode::Char('x') => self.ask(Question::Export),
            KeyCode::Char('w') => self.ask(Question::Report),
            KeyCode::Char(key) => return self.steer(key).inspect_err(|why| self.messages.flash(why)).ok().flatten(),
            _ => {}
        }
        None
    }

    fn next_unit(&mut self) {
        self.units = match self.units {
            TimeUnit::CarrierPeriods => TimeUnit::Microseconds,
            TimeUnit::Microseconds => TimeUnit::Etu,
            _ => TimeUnit::CarrierPeriods,
        };
    }

    fn show(&mut self, overlay: Overlay) {
        self.overlay = Some(overlay);
        self.overlay_top.set(0);
    }

    fn switch(&mut self, index: usize) {
        (self.view, self.came_from) = (View::ALL[index], View::Overview);
    }
}
