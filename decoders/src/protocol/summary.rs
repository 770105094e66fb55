//! One line about a frame.

use super::other_protocols;
use super::text::{byte_count, hex, hex_preview, list, when};
use super::{Atqb, Ats, Attrib, Block, Meaning, MemoryCommand, Message, Parameters, RequestB, Sak, frame_size};
use crate::Side;

pub(super) fn of(meaning: &Meaning) -> String {
    let uid = meaning.uid.map(|uid| format!("UID {uid}"));
    let level = |level: u8| Some(format!("level {level}"));
    let switch = meaning.switched_to.map(|rates| format!("now {rates}"));
    match &meaning.message {
        Message::ShortFrame(code) => short_frame(*code).into(),
        Message::OtherProtocol(name, bytes) => other_protocols::summary(*name, bytes),
        Message::Atqa(atqa) => atqa.uid_len().map_or("UID size RFU".into(), |len| format!("UID of {len} bytes")),
        Message::Anticollision(request) => {
            list([level(request.level), (request.known_bits > 0).then(|| format!("{} bits known", request.known_bits))])
        }
        Message::Uid(answer) => list([answer.level.and_then(level), uid.or(answer.checked().map(|bytes| hex(&bytes)))]),
        Message::Select(select) => list([level(select.level), Some(hex(&select.bytes))]),
        Message::Sak(answer) => list([uid, Some(sak(*answer).into())]),
        Message::Rats(rats) => format!("FSD {}, CID {}", frame_size(rats.fsdi), rats.cid),
        Message::Ats(answer) => ats(answer),
        Message::Pps(pps) => format!("CID {}, {}", pps.cid, pps.rates()),
        Message::PpsAnswer(ppss) => list([Some(format!("CID {}", ppss & 15)), switch]),
        Message::RequestB(request) => request_b(*request),
        Message::SlotMarker(slot) => format!("slot {slot}"),
        Message::Atqb(answer) => atqb(answer),
        Message::Attrib(command) => attrib(command),
        Message::AttribAnswer(answer) => list([
            Some(format!("CID {}", answer.cid)),
            (answer.mbli > 0).then(|| format!("MBLI {}", answer.mbli)),
            switch,
        ]),
        Message::Hltb(pupi) => format!("PUPI {}", hex(pupi)),
        Message::Block(sent) => list([Some(block(sent, meaning)).filter(|text| !text.is_empty()), switch]),
        Message::Memory(command, arguments) => memory(*command, arguments),
        Message::Nonce(_) => "what follows is enciphered".into(),
        Message::Nibble(code) if *code != 0xA => format!("code {code:x}"),
        Message::Data(data) => byte_count(data.len()),
        Message::Malformed(_) => "wrong length".into(),
        _ => String::new(),
    }
}

pub(super) fn short_frame(code: u8) -> &'static str {
    match code {
        0x26 => "request to idle cards",
        0x52 => "request to idle and halted cards",
        0x35 => "request for the timeslot method",
        0x40..=0x4F | 0x78..=0x7F => other_protocols::polling_short_frame(code).unwrap_or("proprietary"),
        _ => other_protocols::polling_short_frame(code).unwrap_or("RFU"),
    }
}

fn sak(sak: Sak) -> &'static str {
    match sak.supports_part4() {
        None => "UID not complete",
        Some(true) => "ISO/IEC 14443-4",
        Some(false) => "no ISO/IEC 14443-4",
    }
}

fn ats(ats: &Ats) -> String {
    if !ats.is_well_formed() {
        return "length does not match TL and T0".into();
    }
    list([
        Some(format!(
            "FSC {}, FWI {}, SFGI {}, {}",
            frame_size(ats.fsci()),
            ats.fwi(),
            ats.sfgi(),
            ats.offered_rates()
        )),
        when(ats.supports_cid(), "CID"),
        when(ats.supports_nad(), "NAD"),
    ])
}

fn request_b(request: RequestB) -> String {
    let slots = match request.slots() {
        Some(1) => "1 slot".into(),
        Some(slots) => format!("{slots} slots"),
        None => "slot count RFU".into(),
    };
    list([
        Some(format!("AFI {:02x}, {slots}", request.afi)),
        when(request.accepts_extended_atqb(), "takes extended ATQB"),
    ])
}

fn atqb(atqb: &Atqb) -> String {
    list([
        Some(format!("PUPI {}, FSC {}, FWI {}", hex(&atqb.pupi), frame_size(atqb.fsci()), atqb.fwi())),
        atqb.extension.map(|_| format!("SFGI {}", atqb.sfgi())),
        Some(atqb.offered_rates().to_string()),
        when(atqb.supports_cid(), "CID"),
        when(atqb.supports_nad(), "NAD"),
        when(!atqb.supports_part4(), "no ISO/IEC 14443-4"),
    ])
}

fn attrib(attrib: &Attrib) -> String {
    format!("PUPI {}, FSD {}, CID {}, {}", hex(&attrib.pupi), frame_size(attrib.fsdi()), attrib.cid(), attrib.rates())
}

fn block(block: &Block, meaning: &Meaning) -> String {
    let contents = match (&meaning.apdu, block.wtxm(), block.parameters()) {
        (Some(apdu), ..) => Some(apdu.to_string()),
        (_, Some(wtxm), _) => Some(format!("WTXM {wtxm}")),
        (.., Some(contents)) => Some(parameters(&contents)),
        _ => (!block.inf.is_empty()).then(|| byte_count(block.inf.len())),
    };
    list([
        block.number().map(|number| format!("block {number}")),
        block.cid().map(|cid| format!("CID {cid}")),
        block.nad.map(|nad| format!("NAD {nad:02x}")),
        when(block.is_chained(), "chaining"),
        when(meaning.retransmission, "retransmission"),
        when(!block.pcb_is_valid(), "undefined PCB"),
        contents,
    ])
}

fn parameters(parameters: &Parameters) -> String {
    let framing = |side: Side| {
        let framing = parameters.selected_framing(side).or(parameters.offered_framing(side))?;
        (framing.0 != 0).then(|| format!("{side} {framing}"))
    };
    list([
        Some(parameters.function.map_or("empty".into(), |function| function.to_string())),
        parameters.offered_rates().map(|rates| rates.to_string()),
        parameters.selected_rates().map(|rates| rates.to_string()),
        framing(Side::Pcd),
        framing(Side::Picc),
    ])
}

fn memory(command: MemoryCommand, mut bytes: &[u8]) -> String {
    list(command.arguments().iter().map(|&(label, len)| {
        Some(match bytes.split_off(..len)? {
            [number] => format!("{label} {number}"),
            value => format!("{label} {}", hex_preview(value)),
        })
    }))
}
