//! A counting argument that shows early when the locations cannot fill the budget, or a group's `min_active`.

use mipdeco_core::LocationState;

use super::Constraints;

/// What limits a location's time on, anywhere on the grid, in intervals.
struct Stamina {
    longest_run: usize,
    shortest_rest: usize,
    /// How many intervals before each one lie in some lawful run.
    usable_before: Vec<u32>,
}

impl Stamina {
    fn new(constraints: &Constraints, location: usize) -> Self {
        let book = &constraints.book;
        let intervals = constraints.intervals();
        let mut stamina = Self { longest_run: 0, shortest_rest: intervals, usable_before: vec![0] };
        let mut usable = 0;
        let mut reach = 0;
        for interval in 0..intervals {
            let end = constraints.run_end(interval, location);
            let continues = interval == 0 && book.rules().was_on(location);
            if continues || book.up_until(interval, location) <= end {
                reach = reach.max(end);
                stamina.longest_run = stamina.longest_run.max(end.saturating_sub(interval));
            }
            let rested = book.down_until(interval, location).max(interval + 1);
            if rested < intervals {
                stamina.shortest_rest = stamina.shortest_rest.min(rested - interval);
            }
            usable += u32::from(interval < reach);
            stamina.usable_before.push(usable);
        }
        stamina
    }

    /// At least as many intervals of `start..end` as the location can be on in.
    fn most_on(&self, state: LocationState, start: usize, end: usize) -> usize {
        let mut switches = state.switches_left as usize;
        let mut current = 0;
        let mut first_start = start.max(state.held_until as usize);
        if state.on {
            current = end.min(state.off_by as usize).saturating_sub(start).min(self.longest_run);
            first_start = start + current + self.shortest_rest;
            switches = switches.saturating_sub(1);
        }
        let span = end.saturating_sub(first_start);
        let cycle = self.longest_run + self.shortest_rest;
        let by_rests = span / cycle * self.longest_run + (span % cycle).min(self.longest_run);
        // A run takes two switches, unless it reaches the horizon's end.
        let last_run = end.saturating_sub(start.max(self.usable_before.len() - 1 - self.longest_run));
        let by_switches = self.longest_run.saturating_mul(switches / 2) + switches % 2 * last_run;
        let usable = (self.usable_before[end] - self.usable_before[start]) as usize;
        usable.min(current + by_rests.min(by_switches))
    }
}

/// Some locations, of which from `least` to `most` are on in every interval.
struct Demand {
    locations: Vec<usize>,
    least: usize,
    most: usize,
}

/// The time on that the locations can give, against the time that is asked of them.
pub struct Capacity {
    intervals: usize,
    staminas: Vec<Stamina>,
    demands: Vec<Demand>,
}

impl Capacity {
    /// For the budget, and for each group that needs any location.
    pub fn new(constraints: &Constraints) -> Self {
        let all = 0..constraints.locations();
        let budget = constraints.budget;
        let mut demands =
            vec![Demand { locations: all.clone().collect(), least: budget.least(), most: budget.most() }];
        demands.extend(constraints.quotas().groups().map(|group| Demand {
            locations: group.locations().collect(),
            least: *group.counts().start(),
            most: *group.counts().end(),
        }));
        demands.retain(|demand| demand.least > 0);
        let staminas = all.map(|location| Stamina::new(constraints, location)).collect();
        Self { intervals: constraints.intervals(), staminas, demands }
    }

    /// The first interval in which fewer locations can be on than must be.
    pub fn short_interval(&self) -> Option<usize> {
        (0..self.intervals).find(|&interval| {
            let is_usable = |&&location: &&usize| {
                let usable_before = &self.staminas[location].usable_before;
                usable_before[interval + 1] > usable_before[interval]
            };
            self.demands.iter().any(|demand| demand.locations.iter().filter(is_usable).count() < demand.least)
        })
    }

    /// Whether some stretch that begins at `start` needs more than the locations can give. Tries a few lengths.
    pub fn falls_short(&self, start: usize, states: &[LocationState]) -> bool {
        let lengths = std::iter::successors(Some(1), |length| Some(2 * length));
        let mut ends = lengths
            .map(|length| start + length)
            .take_while(|&end| end < self.intervals)
            .chain([self.intervals]);
        ends.any(|end| !self.suffices(start, end, states))
    }

    /// The same for stretches of every length.
    pub fn ever_falls_short(&self, start: usize, states: &[LocationState]) -> bool {
        (start..=self.intervals).any(|end| !self.suffices(start, end, states))
    }

    /// The first interval's switches may be free, which helps only the locations that are on in it.
    fn gain_from_free_start(&self, demand: &Demand, end: usize, states: &[LocationState]) -> usize {
        let gain = |&location: &usize| {
            let stamina = &self.staminas[location];
            let state = states[location];
            let richer = LocationState { switches_left: state.switches_left.saturating_add(1), ..state };
            stamina.most_on(richer, 0, end) - stamina.most_on(state, 0, end)
        };
        let mut gains = Vec::from_iter(demand.locations.iter().map(gain));
        gains.sort_unstable();
        gains.iter().rev().take(demand.most).sum()
    }

    fn suffices(&self, start: usize, end: usize, states: &[LocationState]) -> bool {
        self.demands.iter().all(|demand| {
            let head_start = if start == 0 { self.gain_from_free_start(demand, end, states) } else { 0 };
            let mut missing = (demand.least * (end - start)).saturating_sub(head_start);
            for &location in &demand.locations {
                if missing == 0 {
                    break;
                }
                missing =
                    missing.saturating_sub(self.staminas[location].most_on(states[location], start, end));
            }
            missing == 0
        })
    }
}
