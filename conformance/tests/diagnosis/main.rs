//! The diagnosis of taps, through modulated samples. Each cause is tried with both types, beside its look-alike.

mod air;
mod card;
mod comparison;
mod logs;
mod ordinary;
mod reader;
