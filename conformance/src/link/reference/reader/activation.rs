//! From polling to the block protocol (ISO/IEC 14443-3, clauses 5 to 7, and ISO/IEC 14443-4, clause 5).

use proxscope_decoders::protocol::{Atqb, Ats, OfferedRates, Rates, frame_size};
use proxscope_decoders::{BitRate, CardType, Periods, Side, Transmission};

use super::blocks::{ACTIVATION_WAIT, Agreed};
use super::{Fault, Outcome, Program, TURNAROUND};
use crate::link::coding::{self, rate_nibble, waiting_time};

/// 5.5 ms, in which a card of either type gets ready.
const POLLING_GAP: Periods = Periods(74_580.0);
const REQUEST_GUARD: Periods = Periods(7200.0);
/// For the answers of Type A that come at a fixed time.
const PROMPT_WAIT: Periods = Periods(1400.0);
const ATQB_WAIT: Periods = Periods(7680.0);
/// Frames of up to 4096 bytes.
const FSDI: u8 = 12;

impl Program {
    pub(super) async fn activate(&mut self, cid: Option<u8>) -> Outcome<()> {
        (self.card, self.rates, self.turnaround) = (None, Rates::default(), TURNAROUND);
        let cid = cid.unwrap_or(self.options.cid);
        for card_type in [CardType::A, CardType::B].repeat(2) {
            self.card_type = card_type;
            let gap = if self.has(Fault::ShortPollingGap) { POLLING_GAP * 0.5 } else { POLLING_GAP };
            let again = if self.has(Fault::HastyRequests) { REQUEST_GUARD * 0.5 } else { REQUEST_GUARD };
            for guard in [gap, again] {
                self.guard = guard;
                if card_type == CardType::A && self.wake_a().await {
                    return self.activate_a(cid).await;
                } else if card_type == CardType::B
                    && let Some(atqb) = self.wake_b().await
                {
                    return self.activate_b(&atqb, cid).await;
                }
            }
        }
        Err("no card answered")
    }

    async fn wake_a(&mut self) -> bool {
        let wait = if self.has(Fault::NarrowWindow) { Periods(1240.0) } else { PROMPT_WAIT };
        let Some(atqa) = self.exchange(Transmission::short(0x52), wait).await else { return false };
        atqa.is_intact() || atqa.collision_at.is_some() && !self.has(Fault::DropsCollidedAtqa)
    }

    async fn wake_b(&mut self) -> Option<Atqb> {
        let wait = if self.has(Fault::NarrowWindow) { Periods(3000.0) } else { ATQB_WAIT };
        let parameter = if self.has(Fault::RfuValues) { 0x88 } else { 0x08 };
        Atqb::parse(&self.command(&[0x05, 0x00, parameter], wait).await?)
    }

    async fn activate_a(&mut self, cid: u8) -> Outcome<()> {
        self.select().await?;
        let Some(ats) = self.request_ats(cid).await else {
            self.card = Some(Agreed::new(16, 4, Some(cid), false));
            return self.deselect().await.and(Err("no usable ATS"));
        };
        let cid_in_use = self.cid_in_use(cid, ats.supports_cid());
        self.card = Some(Agreed::new(frame_size(ats.fsci()), ats.fwi(), cid_in_use, ats.supports_nad()));
        if (1..15).contains(&ats.sfgi()) && !self.has(Fault::IgnoresSfgt) {
            self.guard = waiting_time(ats.sfgi(), 1) * 1.01;
        }
        let rates = self.choose(ats.offered_rates(), BitRate::FC_16);
        if rates != Rates::default() {
            let pps = [0xD0 | cid, 0x11, rate_nibble(rates)];
            if self.command(&pps, ACTIVATION_WAIT).await.as_deref() == Some(&pps[..1]) || self.has(Fault::AssumesPps) {
                self.switch_to(rates);
            }
        }
        self.negotiate().await;
        Ok(())
    }

    async fn select(&mut self) -> Outcome<()> {
        let levels = match self.options.fault {
            Some(Fault::OneCascadeLevel) => 1,
            Some(Fault::TwoCascadeLevels) => 2,
            _ => 3,
        };
        for code in [0x93, 0x95, 0x97].into_iter().take(levels) {
            let uid = self.resolve(code).await?;
            let bcc = uid.iter().fold(u8::from(self.has(Fault::WrongBcc)), |sum, byte| sum ^ byte);
            match self.command(&[&[code, 0x70], &uid[..], &[bcc]].concat(), PROMPT_WAIT).await.as_deref() {
                Some([sak]) if sak & 0x04 != 0 => {}
                Some([sak]) if sak & 0x20 != 0 => return Ok(()),
                _ => return Err("no SAK of a card with the block protocol"),
            }
        }
        Err("the UID is too long")
    }

    /// Finds one card's four bytes at a cascade level, taking the branch of 1 at each collision.
    async fn resolve(&mut self, code: u8) -> Outcome<[u8; 4]> {
        let (mut uid, mut known) = (0u32, 0usize);
        while known < 32 {
            let data = [&[code, coding::nvb(16 + known)], &uid.to_le_bytes()[..known.div_ceil(8)]].concat();
            let mut frame = Transmission::new(CardType::A, Side::Pcd, BitRate::FC_128, data);
            frame.bits = 16 + known;
            let answer = self.exchange(frame, PROMPT_WAIT).await.ok_or("no UID")?;
            let (first, bytes) = (known / 8 * 8, answer.data.iter().take(4).rev());
            uid |= bytes.fold(0u32, |sum, &byte| sum << 8 | u32::from(byte)) << first;
            match answer.collision_at.map(|bit| first + bit) {
                None if answer.is_intact() => break,
                Some(bit) if (known..32).contains(&bit) && !self.has(Fault::DropsCollidedUid) => {
                    (uid, known) = (uid & ((1 << bit) - 1) | 1 << bit, bit + 1);
                }
                _ => return Err("the UID is damaged"),
            }
        }
        Ok(uid.to_le_bytes())
    }

    async fn request_ats(&mut self, cid: u8) -> Option<Ats> {
        let fsdi = if self.has(Fault::RfuValues) { 15 } else { FSDI };
        for attempt in 0..if self.has(Fault::InsistsOnRats) { 4 } else { 2 } {
            let answer = self.command(&[0xE0, fsdi << 4 | cid], ACTIVATION_WAIT).await;
            if let Some(ats) = answer.and_then(|answer| Ats::parse(&answer)).filter(Ats::is_well_formed) {
                let is_refused =
                    self.has(Fault::NeedsTa) && ats.ta.is_none() || self.has(Fault::DropsSecondAts) && attempt > 0;
                return (!is_refused).then_some(ats);
            }
        }
        None
    }

    async fn activate_b(&mut self, atqb: &Atqb, cid: u8) -> Outcome<()> {
        if !self.has(Fault::IgnoresTr2) {
            self.turnaround = TURNAROUND + Periods([0.0, 2048.0, 4096.0, 8192.0][usize::from(atqb.min_tr2_code())]);
        }
        let rates = self.choose(atqb.offered_rates(), BitRate::FC_16);
        let cid = if atqb.supports_cid() { cid } else { 0 };
        let params = [0, rate_nibble(rates) << 4 | FSDI, atqb.protocol_type() & 7, cid];
        let card = Agreed::new(
            frame_size(atqb.fsci()),
            atqb.fwi(),
            self.cid_in_use(cid, atqb.supports_cid()),
            atqb.supports_nad(),
        );
        let answer = self.command(&[&[0x1D], &atqb.pupi[..], &params].concat(), card.wait(1)).await;
        answer.filter(|answer| answer[0] & 15 == cid).ok_or("no answer to ATTRIB")?;
        self.card = Some(card);
        self.switch_to(rates);
        self.negotiate().await;
        Ok(())
    }

    fn cid_in_use(&self, cid: u8, is_supported: bool) -> Option<u8> {
        (is_supported && cid != 0 && !self.has(Fault::DropsCid) || self.has(Fault::AlwaysCid)).then_some(cid)
    }

    /// The fastest pair on offer, up to `ceiling`.
    pub(super) fn choose(&self, offered: OfferedRates, ceiling: BitRate) -> Rates {
        let own = BitRate::ALL.into_iter().filter(|&rate| rate <= ceiling.min(self.options.fastest));
        let pairs = own.clone().flat_map(|picc| own.clone().map(move |pcd| Rates { pcd, picc }));
        let mut usable = pairs.filter(|rates| !rates.pcd.is_very_high() || rates.picc != BitRate::FC_128);
        let is_greedy = self.has(Fault::UnofferedRate) && offered.pcd.0 | offered.picc.0 > 1;
        usable.rfind(|&rates| is_greedy || offered.allows(rates)).unwrap_or_default()
    }

    pub(super) fn switch_to(&mut self, rates: Rates) {
        if !self.has(Fault::StaysSlow) {
            self.rates = rates;
        }
    }
}
