//! The depth-first search for a schedule within given limits.

use mipdeco_core::{LocationRules, LocationState, Monitor, Schedule};
use rayon::prelude::*;

use super::Goal;
use super::hull::Hull;
use super::memory::{Memory, Spot};
use super::target::{Span, Target};
use super::tube::Tube;
use crate::rules::{Constraints, DEAD_ENDS_A_PAUSE, Next, Pick, Rows};

const NODES_BETWEEN_CLOCK_READINGS: usize = 1024;

/// A question to the descent.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most that a schedule may deviate.
    pub deviation: f64,
    /// The most that its switches may cost.
    pub cost: f64,
    /// The most work for the answer.
    pub work: usize,
}

/// Whether a schedule stays within the limits.
pub enum Answer {
    /// This one does.
    Yes(Schedule),
    /// It is proven that none does.
    No,
    /// The work or the time ran out.
    Undecided,
}

/// The state before an interval, and the rows that are left to try in it.
#[derive(Clone)]
struct Node {
    states: Vec<LocationState>,
    on_times: Vec<i64>,
    spare: f64,
    rows: Rows,
    /// The changes to `on_times` under which all that failed here so far fails too.
    leeway: Vec<Span>,
}

impl Node {
    fn spot(&self, interval: usize, threshold: f64) -> Spot<'_> {
        Spot { interval, states: &self.states, on_times: &self.on_times, threshold, spare: self.spare }
    }
}

fn restrict(leeway: &mut Span, to: Span) {
    *leeway = leeway.overlap(to);
}

/// The search, which keeps its dead ends from one question to the next.
pub struct Descent<'a> {
    constraints: &'a Constraints,
    target: &'a Target,
    monitor: &'a Monitor,
    switch_costs: Vec<f64>,
    /// The locations whose switches are limited or priced, and so are put off as long as possible.
    is_reluctant: Vec<bool>,
    tubes: Vec<Tube>,
    /// Takes part once a question has been too hard without it.
    hull: Option<Hull>,
    spare_hull: Option<Hull>,
    memory: Memory,
    /// One node for each boundary.
    path: Vec<Node>,
    preference: Vec<Pick>,
    /// Location states visited, or the equivalent in time.
    pub work: usize,
}

impl<'a> Descent<'a> {
    /// A search that has learnt nothing yet.
    pub fn new(constraints: &'a Constraints, target: &'a Target, goal: Goal, monitor: &'a Monitor) -> Self {
        let intervals = constraints.intervals();
        let locations = constraints.locations();
        let rules = |location| {
            let own = constraints.book.rules().of(location);
            if goal == Goal::Deviation { LocationRules { switch_cost: 0.0, ..own } } else { own }
        };
        let ruled =
            (0..locations).filter(|&l| rules(l) != LocationRules::default() || constraints.is_coupled(l));
        let root = Node {
            states: constraints.book.start(),
            on_times: vec![0; locations],
            spare: 0.0,
            rows: Rows::default(),
            leeway: vec![Span::ANY; locations],
        };
        Self {
            constraints,
            target,
            monitor,
            switch_costs: (0..locations).map(|l| rules(l).switch_cost).collect(),
            is_reluctant: (0..locations)
                .map(rules)
                .map(|own| own.max_switches.is_some() || own.switch_cost > 0.0)
                .collect(),
            tubes: (0..locations).map(|location| Tube::new(constraints, target, location)).collect(),
            hull: None,
            spare_hull: Hull::new(constraints),
            memory: Memory::new(ruled.collect(), (target.ticks[intervals] / intervals as i64).max(1)),
            path: vec![root; intervals + 1],
            preference: Vec::new(),
            work: 0,
        }
    }

    /// Fills the tubes for these limits, and searches within them.
    pub fn ask(&mut self, limits: Limits) -> Answer {
        let Self { constraints, target, .. } = *self;
        let intervals = constraints.intervals();
        let fill = |tube: &mut Tube| tube.fill(constraints, target, limits.deviation);
        let fill_hull = || {
            if let Some(hull) = &mut self.hull {
                hull.fill(constraints, target, limits.deviation);
            }
        };
        let (work, ()) = rayon::join(|| self.tubes.par_iter_mut().map(fill).sum::<usize>(), fill_hull);
        self.work += work;
        self.work += self.hull.as_ref().map_or(0, |hull| hull.work(intervals));
        let answer = self.descend(limits);
        if !matches!(answer, Answer::Undecided) || self.monitor.stop().is_some() {
            return answer;
        }
        if let Some(hull) = self.spare_hull.take_if(|hull| hull.work(intervals) <= 16 * limits.work) {
            self.hull = Some(hull);
            return self.ask(limits);
        }
        let longest = 4 * limits.work / (intervals * constraints.locations());
        if self.is_overloaded(limits.deviation, longest) { Answer::No } else { answer }
    }

    /// Whether counting alone refutes a threshold, by the budget or by a group, in stretches of up to `longest` intervals.
    fn is_overloaded(&self, threshold: f64, longest: usize) -> bool {
        let budget = self.constraints.budget;
        let all = Vec::from_iter(0..self.constraints.locations());
        self.target.is_overloaded(threshold, &all, budget.least()..=budget.most(), longest)
            || self.constraints.quotas().groups().any(|group| {
                self.target.is_overloaded(
                    threshold,
                    &Vec::from_iter(group.locations()),
                    group.counts(),
                    longest,
                )
            })
    }

    fn descend(&mut self, limits: Limits) -> Answer {
        let threshold = limits.deviation;
        let most_work = self.work.saturating_add(limits.work);
        self.path[0].spare = limits.cost;
        self.open(0, threshold);
        let mut interval = 0;
        let mut nodes = 0_usize;
        loop {
            nodes += 1;
            self.work += self.constraints.locations() + std::mem::take(&mut self.memory.comparisons) / 4;
            if self.work > most_work
                || (nodes.is_multiple_of(NODES_BETWEEN_CLOCK_READINGS) && self.monitor.stop().is_some())
            {
                return Answer::Undecided;
            }
            match self.path[interval].rows.advance(self.constraints) {
                Next::Row => {
                    if self.step(interval, threshold) {
                        interval += 1;
                        if interval == self.constraints.intervals() {
                            return Answer::Yes(self.schedule());
                        }
                        self.open(interval, threshold);
                    }
                }
                Next::Exhausted if interval == 0 => return Answer::No,
                Next::Exhausted => {
                    self.close(interval, threshold);
                    interval -= 1;
                }
                Next::Paused if self.monitor.stop().is_some() => return Answer::Undecided,
                Next::Paused => self.work += DEAD_ENDS_A_PAUSE * self.constraints.locations(),
            }
        }
    }

    /// Finds the options that stay in the tubes, and orders them by the earliest deadline.
    fn open(&mut self, interval: usize, threshold: f64) {
        let target = self.target;
        let budget = self.constraints.budget;
        let node = &mut self.path[interval];
        node.rows.prepare(self.constraints, interval, &node.states);
        node.leeway.fill(Span::ANY);
        self.preference.clear();
        for (location, options) in node.rows.options.iter_mut().enumerate() {
            for option in options.iter_mut() {
                let Some(state) = *option else { continue };
                let on_time = node.on_times[location] + i64::from(state.on) * target.length(interval);
                if let Some(gap) = self.tubes[location].gap(target, interval + 1, state, on_time) {
                    restrict(&mut node.leeway[location], gap);
                    *option = None;
                }
            }
            if options.iter().all(Option::is_some) {
                let is_behind = || target.is_behind(interval + 1, location, node.on_times[location]);
                let is_wanted =
                    if self.is_reluctant[location] { node.states[location].on } else { is_behind() };
                let appetite = if is_wanted { budget.most() } else { budget.least() };
                self.preference.push(Pick { location, appetite, is_twin: false });
            }
        }
        self.preference.sort_by_key(|&Pick { location, .. }| {
            let stays = self.is_reluctant[location] && node.states[location].on;
            if stays { 0 } else { target.deadline(location, node.on_times[location], threshold) }
        });
        node.rows.order(&self.preference, self.constraints);
    }

    /// Sets up the node after the current row. False if that node is known to be dead.
    fn step(&mut self, interval: usize, threshold: f64) -> bool {
        let (before, after) = self.path.split_at_mut(interval + 1);
        let node = &mut before[interval];
        let child = &mut after[0];
        let length = self.target.length(interval);
        let is_priced = self.constraints.book.counts_switches(interval);
        child.spare = node.spare;
        for (location, state) in node.rows.states().enumerate() {
            child.states[location] = state;
            child.on_times[location] = node.on_times[location] + i64::from(state.on) * length;
            if is_priced && state.on != node.states[location].on {
                child.spare -= self.switch_costs[location];
            }
        }
        if child.spare < 0.0 {
            return false;
        }
        let outside = |hull: &Hull| hull.gap(self.target, interval + 1, &child.states, &child.on_times);
        if let Some(gap) = self.hull.as_ref().and_then(outside) {
            restrict(&mut node.leeway[gap.location], gap.changes);
            return false;
        }
        let Some(region) = self.memory.recall(&child.spot(interval + 1, threshold)) else { return true };
        for ((leeway, span), time) in node.leeway.iter_mut().zip(region).zip(&child.on_times) {
            restrict(leeway, span.shifted(-time));
        }
        false
    }

    /// Remembers a node whose rows all failed, and passes its leeway up.
    fn close(&mut self, interval: usize, threshold: f64) {
        let (before, after) = self.path.split_at_mut(interval);
        self.memory.remember(&after[0].spot(interval, threshold), &after[0].leeway);
        for (leeway, &to) in before[interval - 1].leeway.iter_mut().zip(&after[0].leeway) {
            restrict(leeway, to);
        }
    }

    fn schedule(&self) -> Schedule {
        let flags = self.path[1..].iter().flat_map(|node| &node.states).map(|state| state.on);
        Schedule::from_flags(self.constraints.locations(), flags.collect())
    }
}
