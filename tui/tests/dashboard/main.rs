//! The dashboard, driven by keys and read from its screen.

mod history;
mod keys;
mod script;
mod views;

use std::time::Duration;

use crossterm::event::{Event, KeyCode};
use proxscope_tui::{Dashboard, Origin, Request, Source, Status, Update};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;

struct Desk(Dashboard);

impl Desk {
    fn empty(origin: Origin, coloured: bool) -> Self {
        let mut source = Source::new("bench.sigmf-data", origin, script::rate());
        source.frequency = Some(13.56e6);
        Self(Dashboard::new(source, coloured))
    }

    fn playing(origin: Origin) -> Self {
        let mut desk = Self::empty(origin, true);
        desk.fill();
        desk
    }

    fn new() -> Self {
        Self::playing(Origin::Recording(0.0..0.05))
    }

    fn fill(&mut self) {
        script::session().into_iter().for_each(|observation| self.0.push(script::update(observation)));
        (0..3).for_each(|seed| self.0.push(Update::Samples(script::samples(seed))));
        self.status(|status| status.position = 0.02);
    }

    fn status(&mut self, change: impl FnOnce(&mut Status)) {
        let mut status = Status::default();
        change(&mut status);
        self.0.tick(status, Duration::ZERO);
    }

    /// Types `keys`, and returns what they asked for.
    fn press(&mut self, keys: &str) -> Vec<Request> {
        let code = |key| match key {
            '\n' => KeyCode::Enter,
            '\t' => KeyCode::Tab,
            '\x1b' => KeyCode::Esc,
            '\x08' => KeyCode::Backspace,
            key => KeyCode::Char(key),
        };
        keys.chars().filter_map(|key| self.0.handle(&Event::Key(code(key).into()))).collect()
    }

    fn buffer(&self, width: u16, height: u16) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| self.0.draw(frame)).unwrap().buffer.clone()
    }

    fn screen(&self, width: u16, height: u16) -> String {
        let buffer = self.buffer(width, height);
        let line = |cells: &[ratatui::buffer::Cell]| cells.iter().map(|cell| cell.symbol()).collect::<String>();
        buffer.content.chunks(width.into()).map(|cells| line(cells).trim_end().to_owned() + "\n").collect()
    }

    #[track_caller]
    fn shows(&mut self, keys: &str, text: &str) -> &mut Self {
        self.press(keys);
        let screen = self.screen(80, 24);
        assert!(screen.contains(text), "after {keys:?}, {text:?} is not in\n{screen}");
        self
    }

    /// After `keys`, the selected row has `text`.
    #[track_caller]
    fn selects(&mut self, keys: &str, text: &str) -> &mut Self {
        self.press(keys);
        let screen = self.screen(80, 24);
        let is_selected = screen.lines().any(|line| line.starts_with("│▸") && line.contains(text));
        assert!(is_selected, "after {keys:?}, {text:?} is not selected in\n{screen}");
        self
    }
}
