//! Branch and bound on single activities, with a warm-started relaxation at each node.
//!
//! Nodes are taken best first while the open ones fit the memory allowance, and depth first beyond it.

mod rounding;
mod visit;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use mipdeco_core::{Fixings, Relaxation};
use rayon::prelude::*;

use self::visit::{Visit, Visitor};
use crate::problem::Problem;
use crate::pseudocosts::{Pseudocosts, Reliability, Side};
use crate::worker::{Turn, Worker};

const RELIABILITY: Reliability = Reliability { observations: 4, trials: 4 };
const MOST_NODES_A_ROUND: usize = 64;
/// One node in this many has its relaxation rounded, besides those that are integral.
const ROUNDING_PERIOD: usize = 16;

pub struct Node {
    bound: f64,
    /// Breaks ties, in favour of the deeper node.
    serial: u64,
    fixings: Fixings,
    /// The parent's intensities.
    start: Arc<[f64]>,
    /// The branching that made it, if the pseudocosts chose that.
    origin: Option<Side>,
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.serial.cmp(&other.serial))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

pub struct RelaxationTree<'a> {
    problem: &'a Problem<'a>,
    best_first: BinaryHeap<Node>,
    depth_first: Vec<Node>,
    closed: f64,
    pseudocosts: Pseudocosts,
    serial: u64,
}

impl<'a> RelaxationTree<'a> {
    pub fn new(problem: &'a Problem<'a>, root: &Relaxation) -> Self {
        let fixings = Fixings::from_rules(problem.task);
        let start = root.controls.v.as_slice().into();
        let root = Node { bound: root.lower_bound, serial: 0, fixings, start, origin: None };
        Self {
            problem,
            best_first: [root].into(),
            depth_first: Vec::new(),
            closed: f64::INFINITY,
            pseudocosts: Pseudocosts::new(problem.task.size(), RELIABILITY),
            serial: 0,
        }
    }

    fn bound(&self) -> f64 {
        self.best_first
            .peek()
            .into_iter()
            .chain(&self.depth_first)
            .fold(self.closed, |least, node| least.min(node.bound))
    }

    fn push(&mut self, node: Node) {
        self.serial += 1;
        let node = Node { serial: self.serial, ..node };
        let bytes = 9 * self.problem.task.size() + 160;
        if self.best_first.len() * bytes < self.problem.memory_share && self.depth_first.is_empty() {
            self.best_first.push(node);
        } else {
            self.depth_first.push(node);
        }
    }
}

impl Worker for RelaxationTree<'_> {
    /// Visits one round of nodes.
    fn step(&mut self, turn: &mut Turn) {
        let count = (2 + self.serial / 64).min(MOST_NODES_A_ROUND as u64).min(turn.nodes_left());
        let nodes: Vec<Node> =
            (0..count).map_while(|_| self.depth_first.pop().or_else(|| self.best_first.pop())).collect();
        let visitor =
            Visitor { problem: self.problem, pseudocosts: &self.pseudocosts, cutoff: turn.cutoff() };
        let rounds = |index: usize| (self.serial as usize / 2 + index).is_multiple_of(ROUNDING_PERIOD);
        let visits: Vec<Visit> =
            nodes.into_par_iter().enumerate().map(|(i, node)| visitor.visit(node, rounds(i))).collect();
        for visit in visits.into_iter().rev() {
            turn.spend(visit.work, 1);
            self.closed = self.closed.min(visit.closed);
            visit.rises.into_iter().for_each(|(side, rise)| self.pseudocosts.observe(side, rise));
            visit.found.into_iter().for_each(|found| turn.propose(self.problem.model, found));
            visit.children.into_iter().for_each(|child| self.push(child));
        }
        turn.raise(self.bound());
        if turn.report.is_hindered {
            // It has closed a schedule at less than its true cost, and so can never reach the cutoff.
            turn.finish();
        } else if self.best_first.is_empty() && self.depth_first.is_empty() {
            turn.exhaust();
        }
    }
}
