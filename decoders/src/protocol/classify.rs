//! Tells which message a frame is, from its shape and from what came before.
//!
//! A card's answers have no code of their own, so the request names them. But the request may have been missed, or be an
//! older one, so the shape has to fit too, and stands alone where it is distinctive.

use super::block::pcb_is_valid;
use super::other_protocols::{self, TYPE_1_ATQA};
use super::polling::Polling;
use super::type_a::cascade_level;
use super::{
    Anticollision, Atqa, Atqb, Ats, Attrib, AttribAnswer, Block, BlockKind, Card, CardState, MemoryCommand, Message,
    Name, Pps, Rats, RequestB, Sak, Select, UidAnswer,
};
use crate::{BitRate, CardType, Frame, FrameError, Side};

/// What the session knows that bears on a frame's name.
pub(super) struct Context<'a> {
    /// The reader's last frame, if it still awaits an answer.
    pub request: Option<&'a Message>,
    /// The frame comes so soon after the request that it can answer no other.
    pub is_prompt: bool,
    /// The card last addressed, if it is of the frame's type.
    pub card: Option<&'a Card>,
    /// A MIFARE Classic card has sent its challenge.
    pub enciphered: bool,
    /// A memory card has acknowledged the first part of a command.
    pub data_follows: bool,
    pub polling: Polling,
}

impl Context<'_> {
    pub(super) fn in_protocol(&self) -> bool {
        self.polling == Polling::NoRequest && self.card.is_some_and(|card| card.state == Some(CardState::Protocol))
    }

    pub(super) fn at_type_1_tag(&self) -> bool {
        self.card.and_then(|card| card.atqa).is_some_and(|atqa| atqa.0.to_le_bytes() == TYPE_1_ATQA)
    }

    fn at_memory_card(&self) -> bool {
        self.card.is_some_and(|card| card.state == Some(CardState::Selected) && card.supports_part4 == Some(false))
    }
}

/// The bytes before the CRC, or before where it should be.
pub(super) fn body(frame: &Frame) -> &[u8] {
    let has_no_end = frame.errors.contains(&FrameError::Truncated) || frame.data.len() < 3;
    if has_no_end { &frame.data } else { &frame.data[..frame.data.len() - 2] }
}

pub(super) fn classify(frame: &Frame, crc_is_right: bool, context: &Context) -> Message {
    let is_type_a = frame.card_type == CardType::A;
    if let (Side::Picc, Some(Message::Memory(command, _))) = (frame.from, context.request)
        && let (true, Ok(nonce)) = (command.starts_cipher(), frame.data[..].try_into())
    {
        return Message::Nonce(nonce);
    }
    // A log does not say which frames are enciphered, so the session keeps track as well.
    let is_plain = crc_is_right || (frame.from == Side::Pcd && frame.data.len() == 1);
    if frame.enciphered || (is_type_a && context.enciphered && !is_plain) {
        return Message::Enciphered;
    }
    if let Some(message) = other_protocols::classify(frame, context) {
        return message;
    }
    // Too short for a CRC, so it is no block, whatever its first byte says.
    let is_fragment = frame.data.len() < 3 && !frame.errors.contains(&FrameError::Truncated);
    // Android sends up to four bytes without a CRC.
    let is_whole =
        crc_is_right || matches!(frame.bits, 8 | 16 | 24 | 32) && !frame.errors.contains(&FrameError::Parity);
    let is_polling = frame.from == Side::Pcd && context.polling == Polling::Unanswered && is_whole;
    match (frame.card_type, frame.from) {
        // Activation is at fc/128, but a Type B reader that breaks that rule is still understood.
        (CardType::A, _) if frame.rate != BitRate::FC_128 => block(body(frame), true),
        (CardType::A, Side::Pcd) => reader_a(frame, context),
        (CardType::A, Side::Picc) => {
            card_a_without_crc(frame, crc_is_right, context).or_else(|| card_a(body(frame), crc_is_right, context))
        }
        (CardType::B, Side::Pcd) => srx_command(frame, context).or_else(|| reader_b(body(frame), context)),
        (CardType::B, Side::Picc) => card_b(body(frame), context),
    }
    .filter(|message| !(is_fragment && matches!(message, Message::Block(_))))
    .or_else(|| is_polling.then(|| Message::OtherProtocol(Name::PollingFrame, body(frame).to_vec())))
    .unwrap_or(Message::Unknown)
}

/// A block. Unless one is `expected`, it has to keep the rules: other protocols use these frames too.
fn block(body: &[u8], expected: bool) -> Option<Message> {
    match Block::parse(body) {
        Some(block) => (expected || (block.pcb_is_valid() && block.length_is_valid())).then_some(Message::Block(block)),
        None => {
            let pcb = body.first().filter(|&&pcb| expected && pcb_is_valid(pcb))?;
            Some(Message::Malformed(BlockKind::of(*pcb).name()))
        }
    }
}

fn memory_command(card_type: CardType, body: &[u8]) -> Option<Message> {
    let command = MemoryCommand::parse(card_type, body)?;
    Some(Message::Memory(command, body[command.code_len()..].to_vec()))
}

fn reader_a(frame: &Frame, context: &Context) -> Option<Message> {
    let body = body(frame);
    match frame.data[..] {
        // Logs have no bit count, so a whole byte may be a short frame too.
        [0x26] if frame.bits >= 7 => Some(Message::Reqa),
        [0x52] if frame.bits >= 7 => Some(Message::Wupa),
        [code] => (frame.bits == 7).then_some(Message::ShortFrame(code)),
        _ if context.data_follows && matches!(body.len(), 4 | 16) => Some(Message::Data(body.to_vec())),
        [sel, 0x70, ..] if cascade_level(sel).is_some() => {
            Some(Select::parse(body).map_or(Message::Malformed(Name::Select), Message::Select))
        }
        [sel, ..] if cascade_level(sel).is_some() && frame.data.len() <= 7 => Some(
            Anticollision::parse(&frame.data, frame.bits)
                .map_or(Message::Malformed(Name::Anticollision), Message::Anticollision),
        ),
        _ => reader_a_with_crc(body, context),
    }
}

fn reader_a_with_crc(body: &[u8], context: &Context) -> Option<Message> {
    let memory = || memory_command(CardType::A, body);
    // Ultralight AES may add a MAC of 8 bytes to each command.
    let with_mac = || memory_command(CardType::A, body.split_last_chunk::<8>()?.0);
    match *body {
        [0x50, second] => Some(Message::Hlta(second)),
        [0xE0, ..] => Some(Rats::parse(body).map_or(Message::Malformed(Name::Rats), Message::Rats)),
        [0xD0..=0xDF, _] | [0xD0..=0xDF, _, _] => Pps::parse(body).map(Message::Pps),
        _ if context.in_protocol() => block(body, true),
        // PWD_AUTH and AUTHENTICATE also read as I-blocks.
        _ if context.at_memory_card() => memory().or_else(|| block(body, false)).or_else(with_mac),
        _ => block(body, false).or_else(memory),
    }
}

fn card_a_without_crc(frame: &Frame, crc_is_right: bool, context: &Context) -> Option<Message> {
    let data = &frame.data[..];
    let uid = |level, whole| UidAnswer { level, whole };
    match (context.request, data) {
        (Some(Message::Anticollision(request)), _) => match request.completed_by(data) {
            Some(whole) => Some(Message::Uid(uid(Some(request.level), Some(whole)))),
            None => (!crc_is_right).then(|| Message::Uid(uid(Some(request.level), None))),
        },
        _ if crc_is_right => None,
        _ if frame.skipped_bits > 0 => Some(Message::Uid(uid(None, None))),
        (Some(Message::Reqa | Message::Wupa), [_, _]) => Atqa::parse(data).map(Message::Atqa),
        (Some(Message::Reqa | Message::Wupa), [_] | [_, _, _]) => Some(Message::Malformed(Name::Atqa)),
        (Some(Message::Memory(..) | Message::Data(_)), &[code @ 0..=15]) if matches!(frame.bits, 4 | 8) => {
            Some(Message::Nibble(code))
        }
        (_, &[code]) if frame.bits == 4 && !context.in_protocol() => Some(Message::Nibble(code)),
        // Nothing else has two bytes. But after another command, it may be the start of that one's answer.
        (request, [_, _]) => Atqa::parse(data)
            .filter(|atqa| frame.bits == 16 && atqa.rfu_bits() == 0)
            .filter(|atqa| request.is_none() || atqa.anticollision_bits().is_power_of_two())
            .map(Message::Atqa),
        _ => Some(uid(None, data.try_into().ok())).filter(|uid| uid.checked().is_some()).map(Message::Uid),
    }
}

fn card_a(body: &[u8], crc_is_right: bool, context: &Context) -> Option<Message> {
    let ats = || Ats::parse(body);
    let well_formed_ats = || ats().filter(Ats::is_well_formed).map(Message::Ats);
    // TL may also be the PCB of an I-block. As a block, the first kind would have reserved bits in its CID or an odd NAD;
    // the second is taken only from a card that has just been selected.
    let is_selected = context.card.is_some_and(|card| card.state == Some(CardState::Selected));
    let likely_ats = ats().filter(|ats| match ats.t0 {
        Some(0x70..=0x7F) => ats.is_well_formed(),
        Some(..0x70) => ats.is_well_formed() && is_selected,
        _ => false,
    });
    match (context.request.map(Message::name), body) {
        (None | Some(Name::Reqa | Name::Wupa | Name::Anticollision | Name::Select), _) if likely_ats.is_some() => {
            likely_ats.map(Message::Ats)
        }
        (Some(Name::Select), &[sak]) => Some(Message::Sak(Sak(sak))),
        (Some(Name::Select), _) => block(body, false).or_else(well_formed_ats).or(Some(Message::Malformed(Name::Sak))),
        (Some(Name::Rats), _) if context.is_prompt => ats().map(Message::Ats),
        (Some(Name::Rats), _) => well_formed_ats().or_else(|| block(body, false)).or_else(|| ats().map(Message::Ats)),
        (Some(Name::Pps), &[ppss]) if !pcb_is_valid(ppss) => Some(Message::PpsAnswer(ppss)),
        (Some(Name::Pps), _) => block(body, false).or(Some(Message::Malformed(Name::PpsAnswer))),
        (Some(Name::Memory(_)), _) => Some(Message::Data(body.to_vec())),
        (None, &[ppss @ 0xD0..=0xDF]) => Some(Message::PpsAnswer(ppss)),
        _ if matches!(context.request, Some(Message::Block(_))) => block(body, true),
        _ if context.at_memory_card() => None,
        (None, _) if crc_is_right && !context.in_protocol() => block(body, false).or_else(|| match *body {
            [sak] if sak != 1 => Some(Message::Sak(Sak(sak))),
            _ => well_formed_ats(),
        }),
        _ => block(body, false),
    }
}

/// An SRx command while another card seems active. INITIATE also reads as an empty I-block with a NAD, and a log may lack it.
fn srx_command(frame: &Frame, context: &Context) -> Option<Message> {
    let may_be_block = match body(frame) {
        [0x06, _] => context.card.is_some_and(|card| card.supports_nad == Some(true)),
        _ => frame.reception.is_some(),
    };
    memory_command(CardType::B, body(frame)).filter(|_| !may_be_block)
}

fn reader_b(body: &[u8], context: &Context) -> Option<Message> {
    let or_malformed = |message: Option<Message>, name| Some(message.unwrap_or(Message::Malformed(name)));
    match *body {
        [0x05, ..] => or_malformed(RequestB::parse(body).map(Message::RequestB), Name::Reqb),
        [marker] if marker & 15 == 5 => Some(Message::SlotMarker((marker >> 4) + 1)),
        [0x1D, ..] => or_malformed(Attrib::parse(body).map(Message::Attrib), Name::Attrib),
        [0x50, ref pupi @ ..] => or_malformed(pupi.try_into().ok().map(Message::Hltb), Name::Hltb),
        _ if context.in_protocol() => block(body, true),
        // INITIATE also reads as an empty I-block with a NAD.
        _ => memory_command(CardType::B, body).or_else(|| block(body, false)),
    }
}

fn card_b(body: &[u8], context: &Context) -> Option<Message> {
    if let Some(atqb) = Atqb::parse(body) {
        return Some(Message::Atqb(atqb));
    }
    match (context.request.map(Message::name), body) {
        (Some(Name::Attrib), _) => {
            // Only an ATTRIB with INF gets an answer with INF: a longer frame answers a block that was missed.
            let is_too_long =
                matches!(context.request, Some(Message::Attrib(sent)) if sent.inf.is_empty()) && body.len() > 1;
            let later_block = is_too_long.then(|| block(body, false)).flatten();
            later_block.or_else(|| AttribAnswer::parse(body).map(Message::AttribAnswer))
        }
        (Some(Name::Hltb), &[answer]) => Some(Message::HltbAnswer(answer)),
        (Some(Name::Reqb | Name::Wupb | Name::SlotMarker), [0x50, ..]) => Some(Message::Malformed(Name::Atqb)),
        (Some(Name::Memory(_)), _) => Some(Message::Data(body.to_vec())),
        _ => block(body, matches!(context.request, Some(Message::Block(_)))),
    }
}
