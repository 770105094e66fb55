//! `send --interactive`: the dashboard, with a prompt that takes what the command line does.

use std::io::{self, IsTerminal};

use anyhow::{Result, anyhow, ensure};
use clap::Parser;
use crossbeam_channel::{Receiver, bounded};
use proxscope_conformance::Profile;
use proxscope_decoders::Event;
use proxscope_tui::Update;

use super::Send;
use super::frame_args::FrameArgs;
use super::session::{Observer, Session};
use crate::commands::report::ReportFiles;
use crate::dashboard::{self, Console};
use crate::device::Device;
use crate::output::Format;
use crate::pipeline::Notice;
use crate::reader::Error;
use crate::source::{SourceInfo, SourceKind};

const WAITING_NOTICES: usize = 64;

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Line {
    #[command(flatten)]
    orders: FrameArgs,
}

struct DashboardObserver {
    console: Console,
    /// The device's notices, which would corrupt the dashboard if they went to standard error.
    notices: Receiver<Notice>,
}

pub(super) fn run(send: &Send, format: Format) -> Result<()> {
    let is_watched = io::stdout().is_terminal() && format == Format::Text && dashboard::is_possible();
    ensure!(is_watched, "--interactive needs a terminal");
    let (mut device, (diverted, notices)) = (Device::open(&send.device)?, bounded(WAITING_NOTICES));
    device.divert_notices(diverted);
    let name = send.device.device.as_deref().unwrap_or_default();
    let kind = if name.starts_with("soapy:") { SourceKind::Radio } else { SourceKind::Simulator };
    let (mut info, profile) = (SourceInfo::new(name, kind, device.link().rate()), Profile::default());
    info.iq.take_if(|_| send.device.is_protocol_stack());
    let blank = ReportFiles::blank("send", &info, &profile);
    let watcher = DashboardObserver { console: Console::open(&info, profile, blank)?, notices };
    Session::run(device, watcher, |session| {
        let conversed = converse(session, &send.orders);
        // Closing the dashboard interrupts whatever is going on, which is no error.
        let conversed = if crate::signals::received() { Ok(()) } else { conversed };
        conversed.and(session.observer.console.close())
    })
}

fn converse(session: &mut Session<DashboardObserver>, first: &FrameArgs) -> Result<()> {
    let mut done = session.send_all(first, &first.shape).map(drop);
    loop {
        match done.as_ref().map_err(|error| (format!("{error:#}"), error.downcast_ref())) {
            Ok(()) => {}
            Err((_, Some(Error::Device(_)))) if session.is_broken() => return done,
            Err((why, Some(Error::Spoiled(_)))) => {
                session.observer.warn(format!("{why}; the card may have been reset"))
            }
            Err((why, _)) => session.observer.console.push(Update::Refusal(why)),
        }
        let Some(line) = session.observer.console.next_line() else { return Ok(()) };
        done = match line.as_str() {
            "off" => session.switch_off(),
            _ => parse(&line, first).and_then(|orders| session.send_all(&orders, &orders.shape)).map(drop),
        };
    }
}

/// The type, the rate and `--crc` of the command line hold for every line.
fn parse(line: &str, first: &FrameArgs) -> Result<FrameArgs> {
    let usual = format!("--type {} --divisor {}", first.card_type(), first.divisor.divisor());
    let quoted = line.split(['"', '\'']).enumerate();
    let typed =
        quoted.flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
    let words = usual.split(' ').chain(first.crc.then_some("--crc")).chain(typed);
    let line = Line::try_parse_from(words).map_err(|error| {
        anyhow!("{}", error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: "))
    })?;
    line.orders.check(true).map(|()| line.orders)
}

impl Observer for DashboardObserver {
    fn see(&mut self, events: Vec<Event>) -> Result<()> {
        for notice in self.notices.try_iter() {
            self.console.push(match notice {
                Notice::Note(text) => Update::Note(text),
                Notice::Warning(text) => Update::Warning(text),
            });
        }
        events.into_iter().try_for_each(|event| self.console.show(event))
    }

    fn say(&mut self, text: String, _record: serde_json::Value) -> Result<()> {
        self.console.push(Update::Note(text));
        Ok(())
    }

    fn warn(&mut self, text: String) {
        self.console.push(Update::Warning(text));
    }
}
