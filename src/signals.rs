//! Ctrl-C and SIGTERM ask a run to finish its files and print its summary.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// `timeout` and some shells send one signal twice. Only a later one means "now".
const IMPATIENCE: Duration = Duration::from_secs(1);

static RECEIVED: AtomicBool = AtomicBool::new(false);

/// Until this is called, a signal ends the program at once, which is right while nothing is open.
pub(crate) fn catch() {
    static CATCH: Once = Once::new();
    CATCH.call_once(|| watch(&[SIGINT, SIGTERM]));
}

/// A transmitter must also be stopped in good order when its terminal closes, and on Ctrl-\.
#[cfg(feature = "soapy")]
pub(crate) fn catch_for_transmitter() {
    #[cfg(unix)]
    {
        static CATCH: Once = Once::new();
        CATCH.call_once(|| watch(&[signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT]));
    }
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
