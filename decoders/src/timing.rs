//! The measured edges of a frame, from which every timing rule is worked out.
//!
//! Durations are in nominal carrier periods by the receiver's clock. Each uncertainty is a bound
//! meant to hold 95 % of the time; combine independent ones as a root sum of squares.

use crate::{Periods, SampleTime};

/// A measured moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// When.
    pub at: SampleTime,
    /// How far off `at` may be, either way.
    pub uncertainty: Periods,
}

/// A measured duration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// How long.
    pub length: Periods,
    /// How far off `length` may be, either way.
    pub uncertainty: Periods,
}

/// How the reader's carrier runs against the receiver's clock, from the spacing of a frame's bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClockRatio {
    /// Multiply a nominal duration by this to count true carrier periods.
    pub ratio: f64,
    /// How far off `ratio` may be, either way.
    pub uncertainty: f64,
}

/// The edges of one frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// Where the first pause or the SOF falls, or the subcarrier begins.
    pub start: Edge,
    /// Where the last pause begins to rise, the reader's EOF ends, or the subcarrier stops.
    pub end: Edge,
    /// The last bit of a Type A reader's frame, parity included, which sets the delay of the answer.
    pub last_bit: Option<bool>,
    /// Where the start bit of a Type A card begins above fc/128, after its subcarrier burst.
    pub start_bit: Option<Edge>,
    /// The carrier's true frequency, from a Type A reader's frame.
    pub clock: Option<ClockRatio>,
    /// The parts of a frame made of SOF, characters and EOF.
    pub characters: Option<CharacterTiming>,
    /// Something other than modulation lay in its SOF or EOF, so their edges may be far outside their uncertainty.
    pub disturbed: bool,
}

impl Timing {
    /// The timing of a frame of which only the ends are known.
    pub fn new(start: Edge, end: Edge) -> Self {
        Self { start, end, last_bit: None, start_bit: None, clock: None, characters: None, disturbed: false }
    }
}

/// The edges inside a Type B frame. A part that the frame lacks is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CharacterTiming {
    /// Where the SOF begins. For a card, this ends TR1.
    pub sof_start: Option<Edge>,
    /// Where the SOF turns high.
    pub sof_rise: Option<Edge>,
    /// Where the first character begins.
    pub first_character: Option<Edge>,
    /// The shortest extra guard time between two characters.
    pub shortest_egt: Option<Interval>,
    /// The longest extra guard time between two characters.
    pub longest_egt: Option<Interval>,
    /// The largest signed distance of a bit edge from its place after the character's start.
    pub worst_bit_boundary: Option<Interval>,
    /// Where the EOF begins.
    pub eof_start: Option<Edge>,
    /// Where the EOF ends.
    pub eof_end: Option<Edge>,
}
