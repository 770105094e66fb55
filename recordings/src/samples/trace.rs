//! A real-valued recording held whole, for the waveform tools.

use proxscope_decoders::SampleRate;

use crate::{Block, Error, Problem, SampleReader};

/// Half a gibibyte of values: a quarter of a second at 500 MS/s.
const MAX_SAMPLES: usize = 1 << 27;

/// An unbroken run of real samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The samples.
    pub values: Vec<f32>,
    /// Samples in each second.
    pub rate: SampleRate,
    /// The first value's place on the capture's clock.
    pub start: u64,
    /// Whether `values` are volts, and not fractions of full scale.
    pub volts: bool,
}

impl SampleReader {
    /// Everything from the present position to the end. Gaps at either end are left out; one in
    /// between is an error, as is IQ.
    pub fn read_trace(&mut self) -> Result<Trace, Error> {
        const CHOOSE: &str = "--start and --duration to choose a part";
        if self.is_iq() {
            let what = "it holds IQ samples, not a trace; if it is a WAV file of two traces";
            return Err(Problem::needs(what, "--channel").of(&self.name));
        }
        let (rate, volts) = (self.rate(), self.description().volts);
        let mut trace = Trace { values: Vec::new(), rate, start: self.position(), volts };
        let mut broken = false;
        while let Some(block) = self.read()? {
            match block {
                Block::Gap { lost } if trace.values.is_empty() => trace.start += lost,
                Block::Gap { .. } => broken = true,
                Block::Samples(_) if broken => {
                    let at = (trace.start + trace.values.len() as u64) as f64 / rate.hz();
                    return Err(Problem::needs(format!("samples are missing at {at} s"), CHOOSE).of(&self.name));
                }
                Block::Samples(values) if trace.values.len() + values.len() > MAX_SAMPLES => {
                    return Err(Problem::needs(format!("it has over {MAX_SAMPLES} samples"), CHOOSE).of(&self.name));
                }
                Block::Samples(values) => trace.values.extend_from_slice(values),
            }
        }
        if trace.values.is_empty() {
            return Err(Problem::Empty.of(&self.name));
        }
        Ok(trace)
    }
}
