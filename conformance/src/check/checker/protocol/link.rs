//! A frame against what was agreed for the link: bit rates, frame sizes and delimiters.

use proxscope_decoders::protocol::{Card, Message, Name};
use proxscope_decoders::{CardType, Side};

use super::FrameCheck;
use super::fields::is_block;
use crate::Rule;
use crate::check::finding::device;

pub(super) fn check(checked: &mut FrameCheck<'_>, before: Option<&Message>) {
    delimiters(checked);
    let Some(card) = &checked.meaning.card else { return };
    match (&checked.meaning.message, checked.frame.from) {
        // Its PUPI shows which ATQB it follows.
        (Message::Attrib(_), _) => chosen_rates(checked, card),
        (_, Side::Pcd) => checked.against_activation(|checked| chosen_rates(checked, card)),
        _ => {}
    }
    checked.against_activation(|checked| {
        size(checked, card);
        if before.is_some() {
            rate_in_use(checked, card);
        }
    });
}

fn size(checked: &mut FrameCheck<'_>, card: &Card) {
    let (from, length, name) = (checked.frame.from, checked.frame.data.len(), checked.meaning.name());
    let (field, most) = if from == Side::Pcd { ("FSC", card.fsc) } else { ("FSD", card.fsd) };
    if let Some(most) =
        most.filter(|&most| length > most && (is_block(name) || matches!(name, Name::Ats | Name::AttribAnswer)))
    {
        let receiver = device(from.other());
        checked.add(
            Rule::FrameSize,
            format_args!("has {length} bytes, {} more than the {receiver}'s {field} of {most}", length - most),
        );
    }
}

fn chosen_rates(checked: &mut FrameCheck<'_>, card: &Card) {
    let offered = if checked.meaning.name() == Name::SParameters { card.indicated_rates } else { card.offered_rates };
    if let Some((chosen, offered)) = checked.meaning.message.requested_rates().zip(offered) {
        checked.add_if(
            !offered.allows(chosen),
            Rule::RateOffered,
            format_args!("selects {chosen}, and the card offered {offered}"),
        );
    }
}

fn rate_in_use(checked: &mut FrameCheck<'_>, card: &Card) {
    let (frame, name) = (checked.frame, checked.meaning.name());
    // A reader that did not hear the card agree recovers at the old rate. And a log may not know its frames' rates.
    let is_bound = frame.timing.is_some() && (frame.from == Side::Picc || matches!(name, Name::IBlock | Name::SWtx));
    if let Some(agreed) =
        card.rates.map(|rates| rates.of(frame.from)).filter(|&agreed| is_bound && agreed != frame.rate)
    {
        checked.add(Rule::RateAgreed, format_args!("is sent at {}, and {agreed} was agreed", frame.rate));
    }
}

fn delimiters(checked: &mut FrameCheck<'_>) {
    let (frame, meaning) = (checked.frame, checked.meaning);
    let is_clear = frame.card_type == CardType::B && frame.reception.is_some_and(|reception| reception.certain);
    let Some(parts) = frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()).filter(|_| is_clear) else {
        return;
    };
    let is_needed = |optional: fn(&Card) -> Option<bool>| match (meaning.name(), meaning.card, frame.from) {
        (Name::Reqb | Name::Wupb | Name::SlotMarker | Name::Atqb, ..) => true,
        (_, Some(card), Side::Pcd) => card.pcd_framing.is_some_and(|framing| !framing.omits_sof_and_eof()),
        (_, Some(card), Side::Picc) => {
            optional(&card) == Some(false) && card.picc_framing.is_some_and(|framing| !framing.omits_sof_and_eof())
        }
        (_, None, _) => false,
    };
    checked.add_if(
        parts.sof_start.is_none() && is_needed(|card| card.sof_optional),
        Rule::FrameDelimiters,
        "has no SOF",
    );
    checked.add_if(
        parts.eof_start.is_none() && is_needed(|card| card.eof_optional),
        Rule::FrameDelimiters,
        "has no EOF",
    );
}
