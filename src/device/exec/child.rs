//! A user's program, spoken to in JSON Lines: one reply to each message, in bounded time and memory.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{self, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use proxscope_decoders::Side;
use serde_json::{Value, json};

use super::wire;
use crate::device::interrupted;

const VERSION: u64 = 1;
const LONGEST_LINE: usize = 1 << 16;
const SHOWN_CHARACTERS: usize = 80;
/// How often a wait looks for Ctrl-C.
const GLANCE: Duration = Duration::from_millis(50);
/// How long it may take to end by itself, once its input is closed.
const FAREWELL: Duration = Duration::from_secs(1);

/// A running program. It ends, with all that it has started, when this is dropped.
pub(super) struct Child {
    process: process::Child,
    /// Threads do the reading and writing, so that a program that does neither cannot hold us.
    to_child: Option<Sender<String>>,
    from_child: Receiver<Vec<u8>>,
    patience: Duration,
    id: u64,
}

impl Child {
    /// Runs `command` in a shell, and tells it to play `side`.
    pub(super) fn start(command: &str, side: Side, patience: Duration) -> Result<Self> {
        ensure!(!command.trim().is_empty(), "give the command after exec:, as in 'exec:python3 card.py'");
        let mut shell = Command::new("sh");
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut shell, 0);
        shell.args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = shell.spawn().context("cannot start sh, which runs exec: commands")?;
        let (mut input, output) = process.stdin.take().zip(process.stdout.take()).context("it has no pipes")?;
        let ((to_child, messages), (lines, from_child)) = (bounded::<String>(1), bounded(1));
        std::thread::spawn(move || messages.iter().try_for_each(|line| input.write_all(line.as_bytes())));
        std::thread::spawn(move || read_lines(output, &lines));

        let mut child = Self { process, to_child: Some(to_child), from_child, patience, id: 0 };
        let hello = child.ask(json!({"kind": "hello", "version": VERSION, "role": side}))?;
        ensure!(
            hello["kind"] == "hello" && hello["version"] == VERSION,
            r#"the exec: program must first reply {{"id":1,"kind":"hello","version":{VERSION}}}, not {}"#,
            shown(hello.to_string().as_bytes())
        );
        Ok(child)
    }

    /// Sends `message` with the next `id`, and returns the reply, which is an object with the same.
    pub(super) fn ask(&mut self, mut message: Value) -> Result<Value> {
        self.id += 1;
        message["id"] = self.id.into();
        let is_full = |to: &Sender<String>| {
            to.send_timeout(format!("{message}\n"), self.patience).is_err_and(|error| error.is_timeout())
        };
        ensure!(!self.to_child.as_ref().is_some_and(is_full), "the exec: program does not read its standard input");
        let line = self.next_line(&message)?;
        ensure!(line.len() <= LONGEST_LINE, "the exec: program wrote a line of more than {LONGEST_LINE} bytes");
        let reply = wire::object(&line).with_context(|| {
            let remedy = "send any other output to standard error";
            format!("the exec: program wrote {}, which is not a JSON object; {remedy}", shown(&line))
        })?;
        ensure!(
            reply["id"] == self.id,
            "the exec: program replied to message {} with {}; write one line for each message, with its id",
            self.id,
            shown(&line)
        );
        Ok(reply)
    }

    fn next_line(&self, message: &Value) -> Result<Vec<u8>> {
        let asked = Instant::now();
        let what = || format!("message {} ({})", self.id, message["kind"].as_str().unwrap_or_default());
        loop {
            interrupted()?;
            match self.from_child.recv_timeout(GLANCE) {
                Ok(line) => return Ok(line),
                Err(RecvTimeoutError::Timeout) => ensure!(
                    asked.elapsed() < self.patience,
                    "the exec: program did not reply to {} within {:?}; flush its output after each line, or raise \
                     --exec-timeout",
                    what(),
                    self.patience
                ),
                Err(RecvTimeoutError::Disconnected) => {
                    bail!("the exec: program ended before it replied to {}; check the command", what())
                }
            }
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.to_child = None;
        self.from_child.recv_timeout(FAREWELL).ok();
        // The shell is not reaped yet, so the number of its group cannot have gone to another.
        let kill = format!("kill -s KILL -- -{}", self.process.id());
        Command::new("sh").args(["-c", &kill]).stdin(Stdio::null()).stderr(Stdio::null()).status().ok();
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn read_lines(output: ChildStdout, lines: &Sender<Vec<u8>>) {
    let mut output = BufReader::new(output);
    loop {
        let mut line = Vec::new();
        let read = output.by_ref().take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut line);
        if !matches!(read, Ok(1..)) || lines.send(line).is_err() {
            return;
        }
    }
}

/// The start of a line, quoted for a message.
fn shown(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(line);
    let start: String = text.trim().chars().take(SHOWN_CHARACTERS).collect();
    format!("`{start}{}`", if start.len() < text.trim().len() { "..." } else { "" })
}
