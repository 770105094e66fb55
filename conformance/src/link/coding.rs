//! The suites' names for `proxscope_decoders::protocol::{build, delay}`.

use proxscope_decoders::protocol::Rates;
pub(crate) use proxscope_decoders::protocol::build::*;
pub(crate) use proxscope_decoders::protocol::delay::fwt as waiting_time;

pub(crate) fn rate_nibble(rates: Rates) -> u8 {
    rates.nibble()
}

pub(crate) fn nvb(bits: usize) -> u8 {
    (bits / 8 * 16 + bits % 8) as u8
}
