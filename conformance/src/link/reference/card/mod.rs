//! The reference cards: ISO/IEC 14443-3 and -4 as a card keeps them, and named ways of breaking them.

mod application;
mod blocks;
mod fault;
mod options;
mod receiver;
mod specimen;
mod type_a;
mod type_b;

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::protocol::delay::first_answer_slot;
use proxscope_decoders::{BitRate, CardType, Frame, Periods, Side, Transmission};
use rand::SeedableRng;
use rand::rngs::SmallRng;

pub use options::CardOptions;

use crate::link::Field;
use blocks::Blocks;
use fault::Fault;
use type_a::TypeA;
use type_b::TypeB;

/// In A/m, when the device does not say.
const USUAL_FIELD: f64 = 4.5;
const FWI: u8 = 4;
/// Frames of up to 4096 bytes.
const FSCI: u8 = 12;

/// A card's frame, and when it comes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// From the end of the command to the start of the frame.
    pub delay: Periods,
    /// What it sends.
    pub frame: Transmission,
}

/// A simulated card. Its random choices are seeded, so a run can be repeated.
#[derive(Clone, Debug)]
pub struct ReferenceCard {
    options: CardOptions,
    chance: Chance,
    /// All that is lost with the field.
    chip: Option<Chip>,
}

#[derive(Clone, Debug)]
struct Chance {
    usual: SmallRng,
    /// For long runs of slots alone, so that the chi-square of a seed hardly depends on which scenarios came before.
    long_runs: SmallRng,
}

#[derive(Clone, Debug)]
struct Chip {
    selection: Selection,
    blocks: Option<Blocks>,
    /// It hears nothing that starts before this.
    ready_at: Periods,
}

#[derive(Clone, Debug)]
enum Selection {
    A(TypeA),
    B(TypeB),
}

/// What a layer of the protocol wants sent.
#[derive(Clone, Debug)]
enum Reply {
    /// Bytes without a CRC, less the low bits of the first that the reader has sent.
    Bare(Vec<u8>, u8),
    /// Bytes and their CRC, at the first moment allowed.
    Prompt(Vec<u8>),
    /// The same, after this many bit times of fc/128 more.
    After(u32, Vec<u8>),
}

impl ReferenceCard {
    /// A card outside any field.
    pub fn new(options: CardOptions) -> Self {
        let [usual, long_runs] = [options.seed, !options.seed].map(SmallRng::seed_from_u64);
        Self { options, chance: Chance { usual, long_runs }, chip: None }
    }

    /// Tells it that the field changed at `at`.
    pub fn set_field(&mut self, at: Periods, field: Field) {
        let strength = match field {
            Field::Off => 0.0,
            Field::On => USUAL_FIELD,
            Field::Strength { amperes_per_metre, .. } => amperes_per_metre,
        };
        if strength < if self.options.has(Fault::NeedsStrongField) { 2.0 } else { CardOptions::THRESHOLD } {
            self.chip = None;
        } else if self.chip.is_none() {
            let start_up = match self.options.fault {
                Some(Fault::SlowStart) => 7e-3,
                Some(Fault::VerySlowStart) => 12e-3,
                _ => 1e-3,
            };
            let selection = match self.options.card_type {
                CardType::A => Selection::A(TypeA::new(&self.options, &mut self.chance.usual)),
                CardType::B => Selection::B(TypeB::new(&self.options, &mut self.chance.usual)),
            };
            self.chip = Some(Chip { selection, blocks: None, ready_at: at + Periods::from_seconds(start_up) });
        }
    }

    /// Gives it a reader's frame that began at `start`. `frame` holds the bits as they were demodulated, and `form`
    /// the waveform that carried them: the card does not hear one that is outside its receiver's limits.
    pub fn receive(&mut self, start: Periods, frame: &Frame, form: &Transmission) -> Option<Answer> {
        let (options, chip) = (&self.options, self.chip.as_mut()?);
        let rates = chip.blocks.as_ref().map_or_else(Rates::default, Blocks::rates);
        let is_for_us = frame.from == Side::Pcd && frame.card_type == options.card_type && frame.rate == rates.pcd;
        if !is_for_us || start < chip.ready_at || !receiver::hears(form, options) {
            return None;
        }
        let reply = chip.respond(frame, options, &mut self.chance)?;
        let answer = shape_answer(reply, rates, form, options);
        if options.has(Fault::SlowTurnaround) {
            chip.ready_at = start + form.duration() + answer.delay + answer.frame.duration() + Periods(2000.0);
        }
        Some(answer)
    }
}

impl Chip {
    fn respond(&mut self, frame: &Frame, options: &CardOptions, chance: &mut Chance) -> Option<Reply> {
        let payload = match frame.data.len() {
            length @ 3.. if options.has(Fault::IgnoresCrc) => Some(&frame.data[..length - 2]),
            _ => frame.payload().filter(|_| frame.is_intact()),
        };
        let is_request = frame.bits == 7 || matches!(payload, Some([0x05, _, _]));
        if is_request && options.has(Fault::ProtocolAnswersRequest) {
            self.blocks = None;
        }
        if let Some(blocks) = &mut self.blocks {
            let reply = blocks.respond(payload, options, &mut chance.usual);
            self.blocks.take_if(|blocks| blocks.is_deselected());
            return reply;
        }
        // A card that enters the block protocol leaves its selection in HALT, where S(DESELECT) returns it.
        match &mut self.selection {
            Selection::A(card) => card.respond(frame, payload, &mut self.blocks, options),
            Selection::B(card) => card.respond(payload?, &mut self.blocks, options, chance),
        }
    }
}

fn shape_answer(reply: Reply, rates: Rates, command: &Transmission, options: &CardOptions) -> Answer {
    let card_type = options.card_type;
    let (data, skipped_bits, extra_bits) = match reply {
        Reply::Bare(data, skipped_bits) => (data, skipped_bits, 0),
        Reply::Prompt(payload) => (card_type.with_crc(&payload), 0, 0),
        Reply::After(extra_bits, payload) => (card_type.with_crc(&payload), 0, extra_bits),
    };
    let mut frame = Transmission::new(card_type, Side::Picc, rates.picc, data);
    (frame.bits, frame.skipped_bits) = (frame.bits - usize::from(skipped_bits), skipped_bits);
    let late = if options.has(Fault::LateAtqa) && command.bits == 7 { 40.0 } else { 0.0 };
    let last_bit = command.last_bit().unwrap_or(false);
    let earliest = match card_type {
        // The middle of the 0.4 µs that ISO/IEC 10373-6, Table G.59, allows.
        CardType::A if rates.picc == BitRate::FC_128 => first_answer_slot(rates.pcd, last_bit).0 + 2.7,
        CardType::A | CardType::B => 1280.0,
    };
    match (options.fault, &mut frame.characters) {
        (Some(Fault::LongSof), Some(framing)) => framing.sof = Some((12.0, 2.5)),
        (Some(Fault::LongEgt), Some(framing)) => framing.egt = 3.0,
        (Some(Fault::ShortTr1), _) => frame.lead_in = frame.lead_in * 0.5,
        (Some(Fault::LateSubcarrierOff), _) => frame.lead_out = frame.etu * 4.0,
        _ => {}
    }
    Answer { delay: Periods(earliest + late + 128.0 * f64::from(extra_bits)), frame }
}
