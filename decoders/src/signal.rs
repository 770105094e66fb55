//! The recent past of the signal, and the way back from its positions to the capture's clock.
//!
//! A position counts working samples since the last gap.

use std::ops::Range;

use proxscope_dsp::Trace;
use proxscope_dsp::internal::{Quantisation, Scale};

use crate::impairment::ImpairmentLog;
use crate::{CARRIER_HZ, Edge, Impairment, Periods, SampleRate, SampleTime, Waveform};

/// Old samples are dropped only in lots of this many, since the rest must then be moved.
const DROP_LOT: usize = 1 << 15;
/// In carrier periods, how long impairments are kept: longer than any frame lasts.
const IMPAIRMENT_MEMORY: f64 = 0.5 * CARRIER_HZ;

pub(crate) struct Signal {
    pub(crate) envelope: Vec<f32>,
    pub(crate) quadrature: Vec<f32>,
    /// How many of those are final. The rest are still being conditioned.
    released: usize,
    pub(crate) quantisation: Quantisation,
    pub(crate) impairments: ImpairmentLog,
    /// Where samples were lost without notice, until that has been reported.
    pub(crate) gaps: Vec<SampleTime>,
    /// The level that stands in for a carrier that the receiver removed.
    pub(crate) pedestal: Option<f32>,
    /// A tone close to fc/16 is being cancelled.
    pub(crate) has_tone_at_subcarrier: bool,
    /// Real samples have been negative, so they are no plain magnitude, and may come through a capacitor.
    pub(crate) is_signed: bool,
    /// Samples that had been released were replaced, until the front end and then the scanner have noted it.
    pub(crate) was_rewritten: bool,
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
    clipped_and_all: (u64, u64),
}

impl Signal {
    pub(crate) fn new(rate: SampleRate, first_sample: u64, gain: f64, resolution: f64, has_phase: bool) -> Self {
        Self {
            envelope: Vec::new(),
            quadrature: Vec::new(),
            released: 0,
            impairments: ImpairmentLog::default(),
            quantisation: Quantisation::default(),
            gaps: Vec::new(),
            pedestal: None,
            has_tone_at_subcarrier: false,
            is_signed: false,
            was_rewritten: false,
            carrier_frequency: None,
            has_phase,
            dropped: 0,
            first_sample,
            gain,
            period: rate.hz() * gain / CARRIER_HZ,
            resolution,
            clipped_and_all: (0, 0),
        }
    }

    pub(crate) fn envelope(&self) -> Trace<'_> {
        Trace::new(&self.envelope[..self.released], self.dropped as f64)
    }

    /// The envelope, and the quadrature, which is empty if the capture has no phase.
    pub(crate) fn components(&self) -> [Trace<'_>; 2] {
        [self.envelope(), Trace::new(self.quadrature.get(..self.released).unwrap_or_default(), self.dropped as f64)]
    }

    pub(crate) fn has_phase(&self) -> bool {
        self.has_phase
    }

    pub(crate) fn end(&self) -> f64 {
        self.envelope().end()
    }

    /// The end of all samples, released or not.
    pub(crate) fn received_end(&self) -> f64 {
        (self.dropped + self.envelope.len() as u64) as f64
    }

    /// The samples that have not been released, counted from the first of them.
    pub(crate) fn held(&mut self, span: Range<usize>) -> [&mut [f32]; 2] {
        let span = self.released + span.start..self.released.saturating_add(span.end).min(self.envelope.len());
        [&mut self.envelope[span.clone()], self.quadrature.get_mut(span).unwrap_or_default()]
    }

    pub(crate) fn release(&mut self, count: usize) {
        self.released += count;
    }

    pub(crate) fn note_gap(&mut self, position: f64) {
        self.impairments.note(Impairment::LostSamples, position..position + 1.0);
        self.gaps.push(self.time(position));
    }

    /// Sets the pedestal, which has moved by `shift`.
    pub(crate) fn set_pedestal(&mut self, pedestal: Option<f32>, shift: f32) {
        self.pedestal = pedestal;
        if shift != 0.0 {
            self.envelope.iter_mut().for_each(|value| *value += shift);
        }
    }

    /// Drops the last `count` samples, and makes plain pedestal of the rest. Returns how many were gone already.
    pub(crate) fn take_back(&mut self, count: usize) -> usize {
        let (missing, kept) = (count.saturating_sub(self.envelope.len()), self.envelope.len().saturating_sub(count));
        for (values, level) in [(&mut self.envelope, self.pedestal.unwrap_or_default()), (&mut self.quadrature, 0.0)] {
            values.truncate(kept);
            values.fill(level);
        }
        (self.released, self.was_rewritten) = (kept, true);
        missing
    }

    pub(crate) fn scale(&self) -> Scale {
        Scale { period: self.period, resolution: self.resolution }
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
    }

    /// The share of values that were clipped since the last call.
    pub(crate) fn take_clipped_share(&mut self) -> f32 {
        let (clipped, all) = std::mem::take(&mut self.clipped_and_all);
        clipped as f32 / all.max(1) as f32
    }

    pub(crate) fn forget_before(&mut self, position: f64) {
        let old = ((position - self.dropped as f64) as usize).min(self.released);
        if old >= DROP_LOT.max(self.envelope.len() / 3) {
            self.envelope.drain(..old);
            self.quadrature.drain(..old.min(self.quadrature.len()));
            (self.dropped, self.released) = (self.dropped + old as u64, self.released - old);
            self.impairments.forget_before(position - self.samples(IMPAIRMENT_MEMORY));
        }
    }

    /// Drops all there is, and goes on `count` samples after it.
    pub(crate) fn jump(&mut self, count: u64) {
        self.dropped += self.envelope.len() as u64 + count;
        self.released = 0;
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
        self.released = length;
    }

    pub(crate) fn waveform(&self, span: Range<f64>) -> Waveform {
        let [envelope, quadrature] = self.components().map(|plane| plane.cut(span.clone()));
        Waveform {
            start: self.time(envelope.start()),
            rate: SampleRate::new(self.period * CARRIER_HZ).unwrap_or(SampleRate::CARRIER),
            envelope: envelope.values().to_vec(),
            quadrature: quadrature.values().to_vec(),
            clipped: self.impairments.within(span).contains(Impairment::Clipping),
        }
    }
}
