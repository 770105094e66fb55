//! A second reading of a Type B reader at fc/128 to fc/32, from its edges alone, for signals whose levels cannot be trusted.
//!
//! ```text
//! sent          ‾‾‾\________/‾‾\_/‾‾‾
//! droop, beat   ‾‾‾\__..--''|''\_/'''     edges are steps
//! high-pass     ---v--------^--v-^---     edges are spikes
//! ```
//!
//! The edges are drawn as a clean line, from which the characters are read. Only a faultless frame with a right CRC counts.

use std::ops::Range;

use proxscope_dsp::Trace;

use super::edge_list::{self, BINS_IN_BIT, LineEdge, WINDOW};
use super::nrz::LOWEST_INDEX;
use crate::demod::characters::{Characters, Line, SOF_LOW, is_idle_line};
use crate::demod::confidence::Margins;
use crate::demod::{Candidate, Context, Demodulator, LONGEST_FRAME, Progress, Reading, Rejection, Trigger};
use crate::{BitRate, CardType, Frame, FrameError, Impairment, Side, Timing};

const RATES: [BitRate; 3] = [BitRate::FC_128, BitRate::FC_64, BitRate::FC_32];
/// Independent samples in a bit, below which one edge runs into the next.
const FEWEST_SAMPLES: f64 = 4.0;
const GROUP: usize = 2 * BINS_IN_BIT;
/// Bins around the trigger in which the first edge may lie.
const OPENING: usize = 4 * BINS_IN_BIT;
/// Bins that show whether a SOF opens the frame.
const SOF_BINS: usize = 24 * BINS_IN_BIT;
/// Bins without an edge after which a frame is over: an FF and more than twice the longest guard time.
const SILENCE: usize = 24 * BINS_IN_BIT;
const MOST_BINS: usize = LONGEST_FRAME * 16 * BINS_IN_BIT;
/// The first edge, as a share of the carrier and in standard deviations of the noise on it.
const SHALLOWEST: f32 = 0.03;
const SIGNIFICANT: f32 = 10.0;
/// Inside the SOF, the RMS of a bit as a share of that edge. A subcarrier or a train of pauses has 0.4 or more.
const STEADY: f32 = 0.3;
/// The share of it that is left of a spike after two bits. Then the next edge's spike is whole.
const RETURNED: f32 = 0.15;
/// In carrier periods, the bound on an edge's place: a quarter of a bin for a step. A spike's lies anywhere on the edge.
const STEP_BOUND: f64 = 2.0;
const SPIKE_BOUND: f64 = 12.0;

pub(in crate::demod) struct EdgeNrz {
    rate: BitRate,
    /// The position of the first bin's start, and a bin's length.
    from: f64,
    bin: f64,
    /// The envelope's means, turned so that the first edge falls.
    bins: Vec<f32>,
    sign: f32,
    /// The first edge's bin and height.
    first: usize,
    depth: f32,
    last_edge: usize,
}

impl EdgeNrz {
    pub(in crate::demod) fn acquire(
        context: &Context<'_>,
        Candidate { trigger, .. }: Candidate,
    ) -> Result<Self, Rejection> {
        // The faster rates are worth the time only in a Type B session, or where levels droop in any case.
        let may_be_fast = context.verifier.last_type() == Some(CardType::B) || context.signal.pedestal.is_some();
        let mut rates = RATES.into_iter().take(if may_be_fast { RATES.len() } else { 1 });
        let is_edge = trigger.abrupt || trigger.dipped;
        rates.find_map(|rate| is_edge.then(|| Self::at_rate(context, trigger, rate))?).ok_or(Rejection::NoOpening)
    }

    fn at_rate(context: &Context<'_>, trigger: Trigger, rate: BitRate) -> Option<Self> {
        let (signal, envelope, etu) = (context.signal, context.signal.envelope(), context.signal.samples(rate.etu().0));
        let (from, bin) = (trigger.start + trigger.length - 3.0 * etu, etu / BINS_IN_BIT as f64);
        let variance = |bits: Range<f64>| envelope.variance(from + bits.start * etu..from + bits.end * etu);
        let steady = variance(5.5..6.5).min(variance(7.5..8.5));
        if steady > 0.5 * variance(0.5..4.5) || etu < FEWEST_SAMPLES * signal.resolution() {
            return None;
        }
        let opening = edge_list::without_clicks(&envelope.means::<OPENING>(from, bin, bin));
        let places = (WINDOW..OPENING - WINDOW).filter(|&at| from + at as f64 * bin > context.earliest);
        let steps: Vec<_> = places.map(|at| (at, edge_list::step_at(&opening, at))).collect();
        let &(first, step) = steps.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let least = (SHALLOWEST * opening[0]).max(SIGNIFICANT * step_noise(context, bin).sqrt());
        // Only a restored envelope can be upside down.
        let depth = if signal.pedestal.is_some() { step.abs() } else { -step };
        if depth <= least || steady > (STEADY * depth).powi(2) {
            return None;
        }
        let mut reader =
            Self { rate, from, bin, bins: Vec::new(), sign: -step.signum(), first, depth, last_edge: first };
        while reader.bins.len() < SOF_BINS {
            reader.read_group(context);
        }
        let has_sof = reader.lines().any(|(edges, _)| has_sof(&edges));
        has_sof.then_some(reader)
    }

    fn position(&self, bin: f64) -> f64 {
        self.from + (bin + 0.5) * self.bin
    }

    fn read_group(&mut self, context: &Context<'_>) {
        let start = self.bins.len();
        let means = context.signal.envelope().means::<GROUP>(self.from + start as f64 * self.bin, self.bin, self.bin);
        self.bins.extend(means.map(|mean| self.sign * mean));
        let is_edge = |&at: &usize| edge_list::step_at(&self.bins, at).abs() > edge_list::SMALLEST * self.depth;
        self.last_edge =
            (start.max(2 * WINDOW) - WINDOW..self.bins.len() - WINDOW).rfind(is_edge).unwrap_or(self.last_edge);
    }

    /// The edges as spikes if the line returns to rest within the SOF, and then as steps, each with what had to be undone.
    fn lines(&self) -> impl Iterator<Item = (Vec<LineEdge>, Option<Impairment>)> {
        let rest = self.bins[self.first - WINDOW];
        let returns = rest - self.bins[self.first + 2 * BINS_IN_BIT] < RETURNED * self.depth;
        let spikes = returns.then(|| (edge_list::spikes(&self.bins, self.first), Some(Impairment::AcCoupled)));
        spikes.into_iter().chain(std::iter::once_with(|| {
            let mut edges = edge_list::steps(&edge_list::without_clicks(&self.bins), self.first, self.depth);
            let has_gain_step = edge_list::drop_gain_steps(&mut edges);
            (edges, has_gain_step.then_some(Impairment::GainStep))
        }))
    }

    fn read(&self, context: &Context<'_>, edges: &[LineEdge], impairment: Option<Impairment>) -> Option<Reading> {
        let (sof, etu) = (edges.first()?.place..edges.get(1)?.place, BINS_IN_BIT as f64);
        let values = edge_list::draw(edges, self.bins.len() + 64 * BINS_IN_BIT);
        let line = Line {
            trace: Trace::new(&values, 0.0),
            blur: 0.1 * etu,
            is_subcarrier: false,
            is_blurred: false,
            noise: 0.0,
        };
        let mut characters = Characters::new(etu, 1.0, 0.0, sof.end + 0.5 * etu);
        while characters.step(&line) {}
        let mut frame = Frame::new(CardType::B, Side::Pcd, self.rate, Vec::new());
        characters.fill(&mut frame);
        characters.eof().filter(|_| has_sof(edges) && frame.is_intact() && !is_idle_line(&frame.data))?;
        frame.payload()?;

        let (signal, carrier) = (context.signal, self.sign * self.bins[self.first - WINDOW]);
        let is_spikes = impairment == Some(Impairment::AcCoupled);
        if !is_spikes && self.depth < LOWEST_INDEX * (2.0 * carrier - self.depth) {
            frame.mark(FrameError::Shallow);
        }
        frame.impairments.extend(impairment);
        let mut margins = Margins::default();
        edges
            .iter()
            .take_while(|edge| edge.place <= characters.end())
            .for_each(|edge| margins.add(0.5 * edge.height.abs()));
        let noise = step_noise(context, self.bin);
        frame.reception = Some(margins.reception(noise, carrier, self.depth));

        let from_noise = 2.0 * WINDOW as f64 * self.bin * f64::from(noise.sqrt() / self.depth);
        let bound = signal
            .samples(if is_spikes { SPIKE_BOUND } else { STEP_BOUND })
            .hypot(0.5 * signal.resolution())
            .hypot(from_noise);
        let edge = |place: f64| signal.edge(self.position(place), bound);
        let mut timing = Timing::new(edge(sof.start), edge(characters.end()));
        let span = self.position(sof.start)..self.position(characters.end());
        timing.characters = Some(characters.timing(Some(sof), edge, signal.periods(self.bin)));
        Some(Reading::new(frame, timing, span, etu * self.bin, characters.score()))
    }
}

fn has_sof(edges: &[LineEdge]) -> bool {
    matches!(edges, [fall, rise, _, ..] if SOF_LOW.contains(&((rise.place - fall.place) / BINS_IN_BIT as f64)))
}

/// The variance of the noise on the height of a step.
fn step_noise(context: &Context<'_>, bin: f64) -> f32 {
    2.0 * context.white_noise()[0] / (WINDOW as f64 * bin).max(context.signal.resolution()) as f32
}

impl Demodulator for EdgeNrz {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        while self.bins.len() < (self.last_edge + SILENCE).min(MOST_BINS) {
            if self.position((self.bins.len() + GROUP) as f64) > context.signal.end() {
                return Progress::NeedsSamples;
            }
            self.read_group(context);
        }
        let reading = self.lines().find_map(|(edges, impairment)| self.read(context, &edges, impairment));
        reading.ok_or(Rejection::NoOpening).into()
    }
}
