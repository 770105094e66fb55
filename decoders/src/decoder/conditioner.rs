//! Cancels tones and blanks clicks in the newest samples, and then releases them to the scanner.

use proxscope_dsp::internal::{Blanked, Blanker, Scale, ToneCanceller};

use crate::Impairment;
use crate::signal::Signal;

pub(super) struct Conditioner {
    tones: ToneCanceller,
    blanker: Blanker,
    /// The samples after the released ones that the canceller has finished with.
    cancelled: usize,
}

impl Conditioner {
    pub(super) fn new(scale: Scale) -> Self {
        Self { tones: ToneCanceller::new(scale), blanker: Blanker::new(scale), cancelled: 0 }
    }

    /// The held samples were dropped, and `count` more left out.
    pub(super) fn skip(&mut self, count: u64) {
        self.tones.skip(count);
        self.blanker.reset();
        self.cancelled = 0;
    }

    /// Releases all that later samples cannot change: everything, if these are the `last`.
    pub(super) fn process(&mut self, signal: &mut Signal, last: bool) {
        let (start, from) = (signal.end(), self.cancelled);
        self.cancelled += self.tones.process(signal.held(from..usize::MAX), last);
        let span = start + from as f64..start + self.cancelled as f64;
        let (one_sided, two_sided) =
            self.tones.found(signal.carrier_frequency.map(|frequency| -frequency), signal.quantisation.step());
        for (is_found, impairment) in [(one_sided, Impairment::Interferer), (two_sided, Impairment::Ripple)] {
            if is_found {
                signal.impairments.note(impairment, span.clone());
            }
        }

        signal.has_tone_at_subcarrier = self.tones.is_at_subcarrier();

        let mut removed = Vec::new();
        // What is left of a tone would pass for a subcarrier, and a reader's edge in it for a step in gain.
        let (quantisation, has_tones) = (signal.quantisation, one_sided || two_sided);
        let blanked = self.blanker.process(signal.held(0..self.cancelled), quantisation, !has_tones, &mut removed);
        for (what, span) in removed {
            let impairment = if what == Blanked::Click { Impairment::Click } else { Impairment::GainStep };
            signal.impairments.note(impairment, start + span.start as f64..start + span.end as f64);
        }
        let done = if last { self.cancelled } else { blanked };
        signal.release(done);
        self.cancelled -= done;
    }
}
