//! What the timing rules need to remember of a frame.

use proxscope_decoders::protocol::{Meaning, Message, Name};
use proxscope_decoders::{BitRate, CardType, Edge, Frame, Side, Timing};

use super::recorder::Doubt;
use crate::Situation;

#[derive(Clone, Debug)]
pub(super) struct TimedFrame {
    pub(super) card_type: CardType,
    pub(super) from: Side,
    pub(super) rate: BitRate,
    pub(super) name: Name,
    /// The key of its card, if that is known.
    pub(super) card: Option<u64>,
    /// The PUPI in an ATQB.
    pub(super) pupi: Option<[u8; 4]>,
    /// Its edge times, or why they cannot be trusted.
    pub(super) timing: Result<Timing, Doubt>,
}

impl TimedFrame {
    pub(super) fn new(frame: &Frame, meaning: &Meaning) -> Self {
        let timing = match &frame.timing {
            None => Err(Doubt::NoEdges),
            Some(timing) if meaning.trusted => Ok(timing.clone()),
            Some(_) if meaning.name() == Name::Enciphered => Err(Doubt::Enciphered),
            Some(_) => Err(Doubt::Damaged),
        };
        Self {
            card_type: frame.card_type,
            from: frame.from,
            rate: frame.rate,
            name: meaning.name(),
            card: meaning.card.map(|card| card.key),
            pupi: if let Message::Atqb(atqb) = &meaning.message { Some(atqb.pupi) } else { None },
            timing,
        }
    }

    /// Notes that unreadable modulation followed it, which may have been a frame.
    pub(super) fn interrupt(&mut self) {
        if self.timing.is_ok() {
            self.timing = Err(Doubt::Interrupted);
        }
    }

    pub(super) fn situation(&self) -> Situation {
        Situation::new(self.card_type, self.from, self.rate)
    }

    pub(super) fn timing(&self) -> Result<&Timing, Doubt> {
        self.timing.as_ref().map_err(|doubt| *doubt)
    }

    pub(super) fn start(&self) -> Result<Edge, Doubt> {
        self.timing().map(|timing| timing.start)
    }

    pub(super) fn end(&self) -> Result<Edge, Doubt> {
        self.timing().map(|timing| timing.end)
    }

    pub(super) fn is_request(&self) -> bool {
        matches!(self.name, Name::Reqa | Name::Wupa | Name::Reqb | Name::Wupb)
    }
}
