//! The recent past of the signal, and the way back from its positions to the capture's clock.
//!
//! A position counts working samples since the last gap.

use std::ops::Range;

use proxscope_dsp::Trace;

use crate::{CARRIER_HZ, Edge, Periods, SampleRate, SampleTime, Waveform};

/// Old samples are dropped only in lots of this many, since the rest must then be moved.
const DROP_LOT: usize = 1 << 15;

pub(crate) struct Signal {
    pub(crate) envelope: Vec<f32>,
    pub(crate) quadrature: Vec<f32>,
    /// In cycles per working sample.
    pub(crate) carrier_frequency: Option<f64>,
    has_phase: bool,
    dropped: u64,
    first_sample: u64,
    /// Working samples for each of the capture's.
    gain: f64,
    /// Working samples in a carrier period.
    period: f64,
    resolution: f64,
    clipped_until: f64,
    clipped_and_all: (u64, u64),
}

impl Signal {
    pub(crate) fn new(rate: SampleRate, first_sample: u64, gain: f64, resolution: f64, has_phase: bool) -> Self {
        Self {
            envelope: Vec::new(),
            quadrature: Vec::new(),
            carrier_frequency: None,
            has_phase,
            dropped: 0,
            first_sample,
            gain,
            period: rate.hz() * gain / CARRIER_HZ,
            resolution,
            clipped_until: f64::NEG_INFINITY,
            clipped_and_all: (0, 0),
        }
    }

    pub(crate) fn envelope(&self) -> Trace<'_> {
        Trace::new(&self.envelope, self.dropped as f64)
    }

    /// The envelope, and the quadrature, which is empty if the capture has no phase.
    pub(crate) fn components(&self) -> [Trace<'_>; 2] {
        [self.envelope(), Trace::new(&self.quadrature, self.dropped as f64)]
    }

    pub(crate) fn has_phase(&self) -> bool {
        self.has_phase
    }

    pub(crate) fn end(&self) -> f64 {
        self.envelope().end()
    }

    /// The working samples in `periods` carrier periods.
    pub(crate) fn samples(&self, periods: f64) -> f64 {
        periods * self.period
    }

    pub(crate) fn periods(&self, samples: f64) -> f64 {
        samples / self.period
    }

    /// Of fc/16, in cycles per working sample.
    pub(crate) fn subcarrier_frequency(&self) -> f64 {
        1.0 / self.samples(16.0)
    }

    /// The working samples from one independent value to the next: the finest detail captured.
    pub(crate) fn resolution(&self) -> f64 {
        self.resolution
    }

    pub(crate) fn time(&self, position: f64) -> SampleTime {
        SampleTime::at_sample(self.first_sample).offset(position.max(0.0) / self.gain)
    }

    pub(crate) fn edge(&self, position: f64, uncertainty: f64) -> Edge {
        Edge { at: self.time(position), uncertainty: Periods(self.periods(uncertainty)) }
    }

    pub(crate) fn offset_hz(&self) -> Option<f64> {
        self.carrier_frequency.map(|frequency| frequency * self.period * CARRIER_HZ)
    }

    pub(crate) fn count_clipping(&mut self, clipped: u32, values: usize) {
        self.clipped_and_all.0 += u64::from(clipped);
        self.clipped_and_all.1 += values as u64;
        if clipped > 0 {
            self.clipped_until = self.end();
        }
    }

    /// The share of values that were clipped since the last call.
    pub(crate) fn take_clipped_share(&mut self) -> f32 {
        let (clipped, all) = std::mem::take(&mut self.clipped_and_all);
        clipped as f32 / all.max(1) as f32
    }

    pub(crate) fn forget_before(&mut self, position: f64) {
        let old = ((position - self.dropped as f64) as usize).min(self.envelope.len());
        if old >= DROP_LOT.max(self.envelope.len() / 3) {
            self.envelope.drain(..old);
            self.quadrature.drain(..old.min(self.quadrature.len()));
            self.dropped += old as u64;
        }
    }

    /// Drops all there is, and goes on `count` samples after it.
    pub(crate) fn jump(&mut self, count: u64) {
        self.dropped += self.envelope.len() as u64 + count;
        self.envelope.clear();
        self.quadrature.clear();
    }

    /// Continues the signal with `count` samples of plain carrier.
    pub(crate) fn pad(&mut self, carrier: f32, count: usize) {
        let length = self.envelope.len() + count;
        self.envelope.resize(length, carrier);
        if self.has_phase {
            let end = self.components()[1].end();
            self.quadrature.resize(length, self.components()[1].mean(end - self.samples(64.0)..end));
        }
    }

    pub(crate) fn waveform(&self, span: Range<f64>) -> Waveform {
        let [envelope, quadrature] = self.components().map(|plane| plane.cut(span.clone()));
        Waveform {
            start: self.time(envelope.start()),
            rate: SampleRate::new(self.period * CARRIER_HZ).unwrap_or(SampleRate::CARRIER),
            envelope: envelope.values().to_vec(),
            quadrature: quadrature.values().to_vec(),
            clipped: self.clipped_until > span.start,
        }
    }
}
