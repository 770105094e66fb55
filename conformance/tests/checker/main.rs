//! The checker, through modulated samples wherever a time is judged.

mod air;
mod losses;
mod profiles;
mod protocol;
mod receiver;
mod records;
mod schemes;
mod script;
mod sniffers;
mod timing_a;
mod timing_b;
mod trust;
mod uncertainty;
mod waveform;
