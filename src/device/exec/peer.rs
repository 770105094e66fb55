//! The user's program or board, spoken to in JSON Lines: one reply to each message, in bounded time and memory.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossbeam_channel::RecvTimeoutError;
use proxscope_conformance::link::LinkError::{self, Broken, Crashed};
use proxscope_decoders::Side;
use proxscope_decoders::text::printable;
use serde_json::{Value, json};

use super::transport::{Address, LONGEST_LINE, POLL_INTERVAL, Transport};
use super::wire;
use crate::device::{DeviceArgs, interrupted};

const VERSION: u64 = 1;
const DEFAULT_TIMEOUT_SECONDS: f64 = 10.0;
const SHOWN_CHARACTERS: usize = 80;
/// A board may restart when its port is opened, and miss the greeting.
const GREETING_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Peer {
    address: Address,
    transport: Transport,
    side: Side,
    timeout: Duration,
    restarts: bool,
    log: Option<File>,
    /// Of the last message.
    id: u64,
    /// The last frame from either side, for the report of a crash.
    last_frame: Option<String>,
}

impl Peer {
    /// Starts or connects to it, and tells it to play `side`.
    pub(super) fn open(kind: &str, address: &str, side: Side, args: &DeviceArgs) -> Result<Self> {
        ensure!(args.record.is_none() && args.rate.is_none(), "{kind}: devices have no samples for --record or --rate");
        let address = Address::parse(kind, address)?;
        let timeout = Duration::from_secs_f64(args.exec.exec_timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS));
        let log = args.exec.exec_log.as_deref().map(|path| create_log(path, args.force)).transpose()?;
        let (transport, restarts) = (Transport::open(&address, timeout)?, args.exec.exec_restart);
        let mut peer = Self { address, transport, side, timeout, restarts, log, id: 0, last_frame: None };
        peer.greet()?;
        Ok(peer)
    }

    /// Sends `message` with the next `id`, and returns the reply, which is an object with the same.
    /// [`Crashed`] means that it died or hung, and has been started again.
    pub(super) fn ask(&mut self, message: Value) -> Result<Value, LinkError> {
        self.note_frame(&message, "to");
        let outcome = self.exchange(message);
        let Err(Crashed(mut why)) = outcome else { return outcome.inspect(|reply| self.note_frame(reply, "from")) };
        why.extend(self.last_frame.take());
        self.write_log("#", &why)?;
        if !self.restarts {
            return Err(Broken(format!("{why}; --exec-restart would start it again and go on")));
        }
        Err(match self.restart() {
            Ok(()) => Crashed(why),
            Err(error) => Broken(format!("{why}; it could not be restarted: {error:#}")),
        })
    }

    /// The error for a last reply that is an object, but breaks the protocol.
    pub(super) fn unusable(&self, error: &anyhow::Error) -> LinkError {
        Broken(format!("{}'s reply {} is unusable: {error:#}", self.address.name(), self.id))
    }

    fn restart(&mut self) -> Result<()> {
        self.transport.close();
        (self.transport, self.id) = (Transport::open(&self.address, self.timeout)?, 0);
        self.greet()
    }

    fn greet(&mut self) -> Result<()> {
        let hello = self.exchange(json!({"kind": "hello", "version": VERSION, "role": self.side}))?;
        ensure!(
            hello["kind"] == "hello" && hello["version"] == VERSION,
            r#"{} must first reply {{"id":1,"kind":"hello","version":{VERSION}}}, not {}"#,
            self.address.name(),
            shown(hello.to_string().as_bytes())
        );
        Ok(())
    }

    fn exchange(&mut self, mut message: Value) -> Result<Value, LinkError> {
        self.id += 1;
        message["id"] = self.id.into();
        let line = self.reply_to(&message)?;
        let problem = match wire::object(&line) {
            _ if line.len() > LONGEST_LINE => format!("wrote a line of more than {LONGEST_LINE} bytes"),
            None => {
                format!("wrote {}, which is not a JSON object; send any other output to standard error", shown(&line))
            }
            Some(reply) if reply["id"] != self.id => {
                format!(
                    "replied to message {} with {}; write one line for each message, with its id",
                    self.id,
                    shown(&line)
                )
            }
            Some(reply) if self.address.is_board() && reply == message => {
                "echoes what it is sent; turn that off".into()
            }
            Some(reply) => return Ok(reply),
        };
        Err(Broken(format!("{} {problem}", self.address.name())))
    }

    fn reply_to(&mut self, message: &Value) -> Result<Vec<u8>, LinkError> {
        let (name, is_board, began) = (self.address.name(), self.address.is_board(), Instant::now());
        let what = format!("message {} ({})", self.id, message["kind"].as_str().unwrap_or_default());
        let mut sendings = 0;
        while began.elapsed() < self.timeout || sendings == 0 {
            interrupted()?;
            if sendings == 0 || is_board && self.id == 1 && began.elapsed() > GREETING_INTERVAL * sendings {
                sendings += 1;
                self.send(message)?;
            }
            match self.transport.incoming.recv_timeout(POLL_INTERVAL) {
                Ok(line) => {
                    self.write_log("<", &String::from_utf8_lossy(&line))?;
                    if !is_board || self.is_board_reply(&line) {
                        return Ok(line);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let cause = self.transport.cause_of_end();
                    return Err(Crashed(format!("{name} ended before it replied to {what}: {cause}")));
                }
            }
        }
        let remedy = match self.address {
            Address::Serial { .. } if self.id == 1 => "check the port and its baud rate",
            _ => "flush its output after each line",
        };
        Err(Crashed(format!(
            "{name} did not reply to {what} within {:?}; {remedy}, or raise --exec-timeout",
            self.timeout
        )))
    }

    /// A board has one line for both replies and debug output, and may answer each repeat of the greeting.
    fn is_board_reply(&self, line: &[u8]) -> bool {
        match wire::object(line) {
            Some(object) => !object["id"].is_null() && (object["id"] == 1) == (self.id == 1),
            None => self.id > 1 && line.starts_with(b"{\""),
        }
    }

    fn send(&mut self, message: &Value) -> Result<(), LinkError> {
        self.write_log(">", &message.to_string())?;
        match self.transport.outgoing.send_timeout(format!("{message}\n"), self.timeout) {
            Err(error) if error.is_timeout() => Err(Broken(format!("{} does not read its input", self.address.name()))),
            _ => Ok(()),
        }
    }

    fn note_frame(&mut self, line: &Value, direction: &str) {
        if let Some(data) = line["data"].as_str().filter(|_| line["kind"] == "frame") {
            self.last_frame = Some(format!("; the last frame, {direction} it, was {}", shown(data.as_bytes())));
        }
    }

    /// Unbuffered, so that the log is whole however the run ends.
    fn write_log(&mut self, mark: &str, text: &str) -> Result<(), LinkError> {
        let Some(log) = &mut self.log else { return Ok(()) };
        let written = log.write_all(format!("{mark} {}\n", printable(text.trim_end())).as_bytes());
        written.map_err(|error| Broken(format!("cannot write to the file of --exec-log: {error}")))
    }
}

fn create_log(path: &Path, force: bool) -> Result<File> {
    ensure!(force || !path.is_file(), "{} exists; give --force to replace it", path.display());
    File::create(path).with_context(|| format!("cannot create {}", path.display()))
}

/// The start of a line, quoted for a message.
fn shown(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(line);
    let start: String = text.trim().chars().take(SHOWN_CHARACTERS).collect();
    format!("`{}{}`", printable(&start), if start.len() < text.trim().len() { "..." } else { "" })
}
