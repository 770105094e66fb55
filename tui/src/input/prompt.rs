//! A line of text that the user is typing.

use std::path::PathBuf;

use crossterm::event::KeyCode;

use crate::state::query::Query;
use crate::state::view::{Overlay, Prompt, Question, View};
use crate::{Dashboard, Request};

const LONGEST_BYTES: usize = 1000;

impl Dashboard {
    pub(super) fn ask(&mut self, question: Question) {
        let text = if question == Question::Filter { self.history.filter.text.clone() } else { String::new() };
        self.overlay = Some(Overlay::Prompt(Prompt { question, text }));
    }

    pub(super) fn edit(&mut self, code: KeyCode, control: bool) -> Option<Request> {
        let Some(Overlay::Prompt(mut prompt)) = self.overlay.take() else { return None };
        match (code, control) {
            (KeyCode::Enter, _) => return self.answer(prompt.question, prompt.text.trim()),
            (KeyCode::Esc, _) => return None,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => drop(prompt.text.pop()),
            (KeyCode::Char('u'), true) => prompt.text.clear(),
            (KeyCode::Char('w'), true) => {
                prompt.text.truncate(prompt.text.trim_end().rfind(' ').map_or(0, |at| at + 1))
            }
            (KeyCode::Char(typed), false) if prompt.text.len() < LONGEST_BYTES => {
                prompt.text += &crate::text::printable(&typed.to_string());
            }
            _ => {}
        }
        self.overlay = Some(Overlay::Prompt(prompt));
        None
    }

    fn answer(&mut self, question: Question, text: &str) -> Option<Request> {
        let path = (!text.is_empty()).then(|| PathBuf::from(text));
        match question {
            Question::Filter => {
                self.filter(Query::new(text));
                self.view = if self.view == View::Frame { View::Frame } else { View::Overview };
            }
            Question::Search => {
                if !text.is_empty() {
                    self.search = Query::new(text);
                }
                self.next_match(true);
            }
            Question::Seek => match seconds(text) {
                Some(seconds) => return self.seek(seconds),
                None => self.messages.flash(&format!("\"{text}\" is not a time; try 1.5 or 20ms")),
            },
            Question::Export => return Some(Request::Export(path, self.history.listed())),
            Question::Send => return (!text.is_empty()).then(|| Request::Send(text.to_owned())),
            Question::Report => return Some(Request::Report(path)),
        }
        None
    }
}

fn seconds(text: &str) -> Option<f64> {
    let units = [("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("min", 60.0), ("s", 1.0), ("h", 3600.0), ("", 1.0)];
    let (number, scale) = units.into_iter().find_map(|(unit, scale)| Some((text.strip_suffix(unit)?, scale)))?;
    number.trim().parse().ok().map(|number: f64| number * scale).filter(|time| time.is_finite() && *time >= 0.0)
}
