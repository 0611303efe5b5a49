//! What the plan asks of each of its methods. They know nothing of one another.

use mipdeco_core::{Error, Monitor, Result, Solution};
use mipdeco_relax::{Checked, Linear, Spot};

use crate::knowledge::Knowledge;
use crate::record::Record;
use crate::report::Report;
use crate::tolerance::Tolerance;

/// A method that works in turns, and keeps its state between them. It reports a failure to its turn.
pub trait Worker: Send {
    /// Before the first round, alone, and whatever the clock says.
    fn open(&mut self, _: &mut Turn) {}

    /// Does one small step of its work. The turn calls this until it is over.
    fn step(&mut self, turn: &mut Turn) {
        turn.finish();
    }

    /// After the proof: a last quick look for a better schedule within the gap.
    fn polish(&mut self, _: &mut Turn) {}

    /// After the last round, however the search has ended.
    fn conclude(&mut self, _: &mut Turn) {}
}

/// What a worker knows during its turn, and what it has reached when that is over.
///
/// Work is counted in multiplications or their equivalent, about ten to the nanosecond.
pub struct Turn<'a> {
    pub tolerance: Tolerance<'a>,
    pub monitor: &'a Monitor,
    /// As it was when the round began.
    pub knowledge: &'a Knowledge,
    /// The same.
    pub known_bound: f64,
    /// In an audit, a best schedule. Nothing may lose it.
    pub optimum: Option<&'a Solution>,
    incumbent: Option<&'a Solution>,
    allowed: Allowance,
    pub report: Report,
}

#[derive(Clone, Copy, Default)]
pub struct Allowance {
    pub work: u64,
    pub nodes: u64,
}

impl Allowance {
    pub const ANY: Self = Self { work: u64::MAX, nodes: u64::MAX };
}

impl<'a> Turn<'a> {
    pub fn new(record: &'a Record<'a>, allowed: Allowance) -> Self {
        Self {
            tolerance: record.tolerance,
            monitor: &record.muted,
            knowledge: &record.knowledge,
            known_bound: record.bound(),
            optimum: record.optimum,
            incumbent: record.best.as_ref(),
            allowed,
            report: Report::default(),
        }
    }

    /// A turn for one of the worker's threads, whose report it must [`join`](Self::join).
    pub fn fork(&self, allowed: Allowance) -> Turn<'_> {
        Turn { incumbent: self.best(), allowed, report: Report::default(), ..*self }
    }

    /// Takes in all that a fork has found and spent, but not its bound.
    pub fn join(&mut self, report: Report) {
        self.spend(report.work, report.nodes);
        report.found.into_iter().for_each(|found| self.offer(found));
        self.watch(report.spots);
        self.report.rows.extend(report.rows);
        report.failure.into_iter().for_each(|failure| self.fail(failure));
    }

    /// Lets the worker step until its work or nodes are spent, it is finished, or its bound is enough.
    pub fn take(mut self, worker: &mut dyn Worker) -> Report {
        while self.goes_on() && self.report.bound.is_none_or(|bound| bound < self.cutoff()) {
            worker.step(&mut self);
        }
        self.report
    }

    /// Whether there is work, a node and time left, and the incumbent is not yet proven.
    pub fn goes_on(&self) -> bool {
        self.work_left() > 0
            && self.nodes_left() > 0
            && !self.report.is_finished
            && (self.report.found.is_none() || self.known_bound < self.cutoff())
            && self.monitor.stop().is_none()
    }

    pub fn best(&self) -> Option<&Solution> {
        self.report.found.as_ref().or(self.incumbent)
    }

    /// Infinite without a schedule.
    pub fn objective(&self) -> f64 {
        self.best().map_or(f64::INFINITY, |best| best.objective)
    }

    /// Nodes whose bound reaches this need no search.
    pub fn cutoff(&self) -> f64 {
        self.tolerance.cutoff(self.objective())
    }

    pub fn work_left(&self) -> u64 {
        self.allowed.work.saturating_sub(self.report.work)
    }

    pub fn nodes_left(&self) -> u64 {
        self.allowed.nodes.saturating_sub(self.report.nodes)
    }

    pub fn left(&self) -> Allowance {
        Allowance { work: self.work_left(), nodes: self.nodes_left() }
    }

    pub fn spend(&mut self, work: u64, nodes: u64) {
        self.report.work = self.report.work.saturating_add(work);
        self.report.nodes += nodes;
    }

    /// A schedule that obeys all constraints, at its true cost.
    pub fn offer(&mut self, solution: Solution) {
        if self.tolerance.is_better(solution.objective, self.objective()) {
            self.report.found = Some(solution);
        }
    }

    /// A solution of the loose form. If it would be the best, it is held against all terms.
    pub fn propose(&mut self, model: &Linear, loose: Solution) {
        if model.is_plain() {
            return self.offer(loose);
        } else if !self.tolerance.is_better(loose.objective, self.objective()) {
            return;
        }
        let schedule = loose.controls.schedule();
        let Some(checked) = self.attempt(model.check(loose.controls)) else { return };
        let needs_other_intensities = checked.is_hindered && !model.task().has_only_relays();
        self.take_checked(checked);
        if needs_other_intensities && let Some(fit) = self.attempt(model.fit(&schedule, self.monitor)) {
            self.take_checked(fit.checked);
        }
    }

    pub fn take_checked(&mut self, checked: Checked) {
        self.spend(checked.work, 0);
        self.report.is_hindered |= checked.is_hindered;
        self.watch(checked.spots);
        checked.solution.into_iter().for_each(|solution| self.offer(solution));
    }

    /// Limits are passed at these points.
    pub fn watch(&mut self, spots: impl IntoIterator<Item = Spot>) {
        for spot in spots {
            self.report.is_hindered = true;
            if !self.report.spots.contains(&spot) {
                self.report.spots.push(spot);
            }
        }
    }

    pub fn raise(&mut self, bound: f64) {
        self.report.bound = Some(self.report.bound.map_or(bound, |before| before.max(bound)));
    }

    /// Ends the turn early. The worker keeps the rest of its work for the next.
    pub fn pause(&mut self) {
        self.allowed.work = 0;
    }

    pub fn finish(&mut self) {
        self.report.is_finished = true;
    }

    /// For a tree without an open node.
    pub fn exhaust(&mut self) {
        self.finish();
        self.report.has_covered_all = true;
    }

    /// `None` in place of a failure, which ends the search.
    pub fn attempt<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|failure| self.fail(failure)).ok()
    }

    pub fn fail(&mut self, failure: Error) {
        self.report.failure.get_or_insert(failure);
        self.finish();
    }
}

/// A worker whose costly setup waits for its first turn, and is spared if the search ends before.
pub struct Deferred<'a> {
    setup: Option<Setup<'a>>,
    worker: Option<Box<dyn Worker + 'a>>,
}

type Setup<'a> = Box<dyn FnOnce(&mut Turn) -> Option<Box<dyn Worker + 'a>> + Send + 'a>;

impl<'a> Deferred<'a> {
    /// `setup` gives `None` if the method does not apply after all.
    pub fn new(setup: impl FnOnce(&mut Turn) -> Option<Box<dyn Worker + 'a>> + Send + 'a) -> Self {
        Self { setup: Some(Box::new(setup)), worker: None }
    }
}

impl Worker for Deferred<'_> {
    fn step(&mut self, turn: &mut Turn) {
        match (self.setup.take(), &mut self.worker) {
            (Some(setup), worker) => *worker = setup(turn),
            (None, Some(worker)) => worker.step(turn),
            (None, None) => turn.finish(),
        }
    }

    fn polish(&mut self, turn: &mut Turn) {
        self.worker.iter_mut().for_each(|worker| worker.polish(turn));
    }
}

/// A method that does all of its work at the opening.
pub struct Opener<F>(pub F);

impl<F: FnMut(&mut Turn) + Send> Worker for Opener<F> {
    fn open(&mut self, turn: &mut Turn) {
        if turn.goes_on() {
            self.0(turn);
        }
        turn.finish();
    }
}
