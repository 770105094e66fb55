//! Tells a receiver's DC spike from the reader's carrier, where the tuning keeps the two apart.

use proxscope_decoders::{CARRIER_HZ, Event};

use crate::source::SourceInfo;

/// A steady level this near the centre is the spike, if the carrier is due at least `APART_HZ` away.
const CENTRE_HZ: f64 = 5e3;
const APART_HZ: f64 = 30e3;

pub(super) struct DcSpike {
    is_apart: bool,
    /// The level that was last taken for the spike.
    spike: Option<f32>,
}

impl DcSpike {
    pub(super) fn new(info: &SourceInfo) -> Self {
        let distance = |centre: f64| (centre - (centre / CARRIER_HZ).round().max(1.0) * CARRIER_HZ).abs();
        let is_apart = info.iq == Some(true) && info.frequency.is_some_and(|centre| distance(centre) > APART_HZ);
        Self { is_apart, spike: None }
    }

    /// Turns a report of the spike into one of no field.
    pub(super) fn correct(&mut self, event: &mut Event) {
        match event {
            Event::Level(level) if self.is_apart && level.offset_hz.is_some_and(|hz| hz.abs() < CENTRE_HZ) => {
                (self.spike, level.field_on, level.offset_hz) = (Some(level.carrier), false, None);
            }
            // A frame on that very level: it is the carrier, and the stated frequency is wrong.
            Event::Frame(frame) if frame.is_intact() => {
                let levels = frame.reception.zip(self.spike);
                self.is_apart &= !levels.is_some_and(|(reception, spike)| reception.carrier < 1.5 * spike);
            }
            _ => {}
        }
    }
}
