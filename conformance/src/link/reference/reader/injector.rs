//! Gives a sound reader one fault, by changing the frames that it sends and receives.

use proxscope_decoders::protocol::reader::{FWT_MARGIN, Progress, Request};
use proxscope_decoders::protocol::{Block, BlockKind, Name, build};
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};

use super::{Fault, NAD, POLLING_GAP, REQUEST_GUARD, TURNAROUND};

pub(super) struct Injector {
    fault: Option<Fault>,
    /// The machine's last request, and how often in a row it came before that.
    last: Option<Request>,
    repeats: usize,
    /// Its last I-block or R(ACK).
    last_block: Option<Request>,
    /// Bytes of the command that a NAD has pushed out of their block.
    displaced: Vec<u8>,
    /// The card's answer shows the fault's reason to give up.
    gives_up: bool,
}

impl Injector {
    pub(super) fn new(fault: Option<Fault>) -> Self {
        Self { fault, last: None, repeats: 0, last_block: None, displaced: Vec::new(), gives_up: false }
    }

    pub(super) fn begin_order(&mut self) {
        *self = Self { last: self.last.take(), ..Self::new(self.fault) };
    }

    /// What the faulty reader does in place of `progress`; `None` if it gives up.
    pub(super) fn send(&mut self, progress: Progress) -> Option<Progress> {
        let (Some(fault), Progress::Send(sound)) = (self.fault, &progress) else {
            return (!self.gives_up).then_some(progress);
        };
        let previous = self.last.replace((**sound).clone());
        self.repeats = if previous.as_ref().is_some_and(|one| one.frame == sound.frame) { self.repeats + 1 } else { 0 };
        let mut request = (**sound).clone();
        self.change_timing(fault, &mut request, previous.map(|one| one.name));
        self.change_bytes(fault, &mut request)?;
        if matches!(sound.name, Name::IBlock | Name::RAck) {
            self.last_block = Some((**sound).clone());
        }
        Some(Progress::Send(Box::new(request)))
    }

    fn change_timing(&self, fault: Fault, request: &mut Request, previous: Option<Name>) {
        let Request { name, frame, delay, timeout, .. } = request;
        let (is_polling, is_type_b) = (matches!(name, Name::Wupa | Name::Wupb), frame.card_type == CardType::B);
        let unextended = self.last_block.as_ref().map_or(*timeout, |block| block.timeout);
        match (fault, *name, frame.characters.as_mut().filter(|_| is_type_b)) {
            (Fault::EarlyCommand, ..) if !is_polling => *delay = Periods(1000.0),
            (Fault::IgnoresTr2, ..) if !is_polling && is_type_b => *delay = TURNAROUND,
            (Fault::IgnoresSfgt, ..) if previous == Some(Name::Rats) => *delay = TURNAROUND,
            (Fault::ShortPollingGap, ..) if *delay == POLLING_GAP => *delay = POLLING_GAP * 0.5,
            (Fault::HastyRequests, Name::Wupa, _) => {
                (*delay, *timeout) = (if *delay == REQUEST_GUARD { *delay * 0.5 } else { *delay }, Periods(1400.0))
            }
            (Fault::NarrowWindow, Name::Wupa, _) => *timeout = Periods(1240.0),
            (Fault::NarrowWindow, Name::Wupb, _) => *timeout = Periods(3000.0),
            (Fault::EarlyNak, Name::IBlock | Name::RAck | Name::RNak, _) => *timeout = (*timeout - FWT_MARGIN) * 0.7,
            (Fault::IgnoresWtxm, Name::SWtx | Name::RNak, _) | (Fault::ForgetsExtension, Name::RNak, _) => {
                *timeout = unextended - FWT_MARGIN + Periods(64.0)
            }
            (Fault::StaysSlow, ..) if frame.rate != BitRate::FC_128 => {
                *frame = Transmission::new(frame.card_type, Side::Pcd, BitRate::FC_128, frame.data.clone())
            }
            (Fault::LongSof, _, Some(framing)) => framing.sof = Some((11.6, 2.5)),
            (Fault::LongEgt, _, Some(framing)) => framing.egt = 7.0,
            (Fault::SlowBits, _, Some(_)) => frame.etu = frame.etu * 1.025,
            _ => {}
        }
    }

    fn change_bytes(&mut self, fault: Fault, request: &mut Request) -> Option<()> {
        let Request { name, frame, .. } = request;
        let mut bytes = frame.card_type.strip_crc(&frame.data).unwrap_or_default().to_vec();
        let last_block = self.last_block.as_ref().and_then(|one| one.frame.card_type.strip_crc(&one.frame.data));
        let chain_has_nad =
            !self.displaced.is_empty() || last_block.and_then(Block::parse).is_some_and(|last| last.nad.is_some());
        let is_recovery = *name == Name::RNak || *name == Name::RAck && self.repeats > 0;
        match (fault, *name, Block::parse(&bytes)) {
            _ if self.gives_up || fault == Fault::Silent => return None,
            (Fault::OneCascadeLevel, Name::Anticollision, _) if frame.data[0] == build::sel(2) => return None,
            (Fault::TwoCascadeLevels, Name::Anticollision, _) if frame.data[0] == build::sel(3) => return None,
            (Fault::NeverDeselects, Name::SDeselect, _) if last_block.is_some() => return None,
            (Fault::WrongBcc, Name::Select, _) => bytes[6] ^= 1,
            (Fault::RfuValues, Name::Rats, _) => bytes[1] |= 0xF0,
            (Fault::RfuValues, Name::Wupb, _) => bytes[2] |= 0x80,
            (Fault::WrongWtxm, Name::SWtx, _) => *bytes.last_mut()? = 1,
            (Fault::NakInChain, Name::RAck, _) if is_recovery => bytes[0] |= build::NAK,
            (Fault::RepeatsCommand, Name::RNak, _) if self.repeats > 0 => bytes = last_block?.to_vec(),
            (Fault::NoRecovery, _, Some(block)) if is_recovery => {
                bytes = build::block(build::DESELECT, block.cid(), None, &[])
            }
            (Fault::DropsCid, Name::IBlock | Name::SParameters, Some(block)) => {
                bytes = build::block(block.pcb & !0x08, None, block.nad, &block.inf)
            }
            (Fault::NadInEveryBlock, Name::IBlock, Some(block)) if block.nad.is_none() && chain_has_nad => {
                // The NAD displaces a byte into the next block, so that the frame still fits.
                let mut inf = [std::mem::take(&mut self.displaced), block.inf.clone()].concat();
                if block.is_chained() {
                    self.displaced = inf.split_off(block.inf.len().saturating_sub(1));
                }
                bytes = build::block(block.pcb, block.cid(), Some(NAD), &inf)
            }
            _ => return Some(()),
        }
        frame.data = frame.card_type.with_crc(&bytes);
        frame.bits = 8 * frame.data.len();
        Some(())
    }

    /// What the reader makes of `answer`, while it listens at `rate`.
    pub(super) fn receive(&mut self, answer: Option<Frame>, rate: BitRate) -> Option<Frame> {
        let weakest = if self.fault == Some(Fault::WeakReceiver) { 0.02 } else { 0.003 };
        let rate = if self.fault == Some(Fault::StaysSlow) { BitRate::FC_128 } else { rate };
        let answer = answer.filter(|one| one.rate == rate && one.reception.is_none_or(|heard| heard.depth >= weakest));
        let (Some(fault), Some(sent)) = (self.fault, &self.last) else { return answer };
        let mut bytes = answer.as_ref().and_then(Frame::payload).unwrap_or_default().to_vec();
        let has_collision = answer.as_ref().is_some_and(|answer| answer.collision_at.is_some());
        let is_ack = Block::parse(&bytes).is_some_and(|block| block.kind() == BlockKind::Ack);
        match (fault, sent.name, &mut bytes[..]) {
            (Fault::DropsCollidedAtqa, Name::Wupa, _) | (Fault::DropsCollidedUid, Name::Anticollision, _)
                if has_collision =>
            {
                return None;
            }
            (Fault::DropsSecondAts, Name::Rats, _) if self.repeats > 0 => return None,
            (Fault::NeedsTa, Name::Rats, [_, rest @ ..]) => {
                self.gives_up = rest.first().is_none_or(|t0| t0 & 0x10 == 0)
            }
            (Fault::AssumesPps, Name::Pps, _) => bytes = vec![sent.frame.data[0]],
            (Fault::AnyAckResends, Name::IBlock | Name::RNak, [pcb, ..]) if is_ack => {
                *pcb = *pcb & !1 | !sent.frame.data[0] & 1
            }
            (Fault::IgnoresFrameSize, Name::Rats, [_, t0, ..]) => *t0 = *t0 & 0xF0 | (*t0 & 15).max(8),
            (Fault::IgnoresFrameSize, Name::Wupb, [.., sizes, _]) => *sizes = *sizes & 15 | (*sizes & 0xF0).max(0x80),
            (Fault::AlwaysCid, Name::Rats, [_, t0, ..]) => *t0 &= !0x40,
            (Fault::AlwaysCid, Name::Wupb, [.., options]) => *options |= 1,
            (Fault::UnofferedRate, Name::Rats, [_, t0, rates, ..]) if *t0 & 0x10 != 0 && *rates & 0x77 != 0 => {
                *rates = 0x77
            }
            (Fault::UnofferedRate, Name::Wupb, [.., rates, _, _]) if *rates & 0x77 != 0 => *rates = 0x77,
            (Fault::UnofferedRate, Name::SParameters, [.., 0x80, 2, pcd, _, 0x81, 2, picc, _]) if *pcd | *picc > 1 => {
                (*pcd, *picc) = (0x7F, 0x7F)
            }
            _ => return answer,
        }
        let card_type = sent.frame.card_type;
        Some(Frame::new(card_type, Side::Picc, rate, card_type.with_crc(&bytes)))
    }

    /// A request that the faulty reader sends again, in place of acting on `answer`.
    pub(super) fn repeat(&self, answer: Option<&Frame>) -> Option<Request> {
        let insists = self.fault == Some(Fault::InsistsOnRats) && !answer.is_some_and(Frame::is_intact);
        self.last.clone().filter(|last| insists && last.name == Name::Rats && self.repeats < 3)
    }
}
