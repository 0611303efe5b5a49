//! The work at one node: relax, round, and branch.

use std::sync::Arc;

use mipdeco_core::{Fixings, Relaxation, Solution};

use super::Node;
use super::rounding::Rounding;
use crate::fixings;
use crate::problem::Problem;
use crate::pseudocosts::{Pseudocosts, Side};

/// What became of a node.
pub struct Visit {
    pub children: Vec<Node>,
    /// A bound on the node's schedules that no child holds.
    pub closed: f64,
    pub found: Option<Solution>,
    /// What the branching that made the node, and those that it tried, raised the bound by.
    pub rises: Vec<(Side, f64)>,
    pub work: u64,
}

/// What all visits of a round share.
pub struct Visitor<'a> {
    pub problem: &'a Problem<'a>,
    pub pseudocosts: &'a Pseudocosts,
    pub cutoff: f64,
}

impl Visitor<'_> {
    pub fn visit(&self, node: Node, round: bool) -> Visit {
        let problem = self.problem;
        let cutoff = self.cutoff;
        let mut visit =
            Visit { children: Vec::new(), closed: f64::INFINITY, found: None, rises: Vec::new(), work: 1000 };
        if node.bound >= cutoff {
            return Visit { closed: node.bound, ..visit };
        }
        let Some((relaxation, bound)) = self.relax(&node.fixings, &node.start, &mut visit.work) else {
            return visit;
        };
        let bound = bound.max(node.bound);
        visit.rises.extend(node.origin.map(|side| (side, bound.min(cutoff) - node.bound)));
        if bound >= cutoff {
            return Visit { closed: bound, ..visit };
        }

        let start: Arc<[f64]> = relaxation.controls.v.as_slice().into();
        let rounding = Rounding::new(problem, &node.fixings, &relaxation.controls);
        let fallback = rounding.next_open(cutoff - bound);
        if (round || rounding.is_nearly_exact() || fallback.is_none()) && problem.allows(&rounding.schedule) {
            let fitted = problem.fit(&rounding.schedule, &start);
            visit.work += fitted.work;
            visit.found = Some(fitted.solution);
            if fallback.is_none() {
                visit.closed = bound.max(fitted.floor);
            }
        }
        let Some(fallback) = fallback else { return visit };

        let mut trials = Vec::new();
        let sides = self.pseudocosts.choose(&rounding.contested(&start, cutoff - bound), |side| {
            let trial = self.relax(&self.fixing(&node.fixings, side.index, side.on), &start, &mut visit.work);
            let reached = trial.as_ref().map_or(cutoff, |(_, bound)| bound.min(cutoff));
            trials.extend(
                trial.map(|(relaxation, bound)| ((side.index, side.on), bound, relaxation.controls.v)),
            );
            let rise = if reached.is_finite() { (reached - bound).max(0.0) } else { 0.0 };
            visit.rises.push((side, rise));
            Some(rise)
        });
        visit.children.extend([false, true].map(|on| {
            let origin = sides.map(|sides| sides[usize::from(on)]);
            let index = origin.map_or(fallback, |side| side.index);
            let fixings = self.fixing(&node.fixings, index, on);
            let child = Node { bound, serial: 0, fixings, start: start.clone(), origin };
            // A side that was tried starts from its own relaxation.
            match trials.iter().find(|(side, ..)| *side == (index, on)) {
                Some((_, own, v)) => {
                    Node { bound: bound.max(*own), start: v[..].into(), origin: None, ..child }
                }
                None => child,
            }
        }));
        visit
    }

    /// The relaxation and its bound with the cost of switching, unless the fixings rule out every schedule.
    fn relax(&self, fixings: &Fixings, start: &[f64], work: &mut u64) -> Option<(Relaxation, f64)> {
        let relaxer = self.problem.model.loose_relaxer();
        let monitor = &self.problem.monitor;
        let switching = fixings::least_switching_cost(self.problem, fixings)?;
        let (relaxation, its_work) = relaxer.solve_up_to(self.cutoff - switching, fixings, start, monitor);
        *work += its_work;
        let bound = relaxation.lower_bound + switching;
        Some((relaxation, bound))
    }

    fn fixing(&self, parent: &Fixings, index: usize, on: bool) -> Fixings {
        let mut fixings = parent.clone();
        let locations = self.problem.task.locations();
        fixings.set(index / locations, index % locations, Some(on));
        fixings::propagate(self.problem, &mut fixings, index / locations);
        fixings
    }
}
