//! The dashboard after a million frames: how long a redraw takes, and how much memory it holds.
//!
//! Every frame has a waveform of its own and two in five break a rule. A redraw is composing the screen, comparing it
//! with the last one and encoding the difference; new frames and samples arrive before each. Times are
//! processor time, so that other programs do not count.

#[path = "../tests/dashboard/script.rs"]
mod script;

use std::io;
use std::sync::Arc;

use cpu_time::ThreadTime;
use crossterm::event::KeyCode;
use proxscope_decoders::Event;
use proxscope_tui::{Dashboard, Observation, Origin, Source, Update};
use ratatui::backend::CrosstermBackend;
use ratatui::layout::Rect;
use ratatui::{Terminal, TerminalOptions, Viewport};

const FRAMES: usize = 1_000_000;
const REDRAWS: usize = 500;

fn main() -> io::Result<()> {
    let session: Vec<_> = script::session().into_iter().filter(|one| one.meaning.is_some()).collect();
    let mut frames = session.iter().cycle().map(fresh);
    let mut dashboard = Dashboard::new(Source::new("benchmark", Origin::Live, script::rate()), true);
    let began = ThreadTime::now();
    frames.by_ref().take(FRAMES).for_each(|frame| dashboard.push(frame));
    println!("{FRAMES} frames made and taken in: {:.1} s", began.elapsed().as_secs_f64());

    let samples: Vec<_> = (0..8).map(script::samples).collect();
    println!("{:<12} {:>7} {:>8} {:>8}  (ms, {REDRAWS} redraws)", "view", "size", "median", "99 %");
    for (key, view) in ('1'..).zip(["overview", "frame", "timing", "violations", "signal"]) {
        dashboard.handle(&crossterm::event::Event::Key(KeyCode::Char(key).into()));
        for (width, height) in [(80, 24), (200, 60)] {
            let viewport = Viewport::Fixed(Rect::new(0, 0, width, height));
            let backend = CrosstermBackend::new(io::BufWriter::new(io::sink()));
            let mut terminal = Terminal::with_options(backend, TerminalOptions { viewport })?;
            let mut times = Vec::new();
            for samples in samples.iter().cycle().take(REDRAWS) {
                frames.by_ref().take(33).for_each(|frame| dashboard.push(frame));
                dashboard.push(Update::Samples(samples.clone()));
                let began = ThreadTime::now();
                terminal.draw(|frame| dashboard.draw(frame))?;
                times.push(began.elapsed().as_secs_f64() * 1e3);
            }
            times.sort_by(f64::total_cmp);
            let size = format!("{width}x{height}");
            println!("{view:<12} {size:>7} {:>8.2} {:>8.2}", times[REDRAWS / 2], times[REDRAWS * 99 / 100]);
        }
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    println!("peak memory: {}", peak.map_or("not known on this system", str::trim));
    Ok(())
}

/// A copy that shares no memory with `observation`.
fn fresh(observation: &Observation) -> Update {
    let mut copy = observation.clone();
    if let Event::Frame(frame) = &mut copy.event {
        frame.waveform = frame.waveform.as_deref().cloned().map(Arc::new);
    }
    script::update(copy)
}
