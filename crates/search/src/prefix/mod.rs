//! The prefix tree: branch and bound in time order, by passes with a rising threshold.

mod beam;
mod choices;
mod deepening;
mod factor;
mod model;
mod operation;
mod pass;
mod placement;
mod symmetry;
mod walk;

use self::choices::{Choice, Choices};
use self::deepening::Deepening;
use self::model::Model;
use self::operation::Operation;
use self::pass::{Leaf, Pass};
use self::placement::{Placement, Tails};
use self::symmetry::Symmetries;
use self::walk::{Limits, Walk};
use crate::record::Flow;
use crate::session::Session;

/// Beyond this many intervals × locations, factorizing takes seconds that no time limit could cut short.
const LARGEST_SIZE: usize = 4608;
/// The most memory for the states along one path, and for those of a beam.
const MOST_STATE_BYTES: usize = 512 << 20;
/// Beam search gets one part of the work in this many.
const BEAM_SHARE: u64 = 6;

/// Ends the search, unless the problem is too large for this tree.
pub fn prove(session: &mut Session) -> Flow {
    let (problem, task) = (session.problem, session.problem.task);
    let Some(choices) = Choices::new(task).filter(|choices| choices.len() > 1 && task.size() <= LARGEST_SIZE)
    else {
        return Flow::Continue(());
    };
    let symmetries = Symmetries::find(problem, &choices);
    let tree = Tree {
        choices: &choices,
        limits: Limits { problem, symmetries: &symmetries },
        deepening: None,
        work: 0,
        beam_width: 0,
        state_bytes: 0,
    };
    if task.is_placement() { prove_placement(session, tree) } else { prove_operation(session, tree) }
}

fn prove_placement(session: &mut Session, mut tree: Tree) -> Flow {
    let Some(squares) =
        placement::Squares::new(session.problem, tree.choices, &session.relaxation.controls.w)
    else {
        return Flow::Continue(());
    };
    tree.state_bytes = 8 * squares.centre.len() + 24 * session.problem.task.intervals();
    let mut tails = Tails::new(&squares, tree.choices);
    let mut work = tails.overhead().max(20_000_000);
    loop {
        let model = Placement::new(&squares, tree.choices).with_tails(tails.bounds.clone(), tails.borrowed);
        tree.search(session, &model, squares.base, work)?;
        // A tail bound needs an incumbent, to limit what the tail may borrow.
        if session.record.best.is_some() {
            tails.strengthen(session, (8.0 * work as f64) as u64 / squares.intervals() as u64)?;
        }
        work = work.saturating_mul(4);
    }
}

fn prove_operation(session: &mut Session, mut tree: Tree) -> Flow {
    let task = session.problem.task;
    let longest = task.intervals() * task.budget.most();
    tree.state_bytes = 8 * (longest + task.locations() + 4).pow(2);
    if tree.state_bytes * task.intervals() / 3 > MOST_STATE_BYTES {
        return Flow::Continue(());
    }
    let Some(squares) = operation::Squares::new(session.problem, session.relaxation, Vec::new()) else {
        return Flow::Continue(());
    };
    let base = squares.base;
    tree.search(session, &Operation::new(squares, tree.choices, &task.actuators), base, u64::MAX)
}

struct Tree<'a> {
    choices: &'a Choices,
    limits: Limits<'a>,
    deepening: Option<Deepening>,
    /// Of all passes so far.
    work: u64,
    beam_width: usize,
    state_bytes: usize,
}

impl Tree<'_> {
    /// Makes passes until the search ends, or until they have taken the given work.
    fn search<M: Model>(&mut self, session: &mut Session, model: &M, root_bound: f64, work: u64) -> Flow {
        let (problem, choices) = (session.problem, self.choices);
        let walk = Walk::new(model, choices, Some(self.limits));
        let zeros = vec![0.0; problem.task.size()];
        let judge = |path: &[Choice], _| {
            let priced = problem.price(&choices.schedule(path), &zeros);
            Leaf { objective: priced.solution.objective, floor: priced.floor, work: priced.work }
        };
        let adopt = |session: &mut Session, path: &[Choice]| {
            session.offer(problem.price(&choices.schedule(path), &zeros).solution)
        };
        session.raise_prefix_bound(root_bound);
        let end = self.work.saturating_add(work);
        self.deepening.iter_mut().for_each(Deepening::forget);
        while self.work < end {
            session.record.check()?;
            if let Some(width) = self.next_beam_width(&walk) {
                beam::search(&walk, width, session.record.cutoff(), problem.monitor)
                    .inspect(|path| adopt(session, path));
            }
            let gap = session
                .record
                .incumbent()
                .map_or(0.01 * root_bound.abs(), |incumbent| incumbent - root_bound);
            let deepening = self
                .deepening
                .get_or_insert_with(|| Deepening::new(root_bound, (gap / 32.0).max(f64::MIN_POSITIVE)));
            let threshold = deepening.next(session.record.cutoff());
            let mut pass = Pass::new(&walk, &judge, session.record.tolerance);
            while !pass.is_finished() {
                let round = pass.round(
                    threshold.min(session.record.cutoff()),
                    session.record.nodes_left(),
                    problem.monitor,
                );
                session.record.nodes += round.nodes;
                self.work += round.work;
                if let Some((_, path)) = round
                    .found
                    .filter(|(objective, _)| session.record.incumbent().is_none_or(|best| *objective < best))
                {
                    adopt(session, &path);
                }
                session.raise_prefix_bound(pass.bound());
                session.checkpoint(round.work)?;
            }
            if threshold >= session.record.cutoff() {
                return session.record.exhausted();
            }
            deepening.observe(pass.nodes, pass.bound());
        }
        Flow::Continue(())
    }

    /// A beam wider than the last, once the passes' work has earned it.
    fn next_beam_width<M: Model>(&mut self, walk: &Walk<M>) -> Option<usize> {
        let work_a_path: u64 = (0..walk.model.intervals()).map(|depth| walk.work(depth)).sum();
        let earned = ((self.work / BEAM_SHARE / work_a_path) as usize)
            .max(4)
            .min(MOST_STATE_BYTES / 2 / self.state_bytes);
        (earned > 3 * self.beam_width).then(|| {
            self.beam_width = earned;
            earned
        })
    }
}
