//! The operations of ISO/IEC 14443-3 and -4: the reader state machine, run over a device.

use proxscope_decoders::protocol::Name;
use proxscope_decoders::protocol::reader::{Failure, Outcome, Progress, ReaderMachine};
use proxscope_decoders::{CardType, Periods, Side};

use super::{Activation, Card, Error, Reader, Result, SETTLING};

impl Reader {
    /// Resets the field and looks for a card of `card_type`; of several, it picks one. A Type A card is left selected.
    pub fn sense(&mut self, card_type: CardType) -> Result<Option<Card>> {
        self.power_off()?;
        match self.run(|machine| machine.sense(card_type))? {
            Err(Failure::NoCard) => Ok(None),
            id => Ok(Some(Card { card_type, id: id?, supports_part4: self.machine.activatable().is_some() })),
        }
    }

    /// Brings the card that was just sensed into the block protocol. Give a [`BitRate`](crate::BitRate), or an
    /// [`Activation`].
    pub fn activate(&mut self, activation: impl Into<Activation>) -> Result<()> {
        let Activation { rate, cid, nad } = activation.into();
        if cid > Some(14) || nad.is_some_and(|nad| nad & 0x88 != 0) {
            return Err(Error::Usage("a CID is 0 to 14, and each half of a NAD is 0 to 7".into()));
        }
        let card_type = self.machine.activatable().ok_or(Failure::NotSensed)?;
        [Side::Pcd, Side::Picc].into_iter().try_for_each(|side| self.device.link().carries(card_type, side, rate))?;
        let settings = &mut self.machine.settings;
        (settings.rate, settings.cid, settings.nad) = (rate, cid, nad);
        Ok(self.run(ReaderMachine::activate)?.map(drop)?)
    }

    /// Sends a command and returns its response, with chaining, waiting time extensions and error recovery.
    /// If that fails, the card is deselected.
    pub fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        Ok(self.run(|machine| machine.transmit(apdu))??)
    }

    /// Deselects the card, if one is active, and switches the field off.
    pub fn deactivate(&mut self) -> Result<()> {
        let deselected = self.run(ReaderMachine::deselect).and_then(|outcome| match outcome {
            Ok(_) | Err(Failure::NotActive) => Ok(()),
            Err(failure) => Err(failure.into()),
        });
        self.switch_off().and(deselected)
    }

    /// How long the active card may take over a block.
    pub(crate) fn block_timeout(&self) -> Option<Periods> {
        self.machine.block_timeout()
    }

    /// Runs one operation to its end. The outer error is the device's.
    fn run(&mut self, start: impl FnOnce(&mut ReaderMachine) -> Outcome) -> Result<Result<Vec<u8>, Failure>> {
        let mut outcome = start(&mut self.machine);
        loop {
            let mut request = match outcome {
                Ok(Progress::Send(request)) => request,
                Ok(Progress::Done(bytes)) => return Ok(Ok(bytes)),
                Err(failure) => return Ok(Err(failure)),
            };
            if !self.field_on {
                request.delay = SETTLING;
            } else if matches!(request.name, Name::IBlock | Name::RAck | Name::RNak | Name::SWtx) {
                self.shape.apply(&mut request.frame);
                request.delay = self.shape.delay().unwrap_or(request.delay);
            }
            let answer = self.send(request.delay, &request.frame, request.timeout)?;
            outcome = self.machine.resume(answer.as_ref());
        }
    }
}
