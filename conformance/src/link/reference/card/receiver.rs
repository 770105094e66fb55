//! The waveforms that a reference card can demodulate: a little more than a reader may send.

use proxscope_decoders::{BitRate, CardType, CharacterFraming, Transmission};

use super::{CardOptions, Fault};

pub(super) fn hears(form: &Transmission, options: &CardOptions) -> bool {
    let shape = form.shape;
    let is_deaf = match options.fault {
        Some(Fault::Mute) => true,
        Some(Fault::NeedsSharpEdges) => shape.rise_time.unwrap_or(shape.rise).0 > 3.0,
        Some(Fault::UpsetByOvershoot) => shape.overshoot > 0.03,
        Some(Fault::DeafWhenFast) => form.rate >= BitRate::FC_16,
        Some(Fault::NeedsNoEgt) => form.characters.is_some_and(|framing| framing.egt > 2.0),
        _ => false,
    };
    let has_pauses = form.card_type == CardType::A && !form.rate.is_very_high();
    !is_deaf
        && shape.overshoot <= 0.11
        && (form.etu.0 / form.rate.etu().0 - 1.0).abs() <= 0.015
        && if has_pauses { hears_pauses(form) } else { hears_levels(form) && form.characters.is_none_or(is_framed) }
}

fn hears_pauses(form: &Transmission) -> bool {
    let (t1, highest_residual, slowest_rise) = match form.rate {
        // The 2001 edition allows a t3 of 1.5 µs.
        BitRate::FC_128 => (27.0..=41.0, 0.06, if form.shape.rise_time.is_some() { 20.5 } else { 17.0 }),
        BitRate::FC_64 => (16.0..=20.5, 0.21, 12.0),
        BitRate::FC_32 => (7.5..=10.5, 0.41, 10.0),
        _ => (3.8..=5.2, 0.61, 7.5),
    };
    t1.contains(&form.pause.0)
        && 1.0 - form.shape.depth <= highest_residual
        && form.shape.fall <= form.pause
        && form.shape.rise_time.unwrap_or(form.shape.rise).0 <= slowest_rise
}

fn hears_levels(form: &Transmission) -> bool {
    let slowest_edge = match form.rate.divisor() {
        64.. => 28.0,
        32 => 14.0,
        16 => 11.0,
        8 => 6.5,
        4 => 4.5,
        _ => 3.5,
    };
    let index = form.shape.depth / (2.0 - form.shape.depth);
    (0.07..=if form.rate.is_very_high() { 0.21 } else { 0.15 }).contains(&index)
        && form.shape.fall.0.max(form.shape.rise.0) <= slowest_edge
}

fn is_framed(framing: CharacterFraming) -> bool {
    let is_long_low = |etus: f64| (9.875..=11.125).contains(&etus);
    framing.start_stop_bits
        && framing.egt <= 6.125
        && framing.eof.is_some_and(is_long_low)
        && framing.sof.is_some_and(|(low, high)| is_long_low(low) && (1.875..=3.125).contains(&high))
}
