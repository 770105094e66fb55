//! How weak an answer a reader still hears (ISO/IEC 10373-6, 7.1.5).

use super::ReaderTester;
use super::step::{Action, Expected, ReaderStep};
use crate::link::USUAL_DEPTH;
use crate::suite::scenario::{Bench, Interpreter, Stop};

/// ISO/IEC 10373-6, 7.1.5.2.
const DETECTIONS: usize = 10;
/// Of 3 dB each.
const SWEEP_STEPS: i32 = 14;

impl ReaderTester {
    /// Whether the reader goes on from each of ten answers to its request, sent at `depth`.
    fn detects(&mut self, bench: &mut Bench<'_>, depth: f64) -> Result<bool, Stop> {
        for _ in 0..DETECTIONS {
            self.begin(bench, self.card.card_type)?;
            self.await_request(bench)?;
            self.card.emulated.depth = depth;
            let selection = vec![Expected::Anticollision(1), Expected::Select(1), Expected::Attrib];
            match self.run_step(bench, &ReaderStep::new(Action::Answer, selection, "the card's selection")) {
                Err(Stop::Failed { .. }) => return Ok(false),
                Err(Stop::Spoiled(_)) if depth < USUAL_DEPTH => return Ok(false),
                outcome => outcome?,
            }
        }
        Ok(true)
    }

    pub(super) fn sweep(&mut self, bench: &mut Bench<'_>, limit_percent: f64) -> Result<(), Stop> {
        let mut weakest = None;
        for depth in (0..SWEEP_STEPS).map(|step| USUAL_DEPTH * 0.5f64.powf(f64::from(step) / 2.0)) {
            if !self.detects(bench, depth)? {
                break;
            }
            weakest = Some(depth * 100.0);
        }
        let found = weakest.map_or("no level at which ten answers in a row are heard".to_owned(), |percent| {
            format!("ten answers in a row heard down to {percent:.2} % of the carrier")
        });
        match weakest.is_some_and(|percent| percent <= limit_percent * 1.001) {
            true => {
                bench.note(format!("{found}; the limit of {limit_percent} % is not the standard's, which is in mV"))
            }
            false => return Err(Stop::failed(format!("ten answers heard at {limit_percent} % of the carrier"), found)),
        }
        Ok(())
    }
}
