//! Shares the work between the two trees.

use mipdeco_core::{Fixings, Relaxation, Solution};

use crate::problem::Problem;
use crate::record::{Flow, Record};
use crate::relaxation_tree::RelaxationTree;
use crate::{Outcome, exchange, prefix};

/// Work that the prefix tree does alone, a few milliseconds' worth, which settles most small problems.
const HEAD_START: u64 = 15_000_000;
/// The relaxation tree's work for each unit of the prefix tree's, where their gaps are equal. It is the slower
/// to start. Otherwise this is scaled by the square of the gaps' ratio, within the limits below.
const LEVEL_SHARE: f64 = 2.0;
const LEAST_SHARE: f64 = 1.0 / 32.0;
const MOST_SHARE: f64 = 12.0;

pub struct Session<'a> {
    pub problem: &'a Problem<'a>,
    pub relaxation: &'a Relaxation,
    pub record: Record<'a>,
    relaxation_tree: RelaxationTree<'a>,
    prefix_bound: f64,
    prefix_work: u64,
}

impl<'a> Session<'a> {
    pub fn new(problem: &'a Problem<'a>, relaxation: &'a Relaxation, record: Record<'a>) -> Self {
        let relaxation_tree = RelaxationTree::new(problem, relaxation);
        Self { problem, relaxation, record, relaxation_tree, prefix_bound: f64::NEG_INFINITY, prefix_work: 0 }
    }

    pub fn run(mut self) -> Outcome {
        let stop = self.prove().break_value().flatten();
        self.record.finish(stop)
    }

    fn prove(&mut self) -> Flow {
        if Fixings::from_rules(self.problem.task).overconstrained_interval(self.problem.task).is_some() {
            self.record.raise(f64::INFINITY);
        }
        self.record.check()?;
        if let Some(start) = self.record.best.clone() {
            self.offer(start);
        }
        self.record.check()?;
        // Returns only for a problem that the prefix tree cannot hold.
        prefix::prove(self)?;
        loop {
            self.relaxation_tree.advance(&mut self.record)?;
        }
    }

    /// Takes a schedule, or a better one nearby.
    pub fn offer(&mut self, solution: Solution) {
        self.record.offer(solution.clone());
        self.record.offer(exchange::descend(self.problem, solution));
    }

    pub fn raise_prefix_bound(&mut self, bound: f64) {
        self.prefix_bound = self.prefix_bound.max(bound);
        self.record.raise(bound);
    }

    /// Books the prefix tree's work, and lets the relaxation tree catch up with its share.
    pub fn checkpoint(&mut self, work: u64) -> Flow {
        self.prefix_work += work;
        self.record.check()?;
        while self.relaxation_tree.work < self.relaxation_share() {
            self.relaxation_tree.advance(&mut self.record)?;
        }
        Flow::Continue(())
    }

    fn relaxation_share(&self) -> u64 {
        let work = self.prefix_work.saturating_sub(HEAD_START);
        let gap = |bound: f64| self.record.cutoff() - bound;
        // Without an incumbent both gaps are infinite.
        let lead =
            Some(gap(self.prefix_bound) / gap(self.relaxation_tree.bound())).filter(|lead| !lead.is_nan());
        let share = lead.map_or(1.0, |lead| LEVEL_SHARE * lead * lead);
        (work as f64 * share.clamp(LEAST_SHARE, MOST_SHARE)) as u64
    }
}
