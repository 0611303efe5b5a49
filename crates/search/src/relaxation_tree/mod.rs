//! Branch and bound on single activities, with a warm-started relaxation at each node.
//!
//! Nodes are taken best first while the open ones fit the memory allowance, and depth first beyond it.

mod rounding;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use mipdeco_core::{Fixings, Relaxation, Solution};
use rayon::prelude::*;

use self::rounding::Rounding;
use crate::fixings;
use crate::problem::Problem;
use crate::record::{Flow, Record};

const MEMORY_ALLOWANCE: usize = 256 << 20;
const MOST_NODES_A_ROUND: usize = 64;
/// One node in this many has its relaxation rounded, besides those that are integral.
const ROUNDING_PERIOD: usize = 16;

struct Node {
    bound: f64,
    /// Breaks ties, in favour of the deeper node.
    serial: u64,
    fixings: Fixings,
    /// The parent's intensities.
    start: Arc<[f64]>,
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

/// What became of a node.
struct Visit {
    children: Vec<Node>,
    /// A bound on the node's schedules that no child holds.
    closed: f64,
    found: Option<Solution>,
    work: u64,
}

pub struct RelaxationTree<'a> {
    problem: &'a Problem<'a>,
    best_first: BinaryHeap<Node>,
    depth_first: Vec<Node>,
    closed: f64,
    serial: u64,
    pub work: u64,
}

impl<'a> RelaxationTree<'a> {
    pub fn new(problem: &'a Problem<'a>, root: &Relaxation) -> Self {
        let (fixings, start) = (Fixings::from_rules(problem.task), root.controls.v.as_slice().into());
        let root = Node { bound: root.lower_bound, serial: 0, fixings, start };
        Self {
            problem,
            best_first: [root].into(),
            depth_first: Vec::new(),
            closed: f64::INFINITY,
            serial: 0,
            work: 0,
        }
    }

    pub fn bound(&self) -> f64 {
        self.best_first
            .peek()
            .into_iter()
            .chain(&self.depth_first)
            .fold(self.closed, |least, node| least.min(node.bound))
    }

    /// Visits one round of nodes.
    pub fn advance(&mut self, record: &mut Record) -> Flow {
        let count = (2 + self.serial / 64).min(MOST_NODES_A_ROUND as u64).min(record.nodes_left());
        let nodes: Vec<Node> =
            (0..count).map_while(|_| self.depth_first.pop().or_else(|| self.best_first.pop())).collect();
        let (problem, cutoff) = (self.problem, record.cutoff());
        let rounds = |index: usize| (self.serial as usize / 2 + index).is_multiple_of(ROUNDING_PERIOD);
        let visits: Vec<Visit> = nodes
            .into_par_iter()
            .enumerate()
            .map(|(i, node)| visit(problem, node, cutoff, rounds(i)))
            .collect();
        for visit in visits.into_iter().rev() {
            record.nodes += 1;
            self.work += visit.work;
            self.closed = self.closed.min(visit.closed);
            visit.found.into_iter().for_each(|found| record.offer(found));
            visit.children.into_iter().for_each(|child| self.push(child));
        }
        record.raise(self.bound());
        if self.best_first.is_empty() && self.depth_first.is_empty() {
            record.exhausted()
        } else {
            record.check()
        }
    }

    fn push(&mut self, node: Node) {
        self.serial += 1;
        let (node, bytes) = (Node { serial: self.serial, ..node }, 9 * self.problem.task.size() + 128);
        if self.best_first.len() * bytes < MEMORY_ALLOWANCE && self.depth_first.is_empty() {
            self.best_first.push(node);
        } else {
            self.depth_first.push(node);
        }
    }
}

fn visit(problem: &Problem, node: Node, cutoff: f64, round: bool) -> Visit {
    let mut visit = Visit { children: Vec::new(), closed: f64::INFINITY, found: None, work: 1000 };
    let Some(switching) = fixings::least_switching_cost(problem, &node.fixings) else { return visit };
    if node.bound >= cutoff {
        return Visit { closed: node.bound, ..visit };
    }
    let (relaxation, effort) =
        problem.relaxer.solve_up_to(cutoff - switching, &node.fixings, &node.start, &problem.monitor);
    visit.work += effort.operations;
    let bound = node.bound.max(relaxation.lower_bound + switching);
    if bound >= cutoff {
        return Visit { closed: bound, ..visit };
    }

    let rounding = Rounding::new(problem, &node.fixings, &relaxation.controls);
    let branching = rounding.branching_point(cutoff - bound);
    let schedule = &rounding.schedule;
    if (round || rounding.is_nearly_exact() || branching.is_none()) && problem.allows(schedule) {
        let priced = problem.price(schedule, &relaxation.controls.v);
        visit.work += priced.work;
        visit.found = Some(priced.solution);
        if branching.is_none() {
            visit.closed = bound.max(priced.floor);
        }
    }
    if let Some((interval, location)) = branching {
        let start: Arc<[f64]> = relaxation.controls.v.as_slice().into();
        visit.children.extend([false, true].map(|on| {
            let mut fixings = node.fixings.clone();
            fixings.set(interval, location, Some(on));
            fixings::propagate(problem, &mut fixings, interval);
            Node { bound, serial: 0, fixings, start: start.clone() }
        }));
    }
    visit
}
