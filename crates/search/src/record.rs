//! The incumbent, the bound, their history, and the decision to stop.

use std::time::Instant;

use mipdeco_core::{Error, Milestone, Monitor, Result, Solution, Status, Stop};
use mipdeco_relax::Model;

use crate::knowledge::Knowledge;
use crate::report::Report;
use crate::settings::Settings;
use crate::tolerance::Tolerance;

/// A longer history is thinned to every other entry.
const MOST_MILESTONES: usize = 4096;

/// Why the main loop ends.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// The bound is enough, or a tree has covered every schedule. Only rounding errors can now withhold the proof.
    Settled,
    Stopped(Stop),
    /// No method has anything left to try.
    OutOfMethods,
}

/// What a search has found and proven.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// `Optimal` with a gap within the settings', or with an objective that [`is_zero`](Self::is_zero).
    pub status: Status,
    /// Absent if the search ended by itself.
    pub stop: Option<Stop>,
    /// It obeys all constraints.
    pub best: Option<Solution>,
    /// Infinite if there is no schedule, and `-inf` if nothing bounds a nonlinear model.
    pub lower_bound: f64,
    /// Whether the objective and the bound are both zero at the scale of the schedule's own terms.
    pub is_zero: bool,
    /// Of all trees together.
    pub nodes: u64,
    /// Each gain of the incumbent or the bound.
    pub history: Vec<Milestone>,
    /// What the user should know about this result.
    pub notes: Vec<String>,
}

impl Outcome {
    /// Of a problem whose relaxation is infeasible.
    pub fn infeasible() -> Self {
        Self {
            status: Status::Infeasible,
            stop: None,
            best: None,
            lower_bound: f64::INFINITY,
            is_zero: false,
            nodes: 0,
            history: Vec::new(),
            notes: Vec::new(),
        }
    }
}

pub struct Record<'a> {
    pub tolerance: Tolerance<'a>,
    pub settings: Settings,
    pub best: Option<Solution>,
    pub knowledge: Knowledge,
    /// In an audit, a best schedule. Nothing may lose it.
    pub optimum: Option<&'a Solution>,
    /// For the workers: only the record reports progress.
    pub muted: Monitor,
    pub nodes: u64,
    work: u64,
    /// On the computed objective.
    bound: f64,
    /// On the true objective.
    true_bound: f64,
    /// What the incumbent could cost by rounding errors alone, if that is worth knowing.
    zero_level: Option<f64>,
    model: &'a Model<'a>,
    history: Vec<Milestone>,
    notes: Vec<String>,
    started: Instant,
    monitor: &'a Monitor,
}

impl<'a> Record<'a> {
    /// `bound` holds for the true objective.
    pub fn new(model: &'a Model<'a>, settings: &Settings, bound: f64, monitor: &'a Monitor) -> Self {
        Self {
            tolerance: Tolerance::new(model, settings, bound, monitor),
            settings: *settings,
            best: None,
            knowledge: Knowledge::default(),
            optimum: None,
            muted: monitor.muted(),
            nodes: 0,
            work: 0,
            bound,
            true_bound: bound,
            zero_level: None,
            model,
            history: Vec::new(),
            notes: Vec::new(),
            started: Instant::now(),
            monitor,
        }
    }

    pub fn incumbent(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.objective)
    }

    /// Nodes whose bound reaches this need no search.
    pub fn cutoff(&self) -> f64 {
        self.tolerance.cutoff(self.incumbent().unwrap_or(f64::INFINITY))
    }

    pub fn nodes_left(&self) -> u64 {
        self.settings.node_limit.unwrap_or(u64::MAX).saturating_sub(self.nodes)
    }

    /// The problem's intervals × locations.
    pub fn size(&self) -> usize {
        self.model.task().size()
    }

    /// Of all methods together.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// On the computed objective.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// Fails if the worker has.
    pub fn take(&mut self, report: Report) -> Result<()> {
        report.failure.map_or(Ok(()), Err)?;
        self.nodes += report.nodes;
        self.work = self.work.saturating_add(report.work);
        self.notes.extend(report.notes);
        self.knowledge.is_hindered |= report.is_hindered;
        self.knowledge.watch(report.spots);
        self.knowledge.learn(report.rows);
        report.found.map_or(Ok(()), |found| self.offer(found))?;
        report.bound.map_or(Ok(()), |bound| self.raise(bound))
    }

    /// Keeps a lawful schedule that is better by more than rounding error.
    pub fn offer(&mut self, solution: Solution) -> Result<()> {
        if self.tolerance.is_better(solution.objective, self.incumbent().unwrap_or(f64::INFINITY)) {
            tracing::debug!(objective = solution.objective, nodes = self.nodes, "a better schedule");
            let may_be_zero = self.true_bound <= 0.0 && self.tolerance.may_be_zero(solution.objective);
            self.zero_level = may_be_zero.then(|| self.model.zero_level(&solution.controls)).transpose()?;
            self.best = Some(solution);
            self.note();
        }
        Ok(())
    }

    /// Takes a bound on the computed objective that holds for every schedule.
    pub fn raise(&mut self, bound: f64) -> Result<()> {
        if bound > self.bound {
            // An infinite bound says that there is no schedule, whatever the objective is.
            let error =
                if bound.is_finite() { self.tolerance.error(self.incumbent().unwrap_or(bound)) } else { 0.0 };
            self.bound = bound;
            self.true_bound = self.true_bound.max(bound - error);
            self.note();
        }
        match self.optimum {
            Some(optimum) if self.tolerance.loses(optimum, bound) => {
                Err(Error::numerical("the audit", format!("the bound {bound} exceeds {}", optimum.objective)))
            }
            _ => Ok(()),
        }
    }

    /// Why the search should end now, if it should.
    pub fn check(&self) -> Option<End> {
        self.monitor.searching(self.incumbent(), self.lower_bound(), self.nodes);
        if self.bound >= self.cutoff() || self.is_zero() {
            Some(End::Settled)
        } else if self.nodes_left() == 0 || self.work > self.settings.work_limit {
            Some(End::Stopped(Stop::NodeLimit))
        } else {
            let gives_up = self.best.is_none() && self.monitor.is_out_of_patience();
            self.monitor.stop().or(gives_up.then_some(Stop::TimeLimit)).map(End::Stopped)
        }
    }

    fn is_zero(&self) -> bool {
        let is_within =
            |(objective, level): (f64, f64)| objective.abs() <= level && self.true_bound >= -level;
        self.incumbent().zip(self.zero_level).is_some_and(is_within)
    }

    pub fn finish(mut self, end: End) -> Result<Outcome> {
        self.best = self.best.take().map(|best| self.model.confirm(best)).transpose()?;
        self.note();
        let is_within_gap = self.incumbent().is_some_and(|it| self.settings.accepts(it, self.true_bound));
        if let (End::Settled, Some(best), false) = (end, &self.best, is_within_gap) {
            self.zero_level = Some(self.model.zero_level(&best.controls)?);
        }
        let is_zero = !is_within_gap && self.is_zero();
        let (status, stop) = match (end, &self.best) {
            (End::Settled, Some(_)) if is_within_gap || is_zero => (Status::Optimal, None),
            (End::Settled, Some(_)) => (Status::Feasible, Some(Stop::Precision)),
            (End::Settled, None) if self.bound == f64::INFINITY => (Status::Infeasible, None),
            (End::Settled, None) => (Status::Unknown, Some(Stop::Precision)),
            (End::Stopped(stop), Some(_)) => (Status::Feasible, Some(stop)),
            (End::Stopped(stop), None) => (Status::Unknown, Some(stop)),
            (End::OutOfMethods, Some(_)) => (Status::Feasible, None),
            (End::OutOfMethods, None) => (Status::Unknown, None),
        };
        let lower_bound = self.lower_bound();
        let Self { best, nodes, history, notes, .. } = self;
        Ok(Outcome { status, stop, best, lower_bound, is_zero, nodes, history, notes })
    }

    fn lower_bound(&self) -> f64 {
        self.incumbent().map_or(self.true_bound, |incumbent| self.true_bound.min(incumbent))
    }

    fn note(&mut self) {
        if self.history.len() == MOST_MILESTONES {
            self.history = self.history.iter().step_by(2).copied().collect();
        }
        self.history.push(Milestone {
            seconds: self.started.elapsed().as_secs_f64(),
            nodes: self.nodes,
            incumbent: self.incumbent(),
            bound: self.lower_bound(),
        });
    }
}
