//! The one scale on which the readings of every coding are compared.
//!
//! A score counts the **data bits that were read in the coding's form**, less a cost in bits for each flaw. It says how
//! much speaks for a frame being there at all, not whether its bits are right. The costs are [tuned](super).

/// A score, a bound on one, or a cost, in bits.
pub(crate) type Score = f32;

/// The shortest frame, a card's four bits: the least for which a damaged frame after silence is shown.
pub(crate) const PLAUSIBLE: Score = 4.0;
/// More than four bytes: the least in the middle of other modulation, which mimics shorter frames.
pub(crate) const CONVINCING: Score = 36.0;

// Between two readings of one signal, these are added for what each one's own checks show.
/// More than the longest frame can score.
pub(super) const RIGHT_CRC: Score = 1e6;
pub(crate) const PASSES_ALL_CHECKS: Score = 6.0;
pub(super) const RIGHT_PARITY: Score = 4.0;

// Characters, from either side.
pub(super) const BAD_STOP_BIT: Score = 24.0;
pub(super) const NO_EOF: Score = 20.0;
/// Above fc/128, a reader's few characters are short enough for other signals to mimic.
pub(super) const FAST_READER: Score = 24.0;

// Modified Miller. Ciphertext has wrong parity in half its bytes, so that costs little.
pub(super) const MILLER_PARITY_ERROR: Score = 4.0;
pub(super) const PAUSE_OFF_GRID: Score = 12.0;

// Manchester.
pub(super) const NEAR_NOISE: Score = 10.0;
pub(super) const PARITY_ERROR_NEAR_NOISE: Score = 3.0;
pub(super) const ILLEGAL_LENGTH: Score = 8.0;
pub(super) const COLLIDED_BIT: Score = 0.5;
pub(super) const MISSING_BIT: Score = 12.0;
/// Loses a tie with the subcarrier's own reading, which is timed better.
pub(super) const WITHOUT_SUBCARRIER: Score = 2.0;

// BPSK.
pub(super) const UNEVEN_BITS: Score = 24.0;
/// Two bytes on the air: random bits fail parity in every second byte, and so score below zero.
pub(super) const BPSK_PARITY_ERROR: Score = 18.0;
/// One start bit marks a frame far less surely than a SOF does.
pub(super) const NO_SOF: Score = 12.0;
