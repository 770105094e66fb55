//! The card that the tester emulates, as a script's `card` line describes it.

use proxscope_decoders::protocol::build::cascade_levels;
use proxscope_decoders::protocol::delay;
use proxscope_decoders::protocol::{OfferedRates, RateSet, Rates};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};

use crate::link::USUAL_DEPTH;
use crate::suite::scenario::{Phrase, words};
use crate::suite::tester::hex_byte;

pub(super) const PUPI: [u8; 4] = [0x12, 0x23, 0x34, 0x45];
const UID: [u8; 10] = [0x5A, 0xC3, 0x17, 0x6E, 0xB9, 0x24, 0xD0, 0x4B, 0x81, 0xF6];

#[derive(Clone, Debug)]
pub(super) struct EmulatedCard {
    /// Four bytes for each cascade level, low byte first.
    pub(super) levels: Vec<u32>,
    pub(super) fsci: u8,
    fwi: u8,
    sfgi: u8,
    /// TA of the ATS, or the first protocol byte of the ATQB. An ATS may leave it out.
    pub(super) rates: Option<u8>,
    /// The rates to the card and from it that S(PARAMETERS) offers, if the card knows that block.
    pub(super) parameters: Option<[u8; 2]>,
    pub(super) cid: bool,
    pub(super) nad: bool,
    tr2: u8,
    /// How far after its nominal time a Type A answer comes.
    lateness: Periods,
    tr0: Periods,
    /// In cycles of the subcarrier.
    tr1: f64,
    pub(super) depth: f64,
}

impl Default for EmulatedCard {
    fn default() -> Self {
        Self {
            levels: levels(4),
            fsci: 8,
            fwi: 4,
            sfgi: 0,
            rates: Some(0),
            parameters: None,
            cid: true,
            nad: false,
            tr2: 0,
            lateness: Periods(2.7),
            tr0: Periods(1280.0),
            tr1: 128.0,
            depth: USUAL_DEPTH,
        }
    }
}

impl EmulatedCard {
    pub(super) fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let usual = Self::default();
        let yes = |word: &str| ["no", "yes"].iter().position(|one| *one == word).map(|index| index == 1);
        let uid = phrase.option("uid", "4, 7 or 10", |word| word.parse().ok().filter(|n| [4, 7, 10].contains(n)))?;
        let rates = |word: &str| if word == "none" { Some(None) } else { hex_byte(word).map(Some) };
        let pair = |word: &str| words::bytes(word).ok()?.try_into().ok();
        Ok(Self {
            levels: uid.map_or(usual.levels, levels),
            fsci: phrase.number("fsci", 0..=12)?.unwrap_or(usual.fsci),
            fwi: phrase.number("fwi", 0..=14)?.unwrap_or(usual.fwi),
            sfgi: phrase.number("sfgi", 0..=14)?.unwrap_or(usual.sfgi),
            rates: phrase.option("rates", "a byte in hex, or none", rates)?.unwrap_or(usual.rates),
            parameters: phrase.option("parameters", "two bytes in hex, such as 7F01", pair)?,
            cid: phrase.option("cid", "yes or no", yes)?.unwrap_or(usual.cid),
            nad: phrase.option("nad", "yes or no", yes)?.unwrap_or(usual.nad),
            tr2: phrase.number("tr2", 0..=3)?.unwrap_or(usual.tr2),
            lateness: phrase.time("late")?.unwrap_or(usual.lateness),
            tr0: phrase.time("tr0")?.unwrap_or(usual.tr0),
            tr1: phrase.number("tr1", 8.0..=400.0)?.unwrap_or(usual.tr1),
            depth: usual.depth,
        })
    }

    pub(super) fn atqa(&self) -> Vec<u8> {
        vec![(self.levels.len() as u8 - 1) << 6 | 0x04, 0]
    }

    pub(super) fn ats(&self) -> Vec<u8> {
        let t0 = 0x60 | u8::from(self.rates.is_some()) << 4 | self.fsci;
        let (tb, tc) = (self.fwi << 4 | self.sfgi, u8::from(self.cid) << 1 | u8::from(self.nad));
        [&[4 + u8::from(self.rates.is_some()), t0], self.rates.as_slice(), &[tb, tc]].concat()
    }

    pub(super) fn atqb(&self) -> Vec<u8> {
        let options = self.fwi << 4 | u8::from(self.nad) << 1 | u8::from(self.cid);
        [&[0x50], &PUPI[..], &[0; 4], &[self.rates.unwrap_or(0), self.fsci << 4 | self.tr2 << 1 | 1, options]].concat()
    }

    /// What PPS or ATTRIB may select, or else S(PARAMETERS).
    pub(super) fn offers(&self, rates: Rates, by_parameters: bool) -> bool {
        match self.parameters.filter(|_| by_parameters) {
            Some([pcd, picc]) => RateSet(pcd).contains(rates.pcd) && RateSet(picc).contains(rates.picc),
            None => OfferedRates::from_capability(self.rates.unwrap_or(0)).allows(rates),
        }
    }

    /// The frame waiting time, extended by `wtxm` up to that of FWI 14.
    pub(super) fn fwt(&self, wtxm: u8) -> Periods {
        delay::fwt(self.fwi, wtxm)
    }

    pub(super) fn frame(&self, card_type: CardType, rate: BitRate, data: Vec<u8>) -> Transmission {
        let mut frame = Transmission::new(card_type, Side::Picc, rate, data);
        frame.shape.depth = self.depth;
        if card_type == CardType::B {
            frame.lead_in = rate.subcarrier_period() * self.tr1;
        }
        frame
    }

    /// When `answer` follows `command`: at once, or as late as `limit` allows.
    pub(super) fn delay(&self, command: &Frame, answer: &Transmission, limit: Option<Periods>) -> Periods {
        if answer.card_type == CardType::B || answer.rate != BitRate::FC_128 {
            // H.4.2.2.2 counts to the SOF, not to the start of the subcarrier.
            return limit.map_or(self.tr0, |limit| limit - answer.lead_in);
        }
        let last_bit = command.timing.as_ref().and_then(|timing| timing.last_bit).unwrap_or(false);
        let first = (delay::first_answer_slot(command.rate, last_bit) + self.lateness).0;
        Periods(first + limit.map_or(0.0, |limit| ((limit.0 - first) / 128.0).floor() * 128.0))
    }
}

fn levels(length: usize) -> Vec<u32> {
    cascade_levels(&UID[..length]).map(u32::from_le_bytes).collect()
}
