//! Ctrl-C, SIGTERM and a closed terminal ask a run to finish its files and print its summary.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// `timeout` and some shells send one signal twice. Only a repeat after this long ends the program at once.
const IMPATIENCE: Duration = Duration::from_secs(1);

static RECEIVED: AtomicBool = AtomicBool::new(false);

/// Until this is called, a signal ends the program at once, which is right while nothing is open.
pub(crate) fn catch() {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| watch(if hang_up_would_kill() { &[SIGINT, SIGTERM, SIGHUP] } else { &[SIGINT, SIGTERM] }));
}

/// Under `nohup` SIGHUP is ignored, and must stay so. Only Linux shows this, in /proc.
fn hang_up_would_kill() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|signals| signals >> (SIGHUP - 1) & 1 == 0)
}

/// A transmitter must also be stopped in good order when its terminal closes, and on Ctrl-\.
#[cfg(feature = "soapy")]
pub(crate) fn catch_for_transmitter() {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| watch(&[SIGHUP, signal_hook::consts::SIGQUIT]));
}

fn watch(signals: &[i32]) {
    let Ok(mut signals) = Signals::new(signals) else { return };
    std::thread::spawn(move || {
        let mut first = None;
        for signal in &mut signals {
            RECEIVED.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > IMPATIENCE {
                emulate_default_handler(signal).ok();
            }
        }
    });
}

/// Acts as if a signal had come.
pub(crate) fn raise() {
    RECEIVED.store(true, Ordering::Relaxed);
}

pub(crate) fn received() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}
