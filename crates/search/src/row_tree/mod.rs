//! Branch and bound on relaxations that keep all terms as rows.
//!
//! The open nodes are dealt out to a fixed number of lanes. What one learns reaches the others after each step.

mod branching;
mod explorer;
mod frontier;
mod neighbourhoods;

use mipdeco_core::Fixings;
use mipdeco_relax::rows::Subproblem;
use rayon::prelude::*;

use self::explorer::Explorer;
use self::frontier::{Frontier, Label, Open, Order};
pub use self::neighbourhoods::Neighbourhoods;
use crate::problem::Problem;
use crate::report::Report;
use crate::worker::{Allowance, Turn, Worker};

const LANES: usize = 4;
/// A lane's work in a step is one part in this many of the tree's work so far, within the limits below.
const STEP_SHARE: u64 = 24;
const LEAST_STEP_WORK: u64 = 1_000_000;
const MOST_STEP_WORK: u64 = 200_000_000;
/// The open nodes that are dealt out in a step.
const DEALT: usize = 256;

struct Lane<'a> {
    explorer: Explorer<'a>,
    frontier: Frontier<'a>,
}

pub struct RowTree<'a> {
    lanes: Vec<Lane<'a>>,
    /// The nodes that no lane holds.
    frontier: Frontier<'a>,
    most_open: usize,
    work: u64,
}

impl<'a> RowTree<'a> {
    /// `None` after a failure.
    pub fn new(problem: &'a Problem<'a>, turn: &mut Turn) -> Option<Self> {
        let lane = |_| Ok(Lane { explorer: Explorer::new(problem)?, frontier: Frontier::new(None) });
        let lanes: Vec<Lane> = turn.attempt((0..LANES).map(lane).collect())?;
        let label = Label::new(problem.quadratic.least);
        let root = Open { label, subproblem: Subproblem::new(Fixings::from_rules(problem.task)) };
        Some(Self {
            most_open: problem.memory_share / lanes[0].explorer.solver.bytes_a_node(),
            lanes,
            frontier: Frontier::new(Some(root)),
            work: 0,
        })
    }

    fn deal(&mut self) {
        if self.frontier.open.len() > self.most_open {
            self.frontier.order = Order::DepthFirst;
        }
        // A lane in the middle of a plunge gets its nodes last.
        let mut takers = Vec::from_iter(&mut self.lanes);
        takers.sort_by_key(|lane| lane.frontier.next.is_some());
        takers.iter_mut().for_each(|lane| lane.frontier.order = self.frontier.order);
        for dealt in 0..DEALT {
            let Some(open) = self.frontier.open.pop() else { break };
            takers[dealt % LANES].frontier.open.push(open);
        }
    }

    /// Takes back the nodes, and gives each lane what the others have learned.
    fn collect(&mut self, reports: &[Report]) {
        for (index, report) in reports.iter().enumerate() {
            let lane = &mut self.lanes[index];
            self.frontier.open.extend(lane.frontier.open.drain());
            let observed = std::mem::take(&mut lane.explorer.observed);
            for (_, other) in self.lanes.iter_mut().enumerate().filter(|(other, _)| *other != index) {
                other.explorer.solver.share(&report.rows);
                observed.iter().for_each(|&(side, rise)| other.explorer.pseudocosts.observe(side, rise));
            }
        }
    }
}

impl Worker for RowTree<'_> {
    fn step(&mut self, turn: &mut Turn) {
        self.deal();
        let busy = self.lanes.iter().filter(|lane| !lane.frontier.is_empty()).count().max(1) as u64;
        let work =
            (self.work / STEP_SHARE).min(turn.work_left() / busy).clamp(LEAST_STEP_WORK, MOST_STEP_WORK);
        let mut nodes_left = turn.nodes_left();
        let share_of_nodes = nodes_left.div_ceil(busy);
        let quota = |lane: &Lane| {
            let nodes = if lane.frontier.is_empty() { 0 } else { share_of_nodes.min(nodes_left) };
            nodes_left -= nodes;
            nodes
        };
        let quotas = Vec::from_iter(self.lanes.iter().map(quota));
        let explore = |(lane, nodes): (&mut Lane<'_>, u64)| {
            let mut fork = turn.fork(Allowance { work, ..Allowance::ANY });
            lane.frontier.nodes = 0;
            lane.explorer.explore(&mut lane.frontier, nodes, &mut fork);
            fork.spend(0, lane.frontier.nodes);
            fork.report
        };
        let reports: Vec<Report> =
            self.lanes.par_iter_mut().zip(quotas).with_max_len(1).map(explore).collect();
        self.collect(&reports);
        for report in reports {
            self.work += report.work;
            turn.join(report);
        }
        let frontiers = || self.lanes.iter().map(|lane| &lane.frontier).chain([&self.frontier]);
        turn.raise(frontiers().map(Frontier::bound).fold(f64::INFINITY, f64::min));
        if frontiers().all(Frontier::is_empty) {
            turn.exhaust();
        }
    }
}
