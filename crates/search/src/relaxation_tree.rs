//! Branch and bound on single activities, with a warm-started relaxation at each node.
//!
//! Nodes are taken best first while the open ones fit the memory allowance, and depth first beyond it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use mipdeco_core::{Fixings, Relaxation, Schedule, Solution};
use rayon::prelude::*;

use crate::problem::{Neighbourhood, Problem};
use crate::record::{Flow, Record};

const MEMORY_ALLOWANCE: usize = 256 << 20;
const MOST_NODES_A_ROUND: usize = 64;
/// One node in this many has its relaxation rounded, besides those that are integral.
const ROUNDING_PERIOD: usize = 16;
/// Guides branching and rounding. The proof does not depend on it.
const NEARLY_INTEGRAL: f64 = 1e-9;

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
    let Some(switching) = decided_switching_cost(problem, &node.fixings) else { return visit };
    if node.bound >= cutoff {
        return Visit { closed: node.bound, ..visit };
    }
    let (relaxation, effort) =
        problem.relaxer.solve_up_to(cutoff - switching, &node.fixings, &node.start, problem.monitor);
    visit.work += effort.operations;
    let bound = node.bound.max(relaxation.lower_bound + switching);
    if bound >= cutoff {
        return Visit { closed: bound, ..visit };
    }

    let shares = shares(problem, &relaxation);
    let branching = branching_point(problem, &node.fixings, &shares);
    let schedule = largest_shares(problem, &node.fixings, &shares);
    let is_integral = schedule.flags().iter().zip(&shares).all(|(&on, &share)| on || share < NEARLY_INTEGRAL);
    if (round || is_integral || branching.is_none()) && problem.allows(&schedule) {
        let priced = problem.price(&schedule, &relaxation.controls.v);
        visit.work += priced.work;
        visit.found = Some(priced.solution);
        if branching.is_none() {
            visit.closed = bound.max(priced.floor);
        }
    }
    if let Some((interval, location)) = branching {
        let start: Arc<[f64]> = relaxation.controls.v.into();
        visit.children.extend([false, true].map(|on| {
            let mut fixings = node.fixings.clone();
            fixings.set(interval, location, Some(on));
            fix_by_budget(problem, &mut fixings, interval);
            Node { bound, serial: 0, fixings, start: start.clone() }
        }));
    }
    visit
}

/// How strongly each location asks to be on: its activity if its intensity is fixed, else its share of the
/// interval's effect, since the activity says little under wide limits.
fn shares(problem: &Problem, relaxation: &Relaxation) -> Vec<f64> {
    let (task, controls) = (problem.task, &relaxation.controls);
    if task.is_placement() {
        return controls.w.clone();
    }
    let mut shares: Vec<f64> = controls
        .v
        .iter()
        .enumerate()
        .map(|(i, v)| v.abs() * problem.quadratic.column(i)[i].max(0.0).sqrt())
        .collect();
    for interval in shares.chunks_mut(task.locations()) {
        let total = interval.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        interval.iter_mut().for_each(|share| *share *= task.budget.most() as f64 / total);
    }
    shares
}

/// The open activity whose rounding would disturb the objective most. Under rules, the earliest interval
/// comes first, as they are checked forwards in time.
fn branching_point(problem: &Problem, fixings: &Fixings, shares: &[f64]) -> Option<(usize, usize)> {
    let (task, locations) = (problem.task, problem.task.locations());
    let open = (0..task.size()).filter(|&i| fixings.get(i / locations, i % locations).is_none());
    let urgency = |&i: &usize| {
        let (actuator, share) = (&task.actuators[i % locations], shares[i].min(1.0));
        let size = problem.quadratic.column(i)[i] * actuator.min.abs().max(actuator.max.abs()).powi(2);
        if problem.has_rules() {
            (task.intervals() - i / locations, share)
        } else {
            (0, size * (share * (1.0 - share) + 1e-12 * share))
        }
    };
    let most_urgent =
        open.map(|i| (urgency(&i), i)).max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    most_urgent.map(|(_, i)| (i / locations, i % locations))
}

fn largest_shares(problem: &Problem, fixings: &Fixings, shares: &[f64]) -> Schedule {
    let task = problem.task;
    let mut schedule = Schedule::all_off(task.intervals(), task.locations());
    for (interval, shares) in shares.chunks(task.locations()).enumerate() {
        let rank =
            |l: usize| fixings.get(interval, l).map_or(shares[l], |on| if on { f64::INFINITY } else { -1.0 });
        let mut order: Vec<usize> = (0..task.locations()).collect();
        order.sort_by(|&a, &b| rank(b).total_cmp(&rank(a)));
        let wanted = order.iter().filter(|&&l| rank(l) > if task.is_placement() { 0.5 } else { 0.0 }).count();
        order[..wanted.clamp(task.budget.least(), task.budget.most().min(order.len()))]
            .iter()
            .for_each(|&l| schedule.set(interval, l, true));
    }
    schedule
}

/// Decides the interval's open activities if the budget leaves them no choice.
fn fix_by_budget(problem: &Problem, fixings: &mut Fixings, interval: usize) {
    let count = |value| fixings.row(interval).iter().filter(|&&fixed| fixed == value).count();
    let (on, open, budget) = (count(Some(true)), count(None), problem.task.budget);
    if on >= budget.most() || on + open <= budget.least() {
        for location in 0..problem.task.locations() {
            fixings.set(interval, location, fixings.get(interval, location).or(Some(on < budget.most())));
        }
    }
}

/// The cost of the switches that the fixings decide, or `None` if they already rule out every schedule.
fn decided_switching_cost(problem: &Problem, fixings: &Fixings) -> Option<f64> {
    let task = problem.task;
    let too_far = |Neighbourhood { centre, radius }: &Neighbourhood| {
        let differs =
            |&k: &usize| fixings.row(k).iter().zip(centre.row(k)).any(|(fixed, on)| *fixed == Some(!on));
        (0..task.intervals()).filter(differs).count() > *radius
    };
    if fixings.overconstrained_interval(task).is_some() || problem.neighbourhood.as_ref().is_some_and(too_far)
    {
        return None;
    }
    let (mut states, mut cost) = (problem.book.start(), 0.0);
    let mut next = states.clone();
    for interval in (0..task.intervals()).take_while(|_| problem.has_rules()) {
        let Some(row) = fixings.row(interval).iter().copied().collect::<Option<Vec<bool>>>() else { break };
        cost += problem.book.advance(interval, &states, &row, &mut next)?;
        std::mem::swap(&mut states, &mut next);
    }
    Some(cost)
}
