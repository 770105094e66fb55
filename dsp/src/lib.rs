//! Signal processing blocks for proxscope. They know samples, not bytes.
//!
//! Positions and lengths are in samples and frequencies in cycles per sample, unless a name says
//! otherwise. Sample `n` stands for the stretch from `n - 0.5` to `n + 0.5`.

pub mod analog;
mod carrier;
mod cells;
mod downconvert;
mod fir;
mod kernels;
mod matched;
mod receiver_model;
mod resample;
pub mod spectrum;
mod steps;
mod subcarrier;
mod trace;

pub use carrier::{CarrierTracker, Sentry, Stillness};
pub use cells::{Cell, CellMeter};
pub use downconvert::Downconverter;
pub use kernels::{CellGroup, append_real, split_iq};
pub use matched::HalfCycleFilter;
pub use receiver_model::ReceiverModel;
pub use resample::{Ratio, Resampler};
pub use steps::{StepShape, StepTrain};
pub use subcarrier::{Chips, Mix, SubcarrierEstimate, SubcarrierLoop};
pub use trace::{Slope, Trace};
