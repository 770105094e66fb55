//! Reserved bits, reserved values and fixed forms in the frames of selection and activation.
//!
//! Frame size codes 9 to C and AFI family E are reserved in the older texts and defined in the later, so they are allowed.

use proxscope_decoders::protocol::{Atqa, Atqb, Ats, Attrib, Message, Name, Pps, RequestB};

use super::FrameCheck;
use crate::Rule;

const LAST_FRAME_SIZE_CODE: u8 = 12;

impl FrameCheck<'_> {
    /// Reports any of the bits in `mask` that are set in `byte`.
    pub(super) fn reserved_bits(&mut self, field: &str, byte: u8, mask: u8) {
        if byte & mask != 0 {
            let set: Vec<_> =
                (1..=8).rev().filter(|bit| (byte & mask) >> (bit - 1) & 1 == 1).map(|bit| format!("b{bit}")).collect();
            self.add(Rule::RfuBits, format_args!("sets the reserved {} of {field} ({byte:02x})", set.join(", ")));
        }
    }

    pub(super) fn reserved_value(&mut self, field: &str, value: u8, is_reserved: impl Fn(u8) -> bool) {
        self.add_if(is_reserved(value), Rule::RfuValue, format_args!("gives {field} the reserved value {value}"));
    }

    fn advanced_features(&mut self, bit: &str, is_set: bool) {
        if is_set {
            self.advise(
                Rule::RfuBits,
                format_args!("sets the reserved {bit}, the NFC Forum's advanced protocol features"),
            );
        }
    }

    fn frame_size_code(&mut self, field: &str, code: u8) {
        self.reserved_value(field, code, |code| code > LAST_FRAME_SIZE_CODE);
    }

    pub(super) fn not_fifteen(&mut self, field: &str, value: u8) {
        self.reserved_value(field, value, |value| value == 15);
    }
}

/// `before` is the other side's frame that this one directly follows.
pub(super) fn check(checked: &mut FrameCheck<'_>, before: Option<&Message>) {
    match (&checked.meaning.message, before) {
        (&Message::ShortFrame(code), _) => {
            let is_defined = matches!(code, 0x35 | 0x40..=0x4F | 0x78..=0x7F);
            match checked.meaning.message.polling_use() {
                _ if is_defined => {}
                Some(used) => checked.advise(Rule::RfuValue, format_args!("has the reserved code {code:02x}: {used}")),
                None => checked.add(Rule::RfuValue, format_args!("has the reserved code {code:02x}")),
            }
        }
        (&Message::Atqa(answer), Some(Message::Reqa | Message::Wupa)) => atqa(checked, answer),
        (Message::Select(select), _) => {
            checked.add_if(!select.bcc_is_right(), Rule::FrameBcc, "has a wrong check byte (BCC)")
        }
        (&Message::Hlta(byte @ 1..) | &Message::HltbAnswer(byte @ 1..), _) => {
            checked.add(Rule::FrameFormat, format_args!("has {byte:02x} where 00 belongs"));
        }
        (Message::Rats(rats), _) => {
            checked.frame_size_code("FSDI", rats.fsdi);
            checked.not_fifteen("the CID", rats.cid);
        }
        (Message::Ats(answer), _) => ats(checked, answer),
        (&Message::Pps(command), _) => pps(checked, command, before),
        (&Message::PpsAnswer(ppss), Some(Message::Pps(command))) if ppss != 0xD0 | command.cid => {
            checked.add(
                Rule::FrameFormat,
                format_args!("is {ppss:02x}, and not the request's first byte d{:x}", command.cid),
            );
        }
        (&Message::RequestB(request), _) => request_b(checked, request),
        (Message::Atqb(answer), _) => atqb(checked, answer, before),
        (Message::Attrib(command), _) => attrib(checked, command),
        (Message::AttribAnswer(answer), Some(Message::Attrib(command))) => {
            let may_be_zero = checked.meaning.card.is_none_or(|card| card.supports_cid != Some(true));
            let is_right = answer.cid == command.cid() || (answer.cid == 0 && may_be_zero);
            checked.add_if(
                !is_right,
                Rule::BlockCid,
                format_args!("has CID {}, and ATTRIB gave {}", answer.cid, command.cid()),
            );
        }
        (&Message::Malformed(name), _) if !is_block(name) => {
            checked.add(Rule::FrameFormat, format_args!("has the wrong length, {} bytes", checked.frame.data.len()));
        }
        _ => {}
    }
}

pub(super) fn is_block(name: Name) -> bool {
    matches!(name, Name::IBlock | Name::RAck | Name::RNak | Name::SWtx | Name::SDeselect | Name::SParameters)
}

fn atqa(checked: &mut FrameCheck<'_>, atqa: Atqa) {
    let [low, high] = atqa.0.to_le_bytes();
    checked.reserved_bits("its first byte", low, 0x20);
    checked.reserved_bits("its second byte", high, 0xF0);
    // A log shows the merged answers of several cards as one. A card with no bit set has its own anticollision.
    if checked.frame.reception.is_some() {
        checked.reserved_value("the UID size", low >> 6, |code| code == 3);
        checked.add_if(atqa.anticollision_bits().count_ones() > 1, Rule::FrameFormat, "sets more than one of b5 to b1");
    }
}

fn ats(checked: &mut FrameCheck<'_>, ats: &Ats) {
    if !ats.is_well_formed() {
        let length = checked.frame.data.len().saturating_sub(2);
        return match usize::from(ats.tl) == length {
            true => checked.add(Rule::FrameFormat, "lacks an interface byte that T0 announces"),
            false => checked.add(Rule::FrameFormat, format_args!("has {length} bytes, and its TL states {}", ats.tl)),
        };
    }
    for (field, byte, mask) in [("T0", ats.t0, 0x80), ("TA(1)", ats.ta, 0x08), ("TC(1)", ats.tc, 0xFC)] {
        checked.reserved_bits(field, byte.unwrap_or(0), mask);
    }
    checked.frame_size_code("FSCI", ats.fsci());
    checked.not_fifteen("FWI", ats.fwi());
    checked.not_fifteen("SFGI", ats.sfgi());
}

fn pps(checked: &mut FrameCheck<'_>, pps: Pps, before: Option<&Message>) {
    checked.not_fifteen("the CID", pps.cid);
    checked.reserved_bits("PPS0", pps.pps0, 0xEE);
    checked.reserved_bits("PPS1", pps.pps1.unwrap_or(0), 0xF0);
    let proper = if pps.pps1.is_some() { 0x11 } else { 0x01 };
    checked.add_if(
        pps.pps0 & 0x11 != proper,
        Rule::FrameFormat,
        format_args!("has PPS0 {:02x} where {proper:02x} belongs", pps.pps0),
    );
    let is_late = matches!(before, Some(Message::Block(block)) if block.number().is_some() && block.cid().unwrap_or(0) == pps.cid);
    checked.against_last(|checked| {
        checked.add_if(is_late, Rule::BlockSequence, "comes after a block, and is allowed only straight after the ATS");
    });
}

fn request_b(checked: &mut FrameCheck<'_>, request: RequestB) {
    checked.reserved_value("the AFI's family", request.afi >> 4, |family| matches!(family, 9..=13 | 15));
    checked.reserved_bits("PARAM", request.param, 0xC0);
    checked.advanced_features("b6 of PARAM", request.param & 0x20 != 0);
    checked.reserved_value("the slot code", request.param & 7, |code| code > 4);
    checked.add_if(
        request.afi != 0,
        Rule::BAfi,
        format_args!("has AFI {:02x}, which not every card answers", request.afi),
    );
}

fn atqb(checked: &mut FrameCheck<'_>, atqb: &Atqb, before: Option<&Message>) {
    let [rates, protocol, options] = atqb.protocol_info;
    checked.reserved_bits("protocol info 1", rates, 0x08);
    checked.reserved_bits("protocol info 2", protocol, 0x08);
    checked.advanced_features("b4 of protocol info 3", options & 0x08 != 0);
    checked.frame_size_code("the frame size code", atqb.fsci());
    checked.not_fifteen("FWI", atqb.fwi());
    checked.not_fifteen("SFGI", atqb.sfgi());
    let is_refused = matches!(before, Some(Message::RequestB(request)) if !request.accepts_extended_atqb());
    checked.against_last(|checked| {
        checked.add_if(
            is_refused && atqb.extension.is_some(),
            Rule::FrameFormat,
            "is extended, which the request did not allow",
        );
    });
}

fn attrib(checked: &mut FrameCheck<'_>, attrib: &Attrib) {
    let [first, _, third, fourth] = attrib.params;
    checked.reserved_bits("Param 1", first, 0x03);
    checked.reserved_value("the minimum TR0 code", attrib.min_tr0_code(), |code| code == 3);
    checked.reserved_value("the minimum TR1 code", attrib.min_tr1_code(), |code| code == 3);
    checked.frame_size_code("the frame size code", attrib.fsdi());
    checked.reserved_bits("Param 3", third, 0xF8);
    checked.reserved_bits("Param 4", fourth, 0xF0);
    checked.not_fifteen("the CID", attrib.cid());
    let is_unsupported = checked.meaning.card.is_some_and(|card| card.supports_cid == Some(false));
    checked.add_if(
        is_unsupported && attrib.cid() != 0,
        Rule::BlockCid,
        "gives a CID to a card that does not support one",
    );
}
