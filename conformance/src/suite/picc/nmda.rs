//! The steps that the NMDA specification 2.0 adds to a card's tests.

use proxscope_decoders::{CardType, Event, Periods, Side};

use super::command::Command;
use super::expected::Answer;
use super::frame_options::{Crc, FrameOptions};
use super::{CardTester, SETTLING};
use crate::suite::scenario::{Bench, Stop, words};

const RAMP_STEPS: u32 = 16;
/// Bytes that, with a wrong CRC, are no command to any card.
const FILLER: [u8; 4] = [0x55; 4];

/// A field that rises as it does for a card on its way to the reader (7.1, Figure 7.1).
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    /// In A/m.
    pub(super) strength: f64,
    pub(super) time: Periods,
    /// Each step carries a frame of this type.
    pub(super) modulation: Option<CardType>,
}

impl CardTester {
    /// Ends when the field is at full strength and unmodulated.
    pub(super) fn ramp(&mut self, bench: &mut Bench<'_>, ramp: Ramp) -> Result<(), Stop> {
        self.power_off(bench)?;
        bench.wait(SETTLING)?;
        for step in 1..=RAMP_STEPS {
            // A radio changes its gain at once, so all before must have been played.
            bench.listen(Periods(0.0))?;
            self.set_strength(bench, ramp.strength * f64::from(step) / f64::from(RAMP_STEPS))?;
            if step < RAMP_STEPS {
                bench.wait(ramp.time * (1.0 / f64::from(RAMP_STEPS - 1)))?;
            }
            if let Some(card_type) = ramp.modulation {
                let mut options = FrameOptions::default();
                (options.card_type, options.crc, options.timeout) = (Some(card_type), Crc::Wrong, Some(Periods(0.0)));
                self.transceive(bench, &Command::Raw(FILLER.to_vec()), &options, &[])?;
            }
        }
        if ramp.modulation.is_none() && self.declaration.strongest_field().is_some() {
            bench.mark_not_run("a radio cannot time a frame from a change of its gain, so the request came late");
        }
        Ok(())
    }

    /// 7.3.3.1, for a card that has been active.
    pub(super) fn require_new_pupi(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let before = self.card().atqb.map(|atqb| atqb.pupi);
        self.reset(bench)?;
        self.expect(bench, Command::reqb(1), &[Answer::Atqb])?;
        match self.card().atqb.map(|atqb| atqb.pupi).filter(|&pupi| Some(pupi) == before) {
            Some(pupi) => Err(Stop::failed("a new PUPI", format!("{} again", words::shown(&pupi)))),
            None => Ok(()),
        }
    }
}

/// 5.1.2: between the commands of this case and their answers, nothing that a receiver takes for modulation.
pub(super) fn require_quiet(bench: &mut Bench<'_>) -> Result<(), Stop> {
    if !bench.has_front_end() {
        return Err(Stop::NotRun("a protocol stack has no load to measure".to_owned()));
    }
    let mut command = None;
    for observed in bench.observed() {
        match (&observed.event, command) {
            (Event::Frame(frame), _) => command = Some(frame.end).filter(|_| frame.from == Side::Pcd),
            (Event::Field { .. }, _) => command = None,
            (Event::Activity(noise), Some(end)) => {
                let micros = bench.rate().periods_between(end, noise.start).seconds() * 1e6;
                return Err(Stop::failed("a steady load", format!("modulation {micros:.0} µs after a command")));
            }
            _ => {}
        }
    }
    Ok(())
}
