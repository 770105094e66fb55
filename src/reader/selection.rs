//! Finding a card and bringing it into the block protocol (ISO/IEC 14443-3, and clause 5 of -4).

use proxscope_decoders::protocol::{Atqb, Ats, OfferedRates, Rates, Sak, frame_size};
use proxscope_decoders::{BitRate, CardType, Periods, Side, Transmission};

use super::blocks::{Protocol, waiting_time};
use super::{Card, Error, Reader, Result, State, garbled, mute};

/// 1 ms: ample for any answer of ISO/IEC 14443-3.
const PROMPT: Periods = Periods(13_560.0);
/// We take frames of 256 bytes, the most that every card understands.
const FSDI: u8 = 8;
/// The waiting time of RATS and PPS is that of this FWI.
const ACTIVATION_FWI: u8 = 4;

/// What to agree on with a card: a bit rate for both directions, and perhaps a CID and a NAD.
///
/// ```
/// use proxscope::{Activation, BitRate, CardType, Reader};
///
/// let mut reader = Reader::open("sim:card-b", &[])?;
/// reader.sense(CardType::B)?;
/// reader.activate(Activation::new(BitRate::FC_32).with_cid(3).with_nad(0x12))?;
/// assert_eq!(reader.transmit(&[0x00, 0x84, 0x00, 0x00, 0x08])?.len(), 10);
/// # Ok::<(), proxscope::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation {
    pub(super) rate: BitRate,
    pub(super) cid: Option<u8>,
    pub(super) nad: Option<u8>,
}

impl Activation {
    /// At `rate`, with neither a CID nor a NAD.
    pub fn new(rate: BitRate) -> Self {
        Self { rate, cid: None, nad: None }
    }

    /// Assigns `cid`, 0 to 14, and sends it in every block.
    #[must_use]
    pub fn with_cid(self, cid: u8) -> Self {
        Self { cid: Some(cid), ..self }
    }

    /// Sends `nad` in the first block of every command.
    #[must_use]
    pub fn with_nad(self, nad: u8) -> Self {
        Self { nad: Some(nad), ..self }
    }

    fn require_support(self, has_cid: bool, has_nad: bool) -> Result<()> {
        match [("CID", self.cid, has_cid), ("NAD", self.nad, has_nad)].iter().find(|one| one.1.is_some() && !one.2) {
            Some((name, ..)) => Err(Error::Card(format!("the card does not support a {name}"))),
            None => Ok(()),
        }
    }
}

impl From<BitRate> for Activation {
    fn from(rate: BitRate) -> Self {
        Self::new(rate)
    }
}

impl Reader {
    /// Resets the field and looks for a card of `card_type`. A Type A card is left selected.
    pub fn sense(&mut self, card_type: CardType) -> Result<Option<Card>> {
        self.power_off()?;
        let request = match card_type {
            CardType::A => Transmission::short(0x26),
            CardType::B => Transmission::with_crc(card_type, Side::Pcd, BitRate::FC_128, &[0x05, 0, 0]),
        };
        let Some(answer) = self.exchange(&request, PROMPT)? else { return Ok(None) };
        let (id, supports_part4, atqb) = match card_type {
            CardType::A => self.select().map(|(uid, part4)| (uid, part4, None))?,
            CardType::B => {
                let atqb = answer.payload().and_then(Atqb::parse).ok_or_else(|| garbled("REQB"))?;
                (atqb.pupi.to_vec(), atqb.supports_part4(), Some(atqb))
            }
        };
        if supports_part4 {
            self.state = State::Sensed(atqb);
        }
        Ok(Some(Card { card_type, id, supports_part4 }))
    }

    /// Brings the card that was just sensed into the block protocol. Give a [`BitRate`], or an [`Activation`].
    pub fn activate(&mut self, activation: impl Into<Activation>) -> Result<()> {
        let activation @ Activation { rate, cid, nad } = activation.into();
        if cid > Some(14) || nad.is_some_and(|nad| nad & 0x88 != 0) {
            return Err(Error::Usage("a CID is 0 to 14, and each half of a NAD is 0 to 7".into()));
        }
        let State::Sensed(atqb) = self.state else {
            return Err(Error::Card("no card that speaks ISO/IEC 14443-4 has just been sensed".into()));
        };
        let card_type = if atqb.is_some() { CardType::B } else { CardType::A };
        [Side::Pcd, Side::Picc].into_iter().try_for_each(|side| self.device.link().carries(card_type, side, rate))?;
        // The faster rates are agreed in the block protocol.
        let first = Activation { rate: if rate.is_very_high() { BitRate::FC_128 } else { rate }, ..activation };
        self.state = State::Idle;
        self.state = State::Active(match atqb {
            Some(atqb) => self.attrib(&atqb, first)?,
            None => self.rats(first)?,
        });
        if rate.is_very_high() { self.change_rate(rate) } else { Ok(()) }
    }

    /// The UID, and whether the card speaks ISO/IEC 14443-4.
    fn select(&mut self) -> Result<(Vec<u8>, bool)> {
        let mut uid = Vec::new();
        for level in [0x93, 0x95, 0x97] {
            let request = Transmission::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![level, 0x20]);
            let part = self.exchange(&request, PROMPT)?.ok_or_else(|| mute("ANTICOLLISION"))?;
            if !part.is_intact() || part.bits != 40 {
                return Err(garbled("ANTICOLLISION"));
            }
            let sak = self.ask("SELECT", CardType::A, &[&[level, 0x70], &part.data[..]].concat(), PROMPT)?;
            let part4 = Sak(sak[0]).supports_part4();
            uid.extend(&part.data[usize::from(part4.is_none())..4]);
            if let Some(part4) = part4 {
                return Ok((uid, part4));
            }
        }
        Err(Error::Card("the card's SAK asks for a fourth cascade level".into()))
    }

    fn rats(&mut self, activation: Activation) -> Result<Protocol> {
        let (rate, cid) = (activation.rate, activation.cid.unwrap_or(0));
        let ats = self.ask("RATS", CardType::A, &[0xE0, FSDI << 4 | cid], waiting_time(ACTIVATION_FWI))?;
        let ats = Ats::parse(&ats).ok_or_else(|| garbled("RATS"))?;
        activation.require_support(ats.supports_cid(), ats.supports_nad())?;
        self.guard = start_up_guard(ats.sfgi());
        if rate != BitRate::FC_128 {
            let pps = [0xD0 | cid, 0x11, rate_codes(ats.offered_rates(), rate)?];
            if self.ask("PPS", CardType::A, &pps, waiting_time(ACTIVATION_FWI))? != pps[..1] {
                return Err(garbled("PPS"));
            }
        }
        Ok(Protocol::new(CardType::A, activation, frame_size(ats.fsci()), ats.fwi()))
    }

    fn attrib(&mut self, atqb: &Atqb, activation: Activation) -> Result<Protocol> {
        activation.require_support(atqb.supports_cid(), atqb.supports_nad())?;
        let (rate, cid) = (activation.rate, activation.cid.unwrap_or(0));
        let params = [0, rate_codes(atqb.offered_rates(), rate)? << 4 | FSDI, atqb.protocol_type() & 7, cid];
        self.ask("ATTRIB", CardType::B, &[&[0x1D], &atqb.pupi[..], &params].concat(), waiting_time(atqb.fwi()))?;
        self.guard = start_up_guard(atqb.sfgi());
        Ok(Protocol::new(CardType::B, activation, frame_size(atqb.fsci()), atqb.fwi()))
    }
}

pub(super) fn require_offer(offered: OfferedRates, rate: BitRate) -> Result<()> {
    let refusal = || Error::Card(format!("the card does not offer {rate} in both directions; it offers {offered}"));
    offered.allows(Rates { pcd: rate, picc: rate }).then_some(()).ok_or_else(refusal)
}

/// Two bits for each direction.
fn rate_codes(offered: OfferedRates, rate: BitRate) -> Result<u8> {
    require_offer(offered, rate).map(|()| (128 / rate.divisor()).ilog2() as u8 * 0b0101)
}

fn start_up_guard(sfgi: u8) -> Periods {
    Periods(if (1..15).contains(&sfgi) { f64::from((4096 + 384) << sfgi) } else { 0.0 })
}
