//! A simulated clock is exact, so a radio's tolerance excuses nothing.

use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{IdealAir, Lockstep, Move, ReaderStack, Stimulus};
use proxscope_conformance::reference::ReferenceReader;
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, Pass};
use proxscope_decoders::Periods;

use crate::{SUITE, reader, run_on};

const LONGEST_SFGT: f64 = (4096 << 14) as f64;

/// Ends the longest start-up guard time this much early.
struct Early(ReferenceReader, f64);

impl ReaderStack for Early {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        let mut next = self.0.react(stimulus)?;
        if let Move::Send { delay, .. } = &mut next {
            *delay = Periods(delay.0.min(LONGEST_SFGT - self.1));
        }
        Ok(next)
    }
}

#[test]
fn a_stack_must_keep_sfgt_to_the_carrier_period() {
    let verdict = |early| {
        run_on(Lockstep::new(Early(reader(""), early), IdealAir::default()), "iso", &SUITE, &["H.11"])[0].verdict
    };
    assert_eq!([0.0, 1.0, 30_000.0].map(verdict), [Pass, Fail, Fail]);
}
