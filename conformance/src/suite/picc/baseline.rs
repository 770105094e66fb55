//! What the functionality check of L.8 found before the card was stressed.

use serde::Deserialize;

use super::declaration::Hex;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Baseline {
    /// SHA-256 of the two files. EF.SOD has the hashes of the others.
    pub(super) com: Option<Hex>,
    pub(super) sod: Option<Hex>,
    /// In A/m.
    pub(super) threshold: Option<f64>,
}

impl Baseline {
    pub(super) fn has_files(&self) -> bool {
        self.com.is_some() || self.sod.is_some()
    }

    pub(super) fn is_valid(&self) -> bool {
        self.com.iter().chain(&self.sod).all(|hash| hash.0.len() == 32)
            && self.threshold.is_none_or(|strength| strength > 0.0 && strength.is_finite())
    }
}
