//! A frame to be sent, with every detail that a test may want to change.

use crate::{BitRate, CardType, Periods, Side};

/// What to send. [`Transmission::new`] gives a frame well inside every limit; change fields from there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transmission {
    /// Its signalling.
    pub card_type: CardType,
    /// Its sender.
    pub from: Side,
    /// Its bit rate.
    pub rate: BitRate,
    /// The bytes, with any CRC.
    pub data: Vec<u8>,
    /// How many bits of `data` to send, in framings with parity.
    pub bits: usize,
    /// The low bits of the first byte to leave out, in a card's answer to a split anticollision frame.
    pub skipped_bits: u8,
    /// The bytes whose parity bit is to be wrong.
    pub spoiled_parity: Vec<usize>,
    /// The length of a bit. A card's subcarrier stretches with it.
    pub etu: Periods,
    /// t1 of a Type A reader's pause.
    pub pause: Periods,
    /// A card's subcarrier before its first phase change: TR1, or the burst of Type A.
    pub lead_in: Periods,
    /// A Type B card's subcarrier after its EOF.
    pub lead_out: Periods,
    /// SOF, characters and EOF: for Type B, and for a Type A reader above fc/16, which sends a start
    /// bit and bytes with parity if this is `None`.
    pub characters: Option<CharacterFraming>,
    /// The analog form.
    pub shape: Shape,
}

/// The parts of a frame of characters, in etu.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CharacterFraming {
    /// The low and the high part of the SOF, if there is one.
    pub sof: Option<(f64, f64)>,
    /// The extra guard time between characters.
    pub egt: f64,
    /// The EOF, if there is one.
    pub eof: Option<f64>,
    /// Whether each byte has its start and stop bit.
    pub start_stop_bits: bool,
}

/// The analog form of the modulation, with the unmodulated carrier as 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// How far the modulated state lies from the carrier: 1 for a full pause.
    pub depth: f64,
    /// In which direction, in radians: 0 lowers the magnitude, and π/2 only turns the phase.
    pub angle: f64,
    /// The 10 to 90 % time of an edge into the modulated state.
    pub fall: Periods,
    /// The same for an edge out of it.
    pub rise: Periods,
    /// How far each edge swings past its end, as a fraction of its height.
    pub overshoot: f64,
    /// t2 of a Type A pause, or t5 above fc/128. With this or either of the next two, the pause is drawn in straight
    /// lines through the points that define its times, and `fall` and `rise` only stand in for a missing one.
    pub low_time: Option<Periods>,
    /// t3 of a Type A pause, or t6 above fc/128.
    pub rise_time: Option<Periods>,
    /// t4 of a Type A pause at fc/128.
    pub t4: Option<Periods>,
}

impl Shape {
    /// Sets the depth for the modulation index `m`, (high − low) / (high + low).
    pub fn set_modulation_index(&mut self, m: f64) {
        self.depth = 2.0 * m / (1.0 + m);
    }
}

impl Transmission {
    /// A frame of the whole bytes `data`.
    pub fn new(card_type: CardType, from: Side, rate: BitRate, data: Vec<u8>) -> Self {
        let has_pauses = card_type == CardType::A && from == Side::Pcd && !rate.is_very_high();
        let (pause, residual) = match rate {
            BitRate::FC_128 => (34.0, 0.0),
            BitRate::FC_64 => (18.0, 0.05),
            BitRate::FC_32 => (9.0, 0.15),
            _ => (4.5, 0.35),
        };
        let edge = Periods(if from == Side::Picc { 0.5 } else { (rate.etu().0 / 12.0).clamp(0.5, 2.0) });
        let (low_time, rise_time, t4) = (None, None, None);
        let mut shape =
            Shape { depth: 0.04, angle: 0.0, fall: edge, rise: edge, overshoot: 0.0, low_time, rise_time, t4 };
        if has_pauses {
            shape.depth = 1.0 - residual;
        } else if from == Side::Pcd {
            shape.set_modulation_index(0.12);
        }
        let lead_in_cycles = match card_type {
            CardType::A if rate.is_very_high() => 140.0,
            CardType::A => 32.0,
            CardType::B => 128.0,
        };
        // Above fc/128, a card's SOF and EOF are whole bits.
        let half = if from == Side::Picc && rate > BitRate::FC_128 { 0.0 } else { 0.5 };
        let framing = CharacterFraming {
            sof: Some((10.0 + half, 2.0 + half)),
            egt: 0.0,
            eof: Some(10.0 + half),
            start_stop_bits: true,
        };
        Self {
            card_type,
            from,
            rate,
            bits: data.len() * 8,
            data,
            skipped_bits: 0,
            spoiled_parity: Vec::new(),
            etu: rate.etu(),
            pause: Periods(pause),
            lead_in: rate.subcarrier_period() * lead_in_cycles,
            lead_out: Periods(0.0),
            characters: (card_type == CardType::B || from == Side::Pcd && !has_pauses).then_some(framing),
            shape,
        }
    }

    /// A frame of `payload` and its CRC.
    pub fn with_crc(card_type: CardType, from: Side, rate: BitRate, payload: &[u8]) -> Self {
        Self::new(card_type, from, rate, card_type.with_crc(payload))
    }

    /// A Type A reader's short frame, such as REQA.
    pub fn short(command: u8) -> Self {
        Self { bits: 7, ..Self::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![command & 0x7F]) }
    }

    /// The last bit of a frame with parity, which sets a Type A card's delay.
    pub fn last_bit(&self) -> Option<bool> {
        self.air_bits().last().copied().filter(|_| self.characters.is_none())
    }

    pub(super) fn air_bits(&self) -> Vec<bool> {
        crate::parity::pack(&self.data, self.bits, self.skipped_bits, &self.spoiled_parity)
    }

    pub(super) fn has_pauses(&self) -> bool {
        self.card_type == CardType::A && self.from == Side::Pcd && !self.rate.is_very_high()
    }
}
