//! Rounding by simulation: the schedules that stay nearest to a relaxation, within the hard limits.

use mipdeco_core::{Controls, Monitor, Result, Schedule};
use mipdeco_linalg::{axpy, dot};
use mipdeco_relax::nonlinear::Trajectory;
use rayon::prelude::*;

use super::tree::{Node, Tree};

/// The work of a beam, in states times steps, and the most prefixes that it keeps.
const WORK: usize = 1_000_000;
const WIDEST: usize = 16;
/// Past the time limit, a dive may simulate this many times as many intervals as a schedule has. It is counted
/// and not timed, so that a slow machine gets a schedule too.
const DIVE_SIMULATIONS: usize = 16;

impl Tree<'_> {
    /// Keeps the prefixes whose temperatures are nearest to the `relaxed` ones. `None` if all run into a limit or a
    /// dead end.
    pub fn follow(&self, relaxed: &Trajectory, monitor: &Monitor) -> Result<Option<Schedule>> {
        let time = &self.system.task.time;
        let choices = self.rows.iter().map(Vec::len).max().unwrap_or(0).max(1);
        let width = (WORK / (choices * time.steps * relaxed.states[0].len())).clamp(2, WIDEST);
        let mut beam = vec![(0.0, self.root())];
        for target in relaxed.states.iter().step_by(time.steps_per_interval()).skip(1) {
            let children = |(distance, node): &(f64, Node)| -> Result<Vec<_>> {
                let away =
                    |child: &Node| child.state.iter().zip(target).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
                let children = self.walk(f64::INFINITY, 0.0, u64::MAX, monitor).children(node)?;
                Ok(children.into_iter().map(|child| (distance + away(&child), child)).collect())
            };
            let longer = beam.par_iter().map(children).collect::<Result<Vec<_>>>()?.concat();
            if monitor.stop().is_some() {
                let prefixes = beam.into_iter().map(|(_, node)| node);
                return self.dive(prefixes, &relaxed.controls, &monitor.untimed());
            }
            beam = longer;
            beam.sort_by(|a, b| a.0.total_cmp(&b.0));
            beam.truncate(width);
        }
        Ok(beam
            .iter()
            .map(|(_, node)| node)
            .min_by(|a, b| a.ledger.cost.total_cmp(&b.ledger.cost))
            .map(|node| self.schedule(node)))
    }

    /// Completes one of the `prefixes`, depth first: sum-up rounding that takes its next choice where a limit is passed.
    fn dive(
        &self,
        prefixes: impl DoubleEndedIterator<Item = Node>,
        relaxed: &Controls,
        monitor: &Monitor,
    ) -> Result<Option<Schedule>> {
        let mut walk = self.walk(f64::INFINITY, 0.0, u64::MAX, monitor);
        let with_choices = |node: Node| (self.nearest_last(&node, relaxed), node);
        let mut open = Vec::from_iter(prefixes.rev().map(with_choices));
        while let Some((choices, node)) = open.last_mut() {
            if node.path.len() == self.rows.len() {
                return Ok(Some(self.schedule(node)));
            } else if monitor.stop().is_some()
                || walk.covered.nodes >= (DIVE_SIMULATIONS * self.rows.len()) as u64
            {
                break;
            } else if let Some(index) = choices.pop() {
                let child = walk.child(node, index)?;
                open.extend(child.map(with_choices));
            } else {
                open.pop();
            }
        }
        Ok(None)
    }

    /// The choices after a prefix, by how near they bring the summed intensities to the relaxed ones.
    fn nearest_last(&self, node: &Node, relaxed: &Controls) -> Vec<usize> {
        let Some(rows) = self.rows.get(node.path.len()) else { return Vec::new() };
        let mut owed = vec![0.0; relaxed.locations];
        for v in relaxed.v.chunks(relaxed.locations).take(node.path.len() + 1) {
            axpy(&mut owed, 1.0, v);
        }
        for (&index, rows) in node.path.iter().zip(&self.rows) {
            axpy(&mut owed, -1.0, &rows[index].v);
        }
        let nearness = |index: usize| 2.0 * dot(&owed, &rows[index].v) - dot(&rows[index].v, &rows[index].v);
        let mut choices = Vec::from_iter(0..rows.len());
        choices.sort_by(|&a, &b| nearness(a).total_cmp(&nearness(b)));
        choices
    }
}
