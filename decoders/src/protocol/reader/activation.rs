//! Into the block protocol: RATS and PPS, or ATTRIB, and then S(PARAMETERS) for the rates above fc/16.

use super::blocks::Connection;
use super::{ACTIVATION_FWI, Awaited, Failure, Outcome, Progress, ReaderMachine, Settings, timeout};
use crate::BitRate;
use crate::protocol::{Ats, Block, BlockKind, Function, Name, OfferedRates, Rates, build, delay, frame_size};

/// ISO/IEC 14443-4 allows one repeat of RATS.
const RATS_TRIES: u8 = 2;
const PARAMETERS_TRIES: u8 = 3;

impl ReaderMachine {
    /// Brings the card that was just sensed into the block protocol, on the terms of [`Settings`].
    pub fn activate(&mut self) -> Outcome {
        if !std::mem::take(&mut self.can_activate) {
            return Err(Failure::NotSensed);
        }
        let Some(atqb) = self.atqb else { return self.rats(1) };
        let mut connection = self.connect(atqb.fsci(), atqb.fwi(), atqb.supports_cid(), atqb.supports_nad())?;
        connection.rates = self.choose_rates(atqb.offered_rates(), BitRate::FC_16)?;
        let (protocol_type, cid) = (atqb.protocol_type() & 7, connection.cid.unwrap_or(0));
        let attrib = build::attrib(atqb.pupi, connection.rates, self.settings.fsdi, protocol_type, cid);
        self.command(Name::Attrib, &attrib, timeout(atqb.fwi(), 1), Awaited::AttribAnswer(connection))
    }

    pub(super) fn on_attrib_answer(&mut self, answer: &[u8], connection: Connection) -> Outcome {
        if answer[0] & 15 != connection.cid.unwrap_or(0) {
            return Err(Failure::Damaged("ATTRIB"));
        }
        self.guard = delay::sfgt_with_margin(self.atqb.map_or(0, |atqb| atqb.sfgi()));
        self.connection = Some(connection);
        self.parameters(None, 1)
    }

    fn rats(&mut self, tries: u8) -> Outcome {
        let rats = build::rats(self.settings.fsdi, self.settings.cid.unwrap_or(0));
        self.command(Name::Rats, &rats, timeout(ACTIVATION_FWI, 1), Awaited::Ats { tries })
    }

    pub(super) fn on_ats(&mut self, answer: Result<&[u8], Failure>, tries: u8) -> Outcome {
        let ats = match answer.and_then(|answer| Ats::parse(answer).ok_or(Failure::Damaged("RATS"))) {
            Ok(ats) => ats,
            Err(_) if tries < RATS_TRIES => return self.rats(tries + 1),
            Err(cause) => {
                self.connection = Some(self.connect(0, ACTIVATION_FWI, true, true)?);
                return self.abandon(cause);
            }
        };
        let connection = self.connect(ats.fsci(), ats.fwi(), ats.supports_cid(), ats.supports_nad())?;
        let rates = self.choose_rates(ats.offered_rates(), BitRate::FC_16)?;
        (self.connection, self.guard) = (Some(connection), delay::sfgt_with_margin(ats.sfgi()));
        if rates == Rates::default() {
            return self.parameters(None, 1);
        }
        let pps = build::pps(self.settings.cid.unwrap_or(0), rates);
        self.command(Name::Pps, &pps, timeout(ACTIVATION_FWI, 1), Awaited::PpsAnswer(rates))
    }

    pub(super) fn on_pps_answer(&mut self, answer: Result<&[u8], Failure>, rates: Rates) -> Outcome {
        let echo = &build::pps(self.settings.cid.unwrap_or(0), rates)[..1];
        match answer.and_then(|answer| (answer == echo).then_some(()).ok_or(Failure::Damaged("PPS"))) {
            Ok(()) => self.connection()?.rates = rates,
            Err(_) if self.settings.adapts => {}
            Err(cause) => return self.abandon(cause),
        }
        self.parameters(None, 1)
    }

    /// Asks for the card's rates, or activates the `selected` ones.
    fn parameters(&mut self, selected: Option<Rates>, tries: u8) -> Outcome {
        if !self.settings.rate.is_very_high() {
            return Ok(Progress::Done(Vec::new()));
        }
        let inf = selected.map_or(build::RATE_REQUEST.to_vec(), |rates| build::rate_activation(rates).to_vec());
        let block = build::block(build::PARAMETERS, self.connection()?.cid, None, &inf);
        self.command(Name::SParameters, &block, timeout(ACTIVATION_FWI, 1), Awaited::Parameters { selected, tries })
    }

    /// A card that does not know S(PARAMETERS) stays mute, and stays active.
    pub(super) fn on_parameters(&mut self, answer: Option<&[u8]>, selected: Option<Rates>, tries: u8) -> Outcome {
        let connection = *self.connection()?;
        let block = answer.and_then(Block::parse).filter(|block| connection.accepts(block));
        let block = block.filter(|block| block.kind() == BlockKind::Parameters);
        let content = block.as_ref().and_then(Block::parameters).unwrap_or_default();
        match (selected, content.offered_rates(), block) {
            (None, Some(offered), _) => return self.parameters(Some(self.choose_rates(offered, BitRate::FC_2)?), 1),
            (Some(rates), ..) if content.function == Some(Function::RateAcknowledgement) => {
                self.connection()?.rates = rates
            }
            _ if self.settings.adapts => {}
            (.., Some(block)) => return Err(Failure::UnexpectedBlock(block.pcb)),
            _ if tries < PARAMETERS_TRIES => return self.parameters(selected, tries + 1),
            _ => return Err(Failure::Mute("S(PARAMETERS), which rates above fc/16 need")),
        }
        Ok(Progress::Done(Vec::new()))
    }

    fn connect(&self, fsci: u8, fwi: u8, has_cid: bool, has_nad: bool) -> Result<Connection, Failure> {
        let usable = |name, wanted: Option<u8>, is_supported: bool| match wanted {
            Some(_) if !is_supported && !self.settings.adapts => Err(Failure::Unsupported(name)),
            _ => Ok(wanted.filter(|_| is_supported)),
        };
        let (cid, nad) = (usable("CID", self.settings.cid, has_cid)?, usable("NAD", self.settings.nad, has_nad)?);
        Ok(Connection { fsc: frame_size(fsci), fwi, cid, nad, rates: Rates::default(), number: 0 })
    }

    /// The rates to ask for with a command that can select up to `ceiling`.
    fn choose_rates(&self, offered: OfferedRates, ceiling: BitRate) -> Result<Rates, Failure> {
        let Settings { rate, adapts, .. } = self.settings;
        if !adapts {
            let both = if rate > ceiling { Rates::default() } else { Rates { pcd: rate, picc: rate } };
            return offered.allows(both).then_some(both).ok_or(Failure::RateNotOffered(rate, offered));
        }
        let own = BitRate::ALL.into_iter().filter(|&one| one <= ceiling.min(rate));
        let pairs = own.clone().flat_map(|picc| own.clone().map(move |pcd| Rates { pcd, picc }));
        // A card cannot answer at fc/128 to a reader above fc/16.
        let mut usable = pairs.filter(|rates| !rates.pcd.is_very_high() || rates.picc != BitRate::FC_128);
        Ok(usable.rfind(|&rates| offered.allows(rates)).unwrap_or_default())
    }
}
