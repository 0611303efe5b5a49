//! For one active location: a box around the times on from which all locations together can stay within a threshold.
//!
//! The tubes miss that one location's switch-off is another's switch-on. On a fine grid that leaves the descent
//! far too many states, and this joint backward pass removes most of them. It leaves `min_down` and `max_up` aside.

use std::collections::HashMap;

use mipdeco_core::{Budget, LocationState};

use super::target::{ANY, Span, Target, cover, overlap};
use crate::rules::Constraints;

/// The most spans in all boxes together, at 16 bytes each.
const MOST_SPANS: usize = 1 << 23;
const MOST_LOCATIONS: usize = 16;
const EMPTY: Span = [ANY[1], ANY[0]];
const UNLIMITED: u32 = u32::MAX;

/// The active location, and how many switches each location has left.
type Phase = (usize, [u32; MOST_LOCATIONS]);

pub struct Hull {
    locations: usize,
    /// Whether phases count switches, which they do unless that makes too many.
    counts_switches: bool,
    numbers: HashMap<Phase, usize>,
    /// For each phase, the locations that can be active next, each with the phase that this begins.
    moves: Vec<Vec<(usize, usize)>>,
    /// For each boundary and phase, a box of one span a location.
    spans: Vec<Span>,
}

impl Hull {
    pub fn new(constraints: &Constraints) -> Option<Self> {
        let applies = constraints.budget == Budget::Exactly(1) && constraints.locations() <= MOST_LOCATIONS;
        applies.then(|| Self::explore(constraints, true).or_else(|| Self::explore(constraints, false)))?
    }

    /// Finds the phases that can be reached, unless there are too many.
    fn explore(constraints: &Constraints, counts_switches: bool) -> Option<Self> {
        let (locations, book) = (constraints.locations(), &constraints.book);
        let mut hull = Self {
            locations,
            counts_switches,
            numbers: HashMap::new(),
            moves: Vec::new(),
            spans: Vec::new(),
        };
        let mut phases = Vec::new();
        for active in 0..locations {
            let first = |(location, state)| book.step(0, location, state, location == active, |_| {});
            let phase = hull.phase(&Vec::from_iter(book.start().into_iter().enumerate().map(first)));
            hull.number(phase, &mut phases);
        }
        while let Some(&(from, left)) = phases.get(hull.moves.len()) {
            if phases.len() * locations * (constraints.intervals() + 1) > MOST_SPANS {
                return None;
            }
            let mut moves = vec![(from, hull.moves.len())];
            for to in (0..locations).filter(|&to| to != from && left[from] > 0 && left[to] > 0) {
                let mut after = left;
                [from, to]
                    .iter()
                    .for_each(|&location| after[location] -= u32::from(left[location] != UNLIMITED));
                if !book.rules().forbidden_moves.contains(&[from, to]) {
                    moves.push((to, hull.number((to, after), &mut phases)));
                }
            }
            hull.moves.push(moves);
        }
        Some(hull)
    }

    fn number(&mut self, phase: Phase, phases: &mut Vec<Phase>) -> usize {
        *self.numbers.entry(phase).or_insert_with(|| {
            phases.push(phase);
            phases.len() - 1
        })
    }

    fn phase(&self, states: &[LocationState]) -> Phase {
        let mut left = [UNLIMITED; MOST_LOCATIONS];
        if self.counts_switches {
            left.iter_mut().zip(states).for_each(|(left, state)| *left = state.switches_left);
        }
        (states.iter().position(|state| state.on).unwrap_or_default(), left)
    }

    fn start_of(&self, boundary: usize, phase: usize) -> usize {
        (boundary * self.moves.len() + phase) * self.locations
    }

    /// A measure of the work of [`Self::fill`].
    pub fn work(&self, intervals: usize) -> usize {
        self.start_of(intervals, 0) / 4
    }

    pub fn fill(&mut self, constraints: &Constraints, target: &Target, threshold: f64) {
        let (intervals, locations) = (constraints.intervals(), self.locations);
        let mut spans = std::mem::take(&mut self.spans);
        spans.clear();
        spans.resize(self.start_of(intervals + 1, 0), EMPTY);
        let mut part = vec![EMPTY; locations];
        for boundary in (1..=intervals).rev() {
            let bands =
                Vec::from_iter((0..locations).map(|location| target.band(boundary, location, threshold)));
            let (earlier, later) = spans.split_at_mut(self.start_of(boundary + 1, 0));
            for (moves, own) in
                self.moves.iter().zip(earlier[self.start_of(boundary, 0)..].chunks_mut(locations))
            {
                if boundary == intervals {
                    own.copy_from_slice(&bands);
                    continue;
                }
                for &(to, phase) in moves {
                    let held = if to == moves[0].0 { 0 } else { constraints.book.up_until(boundary, to) };
                    let until = held.max(boundary + 1);
                    let after = &later[self.start_of(until - boundary - 1, phase)..][..locations];
                    if after[0] == EMPTY || until > constraints.next_outage(boundary, to) {
                        continue;
                    }
                    part.copy_from_slice(after);
                    part[to] = part[to].map(|time| time - (target.ticks[until] - target.ticks[boundary]));
                    if clip(&mut part, &bands, target.ticks[boundary]) {
                        own.iter_mut().zip(&part).for_each(|(own, part)| *own = cover(*own, *part));
                    }
                }
            }
        }
        self.spans = spans;
    }

    /// If the times on are outside the box: a location, and the changes to its time that leave them outside.
    pub fn gap(
        &self,
        target: &Target,
        boundary: usize,
        states: &[LocationState],
        on_times: &[i64],
    ) -> Option<(usize, Span)> {
        let phase = self.phase(states);
        let until = boundary.max(states[phase.0].held_until as usize);
        let spans = &self.spans[self.start_of(until, *self.numbers.get(&phase)?)..];
        spans.iter().zip(on_times).enumerate().find_map(|(location, (&[least, most], time))| {
            let time = time + i64::from(location == phase.0) * (target.ticks[until] - target.ticks[boundary]);
            let gap = if time < least { [ANY[0], least - 1 - time] } else { [most + 1 - time, ANY[1]] };
            (!(least..=most).contains(&time)).then_some((location, gap))
        })
    }
}

/// Shrinks a box to the points within the bands whose times on add up to `total`. False if there are none.
fn clip(spans: &mut [Span], bands: &[Span], total: i64) -> bool {
    let (mut above_least, mut below_most) = (total, -total);
    for (span, band) in spans.iter_mut().zip(bands) {
        *span = overlap(*span, *band);
        if span[0] > span[1] {
            return false;
        }
        above_least -= span[0];
        below_most += span[1];
    }
    spans
        .iter_mut()
        .for_each(|span| *span = [span[0].max(span[1] - below_most), span[1].min(span[0] + above_least)]);
    above_least >= 0 && below_most >= 0
}
