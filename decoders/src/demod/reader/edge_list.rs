//! The edges of a two-level line, found without knowing its levels. Places are in bins of a sixteenth of a bit.

use proxscope_dsp::{Slope, Trace};

pub(super) const BINS_IN_BIT: usize = 16;
/// Bins on each side of a step that show its height: two subcarrier cycles at fc/128, so that a card cancels out.
pub(super) const WINDOW: usize = 4;
/// The smallest edge, as a share of the first. A gain 4 dB lower leaves 0.63, and droop makes steps of under 0.3.
pub(super) const SMALLEST: f32 = 0.42;
/// The scatter of a sender's edges about the grid of bits, in bits, and of their relative heights about the median.
const PLACE_SCATTER: f64 = 0.03;
const HEIGHT_SCATTER: f64 = 0.06;

#[derive(Clone, Copy, Debug)]
pub(super) struct LineEdge {
    pub(super) place: f64,
    pub(super) height: f32,
    /// The height over the level at its middle, which a change of gain leaves alone.
    relative: f32,
}

fn sides(bins: &[f32], at: usize) -> [f32; 2] {
    [at - WINDOW, at + 1].map(|from| bins[from..from + WINDOW].iter().sum::<f32>() / WINDOW as f32)
}

/// `bins` without clicks: the median of five, which leaves edges as they are.
pub(super) fn without_clicks(bins: &[f32]) -> Vec<f32> {
    let median = |five: &[f32]| {
        let low = five[0].min(five[1]).max(five[2].min(five[3]));
        let high = five[0].max(five[1]).min(five[2].max(five[3]));
        five[4].clamp(low.min(high), low.max(high))
    };
    let ends = [&bins[..2], &bins[bins.len() - 2..]].map(|end| end.iter().copied());
    ends[0].clone().chain(bins.windows(5).map(median)).chain(ends[1].clone()).collect()
}

/// The height of a step in bin `at`.
pub(super) fn step_at(bins: &[f32], at: usize) -> f32 {
    let [before, after] = sides(bins, at);
    after - before
}

/// The steps from bin `first` on, where the line falls by `depth`.
pub(super) fn steps(bins: &[f32], first: usize, depth: f32) -> Vec<LineEdge> {
    let size = |at: usize| if (WINDOW..bins.len() - WINDOW).contains(&at) { step_at(bins, at).abs() } else { 0.0 };
    let is_peak = |&at: &usize| {
        let peak = size(at);
        peak > SMALLEST * depth && (1..=WINDOW).all(|away| size(at - away) < peak && size(at + away) <= peak)
    };
    let edge = |at: usize| {
        let [before, after] = sides(bins, at);
        let (middle, slope) = (0.5 * (before + after), if after > before { Slope::Rising } else { Slope::Falling });
        let place = Trace::new(bins, 0.0).edge_within(at as f64 - 2.0..at as f64 + 3.0, middle, slope);
        LineEdge { place, height: after - before, relative: ((after - before) / middle).abs() }
    };
    std::iter::once(first).chain((first + WINDOW..bins.len()).filter(is_peak)).map(edge).collect()
}

/// The places where the line leaves its resting level by half of the first spike, each time the other way.
pub(super) fn spikes(bins: &[f32], first: usize) -> Vec<LineEdge> {
    let rest = bins[first.saturating_sub(2 * WINDOW)..=first - WINDOW].iter().sum::<f32>()
        / (first.min(2 * WINDOW) - WINDOW + 1) as f32;
    let cycle_mean = |at: usize| 0.5 * (bins[at - 1] + bins[at]) - rest;
    let peak = (first..first + WINDOW).map(cycle_mean).fold(0.0, f32::min);
    let (mut edges, mut height) = (Vec::new(), peak);
    for at in first - WINDOW + 2..bins.len() {
        let (before, after) = (cycle_mean(at - 1) / height, cycle_mean(at) / height);
        if before <= 0.5 && after > 0.5 {
            edges.push(LineEdge {
                place: at as f64 - 1.5 + f64::from((0.5 - before) / (after - before)),
                height,
                relative: 0.0,
            });
            height = -height;
        }
    }
    edges
}

/// Of two edges in a row that go the same way, one is a step in gain: drops the one that fits the grid of bits and the
/// others' height less well. Returns whether there was any.
pub(super) fn drop_gain_steps(edges: &mut Vec<LineEdge>) -> bool {
    let mut relative: Vec<f32> = edges.iter().map(|edge| edge.relative).collect();
    let usual = *relative.select_nth_unstable_by(edges.len() / 2, f32::total_cmp).1;
    let (all, mut kept) = (std::mem::take(edges), 0);
    for (index, &edge) in all.iter().enumerate() {
        let Some(&last) = edges.last().filter(|last: &&LineEdge| (last.height > 0.0) == (edge.height > 0.0)) else {
            edges.push(edge);
            kept += 1;
            continue;
        };
        // A guard time takes a start edge off the grid of the edge before, but not of the one after.
        let neighbours = [edges.len().checked_sub(2).map(|before| edges[before]), all.get(index + 1).copied()];
        let misfit = |edge: LineEdge| {
            let bits = neighbours.iter().flatten().map(|other| (edge.place - other.place) / BINS_IN_BIT as f64);
            let off_grid = bits.map(|bits| (bits - bits.round()).abs()).fold(0.5, f64::min);
            (off_grid / PLACE_SCATTER).hypot(f64::from(edge.relative / usual - 1.0) / HEIGHT_SCATTER)
        };
        if misfit(edge) < misfit(last) {
            edges[kept - 1] = edge;
        }
    }
    kept < all.len()
}

/// A line of `length` bins that starts at 1, and goes to 0 and back at each of `edges`.
pub(super) fn draw(edges: &[LineEdge], length: usize) -> Vec<f32> {
    let (mut values, mut level) = (Vec::with_capacity(length), 1.0);
    for edge in edges {
        // The two bins around an edge cross one half exactly at its place.
        let (before, fraction) = (edge.place as usize, edge.place.fract() as f32);
        values.resize(before, level);
        let slope = 0.5 - level;
        values.extend([0.5 - slope * fraction, 0.5 + slope * (1.0 - fraction)]);
        level = 1.0 - level;
    }
    values.resize(length, level);
    values
}
