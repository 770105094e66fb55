//! The real `pcscd`, with `vpcd` as its reader and the reference card on that.
//!
//! Each test has a daemon of its own, on a socket in its folder. The card connects to `vpcd` over loopback. A message
//! is a length of two bytes, and then an APDU or one byte of control.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::{Arc, LazyLock, Mutex};

use proxscope::{BitRate, CardType, Reader};

use crate::bench::{Bench, wait_until};

/// The second slot has the card, since a name without spaces fits only that.
pub(crate) const DEVICE: &str = "--device pcsc:01";
const DRIVER: &str = "/usr/lib/pcsc/drivers/serial/libifdvpcd.so";
/// What a contactless reader makes up for a card of ISO/IEC 14443-4.
const ATR: [u8; 5] = [0x3B, 0x80, 0x80, 0x01, 0x01];

static LOOPBACK: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("loopback.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pcscd/loopback.cpp");
    assert!(Command::new("g++").args(["-shared", "-fPIC", source, "-o"]).arg(&library).status().unwrap().success());
    library
});

/// How the reader and its card behave, and what they were sent.
#[derive(Default)]
pub(crate) struct Script {
    pub(crate) has_test_commands: bool,
    /// The card is taken away for good at this APDU, counted from 1.
    pub(crate) removed_at: Option<usize>,
    /// These get no whole response.
    pub(crate) misses: Vec<usize>,
    pub(crate) apdus: Vec<Vec<u8>>,
    pub(crate) power_ups: usize,
}

pub(crate) struct Pcscd {
    pub(crate) bench: Bench,
    pub(crate) script: Arc<Mutex<Script>>,
    daemon: Child,
}

impl Pcscd {
    /// `card` is a simulated card, or empty for none.
    pub(crate) fn start(card: &'static str, script: Script) -> Self {
        let (bench, script) = (Bench::new(), Arc::new(Mutex::new(script)));
        std::fs::create_dir(bench.path("readers")).unwrap();
        let reader = format!("FRIENDLYNAME \"Virtual\"\nDEVICENAME /dev/null:0\nLIBPATH {DRIVER}\n");
        std::fs::write(bench.path("readers/vpcd"), reader).unwrap();
        std::os::unix::fs::symlink(&*LOOPBACK, bench.path("loopback.so")).unwrap();
        // It takes a socket that is not the system's only as systemd would hand it over.
        let socket = OwnedFd::from(UnixListener::bind(bench.path("pcscd")).unwrap());
        let line = r#"export LISTEN_PID=$$ LISTEN_FDS=1 LD_PRELOAD=./loopback.so PORTS="$PWD/ports"
            exec /usr/sbin/pcscd --foreground --config "$PWD/readers" 3<&0 </dev/null >log"#;
        let daemon = Command::new("sh").args(["-c", line]).current_dir(bench.path("")).stdin(socket).spawn().unwrap();
        let (mut started, mut port) = (Self { daemon, bench, script: script.clone() }, None);
        wait_until(|| {
            assert_eq!(started.daemon.try_wait().unwrap(), None, "pcscd ended; it needs the folder /run/pcscd");
            let ports = std::fs::read_to_string(started.bench.path("ports")).unwrap_or_default();
            port = ports.lines().nth(1).and_then(|port| port.parse::<u16>().ok());
            port.is_some()
        });
        if !card.is_empty() {
            let driver = TcpStream::connect(("127.0.0.1", port.unwrap())).unwrap();
            std::thread::spawn(move || serve(driver, card, &script));
            wait_until(|| started.bench.run(&format!("send --activate {DEVICE}")).code == Some(0));
            started.script.lock().unwrap().power_ups = 0;
        }
        started
    }

    pub(crate) fn stop(&mut self) {
        self.daemon.kill().and_then(|()| self.daemon.wait()).ok();
    }
}

impl Drop for Pcscd {
    fn drop(&mut self) {
        self.stop();
    }
}

/// To close the connection is to take the card away.
fn serve(mut driver: TcpStream, card: &str, script: &Mutex<Script>) -> io::Result<()> {
    let mut active: Option<Reader> = None;
    loop {
        let mut length = [0; 2];
        driver.read_exact(&mut length)?;
        let mut message = vec![0; u16::from_be_bytes(length).into()];
        driver.read_exact(&mut message)?;
        let mut script = script.lock().unwrap();
        if message.len() > 1 {
            script.apdus.push(message.clone());
        }
        let response = match message[..] {
            [4] => ATR.to_vec(),
            [control] => {
                (active, script.power_ups) = (None, script.power_ups + usize::from(control > 0));
                continue;
            }
            _ if script.removed_at == Some(script.apdus.len()) => return Ok(()),
            _ if script.misses.contains(&script.apdus.len()) => vec![0],
            // This reader has no fc/16.
            [0xFF, 0x92, rate, ..] if script.has_test_commands && rate & 3 == 3 => vec![0x6A, 0x84],
            [0xFF, 0x92 | 0x94 | 0x96, ..] if script.has_test_commands => vec![0x90, 0],
            _ => active.get_or_insert_with(|| activated(card)).transmit(&message).unwrap(),
        };
        driver.write_all(&[&(response.len() as u16).to_be_bytes(), &response[..]].concat())?;
    }
}

fn activated(card: &str) -> Reader {
    let mut reader = Reader::open(card, &["--rate", "4M"]).unwrap();
    reader.sense(CardType::A).and_then(|_| reader.activate(BitRate::FC_128)).unwrap();
    reader
}
