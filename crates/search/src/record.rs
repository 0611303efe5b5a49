//! The incumbent, the bound, their history, and the decision to stop.

use std::ops::ControlFlow;
use std::time::Instant;

use mipdeco_core::{Monitor, Solution, Status, Stop};

use crate::{Milestone, Outcome, Settings};

/// A longer history is thinned to every other entry.
const MOST_MILESTONES: usize = 4096;

/// `Break` ends the search: with its proof, or for the given reason.
pub type Flow<T = ()> = ControlFlow<Option<Stop>, T>;

#[derive(Clone, Copy)]
pub struct Tolerance {
    pub gap: f64,
    pub noise: f64,
}

impl Tolerance {
    /// A bound at or above this proves a schedule of the given objective.
    pub fn cutoff(self, objective: f64) -> f64 {
        // A little inside the gap, so that the reported gap does not round to just above it.
        objective - (0.9999 * self.gap * objective.abs()).max(self.noise + 1e-13 * objective.abs())
    }
}

pub struct Record<'a> {
    pub tolerance: Tolerance,
    pub best: Option<Solution>,
    pub nodes: u64,
    bound: f64,
    node_limit: u64,
    history: Vec<Milestone>,
    started: Instant,
    monitor: &'a Monitor,
}

impl<'a> Record<'a> {
    pub fn new(settings: &Settings, noise: f64, bound: f64, monitor: &'a Monitor) -> Self {
        let (tolerance, node_limit) =
            (Tolerance { gap: settings.gap, noise }, settings.node_limit.unwrap_or(u64::MAX));
        Self {
            tolerance,
            best: None,
            nodes: 0,
            bound,
            node_limit,
            history: Vec::new(),
            started: Instant::now(),
            monitor,
        }
    }

    pub fn incumbent(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.objective)
    }

    /// Nodes whose bound reaches this need no search.
    pub fn cutoff(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |objective| self.tolerance.cutoff(objective))
    }

    pub fn nodes_left(&self) -> u64 {
        self.node_limit.saturating_sub(self.nodes)
    }

    /// Keeps a schedule that is better by more than rounding error.
    pub fn offer(&mut self, solution: Solution) {
        if self
            .incumbent()
            .is_none_or(|incumbent| solution.objective < incumbent - 0.5 * self.tolerance.noise)
        {
            tracing::debug!(objective = solution.objective, nodes = self.nodes, "a better schedule");
            self.best = Some(solution);
            self.note();
        }
    }

    /// Takes a bound on all schedules that could beat the incumbent.
    pub fn raise(&mut self, bound: f64) {
        if bound > self.bound {
            self.bound = bound;
            self.note();
        }
    }

    pub fn check(&self) -> Flow {
        self.monitor.searching(self.incumbent(), self.lower_bound(), self.nodes);
        if self.bound >= self.cutoff() {
            return Flow::Break(None);
        }
        let stop = if self.nodes_left() == 0 { Some(Stop::NodeLimit) } else { self.monitor.stop() };
        stop.map_or(Flow::Continue(()), |stop| Flow::Break(Some(stop)))
    }

    /// For a tree that has no open node left.
    pub fn exhausted<T>(&self) -> Flow<T> {
        Flow::Break((self.bound < self.cutoff()).then_some(Stop::Precision))
    }

    pub fn finish(mut self, stop: Option<Stop>) -> Outcome {
        self.note();
        let status = match (&self.best, stop) {
            (Some(_), None) => Status::Optimal,
            (Some(_), Some(_)) => Status::Feasible,
            (None, None) => Status::Infeasible,
            (None, Some(_)) => Status::Unknown,
        };
        Outcome {
            status,
            stop,
            lower_bound: self.lower_bound(),
            best: self.best,
            nodes: self.nodes,
            history: self.history,
        }
    }

    fn lower_bound(&self) -> f64 {
        self.incumbent().map_or(self.bound, |incumbent| self.bound.min(incumbent))
    }

    fn note(&mut self) {
        if self.history.len() == MOST_MILESTONES {
            self.history = self.history.iter().step_by(2).copied().collect();
        }
        let seconds = self.started.elapsed().as_secs_f64();
        self.history.push(Milestone {
            seconds,
            nodes: self.nodes,
            incumbent: self.incumbent(),
            bound: self.lower_bound(),
        });
    }
}
