//! Signal processing blocks for proxscope. They know samples, not bytes.
//!
//! Positions and lengths are in samples and frequencies in cycles per sample, unless a name says
//! otherwise. Sample `n` stands for the stretch from `n - 0.5` to `n + 0.5`.
//!
//! A clean pause as a noisy receiver would give it, and where its envelope falls:
//!
//! ```
//! use num_complex::Complex32;
//! use proxscope_dsp::{ReceiverModel, Slope, Trace};
//!
//! let mut samples = [[Complex32::ONE; 50], [Complex32::ZERO; 50]].concat();
//! let mut receiver = ReceiverModel::new(1);
//! (receiver.noise, receiver.offset) = (0.02, 0.1);
//! receiver.receive(&mut samples);
//!
//! let envelope: Vec<f32> = samples.iter().map(|sample| sample.norm()).collect();
//! let fall = Trace::new(&envelope, 0.0).edge_within(0.0..100.0, 0.5, Slope::Falling);
//! assert!((fall - 49.5).abs() < 0.1);
//! ```

pub mod analog;
mod carrier;
mod cells;
mod conditioning;
mod distortion;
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

pub use distortion::Distortion;
pub use downconvert::Downconverter;
pub use receiver_model::ReceiverModel;
pub use resample::Ratio;
pub use trace::{Slope, Trace};

/// The parts of proxscope's decoder and modulator. They change with those, and are no part of this crate's interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::carrier::{CarrierTracker, IdleDetector, IdleLimits};
    pub use crate::cells::{Cell, CellMeter};
    pub use crate::conditioning::{
        Blanked, Blanker, DcRestorer, Quantisation, Restored, Scale, ToneCanceller, is_clipped,
    };
    pub use crate::kernels::{CellGroup, append_i16, append_real, split_iq};
    pub use crate::matched::HalfCycleFilter;
    pub use crate::resample::Resampler;
    pub use crate::steps::{StepShape, StepTrain};
    pub use crate::subcarrier::{Chips, FittedSubcarrier, Mix, SubcarrierEstimate, SubcarrierFit, SubcarrierLoop};
}
