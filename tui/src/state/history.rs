//! The latest events, bounded in count and in bytes.
//!
//! The first few violations of each rule and side are pinned, with their waveforms, so that a fault
//! that happens once is still there after a night of one that happens all the time.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use proxscope_conformance::Rule;
use proxscope_decoders::{SampleRate, Side};

use super::cursor::Cursor;
use super::entry::Entry;
use super::query::Query;
use crate::Observation;
use crate::theme::Grade;

const MOST_ENTRIES: usize = 50_000;
const ENTRY_BYTES: usize = 32_000_000;
const RECENT_WAVEFORM_BYTES: usize = 16_000_000;
const VIOLATION_WAVEFORM_BYTES: usize = 6_000_000;
const PINNED_WAVEFORM_BYTES: usize = 6_000_000;
const PINS_FOR_EACH_RULE: u8 = 3;

/// The entries whose waveforms share a budget, oldest first, with their sizes.
#[derive(Debug, Default)]
struct WaveformCache {
    waveforms: VecDeque<(u64, usize)>,
    bytes: usize,
}

#[derive(Debug, Default)]
pub(crate) struct History {
    entries: BTreeMap<u64, Entry>,
    next_id: u64,
    /// Every entry before this one is pinned.
    oldest_unpinned: u64,
    bytes: usize,
    recent_waveforms: WaveformCache,
    violation_waveforms: WaveformCache,
    pinned_waveform_bytes: usize,
    pins: HashMap<(Rule, Side), u8>,
    /// The selected entry, which stays whole for as long as it is selected.
    held: Option<(u64, Entry)>,
    pub(crate) dropped_frames: u64,
    pub(crate) filter: Query,
    /// The entries that pass the filter.
    pub(crate) frames: Cursor<u64>,
    /// Each failure, as its entry and its place among that entry's findings.
    pub(crate) violations: Cursor<(u64, usize)>,
}

impl History {
    pub(crate) fn push(&mut self, mut entry: Entry) {
        let id = self.next_id;
        self.next_id += 1;
        let mut pinned = false;
        for (place, finding) in entry.breaches().enumerate() {
            self.violations.keys.push_back((id, place));
            let pins = self.pins.entry((finding.rule(), finding.side())).or_default();
            pinned |= *pins < PINS_FOR_EACH_RULE;
            *pins = pins.saturating_add(1);
        }
        entry.pinned = pinned;
        if self.filter.matches(&entry) {
            self.frames.keys.push_back(id);
        }
        self.bytes += entry.bytes();
        self.cache_waveform(id, &entry);
        self.entries.insert(id, entry);
        while (self.bytes > ENTRY_BYTES || self.entries.len() > MOST_ENTRIES) && self.oldest_unpinned < id {
            self.drop_oldest();
        }
    }

    pub(crate) fn get(&self, id: u64) -> Option<&Entry> {
        self.held.as_ref().filter(|(held, _)| *held == id).map(|(_, entry)| entry).or_else(|| self.entries.get(&id))
    }

    /// The entry to show in full: the one chosen, or else the newest frame.
    pub(crate) fn selected(&self) -> Option<(u64, &Entry)> {
        let with_entry = |id: u64| Some((id, self.get(id)?));
        let mut latest = self.frames.keys.iter().rev().take(100).filter_map(|&id| with_entry(id));
        match self.frames.chosen {
            Some(id) => with_entry(id),
            None => latest.find(|(_, entry)| entry.frame().is_some()).or_else(|| with_entry(self.frames.selected()?)),
        }
    }

    /// Selects an entry, or with `None` follows the newest.
    pub(crate) fn choose(&mut self, id: Option<u64>) {
        self.held = id.and_then(|id| Some((id, self.get(id)?.clone())));
        self.frames.chosen = self.held.as_ref().map(|(id, _)| *id);
    }

    /// The next listed entry after the chosen one that passes `test`, going round at the end.
    pub(crate) fn find(&self, forwards: bool, test: impl Fn(&Entry) -> bool) -> Option<u64> {
        let (keys, from) = (&self.frames.keys, self.frames.chosen.unwrap_or(u64::MAX));
        let split = keys.partition_point(|&id| id < from || forwards && id == from);
        let mut round = keys.range(split..).chain(keys.range(..split)).copied();
        let passes = |id: &u64| self.get(*id).is_some_and(&test);
        if forwards { round.find(passes) } else { round.rfind(passes) }
    }

    pub(crate) fn set_filter(&mut self, filter: Query) {
        self.frames.keys = self.entries.iter().filter(|(_, entry)| filter.matches(entry)).map(|(id, _)| *id).collect();
        self.filter = filter;
        if self.frames.chosen.is_some() {
            self.choose(self.frames.keys.get(self.frames.index()).copied());
        }
    }

    /// The kept entry that did worst against `rule` for `side`, at fc/`divisor` if one is given.
    pub(crate) fn worst(&self, rule: Rule, side: Side, divisor: Option<u32>) -> Option<u64> {
        let margin = |(&id, entry): (&u64, &Entry)| {
            let found =
                entry.observation.findings.iter().find(|finding| (finding.rule(), finding.side()) == (rule, side))?;
            if divisor.is_some() && divisor != found.measurement().map(|measurement| measurement.divisor) {
                return None;
            }
            let margin = found.measurement().and_then(|measurement| measurement.margin());
            Some(((Grade::of(found), margin.unwrap_or(0.0)), id))
        };
        self.entries
            .iter()
            .filter_map(margin)
            .reduce(|worst, next| if next.0 < worst.0 { next } else { worst })
            .map(|(_, id)| id)
    }

    /// The kept frame that starts at `time`.
    pub(crate) fn frame_at(&self, time: f64, rate: SampleRate) -> Option<u64> {
        let starts_then = |entry: &Entry| entry.frame().is_some_and(|(frame, _)| rate.seconds(frame.start) == time);
        self.entries.iter().find(|(_, entry)| starts_then(entry)).map(|(id, _)| *id)
    }

    pub(crate) fn listed(&self) -> Vec<Arc<Observation>> {
        self.frames.keys.iter().filter_map(|&id| self.get(id)).map(|entry| Arc::clone(&entry.observation)).collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn cache_waveform(&mut self, id: u64, entry: &Entry) {
        let bytes = entry.waveform_bytes();
        if entry.pinned && self.pinned_waveform_bytes + bytes <= PINNED_WAVEFORM_BYTES || bytes == 0 {
            self.pinned_waveform_bytes += bytes;
            return;
        }
        let (cache, budget) = match entry.has_breach() {
            true => (&mut self.violation_waveforms, VIOLATION_WAVEFORM_BYTES),
            false => (&mut self.recent_waveforms, RECENT_WAVEFORM_BYTES),
        };
        while cache.bytes + bytes > budget
            && let Some((old, freed)) = cache.waveforms.pop_front()
        {
            cache.bytes -= freed;
            self.entries.entry(old).and_modify(|entry| entry.waveform = None);
        }
        cache.waveforms.push_back((id, bytes));
        cache.bytes += bytes;
    }

    fn drop_oldest(&mut self) {
        let id = self.oldest_unpinned;
        self.oldest_unpinned += 1;
        if self.entries.get(&id).is_some_and(|entry| !entry.pinned)
            && let Some(entry) = self.entries.remove(&id)
        {
            self.bytes -= entry.bytes();
            self.dropped_frames += u64::from(entry.frame().is_some());
            self.frames.remove(id..id + 1);
            self.violations.remove((id, 0)..(id + 1, 0));
        }
    }
}
