//! The part of the schedules that a tree has yet to search.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use mipdeco_relax::rows::{Node, Subproblem};

use crate::pseudocosts::Side;

/// What is known of a node before it is solved.
#[derive(Clone, Copy)]
pub struct Label {
    /// On the computed objective, for all of its schedules.
    pub bound: f64,
    /// The branching that made it, and its parent's bound.
    pub origin: Option<(Side, f64)>,
    /// Higher ones are taken first, whatever their bounds.
    pub urgency: usize,
}

impl Label {
    pub fn new(bound: f64) -> Self {
        Self { bound, origin: None, urgency: 0 }
    }
}

/// A node that waits.
pub struct Open {
    pub label: Label,
    pub subproblem: Subproblem,
}

impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        self.label.urgency.cmp(&other.label.urgency).then(other.label.bound.total_cmp(&self.label.bound))
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Open {}

/// In which order nodes are taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    BestFirst,
    /// For when memory is short.
    DepthFirst,
}

pub struct Frontier<'a> {
    pub open: BinaryHeap<Open>,
    /// The node that is next, with the solver's state in it.
    pub next: Option<(Label, Node<'a>)>,
    pub order: Order,
    /// No schedule of a closed node costs less.
    pub floor: f64,
    /// Those that have been solved.
    pub nodes: u64,
}

impl Frontier<'_> {
    pub fn new(first: Option<Open>) -> Self {
        Self {
            open: first.into_iter().collect(),
            next: None,
            order: Order::BestFirst,
            floor: f64::INFINITY,
            nodes: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.next.is_none()
    }

    /// On all schedules that it has ever held.
    pub fn bound(&self) -> f64 {
        let looked_at = if self.order == Order::BestFirst { 1 } else { usize::MAX };
        let open = self.open.peek().into_iter().chain(&self.open).take(looked_at);
        let labels = open.map(|open| &open.label).chain(self.next.iter().map(|(label, _)| label));
        labels.fold(self.floor, |least, label| least.min(label.bound))
    }
}
