//! The methods for nonlinear bodies: local models propose, the simulation decides, and a tree proves what it can.
//!
//! A local model proves nothing. The only bound comes from the tree, which covers all schedules of a small problem.

mod follow;
mod local_models;
mod tree;

use mipdeco_core::{Controls, Monitor};
use mipdeco_relax::nonlinear::Trajectory;

pub use self::local_models::{Guess, LocalModels};
pub use self::tree::Tree;
use crate::worker::{Turn, Worker};

/// The tree as a worker. It covers all schedules in one step.
pub struct Covering<'a>(pub &'a Tree<'a>);

impl Worker for Covering<'_> {
    fn step(&mut self, turn: &mut Turn) {
        let tree = self.0;
        let covered = tree.cover(turn.objective(), turn.tolerance.gap, turn.nodes_left(), turn.monitor);
        let Some(covered) = turn.attempt(covered) else { return };
        turn.spend(0, if covered.is_out_of_nodes() { turn.nodes_left() } else { covered.nodes });
        if let Some((schedule, _)) = &covered.best {
            let controls = Controls::at_full_intensity(&tree.system.task, schedule);
            let trajectory = turn.attempt(Trajectory::of(tree.system, controls, &Monitor::default()));
            trajectory
                .and_then(|it| it.solution(&tree.system.task))
                .into_iter()
                .for_each(|it| turn.offer(it));
        }
        turn.finish();
        let reached = covered.bound.min(turn.objective());
        if covered.failed < reached {
            let note = "a time step fails for some schedules that could be better, so there is no proof; more \
                        time.steps may help";
            turn.report.notes.push(note.to_owned());
        } else if covered.stop.is_none() {
            turn.raise(reached);
            turn.exhaust();
        }
    }
}
