//! `send -o FILE`: the reader's side alone, as IQ samples.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use num_complex::Complex32;
use proxscope_conformance::link::ideal_frame;
use proxscope_decoders::{CARRIER_HZ, Event, Modulator, Periods, SampleRate, Verifier};
use proxscope_dsp::ReceiverModel;
use proxscope_recordings::{Encoding, RecordingSpec, SampleFormat, SampleWriter};

use super::Send;
use crate::device::{CARRIER_LEVEL, carried_at};
use crate::output::{self, Format, Transcript};
use crate::pipeline::Notice;
use crate::reader::SETTLING;

/// 5 ms: room for a card's answer, should the file be played to one.
const USUAL_GAP: Periods = Periods(67_800.0);
/// A band-limited edge starts before its nominal time, so the first frame cannot be at zero.
const EARLIEST: Periods = Periods(512.0);
const BLOCK_SAMPLES: u64 = 1 << 16;

pub(super) fn write(send: &Send, path: &Path, format: Format) -> Result<()> {
    ensure!(!send.device.has_radio_flags(), "the flags under Transmitter and Radio in --help are not for -o");
    let rate = send.device.rate.and_then(SampleRate::new).filter(|rate| rate.hz() <= 1e9);
    let rate = rate.context("-o takes a --rate of up to 1G")?;
    let (mut modulator, mut verifier) = (Modulator::new(rate, true), Verifier::default());
    let (orders, mut end, mut events) = (&send.orders, Periods(0.0), Vec::new());
    for index in 0..orders.frames.len() {
        let frame = orders.frame(&orders.crafter(None), index, &orders.shape)?;
        carried_at(rate, frame.card_type, frame.from, frame.rate)?;
        let usual = if index == 0 { SETTLING } else { USUAL_GAP };
        let delay = orders.shape.delay().filter(|_| orders.is_delayed(index)).unwrap_or(usual);
        let start = Periods((end + delay).0.max(EARLIEST.0));
        end = modulator.send(start, &frame);
        let mut placed = ideal_frame(&frame, start);
        verifier.verify(&mut placed);
        events.push(Event::Frame(Box::new(placed)));
    }

    let layout = send.sample_format.unwrap_or(SampleFormat::iq(Encoding::I16));
    ensure!(layout.is_iq(), "-o writes IQ; give a --sample-format such as cs8, cs16 or cf32");
    let (centre, mut tuner) = (send.device.freq.unwrap_or(CARRIER_HZ), ReceiverModel::new(0));
    (tuner.gain, tuner.offset) = (CARRIER_LEVEL.into(), (CARRIER_HZ - centre) / rate.hz());
    ensure!(tuner.offset.abs() < 0.5, "at {rate}, that --freq puts the 13.56 MHz carrier outside the band");
    let mut spec = RecordingSpec::new(rate, layout);
    (spec.frequency, spec.force) = (Some(centre), send.device.force);
    let mut writer = SampleWriter::create(path, &spec)?;
    let length = rate.samples_in(end + USUAL_GAP) as u64;
    while writer.position() < length {
        let mut samples = vec![Complex32::ZERO; BLOCK_SAMPLES.min(length - writer.position()) as usize];
        modulator.render(&mut samples);
        tuner.receive(&mut samples);
        let values = samples.iter().flat_map(|sample| [sample.re, sample.im]);
        writer.write(&values.collect::<Vec<_>>())?;
    }
    let written = writer.finish()?;
    Transcript::new(SampleRate::CARRIER, format, send.verbose)?.print(events)?;
    written.warnings.into_iter().for_each(|warning| output::tell(&Notice::Warning(warning)));
    let seconds = output::duration(length as f64 / rate.hz());
    output::tell(&Notice::Note(format!("Wrote {seconds} at {rate} to {}", written.paths[0].display())));
    Ok(())
}
