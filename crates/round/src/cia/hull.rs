//! For one active location: a box around the times on from which all locations together can stay within a threshold.
//!
//! The tubes miss that one location's switch-off is another's switch-on. On a fine grid that leaves the descent
//! far too many states, and this joint backward pass removes most of them. It leaves `min_down` and `max_up` aside.

use std::collections::HashMap;

use mipdeco_core::{Budget, LocationState};

use super::target::{Span, Target};
use crate::rules::Constraints;

/// The most spans in all boxes together, at 16 bytes each.
const MOST_SPANS: usize = 1 << 23;
const MOST_LOCATIONS: usize = 16;
const UNLIMITED: u32 = u32::MAX;

/// What the hull knows of the locations' states.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Phase {
    active: usize,
    switches_left: [u32; MOST_LOCATIONS],
}

/// A location that can be active next.
#[derive(Clone, Copy)]
struct Move {
    to: usize,
    /// The number of the phase that this begins.
    phase: usize,
}

/// Why times on are outside a box.
pub struct Gap {
    /// One location whose time is outside.
    pub location: usize,
    /// The changes to its time that leave it outside.
    pub changes: Span,
}

/// One box for each boundary and phase.
pub struct Hull {
    locations: usize,
    /// Whether phases count switches, which they do unless that makes too many.
    counts_switches: bool,
    numbers: HashMap<Phase, usize>,
    /// For each phase, its moves. The first is to stay.
    moves: Vec<Vec<Move>>,
    /// For each boundary and phase, a box of one span a location.
    spans: Vec<Span>,
}

impl Hull {
    /// `None` unless exactly one of a few locations is active.
    pub fn new(constraints: &Constraints) -> Option<Self> {
        if constraints.budget != Budget::Exactly(1) || constraints.locations() > MOST_LOCATIONS {
            return None;
        }
        Self::explore(constraints, true).or_else(|| Self::explore(constraints, false))
    }

    /// Finds the phases that can be reached, unless there are too many.
    fn explore(constraints: &Constraints, counts_switches: bool) -> Option<Self> {
        let locations = constraints.locations();
        let book = &constraints.book;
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
        while let Some(&Phase { active: from, switches_left: left }) = phases.get(hull.moves.len()) {
            if phases.len() * locations * (constraints.intervals() + 1) > MOST_SPANS {
                return None;
            }
            let mut moves = vec![Move { to: from, phase: hull.moves.len() }];
            for to in (0..locations).filter(|&to| to != from && left[from] > 0 && left[to] > 0) {
                if book.rules().forbidden_moves.contains(&[from, to]) {
                    continue;
                }
                let mut after = Phase { active: to, switches_left: left };
                for location in [from, to] {
                    after.switches_left[location] -= u32::from(left[location] != UNLIMITED);
                }
                moves.push(Move { to, phase: hull.number(after, &mut phases) });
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
        Phase { active: states.iter().position(|state| state.on).unwrap_or_default(), switches_left: left }
    }

    fn start_of(&self, boundary: usize, phase: usize) -> usize {
        (boundary * self.moves.len() + phase) * self.locations
    }

    /// A measure of the work of [`Self::fill`].
    pub fn work(&self, intervals: usize) -> usize {
        self.start_of(intervals, 0) / 4
    }

    /// Works backwards from the end, for one threshold.
    pub fn fill(&mut self, constraints: &Constraints, target: &Target, threshold: f64) {
        let intervals = constraints.intervals();
        let locations = self.locations;
        let mut spans = std::mem::take(&mut self.spans);
        spans.clear();
        spans.resize(self.start_of(intervals + 1, 0), Span::EMPTY);
        let mut part = vec![Span::EMPTY; locations];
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
                for &Move { to, phase } in moves {
                    let held = if to == moves[0].to { 0 } else { constraints.book.up_until(boundary, to) };
                    let until = held.max(boundary + 1);
                    let after = &later[self.start_of(until - boundary - 1, phase)..][..locations];
                    if after[0] == Span::EMPTY || until > constraints.next_outage(boundary, to) {
                        continue;
                    }
                    part.copy_from_slice(after);
                    part[to] = part[to].shifted(target.ticks[boundary] - target.ticks[until]);
                    if clip(&mut part, &bands, target.ticks[boundary]) {
                        own.iter_mut().zip(&part).for_each(|(own, part)| *own = own.cover(*part));
                    }
                }
            }
        }
        self.spans = spans;
    }

    /// `None` unless the times on are outside their box.
    pub fn gap(
        &self,
        target: &Target,
        boundary: usize,
        states: &[LocationState],
        on_times: &[i64],
    ) -> Option<Gap> {
        let phase = self.phase(states);
        let until = boundary.max(states[phase.active].held_until as usize);
        let held = target.ticks[until] - target.ticks[boundary];
        let spans = &self.spans[self.start_of(until, *self.numbers.get(&phase)?)..];
        for (location, (span, time)) in spans.iter().zip(on_times).enumerate() {
            let time = time + i64::from(location == phase.active) * held;
            if time < span.least {
                return Some(Gap { location, changes: Span { most: span.least - 1 - time, ..Span::ANY } });
            }
            if time > span.most {
                return Some(Gap { location, changes: Span { least: span.most + 1 - time, ..Span::ANY } });
            }
        }
        None
    }
}

/// Shrinks a box to the points within the bands whose times on add up to `total`. False if there are none.
fn clip(spans: &mut [Span], bands: &[Span], total: i64) -> bool {
    let mut above_least = total;
    let mut below_most = -total;
    for (span, band) in spans.iter_mut().zip(bands) {
        *span = span.overlap(*band);
        if span.is_empty() {
            return false;
        }
        above_least -= span.least;
        below_most += span.most;
    }
    for span in spans {
        *span = span.overlap(Span { least: span.most - below_most, most: span.least + above_least });
    }
    above_least >= 0 && below_most >= 0
}
