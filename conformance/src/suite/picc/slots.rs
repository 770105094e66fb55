//! The tests of a Type B card's choice of slot.

use super::CardTester;
use super::command::Command;
use super::expected::Answer;
use crate::suite::scenario::{Bench, Stop};

const ROUNDS: u32 = 256;
/// The chi-square values that chance exceeds once in 200 runs, for 2, 4, 8 and 16 slots (Table G.49).
const QUANTILES: [f64; 4] = [7.879, 12.838, 20.278, 32.801];
const MOST_SPOILED_ROUNDS: u32 = 64;

impl CardTester {
    pub(super) fn slot_markers(&mut self, bench: &mut Bench<'_>, is_answered: bool) -> Result<(), Stop> {
        match self.answered_slots(bench, 16)? {
            slots if slots.len() == usize::from(is_answered) => Ok(()),
            slots => {
                Err(Stop::failed(if is_answered { "an ATQB in exactly one slot" } else { "mute" }, in_slots(&slots)))
            }
        }
    }

    fn answered_slots(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<Vec<u8>, Stop> {
        let mut answered = Vec::new();
        for slot in 2..=slots {
            answered.extend(self.gets_atqb(bench, Command::Slot(slot))?.then_some(slot));
        }
        Ok(answered)
    }

    fn gets_atqb(&mut self, bench: &mut Bench<'_>, command: Command) -> Result<bool, Stop> {
        self.state.last_answer = None;
        self.expect(bench, command, &[Answer::Atqb, Answer::Mute]).map(|()| self.state.last_answer.is_some())
    }

    /// G.4.5.2: each request is answered in exactly one slot, and the slots are equally likely.
    ///
    /// Chance alone exceeds the limit once in 200 runs, so it takes two such series in a row to fail a card.
    pub(super) fn slot_statistics(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<(), Stop> {
        let limit = QUANTILES[slots.ilog2() as usize - 1];
        let mut series = Vec::new();
        for _ in 0..2 {
            let counts = self.count_slots(bench, slots)?;
            let value = chi_square(&counts);
            bench.note(format!("{slots} slots: chi-square {value:.2}, limit {limit}"));
            if value <= limit {
                return Ok(());
            }
            series.push(format!("{value:.2}, from the counts {counts:?}"));
        }
        Err(Stop::failed(format!("a chi-square of at most {limit} in one of two series"), series.join(", and ")))
    }

    fn count_slots(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<Vec<u32>, Stop> {
        let (mut counts, mut spoiled) = (vec![0_u32; slots.into()], 0);
        while counts.iter().sum::<u32>() < ROUNDS {
            match self.draw_slot(bench, slots) {
                // Rounds are independent, and a radio may not last all of them without an underrun.
                Err(Stop::Spoiled(_)) if spoiled < MOST_SPOILED_ROUNDS => {
                    spoiled += 1;
                    self.reset(bench)?;
                }
                slot => counts[usize::from(slot? - 1)] += 1,
            }
        }
        Ok(counts)
    }

    fn draw_slot(&mut self, bench: &mut Bench<'_>, slots: u8) -> Result<u8, Stop> {
        if self.gets_atqb(bench, Command::reqb(slots))? {
            return Ok(1);
        }
        match self.answered_slots(bench, slots)?[..] {
            [slot] => Ok(slot),
            ref answered => Err(Stop::failed(format!("an ATQB in exactly one of {slots} slots"), in_slots(answered))),
        }
    }
}

fn in_slots(slots: &[u8]) -> String {
    if slots.is_empty() { "no answer".to_owned() } else { format!("an ATQB in the slots {slots:?}") }
}

fn chi_square(counts: &[u32]) -> f64 {
    let mean = f64::from(counts.iter().sum::<u32>()) / counts.len() as f64;
    counts.iter().map(|&count| (f64::from(count) - mean).powi(2) / mean).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_slots_may_differ_by_44_but_not_by_46() {
        assert!(chi_square(&[150, 106]) <= QUANTILES[0] && chi_square(&[151, 105]) > QUANTILES[0]);
        assert_eq!(chi_square(&[128, 128, 0, 0]), 256.0);
    }
}
