//! The values that EMV and the NFC Forum allow in one frame.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::{Ats, Block, BlockKind, CardState, Message, Name, OfferedRates, Rates};

use super::Checked;
use crate::Rule::{self, EmvActivation, EmvBitRate, EmvBlocks, EmvPolling, NfcActivation};

/// The size code of 256 bytes.
const SIZE_256: u8 = 8;
const MOST_FWI: [(Rule, u8); 2] = [(EmvActivation, 7), (NfcActivation, 8)];
const MOST_SFGI: u8 = 8;
const LONGEST_ATS: u8 = 20;

pub(super) fn check(checked: &mut Checked<'_>) {
    let meaning = checked.meaning;
    if let Some(rates) = meaning.message.requested_rates() {
        checked.add_if(rates != Rates::default(), EmvBitRate, format_args!("selects {rates}"));
    }
    match &meaning.message {
        Message::Reqa => checked.add_if(true, EmvPolling, "is not a WUPA"),
        Message::RequestB(request) => {
            checked.add_if(meaning.name() != Name::Wupb, EmvPolling, "is not a WUPB");
            checked.add_if(request.slots() != Some(1), EmvPolling, "opens more than one slot");
        }
        Message::Anticollision(request) => checked.add_if(request.known_bits > 0, EmvPolling, "resolves a collision"),
        Message::Rats(rats) => reader_parameters(checked, rats.fsdi, rats.cid),
        Message::Ats(ats) if ats.is_well_formed() => self::ats(checked, ats),
        Message::Atqb(atqb) => {
            card_parameters(checked, atqb.fsci(), atqb.fwi(), atqb.sfgi(), atqb.offered_rates());
            checked.add_if(!atqb.supports_part4(), EmvActivation, "does not offer ISO/IEC 14443-4");
            checked.add_if(atqb.min_tr2_code() != 0, EmvActivation, "asks for a longer TR2");
        }
        Message::Attrib(attrib) => {
            reader_parameters(checked, attrib.fsdi(), attrib.cid());
            let [first, _, third, _] = attrib.params;
            checked.add_if(first != 0, EmvActivation, format_args!("has Param 1 {first:02x}, not 00"));
            checked.add_if(third != 1, EmvActivation, format_args!("has Param 3 {third:02x}, not 01"));
            checked.add_if(!attrib.inf.is_empty(), EmvActivation, "carries data for a higher layer");
        }
        Message::AttribAnswer(answer) => {
            checked.add_if(answer.mbli != 0, EmvActivation, format_args!("has MBLI {}, not 0", answer.mbli))
        }
        // Memory cards have commands that read as blocks.
        Message::Block(block) if meaning.card.is_some_and(|card| card.state == Some(CardState::Protocol)) => {
            self::block(checked, block)
        }
        _ => {}
    }
}

fn reader_parameters(checked: &mut Checked<'_>, fsdi: u8, cid: u8) {
    for rule in [EmvActivation, NfcActivation] {
        checked.add_if(fsdi < SIZE_256, rule, "takes only frames under 256 bytes");
    }
    checked.add_if(cid != 0, EmvActivation, format_args!("gives the CID {cid}, not 0"));
}

fn card_parameters(checked: &mut Checked<'_>, fsci: u8, fwi: u8, sfgi: u8, rates: OfferedRates) {
    for (rule, most) in MOST_FWI {
        checked.add_if(fwi > most, rule, format_args!("has FWI {fwi}, above {most}"));
        checked.add_if(sfgi > MOST_SFGI, rule, format_args!("has SFGI {sfgi}, above {MOST_SFGI}"));
    }
    checked.add_if(fsci < 2, EmvActivation, "takes only frames under 32 bytes");
    let is_slow = [Side::Pcd, Side::Picc].iter().all(|&side| rates.of(side).iter().count() == 1);
    checked.add_if(!is_slow, EmvBitRate, format_args!("offers {rates}"));
}

fn ats(checked: &mut Checked<'_>, ats: &Ats) {
    card_parameters(checked, ats.fsci(), ats.fwi(), ats.sfgi(), ats.offered_rates());
    for rule in [EmvActivation, NfcActivation] {
        checked.add_if(ats.tl > LONGEST_ATS, rule, format_args!("has {} bytes, more than {LONGEST_ATS}", ats.tl));
    }
    checked.add_if(ats.ta.and(ats.tb).and(ats.tc).is_none(), EmvActivation, "lacks TA, TB or TC");
}

fn block(checked: &mut Checked<'_>, block: &Block) {
    let (length, fsc) = (checked.frame.data.len(), checked.meaning.card.and_then(|card| card.fsc));
    // A card only follows the reader in these.
    if checked.frame.from == Side::Pcd {
        checked.add_if(block.cid_byte.is_some(), EmvBlocks, "has a CID");
        for rule in [EmvBlocks, NfcActivation] {
            checked.add_if(block.nad.is_some(), rule, "has a NAD");
        }
        checked.add_if(
            block.kind() == BlockKind::Deselect,
            EmvBlocks,
            "is not used in a payment, which ends with a field reset",
        );
        // A reader need not send more than 256 bytes, whatever the card takes.
        let full = fsc.map_or(0, |fsc| fsc.min(256));
        checked.add_if(
            block.is_chained() && length < full,
            EmvBlocks,
            format_args!("is chained, but has {length} of {full} bytes"),
        );
    }
    let has_power_level = block.wtxm().is_some() && block.inf.first().is_some_and(|byte| byte >> 6 != 0);
    checked.add_if(has_power_level, EmvBlocks, "indicates a power level");
}
