//! Real samples of a band around a quarter of their rate, as airspy_rx saves them, turned into IQ on the same clock.

use anyhow::{Result, bail};
use proxscope_dsp::Downconverter;
use proxscope_recordings::{Block, Encoding, SampleFormat};

use super::{Content, SampleSource, Source};

/// As shares of the sample rate.
const CENTRE: f64 = 0.25;
const HALF_BAND: f64 = 0.2;

pub(super) fn mix_down(Source { mut info, content, gain }: Source) -> Result<Source> {
    let (Content::Samples(real, mut spec), Some(false)) = (content, info.iq) else {
        bail!("--real-if is for real samples, and {} has none; leave it out", info.name);
    };
    (info.iq, info.bandwidth) = (Some(true), Some(2.0 * HALF_BAND * info.rate.hz()));
    (spec.format, spec.bandwidth) = (SampleFormat::iq(Encoding::F32), info.bandwidth);
    let mixer = Mixer { real, converter: converter(), held: 0, planes: Default::default(), values: Vec::new() };
    Ok(Source { info, content: Content::Samples(Box::new(mixer), spec), gain })
}

fn converter() -> Downconverter {
    Downconverter::new(CENTRE, HALF_BAND, 1)
}

struct Mixer {
    real: Box<dyn SampleSource>,
    converter: Downconverter,
    /// Samples that are still in the filter. A gap takes them with it.
    held: usize,
    planes: [Vec<f32>; 2],
    values: Vec<f32>,
}

impl SampleSource for Mixer {
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        Ok(self.real.read()?.map(|block| match block {
            Block::Samples(input) => {
                self.planes.iter_mut().for_each(Vec::clear);
                let [re, im] = &mut self.planes;
                self.converter.process(input, re, im);
                self.held = (self.held + input.len()).saturating_sub(re.len());
                self.values.clear();
                self.values.extend(re.iter().zip(im.iter()).flat_map(|(&re, &im)| [re, im]));
                Block::Samples(&self.values)
            }
            Block::Gap { lost } => {
                self.converter = converter();
                let held = std::mem::take(&mut self.held) as u64;
                Block::Gap { lost: if lost > 0 { lost.saturating_add(held) } else { 0 } }
            }
        }))
    }

    fn seek(&mut self, sample: u64) -> Result<()> {
        (self.converter, self.held) = (converter(), 0);
        self.real.seek(sample)
    }

    fn warnings(&self) -> Vec<String> {
        self.real.warnings()
    }
}
