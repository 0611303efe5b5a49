//! Combinatorial integral approximation: the lawful schedule of least deviation.
//!
//! The search narrows a bracket around the optimum. Each step asks whether a schedule stays within a threshold:
//!
//! 1. For each location alone, a backward pass finds the times on from which it can ([`tube`]). Where that
//!    leaves too much, another pass does so for all together ([`hull`]).
//! 2. A depth-first search moves all locations through their tubes together ([`descent`]).
//! 3. Where it fails, it remembers a whole region of states as dead ([`memory`]), for all lower thresholds too.
//!
//! A schedule lowers the bracket's top to its own deviation, and a failure raises the bottom to the threshold.

mod descent;
mod hull;
mod memory;
mod target;
mod tube;

use descent::{Answer, Descent, Limits};
use mipdeco_core::{Monitor, Schedule};
use target::Target;

use crate::Deviation;
use crate::rules::{Constraints, Effort};
use crate::shares::Shares;

/// Values closer than this, relatively, are not told apart.
const PRECISION: f64 = 1e-10;
/// On an uneven grid the last digits can be a subset-sum problem. Once a question needs this much work, the
/// search's usual gap will do.
const PATIENCE: usize = 500_000;
const LOOSE_PRECISION: f64 = 1e-6;
/// A question may at first take the work of this many passes over the horizon.
const FIRST_PASSES: usize = 2;
/// A bounded search does this much work, and as much again for each `SIZE_UNIT` intervals × locations.
const BOUNDED_WORK: usize = 200_000;
const SIZE_UNIT: usize = 600;

/// What is minimised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// For problems whose cost of switching is in the units of another objective.
    Deviation,
    /// Their sum.
    DeviationAndSwitching,
}

/// Improves on the lawful schedule `start`.
pub fn least_deviation(
    constraints: &Constraints,
    shares: &Shares,
    start: Schedule,
    goal: Goal,
    effort: Effort,
    monitor: &Monitor,
) -> (Schedule, Deviation) {
    let target = Target::new(&constraints.boundaries, shares);
    let bounded = BOUNDED_WORK + BOUNDED_WORK / SIZE_UNIT * shares.values.len();
    let mut search = Search {
        constraints,
        goal,
        target: &target,
        descent: Descent::new(constraints, &target, goal, monitor),
        most_work: if effort == Effort::Bounded { bounded } else { usize::MAX },
        monitor,
        best: start.clone(),
        best_value: f64::INFINITY,
        floor: 0.0,
        slack: 0.0,
    };
    let first = search.record(start);
    let proven = search.walk_frontier(first);
    let value = shares.deviation(&constraints.boundaries, &search.best) + search.cost(&search.best);
    let bound = if proven { value - search.slack } else { search.floor.min(value - search.slack) };
    (search.best, Deviation { value, bound, proven })
}

/// A schedule's place in the trade-off between following the shares and switching little.
#[derive(Clone, Copy)]
struct Mark {
    deviation: f64,
    cost: f64,
}

/// A threshold to ask for, as a fraction of the bracket.
struct Probe {
    fraction: f64,
    /// Whether it is asked only after a question that was too hard.
    is_fallback: bool,
}

/// The middle, then just below the top, which ends the proof. Easier questions keep both ends moving.
const PROBES: [Probe; 4] = [
    Probe { fraction: 0.5, is_fallback: false },
    Probe { fraction: 0.125, is_fallback: true },
    Probe { fraction: 0.875, is_fallback: true },
    Probe { fraction: 1.0, is_fallback: false },
];

struct Search<'a> {
    constraints: &'a Constraints,
    goal: Goal,
    target: &'a Target,
    descent: Descent<'a>,
    most_work: usize,
    monitor: &'a Monitor,
    best: Schedule,
    /// Its deviation plus cost.
    best_value: f64,
    /// No schedule that could beat the best has a lower deviation.
    floor: f64,
    /// The widest bracket that was left open.
    slack: f64,
}

impl Search<'_> {
    fn cost(&self, schedule: &Schedule) -> f64 {
        if self.goal == Goal::Deviation { 0.0 } else { self.constraints.book.switching_cost(schedule) }
    }

    fn record(&mut self, schedule: Schedule) -> Mark {
        let mark = Mark { deviation: self.target.deviation(&schedule), cost: self.cost(&schedule) };
        if mark.deviation + mark.cost < self.best_value {
            self.best = schedule;
            self.best_value = mark.deviation + mark.cost;
        }
        mark
    }

    /// Finds the least deviation, then the least of all schedules that switch more cheaply, and so on until none
    /// can beat the best. False if it had to stop.
    fn walk_frontier(&mut self, first: Mark) -> bool {
        let mut top = first;
        let mut most_cost = f64::INFINITY;
        while self.narrow(&mut top, most_cost) {
            most_cost = top.cost.min(self.best_value - self.floor) - PRECISION * self.best_value;
            if top.cost == 0.0 || most_cost < 0.0 {
                return true;
            }
            // Stands for "no such schedule": even at no cost it would not be better.
            top = Mark { deviation: self.best_value, cost: 0.0 };
        }
        false
    }

    /// Whether the floor is loosely close to `deviation`. If so, the bound will show the rest.
    fn settle_for(&mut self, deviation: f64) -> bool {
        let is_close = deviation * (1.0 - LOOSE_PRECISION) <= self.floor;
        if is_close {
            self.slack = self.slack.max(deviation - self.floor);
        }
        is_close
    }

    /// Moves the floor and `top` together, among schedules that cost at most `most_cost`. False if it had to stop.
    fn narrow(&mut self, top: &mut Mark, most_cost: f64) -> bool {
        let first_allowance = self.constraints.intervals() * self.constraints.locations() * FIRST_PASSES;
        let mut allowance = first_allowance;
        loop {
            let mut was_hard = false;
            for Probe { fraction, is_fallback } in PROBES {
                let highest = top.deviation * (1.0 - PRECISION) - self.target.resolution;
                if highest <= self.floor
                    || (allowance > PATIENCE.max(first_allowance) && self.settle_for(top.deviation))
                {
                    return true;
                }
                if self.descent.work >= self.most_work || self.monitor.stop().is_some() {
                    return false;
                }
                if is_fallback && !was_hard {
                    continue;
                }
                let deviation = highest - (1.0 - fraction) * (highest - self.floor);
                let work = allowance.min(self.most_work - self.descent.work);
                match self.descent.ask(Limits { deviation, cost: most_cost, work }) {
                    Answer::Yes(schedule) => {
                        *top = self.record(schedule);
                        // A schedule within the lower half says that the top is still far from the optimum.
                        if fraction <= 0.5 {
                            break;
                        }
                    }
                    Answer::No => self.floor = deviation,
                    Answer::Undecided => was_hard = true,
                }
                let closed = (1000.0 * self.floor / top.deviation) as usize;
                self.monitor.progress("least deviation", closed, 1000);
            }
            if was_hard {
                allowance = allowance.saturating_mul(2);
            }
        }
    }
}
