//! A first schedule by rounding in time order: the earliest fractional `w` is decided, and the rest relaxed again.

use super::explorer::Explorer;
use super::frontier::{Frontier, Label, Open, Order};
use crate::problem::Problem;
use crate::worker::{Turn, Worker};

/// It gives up after this many nodes for each slot.
const NODES_A_SLOT: u64 = 3;

pub struct Dive<'a> {
    explorer: Explorer<'a>,
    frontier: Frontier<'a>,
    most_nodes: u64,
}

impl<'a> Dive<'a> {
    /// From the row tree's root. `None` without that, or after a failure.
    pub fn new(problem: &'a Problem<'a>, turn: &mut Turn) -> Option<Self> {
        let root =
            Open { label: Label::new(problem.quadratic.least), subproblem: turn.knowledge.root.clone()? };
        Some(Self {
            explorer: turn.attempt(Explorer::new(problem))?,
            frontier: Frontier::new(Order::InTime, Some(root)),
            most_nodes: NODES_A_SLOT * problem.task.size() as u64,
        })
    }
}

impl Worker for Dive<'_> {
    /// It ends with the first schedule that is better than the best.
    fn step(&mut self, turn: &mut Turn) {
        let next_node = self.frontier.nodes + 1;
        self.explorer.explore(&mut self.frontier, next_node, turn);
        if turn.report.found.is_some() || self.frontier.is_empty() || self.frontier.nodes >= self.most_nodes {
            turn.finish();
        }
    }
}
