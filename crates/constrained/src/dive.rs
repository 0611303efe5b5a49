//! A first schedule by rounding in time order: the earliest fractional `w` is decided, and the rest relaxed again.

use mipdeco_core::Result;

use crate::tree::{Frontier, Lane, Node};

pub struct Dive<'a> {
    frontier: Frontier<'a>,
    most_nodes: u64,
}

impl<'a> Dive<'a> {
    pub fn new(root: Node, size: usize) -> Self {
        Self { frontier: Frontier { is_dive: true, ..Frontier::new([root]) }, most_nodes: 3 * size as u64 }
    }

    pub fn is_over(&self) -> bool {
        self.frontier.is_empty() || self.frontier.nodes >= self.most_nodes
    }

    /// Until the lane's work reaches `work`. It ends with the first schedule that is better than the best.
    pub fn advance(&mut self, lane: &mut Lane<'a>, work: u64) -> Result<()> {
        let before = lane.best.clone();
        lane.explore(&mut self.frontier, work, self.most_nodes)?;
        if lane.best != before {
            self.most_nodes = 0;
        }
        Ok(())
    }
}
