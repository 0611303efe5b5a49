//! A depth-first search for any lawful way to finish a schedule.
//!
//! It switches as seldom as it can, remembers the states that led nowhere, and treats locations with the same
//! rules as interchangeable, which turns a choice of 4 from 64 into a choice of a few counts.

use std::cmp::Reverse;
use std::collections::HashSet;

use mipdeco_core::{LocationState, Monitor};

use super::capacity::Capacity;
use super::{Constraints, Pick, Rows};

/// The most location states that are remembered, at 24 bytes each.
const MOST_REMEMBERED: usize = 1 << 22;
/// Work that is done even after the deadline, beyond a few passes over the horizon: a millisecond or so.
const GRACE: usize = 20_000;

pub enum Completion {
    /// The rows of all remaining intervals, one after another.
    Found(Vec<bool>),
    Impossible,
    Unknown,
}

/// An interval, and its locations' classes and states in ascending order.
type Situation = (usize, Vec<(usize, LocationState)>);

pub struct Completer<'a> {
    pub constraints: &'a Constraints,
    pub capacity: Capacity,
    /// For each location, the first that it is interchangeable with.
    classes: Vec<usize>,
    dead: HashSet<Situation>,
    /// Location states visited so far.
    pub work: usize,
}

impl<'a> Completer<'a> {
    pub fn new(constraints: &'a Constraints) -> Self {
        let rules = constraints.book.rules();
        let is_special: Vec<bool> = (0..constraints.locations()).map(|l| constraints.is_coupled(l)).collect();
        let are_alike = |a: usize, b: usize| {
            !(is_special[a] || is_special[b])
                && rules.of(a) == rules.of(b)
                && (0..constraints.intervals())
                    .all(|k| constraints.next_outage(k, a) == constraints.next_outage(k, b))
        };
        let class = |location| (0..location).find(|&other| are_alike(other, location)).unwrap_or(location);
        let classes = (0..constraints.locations()).map(class).collect();
        Self { constraints, capacity: Capacity::new(constraints), classes, dead: HashSet::new(), work: 0 }
    }

    /// Continues from the `states` before interval `start`, with `allowance` work beyond a few straight passes.
    pub fn complete(
        &mut self,
        start: usize,
        states: &[LocationState],
        allowance: usize,
        monitor: &Monitor,
    ) -> Completion {
        let (constraints, mut path) = (self.constraints, Vec::<(Situation, Rows)>::new());
        let assured = self.work + 3 * (constraints.intervals() - start) * states.len();
        let mut states = states.to_vec();
        loop {
            let interval = start + path.len();
            if interval == constraints.intervals() {
                return Completion::Found(path.iter().flat_map(|(_, rows)| rows.row()).copied().collect());
            }
            self.work += states.len();
            let excess = self.work.saturating_sub(assured);
            if excess > allowance || (excess > GRACE && monitor.stop().is_some()) {
                return Completion::Unknown;
            }
            let situation = self.situation(interval, &states);
            if !self.dead.contains(&situation) && !self.capacity.falls_short(interval, &states) {
                path.push((situation, self.rows(interval, &states)));
            }
            while let Some((situation, _)) = path.pop_if(|(_, rows)| !rows.advance(constraints.budget)) {
                self.bury(situation);
            }
            let Some((_, rows)) = path.last() else { return Completion::Impossible };
            states.clear();
            states.extend(rows.states());
        }
    }

    fn situation(&self, interval: usize, states: &[LocationState]) -> Situation {
        let mut sorted: Vec<_> = self.classes.iter().copied().zip(states.iter().copied()).collect();
        sorted.sort_unstable();
        (interval, sorted)
    }

    fn bury(&mut self, situation: Situation) {
        if self.dead.len() * (situation.1.len() + 2) > MOST_REMEMBERED {
            self.dead.clear();
        }
        self.dead.insert(situation);
    }

    /// As few locations as the budget allows: those that are on, then those that can stay on longest.
    fn rows(&self, interval: usize, states: &[LocationState]) -> Rows {
        let constraints = self.constraints;
        let kind = |location: usize| (self.classes[location], states[location]);
        let mut order: Vec<usize> = (0..states.len()).collect();
        order.sort_by_key(|&l| {
            (Reverse((states[l].on, constraints.run_end(interval, l), states[l].switches_left)), kind(l))
        });
        let pick = |(rank, &location): (usize, &usize)| Pick {
            location,
            appetite: constraints.budget.least(),
            is_twin: rank > 0 && kind(order[rank - 1]) == kind(location),
        };
        let mut rows = Rows::default();
        rows.prepare(constraints, interval, states);
        rows.order(&order.iter().enumerate().map(pick).collect::<Vec<_>>(), constraints.budget);
        rows
    }
}
