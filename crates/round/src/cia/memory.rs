//! Regions of states from which no schedule stays within the limits.

use std::collections::HashMap;

use mipdeco_core::LocationState;

use super::target::Span;

/// When it has grown to this size, the memory starts afresh.
const MOST_BYTES: usize = 192 << 20;
/// The most regions that one look-up compares, the latest first.
const MOST_COMPARISONS: usize = 256;

/// A state of the descent, before `interval`.
pub struct Spot<'a> {
    /// The next to be decided.
    pub interval: usize,
    /// One a location.
    pub states: &'a [LocationState],
    /// One a location, in ticks.
    pub on_times: &'a [i64],
    /// The most deviation that is allowed.
    pub threshold: f64,
    /// What switching may still cost.
    pub spare: f64,
}

struct Region {
    interval: u32,
    /// The region that was filed before it under the same key.
    older: Option<u32>,
    threshold: f64,
    spare: f64,
}

/// The dead ends that the descent has met.
pub struct Memory {
    /// The locations whose past matters to the rules.
    ruled: Vec<usize>,
    /// Regions are filed by their times on, in multiples of this.
    cell: i64,
    latest: HashMap<u64, u32>,
    regions: Vec<Region>,
    /// For each region, the states of the ruled locations.
    states: Vec<LocationState>,
    /// For each region, the times on of all locations.
    spans: Vec<Span>,
    /// Regions compared since the descent last took this count as work.
    pub comparisons: usize,
}

impl Memory {
    /// Empty. `ruled` lists the locations whose past matters, and `cell` is about an interval in ticks.
    pub fn new(ruled: Vec<usize>, cell: i64) -> Self {
        Self {
            ruled,
            cell,
            latest: HashMap::new(),
            regions: Vec::new(),
            states: Vec::new(),
            spans: Vec::new(),
            comparisons: 0,
        }
    }

    /// Keys may collide, as each region is checked in full.
    fn key(&self, spot: &Spot) -> u64 {
        let cells = spot.on_times.iter().map(|time| ((time + self.cell / 2) / self.cell) as u64);
        let flags = self.ruled.iter().map(|&location| u64::from(spot.states[location].on));
        let mix = |key: u64, part: u64| (key.rotate_left(23) ^ part).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        cells.chain(flags).fold(spot.interval as u64, mix)
    }

    /// The times on of a dead region that holds the spot: one with limits as loose and rule states as free.
    pub fn recall(&mut self, spot: &Spot) -> Option<&[Span]> {
        let locations = spot.on_times.len();
        let latest = self.latest.get(&self.key(spot)).copied();
        let filed = std::iter::successors(latest, |&index| self.regions[index as usize].older);
        for index in filed.take(MOST_COMPARISONS).map(|index| index as usize) {
            self.comparisons += 1;
            let region = &self.regions[index];
            let spans = &self.spans[index * locations..][..locations];
            let states = &self.states[index * self.ruled.len()..];
            if region.interval as usize == spot.interval
                && region.threshold >= spot.threshold
                && region.spare >= spot.spare
                && spans.iter().zip(spot.on_times).all(|(span, &time)| span.contains(time))
                && self.ruled.iter().zip(states).all(|(&l, dead)| dead.dominates(&spot.states[l]))
            {
                return Some(spans);
            }
        }
        None
    }

    /// Notes that the spot is dead, and stays so when its times on change by up to `leeway`.
    pub fn remember(&mut self, spot: &Spot, leeway: &[Span]) {
        let bytes =
            size_of_val(&self.states[..]) + size_of_val(&self.spans[..]) + 2 * size_of_val(&self.regions[..]);
        if bytes > MOST_BYTES {
            self.latest.clear();
            self.regions.clear();
            self.states.clear();
            self.spans.clear();
        }
        let older = self.latest.insert(self.key(spot), self.regions.len() as u32);
        self.regions.push(Region {
            interval: spot.interval as u32,
            older,
            threshold: spot.threshold,
            spare: spot.spare,
        });
        self.states.extend(self.ruled.iter().map(|&location| spot.states[location]));
        self.spans.extend(leeway.iter().zip(spot.on_times).map(|(leeway, &time)| leeway.shifted(time)));
    }
}
