//! What each trusted message tells about its card.

use super::activation::{effective_fwi, effective_sfgi};
use super::card_table::Entry;
use super::chain::Chain;
use super::uid::{CASCADE_TAG, Cascade};
use super::{
    Atqb, Ats, Attrib, Block, BlockKind, Card, CardState, Function, Meaning, Message, Rates, Sak, Uid, UidAnswer,
    frame_size,
};
use crate::{Frame, Side};

/// Applies `meaning.message` to its card, and notes in `meaning` what came of it. `request` is the trusted frame that
/// it answers.
pub(super) fn apply(
    entry: &mut Entry,
    cascade: &mut Cascade,
    frame: &Frame,
    request: Option<&Message>,
    meaning: &mut Meaning,
) {
    let card = &mut entry.card;
    (card.wtxm, card.requested_wtxm) = (None, None);
    match &meaning.message {
        Message::Atqa(atqa) => {
            (card.state, card.atqa) = (Some(CardState::Ready), Some(*atqa));
            card.use_default_link();
        }
        Message::Uid(answer) if request.is_some() => meaning.uid = uid_answer(card, cascade, answer),
        Message::Select(select) => {
            cascade.set(select.level, select.bytes);
            card.uid =
                card.uid.filter(|&uid| select.has_cascade_tag() || cascade.uid_ending_at(select.level) == Some(uid));
        }
        Message::Sak(answer) => meaning.uid = sak(card, cascade, *answer, request),
        // HLTA halts only a selected card. One that is merely ready drops out, and an active one ignores it.
        Message::Hlta(0) if card.state == Some(CardState::Selected) => card.state = Some(CardState::Halted),
        Message::Hlta(0) if card.state == Some(CardState::Ready) => card.state = None,
        Message::HltbAnswer(_) => card.state = Some(CardState::Halted),
        Message::Hltb(pupi) => card.uid = Some((*pupi).into()),
        Message::Rats(rats) => {
            (card.fsd, card.cid) = (Some(frame_size(rats.fsdi)), Some(rats.cid));
            card.use_default_link();
            entry.chain = Chain::activated();
        }
        Message::Ats(answer) => ats(card, answer),
        Message::PpsAnswer(_) => meaning.switched_to = switch(card, request.and_then(Message::requested_rates)),
        Message::Atqb(answer) => atqb(card, answer),
        Message::Attrib(command) => {
            attrib(card, command);
            entry.chain = Chain::activated();
        }
        Message::AttribAnswer(answer) => {
            let is_part4 = if let Some(Message::Attrib(sent)) = request { Some(sent.confirms_part4()) } else { None };
            card.state = is_part4.map(|is_part4| if is_part4 { CardState::Protocol } else { CardState::Selected });
            (card.mbli, card.cid) = (Some(answer.mbli), card.cid.or(Some(answer.cid)));
            meaning.switched_to = switch(card, request.and_then(Message::requested_rates));
        }
        Message::Block(sent) if sent.pcb_is_valid() => {
            meaning.switched_to = block(card, frame, sent, request);
            if frame.made_up_pcb {
                entry.chain.expect_whole_apdu(frame.from, sent);
            }
            meaning.retransmission = entry.chain.is_retransmission(frame.from, sent);
            if !meaning.retransmission {
                meaning.apdu = entry.chain.push(frame.from, sent);
            }
        }
        _ => {}
    }
}

/// Makes unknown whatever `request` changes if the card takes it, since no answer says whether it did.
pub(super) fn unanswered(card: &mut Card, request: &Message) {
    match request {
        Message::Select(_) | Message::Rats(_) | Message::Hltb(_) => card.state = None,
        Message::Attrib(_) => (card.state, card.rates) = (None, None),
        Message::Pps(_) => card.rates = None,
        Message::Block(block) if block.kind() == BlockKind::Deselect => card.state = None,
        Message::Block(block) => {
            let function = block.parameters().and_then(|parameters| parameters.function);
            if matches!(function, Some(Function::RateActivation | Function::FormatActivation)) {
                card.forget_link();
            }
        }
        _ => {}
    }
}

/// Sets the rates, and returns them if they are news.
fn switch(card: &mut Card, rates: Option<Rates>) -> Option<Rates> {
    let before = std::mem::replace(&mut card.rates, rates);
    rates.filter(|&rates| rates != before.unwrap_or_default())
}

fn uid_answer(card: &mut Card, cascade: &mut Cascade, answer: &UidAnswer) -> Option<Uid> {
    card.state = Some(CardState::Ready);
    let (level, bytes) = answer.level.zip(answer.checked())?;
    cascade.set(level, bytes);
    card.uid = cascade.uid_ending_at(level).filter(|_| level == 3 || bytes[0] != CASCADE_TAG);
    card.uid
}

fn sak(card: &mut Card, cascade: &Cascade, sak: Sak, request: Option<&Message>) -> Option<Uid> {
    card.use_default_link();
    if !sak.uid_is_complete() {
        (card.state, card.uid) = (Some(CardState::Ready), None);
        return None;
    }
    (card.state, card.sak, card.supports_part4) = (Some(CardState::Selected), Some(sak), sak.supports_part4());
    if let Some(Message::Select(select)) = request {
        card.uid = cascade.uid_ending_at(select.level);
    }
    card.uid
}

fn ats(card: &mut Card, ats: &Ats) {
    (card.state, card.supports_part4) = (Some(CardState::Protocol), Some(true));
    card.use_default_link();
    if ats.is_well_formed() {
        card.fsc = Some(frame_size(ats.fsci()));
        (card.fwi, card.sfgi) = (Some(effective_fwi(ats.fwi())), Some(effective_sfgi(ats.sfgi())));
        (card.supports_cid, card.supports_nad) = (Some(ats.supports_cid()), Some(ats.supports_nad()));
        card.offered_rates = Some(ats.offered_rates());
    }
}

fn atqb(card: &mut Card, atqb: &Atqb) {
    (card.state, card.uid) = (Some(CardState::Ready), Some(atqb.pupi.into()));
    card.use_default_link();
    (card.supports_part4, card.fsc) = (Some(atqb.supports_part4()), Some(frame_size(atqb.fsci())));
    (card.fwi, card.sfgi) = (Some(effective_fwi(atqb.fwi())), Some(effective_sfgi(atqb.sfgi())));
    (card.supports_cid, card.supports_nad) = (Some(atqb.supports_cid()), Some(atqb.supports_nad()));
    (card.offered_rates, card.min_tr2_code) = (Some(atqb.offered_rates()), Some(atqb.min_tr2_code()));
}

fn attrib(card: &mut Card, attrib: &Attrib) {
    // An active card ignores ATTRIB, so either it does or its deactivation was missed.
    if card.state == Some(CardState::Protocol) {
        card.state = None;
    }
    card.use_default_link();
    (card.uid, card.cid, card.fsd) = (Some(attrib.pupi.into()), Some(attrib.cid()), Some(frame_size(attrib.fsdi())));
    (card.min_tr0_code, card.min_tr1_code) = (Some(attrib.min_tr0_code()), Some(attrib.min_tr1_code()));
    (card.sof_optional, card.eof_optional) = (Some(attrib.sof_optional()), Some(attrib.eof_optional()));
}

fn block(card: &mut Card, frame: &Frame, block: &Block, request: Option<&Message>) -> Option<Rates> {
    if card.disagrees_with(frame) {
        card.forget_link();
    }
    card.cid = card.cid.or(block.cid()).or(Some(0));
    if frame.from == Side::Pcd {
        card.wtxm = if block.kind() == BlockKind::Wtx { block.wtxm() } else { Some(1) };
        return None;
    }
    card.state = Some(if block.kind() == BlockKind::Deselect { CardState::Halted } else { CardState::Protocol });
    card.requested_wtxm = block.wtxm();
    let answer = block.parameters()?;
    card.indicated_rates = answer.offered_rates().or(card.indicated_rates);
    let sent = if let Some(Message::Block(sent)) = request { sent.parameters() } else { None }.unwrap_or_default();
    let [pcd, picc] = [Side::Pcd, Side::Picc].map(|side| Some(sent.selected_framing(side).unwrap_or_default()));
    match (sent.function, answer.function?) {
        (Some(Function::RateActivation), Function::RateAcknowledgement) => {
            card.picc_framing = picc;
            return switch(card, sent.selected_rates());
        }
        (Some(Function::FormatActivation), Function::FormatAcknowledgement) => {
            (card.pcd_framing, card.picc_framing) = (pcd, picc);
        }
        (_, Function::RateAcknowledgement | Function::FormatAcknowledgement) => card.forget_link(),
        _ => {}
    }
    None
}
