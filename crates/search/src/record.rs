//! The incumbent, the bound, their history, and the decision to stop.

use std::ops::ControlFlow;
use std::time::Instant;

use mipdeco_core::{Milestone, Monitor, Quadratic, Solution, Status, Stop};

use crate::problem::Problem;
use crate::settings::Settings;
use crate::tolerance::Tolerance;
use crate::worker::Report;

/// A longer history is thinned to every other entry.
const MOST_MILESTONES: usize = 4096;

/// `Break` ends the search: with its proof, or for the given reason.
pub type Flow = ControlFlow<Option<Stop>>;

#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    /// Absent if the search ended with its proof.
    pub stop: Option<Stop>,
    pub best: Option<Solution>,
    /// Infinite if there is no schedule.
    pub lower_bound: f64,
    pub nodes: u64,
    pub history: Vec<Milestone>,
}

pub struct Record<'a> {
    pub tolerance: Tolerance<'a>,
    pub best: Option<Solution>,
    pub nodes: u64,
    work: u64,
    /// On the computed quadratic.
    bound: f64,
    /// On the true objective.
    true_bound: f64,
    settings: Settings,
    quadratic: &'a Quadratic,
    history: Vec<Milestone>,
    started: Instant,
    monitor: &'a Monitor,
}

impl<'a> Record<'a> {
    /// `bound` holds for the true objective.
    pub fn new(problem: &Problem<'a>, settings: &Settings, bound: f64, monitor: &'a Monitor) -> Self {
        Self {
            tolerance: Tolerance::new(problem.task, problem.quadratic, settings, bound, monitor),
            best: None,
            nodes: 0,
            work: 0,
            bound,
            true_bound: bound,
            settings: *settings,
            quadratic: problem.quadratic,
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
        self.settings.node_limit.unwrap_or(u64::MAX).saturating_sub(self.nodes)
    }

    pub fn take(&mut self, report: Report) {
        (self.nodes, self.work) = (self.nodes + report.nodes, self.work.saturating_add(report.work));
        report.found.into_iter().for_each(|found| self.offer(found));
        report.bound.into_iter().for_each(|bound| self.raise(bound));
    }

    /// Keeps a schedule that is better by more than rounding error.
    pub fn offer(&mut self, solution: Solution) {
        if self.tolerance.is_better(solution.objective, self.incumbent().unwrap_or(f64::INFINITY)) {
            tracing::debug!(objective = solution.objective, nodes = self.nodes, "a better schedule");
            self.best = Some(solution);
            self.note();
        }
    }

    /// Takes a bound on the quadratic that holds for every schedule.
    pub fn raise(&mut self, bound: f64) {
        if bound > self.bound {
            // An infinite bound says that there is no schedule, whatever the objective is.
            let error =
                if bound.is_finite() { self.tolerance.error(self.incumbent().unwrap_or(bound)) } else { 0.0 };
            (self.bound, self.true_bound) = (bound, self.true_bound.max(bound - error));
            self.note();
        }
    }

    pub fn check(&self) -> Flow {
        self.monitor.searching(self.incumbent(), self.lower_bound(), self.nodes);
        if self.bound >= self.cutoff() {
            return Flow::Break(None);
        }
        let stop = if self.nodes_left() == 0 || self.work > self.settings.work_limit {
            Some(Stop::NodeLimit)
        } else {
            self.monitor.stop()
        };
        stop.map_or(Flow::Continue(()), |stop| Flow::Break(Some(stop)))
    }

    /// On the quadratic.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn finish(mut self, stop: Option<Stop>) -> Outcome {
        self.note();
        let is_proven = |objective| self.settings.accepts(self.quadratic, objective, self.true_bound);
        let stop = match (stop, self.incumbent()) {
            (None | Some(Stop::Precision), Some(objective)) => {
                (!is_proven(objective)).then_some(Stop::Precision)
            }
            _ => stop,
        };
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
        self.incumbent().map_or(self.true_bound, |incumbent| self.true_bound.min(incumbent))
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
