//! Bytes as frames that are nearly right, since random ones would never pass a CRC.
//!
//! ```text
//! flags | oddity | amount | length | bytes
//! ```

use proxscope_decoders::{BitRate, CardType, Periods, Side, Transmission};

/// A frame to be sent, and how it came about.
pub struct Sent {
    /// The frame.
    pub frame: Transmission,
    /// The silence before it.
    pub delay: Periods,
    /// Values from 16 up are not used here, and are the caller's to give a meaning to.
    pub oddity: u8,
    /// How strong the oddity is.
    pub amount: u8,
}

/// Takes the next frame from `bytes`.
pub fn next(bytes: &mut &[u8]) -> Option<Sent> {
    let &[flags, oddity, amount, length] = bytes.split_off(..4)? else { return None };
    let data = bytes.split_off(..usize::from(length).min(bytes.len()))?;
    let from = [Side::Pcd, Side::Picc][usize::from(flags & 1)];
    let card_type = [CardType::A, CardType::B][usize::from(flags >> 1 & 1)];
    let rate = BitRate::ALL[usize::from(flags >> 4 & 7) % BitRate::ALL.len()];
    let data = if flags & 4 == 0 && !data.is_empty() { data.to_vec() } else { card_type.with_crc(data) };
    let mut frame = Transmission::new(card_type, from, rate, data);
    if flags & 8 != 0 && frame.characters.is_none() {
        frame.bits -= 1;
    }
    bend(&mut frame, oddity, amount);
    let delay = Periods(if flags < 0x80 { 1172.0 } else { 8.0 * f64::from(amount).powi(2) });
    Some(Sent { frame, delay, oddity, amount })
}

fn bend(frame: &mut Transmission, oddity: u8, amount: u8) {
    let (share, shape) = (f64::from(amount) / 255.0, &mut frame.shape);
    match (oddity, &mut frame.characters) {
        (1, None) => frame.bits -= usize::from(amount % 7),
        (2, None) if frame.from == Side::Picc => {
            frame.skipped_bits = amount % 7;
            frame.bits -= usize::from(frame.skipped_bits);
        }
        (3, None) => frame.spoiled_parity.push(usize::from(amount)),
        (4, None) => frame.pause = frame.etu * share,
        (1, Some(framing)) => framing.sof = (amount > 0).then_some((share * 20.0, 2.0)),
        (2, Some(framing)) => framing.eof = (amount > 0).then_some(share * 20.0),
        (3, Some(framing)) => framing.egt = share * 12.0,
        (4, Some(framing)) => framing.start_stop_bits = false,
        (5, _) => frame.etu = frame.etu * (0.8 + 0.4 * share),
        (6, _) => frame.lead_in = frame.lead_in * (4.0 * share),
        (7, _) => frame.lead_out = frame.etu * (20.0 * share),
        (8, _) => shape.depth = share * share,
        (9, _) => shape.angle = share * std::f64::consts::TAU,
        (10, _) => (shape.fall, shape.rise) = (Periods(0.5 + 30.0 * share), Periods(0.5 + 30.0 * share)),
        (11, _) => shape.overshoot = share / 2.0,
        _ => {}
    }
}
