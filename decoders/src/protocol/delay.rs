//! The waiting and guard times that a card's parameters stand for. Reserved codes read as the standard says.

use super::activation::{effective_fwi, effective_sfgi};
use crate::{BitRate, Periods};

/// The frame waiting time for `fwi`, extended by `wtxm` (1 for no extension), and capped at that of FWI 14.
pub fn fwt(fwi: u8, wtxm: u8) -> Periods {
    Periods((f64::from(4096u32 << effective_fwi(fwi & 15)) * f64::from(wtxm)).min(f64::from(4096u32 << 14)))
}

/// The start-up frame guard time; zero for SFGI 0.
pub fn sfgt(sfgi: u8) -> Periods {
    Some(effective_sfgi(sfgi & 15)).filter(|&sfgi| sfgi > 0).map_or(Periods(0.0), |sfgi| fwt(sfgi, 1))
}

/// What a reader should wait: SFGT and the NFC Forum's margin of 384 × 2^SFGI.
pub fn sfgt_with_margin(sfgi: u8) -> Periods {
    sfgt(sfgi) * (1.0 + 384.0 / 4096.0)
}

/// From the end of a Type B card's EOF to the earliest SOF that the TR2 code of its ATQB allows.
pub fn min_tr2_after_eof(code: u8) -> Periods {
    Periods([512.0, 2048.0, 4096.0, 8192.0][usize::from(code & 3)])
}

/// The shortest frame delay of a Type A card that answers at fc/128, after a command at `rate`.
pub fn first_answer_slot(rate: BitRate, last_bit: bool) -> Periods {
    Periods(1108.0 + rate.etu().0 * (1.0 + f64::from(last_bit)) / 2.0)
}
