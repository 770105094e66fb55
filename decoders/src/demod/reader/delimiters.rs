//! Checks that the SOF and the EOF of a reader at fc/128 are steps between steady levels.
//!
//! A click or a step in gain beside one of their edges is taken for that edge, and the characters are read all the same.
//! It shows as a second step nearby, or as an edge of the wrong height.

use crate::demod::{Context, Reading};
use crate::{BitRate, Edge, Impairment, Side};

/// In carrier periods: a level is the mean over this long, from this far from an edge. That clears the slowest legal edge.
const WINDOW: f64 = 32.0;
const CLEARANCE: f64 = 20.0;
/// The share of the depth by which a level may change between windows, or an edge's height differ. It takes half the
/// depth to pass for an edge.
const TOLERANCE: f32 = 0.35;
/// In standard deviations of the noise on that: false-alarm probability 7e-6 for each of about 100 windows.
const SIGNIFICANT: f32 = 4.5;

/// Whether something other than modulation lies in the SOF or the EOF of `reading`, or within a bit of them.
pub(crate) fn has_disturbed_delimiters(context: &Context<'_>, Reading { frame, span, .. }: &Reading) -> bool {
    // The edges of an envelope that came through a capacitor are spikes.
    let has_steps =
        (frame.from, frame.rate) == (Side::Pcd, BitRate::FC_128) && !frame.impairments.contains(Impairment::AcCoupled);
    let Some(parts) = frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()).filter(|_| has_steps) else {
        return false;
    };
    let (signal, envelope) = (context.signal, context.signal.envelope());
    let (window, clearance, etu) =
        (signal.samples(WINDOW), signal.samples(CLEARANCE), signal.samples(frame.rate.etu().0));
    let gain = window / signal.time(window).samples_since(signal.time(0.0));
    let place = |edge: Option<Edge>| Some(span.start + gain * edge?.at.samples_since(frame.start));
    let level = |from: f64| envelope.mean(from..from + window);
    let height = |edge: f64| (level(edge - clearance - window) - level(edge + clearance)).abs();
    let noise = SIGNIFICANT * (2.0 * context.white_noise()[0] / window as f32).sqrt();

    let is_disturbed = |edges: &[f64], before: f64| {
        let depth = edges.iter().map(|&edge| height(edge)).sum::<f32>() / edges.len() as f32;
        let is_large = |difference: f32| difference.abs() > noise + TOLERANCE * depth;
        let has_step = |from: f64, to: f64| {
            let starts = std::iter::successors(Some(from + clearance), |start| Some(start + window));
            let mut pairs = starts.take_while(|start| start + 2.0 * window <= to - clearance);
            pairs.any(|start| is_large(level(start) - level(start + window)))
        };
        edges[0] - before >= envelope.start()
            && (edges.iter().any(|&edge| is_large(2.0 * (height(edge) - depth)))
                || has_step(edges[0] - before, edges[0])
                || edges.windows(2).any(|pair| has_step(pair[0], pair[1])))
    };
    let sof: Option<Vec<f64>> =
        [parts.sof_start, parts.sof_rise, parts.first_character].into_iter().map(place).collect();
    let eof = place(parts.eof_start).zip(place(parts.eof_end));
    sof.is_some_and(|edges| is_disturbed(&edges, 2.0 * etu))
        || eof.is_some_and(|(fall, rise)| is_disturbed(&[fall, rise], etu))
}
