//! The words for what the front end found and corrected, each with its remedy.

use proxscope_decoders::Impairment;

/// How many frames must show `impairment` before it is named. Some also come of a card's changing load now and then.
pub(super) fn frames_needed(impairment: Impairment) -> u32 {
    match impairment {
        Impairment::Click | Impairment::GainStep | Impairment::Beat => 3,
        _ => 1,
    }
}

pub(super) fn advice(impairment: Impairment) -> Option<&'static str> {
    Some(match impairment {
        Impairment::Click => {
            "clicks: impulses were blanked, and may have spoiled bits; keep the loop and its cable away from switches, \
             screens and motors"
        }
        Impairment::GainStep => {
            "level steps: the carrier's level steps during frames, and was followed; if that is not the card's load, \
             turn the receiver's automatic gain off"
        }
        Impairment::Beat => {
            "level drift: the carrier's level rises and falls during frames, and was followed; switch off any other \
             reader nearby, and keep the card and the loop still"
        }
        Impairment::Ripple => {
            "ripple: a steady tone on the carrier was cancelled; if cards are missed, try another supply for the reader, \
             or move the loop away from switching supplies"
        }
        Impairment::Interferer => {
            "interferer: a station or a spur beside the carrier was cancelled; if cards are missed, use a smaller loop, \
             closer to the card, on a shielded cable"
        }
        Impairment::AcCoupled => {
            "AC-coupled or offset envelope: it was restored from its edges, so its levels and the field's state are not \
             known; couple the detector for DC, without an offset, to have them"
        }
        Impairment::DcBlocked => {
            "DC correction has removed the carrier: it was restored from the edges, so levels and the field's state \
             are not known; tune 100 kHz or more away from the carrier, or turn DC correction off"
        }
        Impairment::Inverted => {
            "inverted envelope: it was turned over; reverse the detector's diode, or invert the channel"
        }
        Impairment::LostSamples => LOST_SAMPLES,
        _ => return None,
    })
}

pub(super) const LOST_SAMPLES: &str = "lost samples: some are missing, and neither the radio nor the file says how many, so no \
     time is measured across those gaps; try a lower sample rate, or a USB port of its own";
