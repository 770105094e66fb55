//! The byte streams that carry the protocol: a program's pipes, a serial port or a TCP connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};
use serial2::SerialPort;

pub(super) const LONGEST_LINE: usize = 1 << 16;
const DEFAULT_BAUD: u32 = 115_200;
/// How often a wait looks for Ctrl-C, or for the end of a program.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long a program may take to exit, once its input or output is closed.
const EXIT_TIMEOUT: Duration = Duration::from_secs(1);

/// Where the stack under test is.
#[derive(Clone, Debug)]
pub(super) enum Address {
    Command(String),
    Serial { port: String, baud: u32 },
    Tcp(String),
}

impl Address {
    pub(super) fn parse(kind: &str, address: &str) -> Result<Self> {
        Ok(match kind {
            "serial" => {
                let (port, baud) = match address.split_once(',') {
                    Some((port, option)) => (port, option.strip_prefix("baud=").and_then(|baud| baud.parse().ok())),
                    None => (address, Some(DEFAULT_BAUD)),
                };
                let baud = baud.filter(|&baud| baud > 0 && !port.is_empty());
                let baud =
                    baud.context("write serial:PORT or serial:PORT,baud=N, as in serial:/dev/ttyACM0,baud=921600")?;
                Self::Serial { port: port.to_owned(), baud }
            }
            "tcp" => {
                let is_whole = |(host, port): (&str, &str)| !host.is_empty() && port.parse::<u16>().is_ok();
                ensure!(
                    address.rsplit_once(':').is_some_and(is_whole),
                    "write tcp:HOST:PORT, as in tcp:localhost:4443"
                );
                Self::Tcp(address.to_owned())
            }
            _ if address.trim().is_empty() => bail!("give the command after exec:, as in 'exec:python3 card.py'"),
            _ => Self::Command(address.to_owned()),
        })
    }

    /// What messages call it.
    pub(super) fn name(&self) -> &'static str {
        if self.is_board() { "the board" } else { "the exec: program" }
    }

    pub(super) fn is_board(&self) -> bool {
        !matches!(self, Self::Command(_))
    }
}

/// Lines in both directions. Threads do the reading and writing, so a peer that does neither cannot block us.
/// Dropping it ends a program, with all that the program has started.
pub(super) struct Transport {
    pub(super) outgoing: Sender<String>,
    pub(super) incoming: Receiver<Vec<u8>>,
    handle: Handle,
}

enum Handle {
    Process(Child),
    Socket(TcpStream),
    Serial(Arc<SerialPort>),
    Closed,
}

impl Transport {
    pub(super) fn open(address: &Address, timeout: Duration) -> Result<Self> {
        match address {
            Address::Command(command) => {
                let mut shell = Command::new("sh");
                #[cfg(unix)]
                std::os::unix::process::CommandExt::process_group(&mut shell, 0);
                shell.args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped());
                let mut child = shell.spawn().context("cannot start sh, which runs exec: commands")?;
                let (input, output) = child.stdin.take().zip(child.stdout.take()).context("it has no pipes")?;
                Ok(Self::over(output, input, Handle::Process(child)))
            }
            Address::Serial { port, baud } => {
                let remedy = "check its name, and that you may use it (on Debian, the group dialout)";
                let mut serial = SerialPort::open(port, *baud)
                    .with_context(|| format!("cannot open the serial port {port} at {baud} baud; {remedy}"))?;
                serial.set_read_timeout(POLL_INTERVAL).and_then(|()| serial.discard_input_buffer())?;
                let serial = Arc::new(serial);
                let end = || SerialEnd(Arc::downgrade(&serial));
                Ok(Self::over(end(), end(), Handle::Serial(Arc::clone(&serial))))
            }
            Address::Tcp(address) => {
                let socket = connect(address, timeout)
                    .with_context(|| format!("cannot connect to {address}; check that the board listens there"))?;
                socket.set_nodelay(true)?;
                Ok(Self::over(socket.try_clone()?, socket.try_clone()?, Handle::Socket(socket)))
            }
        }
    }

    fn over(input: impl Read + Send + 'static, mut output: impl Write + Send + 'static, handle: Handle) -> Self {
        let ((outgoing, messages), (lines, incoming)) = (bounded::<String>(1), bounded(1));
        std::thread::spawn(move || messages.iter().try_for_each(|line| output.write_all(line.as_bytes())));
        std::thread::spawn(move || read_lines(input, &lines));
        Self { outgoing, incoming, handle }
    }

    /// Why its output has ended.
    pub(super) fn cause_of_end(&mut self) -> String {
        let Handle::Process(child) = &mut self.handle else { return "the connection was lost".to_owned() };
        let began = Instant::now();
        while began.elapsed() < EXIT_TIMEOUT {
            if let Ok(Some(status)) = child.try_wait() {
                return describe(status);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
        "it closed its standard output".to_owned()
    }

    pub(super) fn close(&mut self) {
        self.outgoing = bounded(0).0;
        match std::mem::replace(&mut self.handle, Handle::Closed) {
            Handle::Process(mut child) => {
                self.incoming.recv_timeout(EXIT_TIMEOUT).ok();
                // A group's number is not given out again while any of its members is left.
                let kill = format!("kill -s KILL -- -{}", child.id());
                Command::new("sh").args(["-c", &kill]).stdin(Stdio::null()).stderr(Stdio::null()).status().ok();
                child.kill().ok();
                child.wait().ok();
            }
            Handle::Socket(socket) => drop(socket.shutdown(Shutdown::Both)),
            // The threads let go of the port at their next timeout, and until then would take bytes from its next user.
            Handle::Serial(port) => {
                drop(port);
                while self.incoming.recv_timeout(EXIT_TIMEOUT).is_ok() {}
            }
            Handle::Closed => {}
        }
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        self.close();
    }
}

fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut outcome = Err(io::ErrorKind::AddrNotAvailable.into());
    for candidate in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, timeout));
    }
    outcome
}

/// A shell reports a command that a signal has killed as the status 128 plus its number.
fn describe(status: ExitStatus) -> String {
    #[cfg(unix)]
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    #[cfg(not(unix))]
    let signal = None;
    let name = |number| signal_hook::low_level::signal_name(number).map(|name| format!("{name} (signal {number})"));
    match (signal, status.code()) {
        (Some(number), _) => format!("it was killed by {}", name(number).unwrap_or(format!("signal {number}"))),
        (_, Some(code @ (126 | 127))) => format!("it exited with status {code}; check the command"),
        (_, code) => match code.and_then(|code| name(code - 128)) {
            Some(name) => format!("its shell reports that it was killed by {name}"),
            None => format!("it exited with status {}", code.unwrap_or(-1)),
        },
    }
}

fn read_lines(input: impl Read, lines: &Sender<Vec<u8>>) {
    let mut input = BufReader::new(input);
    loop {
        let mut line = Vec::new();
        let read = input.by_ref().take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut line);
        if !matches!(read, Ok(1..)) || lines.send(line).is_err() {
            return;
        }
    }
}

/// One thread's use of a serial port. It waits through timeouts, and ends when the [`Transport`] closes the port.
struct SerialEnd(Weak<SerialPort>);

impl SerialEnd {
    fn retry(&self, mut act: impl FnMut(&SerialPort) -> io::Result<usize>) -> io::Result<usize> {
        while let Some(port) = self.0.upgrade() {
            match act(&port) {
                Err(error) if error.kind() == io::ErrorKind::TimedOut => {}
                outcome => return outcome,
            }
        }
        Ok(0)
    }
}

impl Read for SerialEnd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(|port| port.read(buffer))
    }
}

impl Write for SerialEnd {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.retry(|port| port.write(buffer))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
