//! The real terminal: taking it over, the loop of keys and pictures, and giving it back.

use std::io::{self, BufWriter, Stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use crossterm::event::{self, Event, KeyCode, KeyModifiers};
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;

use crate::{Dashboard, Host, Request};

/// Between pictures, while no key is pressed.
const PERIOD: Duration = Duration::from_millis(66);
/// Buttons and the wheel only: crossterm's own command also reports every movement, which floods a slow link.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

static TAKEN: AtomicBool = AtomicBool::new(false);

type Screen = Terminal<CrosstermBackend<BufWriter<Stdout>>>;

/// Locks a dashboard that threads share.
pub fn lock(dashboard: &Mutex<Dashboard>) -> MutexGuard<'_, Dashboard> {
    dashboard.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows `dashboard` until the user quits, while another thread pushes updates into it.
///
/// It is locked only while a picture is composed, never while the terminal is written to, so a slow terminal holds
/// nothing up. The terminal is restored on return, and before the message of a panic on any thread.
pub fn run(dashboard: &Mutex<Dashboard>, host: &mut impl Host) -> io::Result<()> {
    let shown = take_terminal().and_then(|mut screen| {
        let shown = show(&mut screen, dashboard, host);
        // Dropping it would complain to a terminal that has hung up, and panic.
        if screen.show_cursor().is_err() {
            std::mem::forget(screen);
        }
        shown
    });
    give_back_terminal();
    shown
}

fn show(screen: &mut Screen, dashboard: &Mutex<Dashboard>, host: &mut impl Host) -> io::Result<()> {
    let (events, mut last_tick) = (read_events()?, Instant::now());
    while let Some(status) = host.status().filter(|_| TAKEN.load(Ordering::Relaxed)) {
        lock(dashboard).tick(status, std::mem::replace(&mut last_tick, Instant::now()).elapsed());
        screen.draw(|frame| lock(dashboard).draw(frame))?;
        let first = match events.recv_timeout(PERIOD) {
            Ok(event) => event,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        for event in std::iter::once(first).chain(events.try_iter()) {
            let event = event?;
            if event
                .as_key_event()
                .is_some_and(|key| (key.code, key.modifiers) == (KeyCode::Char('l'), KeyModifiers::CONTROL))
            {
                execute!(screen.backend_mut(), Clear(ClearType::All))?;
                screen.swap_buffers();
            }
            let request = lock(dashboard).handle(&event);
            match request {
                Some(Request::Quit) => return Ok(()),
                Some(request) => host.obey(request),
                None => {}
            }
        }
    }
    Ok(())
}

/// Keys are read on a thread of their own, since crossterm never returns from a terminal that has hung up.
fn read_events() -> io::Result<Receiver<io::Result<Event>>> {
    let (sender, events) = crossbeam_channel::bounded(256);
    std::thread::Builder::new().name("keys".into()).spawn(move || {
        while TAKEN.load(Ordering::Relaxed) {
            let event = event::poll(PERIOD).and_then(|ready| ready.then(event::read).transpose()).transpose();
            if event.is_some_and(|event| sender.send(event).is_err()) {
                break;
            }
        }
    })?;
    Ok(events)
}

fn take_terminal() -> io::Result<Screen> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            give_back_terminal();
            report(panic);
        }));
    });
    terminal::enable_raw_mode()?;
    TAKEN.store(true, Ordering::Relaxed);
    execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All), Print(MOUSE_ON))?;
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))
}

fn give_back_terminal() {
    if TAKEN.swap(false, Ordering::Relaxed) {
        execute!(io::stdout(), Print(MOUSE_OFF), LeaveAlternateScreen, cursor::Show).ok();
        terminal::disable_raw_mode().ok();
    }
}
