//! What the plan asks of each of its methods. They know nothing of one another.

use mipdeco_core::{Monitor, Solution};

use crate::tolerance::Tolerance;

/// A method that works in turns, and keeps its state between them.
pub trait Worker: Send {
    /// Does one small step of its work. The turn calls this until it is over.
    fn step(&mut self, turn: &mut Turn);

    /// After the proof: a last quick look for a better schedule within the gap.
    fn polish(&mut self, _: &mut Turn) {}
}

/// What a worker knows during its turn, and what it has reached when that is over.
///
/// Work is counted in multiplications or their equivalent, about ten to the nanosecond.
pub struct Turn<'a> {
    pub tolerance: Tolerance<'a>,
    pub monitor: &'a Monitor,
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

#[derive(Default)]
pub struct Report {
    pub work: u64,
    pub nodes: u64,
    /// A better schedule than the incumbent.
    pub found: Option<Solution>,
    /// On the quadratic, for every schedule.
    pub bound: Option<f64>,
    /// Its present work pays off only when it is complete, so its bound says little of what it is worth.
    pub is_preparing: bool,
    /// The worker has nothing left to do.
    pub is_finished: bool,
    /// That is because it has searched every schedule that could be below the cutoff.
    pub has_covered_all: bool,
}

impl<'a> Turn<'a> {
    pub fn new(
        tolerance: Tolerance<'a>,
        incumbent: Option<&'a Solution>,
        allowed: Allowance,
        monitor: &'a Monitor,
    ) -> Self {
        Self { tolerance, monitor, incumbent, allowed, report: Report::default() }
    }

    /// Lets the worker step until its work or nodes are spent, it is finished, or its bound is enough.
    pub fn take(mut self, worker: &mut dyn Worker) -> Report {
        while self.work_left() > 0
            && self.nodes_left() > 0
            && !self.report.is_finished
            && self.report.bound.is_none_or(|bound| bound < self.cutoff())
            && self.monitor.stop().is_none()
        {
            worker.step(&mut self);
        }
        self.report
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
        self.best().map_or(f64::INFINITY, |best| self.tolerance.cutoff(best.objective))
    }

    pub fn work_left(&self) -> u64 {
        self.allowed.work.saturating_sub(self.report.work)
    }

    pub fn nodes_left(&self) -> u64 {
        self.allowed.nodes.saturating_sub(self.report.nodes)
    }

    pub fn spend(&mut self, work: u64, nodes: u64) {
        (self.report.work, self.report.nodes) = (self.report.work + work, self.report.nodes + nodes);
    }

    pub fn offer(&mut self, solution: Solution) {
        if self.tolerance.is_better(solution.objective, self.objective()) {
            self.report.found = Some(solution);
        }
    }

    pub fn raise(&mut self, bound: f64) {
        self.report.bound = Some(self.report.bound.map_or(bound, |before| before.max(bound)));
    }

    pub fn finish(&mut self) {
        self.report.is_finished = true;
    }

    /// For a tree without an open node.
    pub fn exhaust(&mut self) {
        (self.report.is_finished, self.report.has_covered_all) = (true, true);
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
