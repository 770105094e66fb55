//! The Upper Tester of a real reader: a user's command, or the operator.

use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crossbeam_channel::bounded;
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{Order, OrderReport, UpperTester};

use super::interrupted;
use crate::output;
use crate::pipeline::Notice;

const POLL_INTERVAL: Duration = Duration::from_millis(20);
const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
const POLL: &str = "Make the reader poll, with no card near it, and leave it polling.";

/// Runs a shell command for each order, with the order as its arguments.
pub(super) struct UserCommand {
    command: String,
    report: Option<OrderReport>,
}

impl UserCommand {
    pub(super) fn new(command: &str) -> Self {
        Self { command: command.to_owned(), report: None }
    }

    fn run(&self, arguments: &[String]) -> Result<OrderReport, LinkError> {
        let broken = |what: &dyn std::fmt::Display| LinkError::Broken(format!("the --upper command {what}"));
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec {} \"$@\"", self.command), "sh"]).args(arguments);
        let mut child = shell.stdin(Stdio::null()).stdout(io::stderr()).spawn().map_err(|error| broken(&error))?;
        let began = Instant::now();
        while began.elapsed() < COMMAND_TIMEOUT && interrupted().is_ok() {
            match child.try_wait().map_err(|error| broken(&error))? {
                Some(status) if status.success() => return Ok(OrderReport::Done(Vec::new())),
                Some(status) if matches!(status.code(), Some(126 | 127)) => return Err(broken(&"cannot be run")),
                Some(status) => return Ok(OrderReport::Failed(status.to_string())),
                None => std::thread::sleep(POLL_INTERVAL),
            }
        }
        child.kill().and_then(|()| child.wait()).ok();
        interrupted()?;
        Err(broken(&format!("did not end within {COMMAND_TIMEOUT:?}; let it start the reader and return")))
    }
}

impl UpperTester for UserCommand {
    fn order(&mut self, order: Order) -> Result<(), LinkError> {
        let arguments: Vec<_> = match order {
            Order::Initialize => vec!["initialize".to_owned()],
            Order::Activate { cid, .. } => {
                ["activate".to_owned()].into_iter().chain(cid.map(|n| n.to_string())).collect()
            }
            _ => return Err(LinkError::Unable("the reader has no card to send that to".into())),
        };
        self.report = Some(self.run(&arguments)?);
        Ok(())
    }

    fn report(&mut self) -> Option<OrderReport> {
        self.report.take()
    }
}

/// A reader that the operator has set polling.
pub(super) struct Operator;

impl Operator {
    /// Asks once. Without a terminal, the reader is taken to be polling already.
    pub(super) fn prompt() -> Result<Self, LinkError> {
        if !io::stdin().is_terminal() {
            return Ok(Self);
        }
        output::tell(&Notice::Note(format!("{POLL} Then press Enter.")));
        let (pressed, enter) = bounded(1);
        std::thread::spawn(move || pressed.send(io::stdin().read_line(&mut String::new())));
        while enter.recv_timeout(POLL_INTERVAL).is_err_and(|error| error.is_timeout()) {
            interrupted()?;
        }
        Ok(Self)
    }
}

impl UpperTester for Operator {
    fn order(&mut self, _: Order) -> Result<(), LinkError> {
        Ok(())
    }

    fn report(&mut self) -> Option<OrderReport> {
        None
    }
}
