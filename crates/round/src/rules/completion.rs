//! A depth-first search for any lawful way to finish a schedule.
//!
//! It switches as seldom as it can, remembers the states that led nowhere, and treats locations with the same
//! rules and quotas as interchangeable, which turns a choice of 4 from 64 into a choice of a few counts.

use std::cmp::Reverse;
use std::collections::HashSet;

use mipdeco_core::{LocationState, Monitor};

use super::capacity::Capacity;
use super::{Constraints, DEAD_ENDS_A_PAUSE, Next, Pick, Rows};

/// The most location states that are remembered, at 24 bytes each.
const MOST_REMEMBERED: usize = 1 << 22;
/// Work that is done even after the deadline, beyond a few passes over the horizon: a millisecond or so.
const GRACE: usize = 20_000;

/// What the search found.
pub enum Completion {
    /// The rows of all remaining intervals, one after another.
    Found(Vec<bool>),
    /// It is proven that there is no lawful way.
    Impossible,
    /// The work or the time ran out.
    Unknown,
}

/// All that decides whether a schedule can be finished.
#[derive(PartialEq, Eq, Hash)]
struct Situation {
    interval: usize,
    /// The locations' classes and states, in ascending order.
    states: Vec<(usize, LocationState)>,
}

/// A situation on the search's path, with the rows that are left to try in it.
struct Node {
    situation: Situation,
    rows: Rows,
}

/// The search, which keeps what it has learnt from one call to the next.
pub struct Completer<'a> {
    /// What a schedule must obey.
    pub constraints: &'a Constraints,
    /// The counting argument that prunes the search.
    pub capacity: Capacity,
    /// For each location, the first that it is interchangeable with.
    classes: Vec<usize>,
    /// The locations that can only be in the quotas' way, and so are off whenever their rules let them.
    needless: Vec<usize>,
    dead: HashSet<Situation>,
    /// Location states visited so far.
    pub work: usize,
}

impl<'a> Completer<'a> {
    /// A search that has learnt nothing yet.
    pub fn new(constraints: &'a Constraints) -> Self {
        let rules = constraints.book.rules();
        let quotas = constraints.quotas();
        let locations = 0..constraints.locations();
        let is_coupled = Vec::from_iter(locations.clone().map(|location| constraints.is_coupled(location)));
        let are_alike = |a: usize, b: usize| {
            !(is_coupled[a] || is_coupled[b])
                && rules.of(a) == rules.of(b)
                && quotas.treat_alike(a, b)
                && (0..constraints.intervals())
                    .all(|k| constraints.next_outage(k, a) == constraints.next_outage(k, b))
        };
        let class = |location| (0..location).find(|&other| are_alike(other, location)).unwrap_or(location);
        let is_needless = |&location: &usize| {
            !quotas.is_empty() && constraints.budget.least() == 0 && !quotas.may_need(location)
        };
        Self {
            constraints,
            capacity: Capacity::new(constraints),
            classes: locations.clone().map(class).collect(),
            needless: locations.filter(is_needless).collect(),
            dead: HashSet::new(),
            work: 0,
        }
    }

    /// Continues from the `states` before interval `start`, with `allowance` work beyond a few straight passes.
    pub fn complete(
        &mut self,
        start: usize,
        states: &[LocationState],
        allowance: usize,
        monitor: &Monitor,
    ) -> Completion {
        let constraints = self.constraints;
        let assured = self.work + 3 * (constraints.intervals() - start) * states.len();
        let must_end = |work: usize| {
            let excess = work.saturating_sub(assured);
            excess > allowance || (excess > GRACE && monitor.stop().is_some())
        };
        let mut path: Vec<Node> = Vec::new();
        let mut states = states.to_vec();
        loop {
            let interval = start + path.len();
            if interval == constraints.intervals() {
                return Completion::Found(path.iter().flat_map(|node| node.rows.row()).copied().collect());
            }
            self.work += states.len();
            if must_end(self.work) {
                return Completion::Unknown;
            }
            let situation = self.situation(interval, &states);
            if !self.dead.contains(&situation) && !self.capacity.falls_short(interval, &states) {
                path.push(Node { situation, rows: self.rows(interval, &states) });
            }
            // On to the next row of the deepest node that has one.
            loop {
                let Some(mut node) = path.pop() else { return Completion::Impossible };
                match node.rows.advance(constraints) {
                    Next::Row => {
                        states.clear();
                        states.extend(node.rows.states());
                        path.push(node);
                        break;
                    }
                    Next::Exhausted => self.bury(node.situation),
                    Next::Paused => {
                        self.work += DEAD_ENDS_A_PAUSE * states.len();
                        if must_end(self.work) {
                            return Completion::Unknown;
                        }
                        path.push(node);
                    }
                }
            }
        }
    }

    fn situation(&self, interval: usize, states: &[LocationState]) -> Situation {
        let mut states = Vec::from_iter(self.classes.iter().copied().zip(states.iter().copied()));
        states.sort_unstable();
        Situation { interval, states }
    }

    fn bury(&mut self, situation: Situation) {
        if self.dead.len() * (situation.states.len() + 2) > MOST_REMEMBERED {
            self.dead.clear();
        }
        self.dead.insert(situation);
    }

    /// As few locations as budget and quotas allow: those that are on, then those that can stay on longest.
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
        for &location in &self.needless {
            if let [Some(_), on] = &mut rows.options[location] {
                *on = None;
            }
        }
        rows.order(&order.iter().enumerate().map(pick).collect::<Vec<_>>(), constraints);
        rows
    }
}
