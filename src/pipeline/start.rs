//! Builds the rings and starts the threads.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, bounded, never, unbounded};
use proxscope_decoders::{CARRIER_HZ, Decoder, DecoderConfig, SampleKind};
use proxscope_recordings::RecordingSpec;

use super::analysis::Analysis;
use super::decoding::Decoding;
use super::outlet::Outlet;
use super::playback::Playback;
use super::pump::Pump;
use super::recorder::{Recorder, RecorderHandle};
use super::replay::Replay;
use super::ring::{WhenFull, ring};
use super::shared::Shared;
use super::snapshots::Snapshotter;
use super::{Controls, JoinHandle, Options, Pipeline, Saved, Snapshot, spawn};
use crate::source::{Content, SampleSource, Source, SourceInfo, SourceKind};

/// A file's ring only evens out two threads, so it is small enough to stay in the cache.
const FILE_RING_VALUES: usize = 1 << 18;
/// A live source's ring bridges a stall of this long, as far as memory allows.
const LIVE_RING_SECONDS: f64 = 0.5;
const RADIO_RING_VALUES: usize = 24 << 20;
const PIPE_RING_VALUES: usize = 4 << 20;
/// Batches of events between the decoder and the checks.
const FILE_BATCHES: usize = 4;
const RADIO_BATCHES: usize = 8192;
const RADIO_BATCHES_WITH_WAVEFORMS: usize = 256;

struct Threads {
    decoder: JoinHandle<Result<()>>,
    recorder: Option<(RecorderHandle, JoinHandle<Result<Option<Saved>>>)>,
    snapshots: Receiver<Snapshot>,
}

impl Pipeline {
    /// Starts decoding. From here on, Ctrl-C and SIGTERM stop the run in good order.
    pub(crate) fn start(source: Source, mut options: Options) -> Result<Self> {
        let Source { info, content, gain } = source;
        options.waveforms |= options.profile.is_some() && info.capture().needs_waveforms();
        let (notices_in, notices) = unbounded();
        let shared = Arc::new(Shared::new(notices_in, info.span.start));
        let (commands, commands_out) = unbounded();
        let (messages_in, messages) = bounded(match info.kind {
            SourceKind::Radio if options.waveforms => RADIO_BATCHES_WITH_WAVEFORMS,
            SourceKind::Radio => RADIO_BATCHES,
            _ => FILE_BATCHES,
        });
        let playback = Playback::new(commands_out, Arc::clone(&shared), options.speed);
        let outlet = Outlet::new(messages_in, playback, Arc::clone(&shared), info.rate);
        let threads = match content {
            Content::Samples(source, spec) => start_samples(source, *spec, outlet, &info, &options)?,
            Content::Frames(log) => {
                ensure!(options.record.is_none(), "{} holds frames, not samples; convert it with decode -o", info.name);
                catch_signals(&options);
                let hold = options.interactive && info.can_seek();
                let replay = Replay { log: *log, span: info.span.clone(), outlet, hold };
                Threads { decoder: spawn("replay", move || replay.run())?, recorder: None, snapshots: never() }
            }
        };
        let (handle, recorder) = threads.recorder.unzip();
        Ok(Self {
            analysis: Analysis::new(&info, options, handle.clone()),
            controls: Controls::new(&info, Arc::clone(&shared), commands, handle, gain),
            info,
            shared,
            messages,
            notices,
            snapshots: threads.snapshots,
            decoder: threads.decoder,
            recorder,
        })
    }
}

fn start_samples(
    source: Box<dyn SampleSource>,
    spec: RecordingSpec,
    outlet: Outlet,
    info: &SourceInfo,
    options: &Options,
) -> Result<Threads> {
    let (shared, width, is_radio) = (Arc::clone(&outlet.shared), spec.format.values(), info.kind == SourceKind::Radio);
    let mut config = DecoderConfig::new(info.rate, if spec.format.is_iq() { SampleKind::Iq } else { SampleKind::Real });
    (config.first_sample, config.keep_waveforms) = (info.span.start, options.waveforms);
    config.on_harmonic = info.frequency.is_some_and(|centre| centre - info.rate.hz() / 2.0 > CARRIER_HZ);
    let decoder = match Decoder::new(config) {
        Err(_) if options.record.as_ref().is_some_and(|request| request.ends_run) => None,
        decoder => Some(decoder?),
    };
    let new_ring = || ring(ring_values(info, width), width, if is_radio { WhenFull::Drop } else { WhenFull::Wait });

    let (mut recorder_ring, mut recorder, mut room) = (None, None, u64::MAX);
    if options.record.is_some() || options.interactive {
        let mut idle = Recorder::new(spec, is_radio, options.interactive, Arc::clone(&shared));
        options.record.clone().map(|request| idle.start(request)).transpose()?;
        room = idle.room_for_run();
        let (writer, reader) = new_ring();
        (recorder_ring, recorder) = (Some(writer), Some(idle.spawn(reader)?));
    }
    catch_signals(options);

    let (snapshotter, snapshots) = options.interactive.then(|| Snapshotter::new(width)).unzip();
    let (seeks, seeks_out) = unbounded();
    let seeks_out = (options.interactive && info.can_seek()).then_some(seeks_out);
    let pump = Pump { source, width, span: info.span.clone(), shared };
    let decoding = Decoding {
        config,
        decoder,
        width,
        position: info.span.start,
        outlet,
        events: VecDeque::new(),
        recorder: recorder_ring,
        room,
        reports_progress: options.record.as_ref().is_some_and(|request| request.around_violations.is_some()),
        snapshotter,
        seeks,
        open_seeks: 0,
    };
    let decoder = if info.kind == SourceKind::File && options.speed.is_none() && !options.interactive {
        spawn("decoder", move || decoding.run_on_file(pump))?
    } else {
        let (writer, reader) = new_ring();
        let source = spawn("source", move || pump.fill(writer, seeks_out))?;
        spawn("decoder", move || decoding.run(reader, source))?
    };
    Ok(Threads { decoder, recorder, snapshots: snapshots.unwrap_or_else(never) })
}

fn catch_signals(options: &Options) {
    if !options.in_library {
        crate::signals::catch();
    }
}

fn ring_values(info: &SourceInfo, width: usize) -> usize {
    let live = (info.rate.hz() * LIVE_RING_SECONDS) as usize * width;
    match info.kind {
        SourceKind::Radio => live.clamp(FILE_RING_VALUES, RADIO_RING_VALUES),
        SourceKind::Pipe => live.clamp(FILE_RING_VALUES, PIPE_RING_VALUES),
        SourceKind::File | SourceKind::Simulator => FILE_RING_VALUES,
    }
}
