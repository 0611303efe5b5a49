//! A prefix tree as a worker: passes that raise the bound, and now and then a wider beam for a better schedule.

use super::beam;
use super::choices::{Choice, Choices};
use super::model::Model;
use super::pass::Leaf;
use super::passes::Passes;
use super::symmetry::Symmetries;
use super::walk::{Limits, Walk};
use crate::primal::descend;
use crate::problem::{Priced, Problem};
use crate::worker::{Turn, Worker};

/// Beam search gets one part of the work in this many.
const BEAM_SHARE: u64 = 8;
/// The least widths of the first beam and of the last, which looks for a better schedule within the proven gap.
const BEAM_WIDTHS: [usize; 2] = [4, 48];
/// The first pass tries to close one part of the gap in this many.
const FIRST_RISE: f64 = 32.0;

pub struct Tree<'a, M> {
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    symmetries: Symmetries,
    model: M,
    passes: Option<Passes>,
    bound: f64,
    /// Of all passes so far.
    pub work: u64,
    beam_width: usize,
    widest_beam: usize,
}

impl<'a, M: Model> Tree<'a, M> {
    pub fn new(problem: &'a Problem<'a>, choices: &'a Choices, model: M, turn: &Turn) -> Self {
        let symmetries = Symmetries::find(problem, choices, turn.tolerance.asymmetry);
        // A beam holds two generations of states.
        let (bound, widest_beam) = (model.base(), (problem.memory_share / 2 / model.state_bytes()).max(1));
        Self { problem, choices, symmetries, model, passes: None, bound, work: 0, beam_width: 0, widest_beam }
    }

    /// Starts the passes afresh with better bounds. What they have proven stands.
    pub fn replace_model(&mut self, model: M) {
        (self.model, self.passes) = (model, None);
    }

    fn walk(&self) -> Walk<'_, M> {
        Walk::new(
            &self.model,
            self.choices,
            Some(Limits { problem: self.problem, symmetries: &self.symmetries }),
        )
    }

    fn price(&self, walk: &Walk<M>, path: &[Choice]) -> Priced {
        self.problem.price(&walk.schedule(path), &vec![0.0; self.problem.task.size()])
    }

    /// Offers a path's schedule, or a better one nearby.
    fn offer(&self, walk: &Walk<M>, path: &[Choice], turn: &mut Turn) {
        turn.offer(descend(self.problem, self.price(walk, path).solution));
    }

    fn earned_beam_width(&self) -> usize {
        ((self.work / BEAM_SHARE / self.walk().work_a_path) as usize)
            .max(BEAM_WIDTHS[0])
            .min(self.widest_beam)
    }

    fn beam(&self, width: usize, turn: &mut Turn) {
        let walk = self.walk();
        if let Some(path) = beam::search(&walk, width, turn.objective(), turn.monitor) {
            self.offer(&walk, &path, turn);
        }
        turn.spend(width as u64 * walk.work_a_path, 0);
    }

    fn advance_passes(&mut self, turn: &mut Turn) {
        let (passes, walk, tolerance) = (self.passes.take(), self.walk(), turn.tolerance);
        let gap = turn.best().map_or(0.01 * self.bound.abs(), |best| best.objective - self.bound);
        let mut passes =
            passes.unwrap_or_else(|| Passes::new(&walk, self.bound, gap / FIRST_RISE, turn.cutoff()));
        let judge = |path: &[Choice], _| {
            let Priced { solution, floor, work } = self.price(&walk, path);
            Leaf { objective: solution.objective, floor, cutoff: tolerance.cutoff(solution.objective), work }
        };
        let round = passes.advance(&walk, &judge, turn.cutoff(), turn);
        if let Some((_, path)) = round.found.filter(|(objective, _)| *objective < turn.objective()) {
            self.offer(&walk, &path, turn);
        }
        match passes.is_exhausted {
            true => turn.exhaust(),
            false => passes.plan(&walk, turn.cutoff()),
        }
        (self.bound, self.work, self.passes) = (passes.bound, self.work + round.work, Some(passes));
    }
}

impl<M: Model> Worker for Tree<'_, M> {
    fn step(&mut self, turn: &mut Turn) {
        let earned = self.earned_beam_width();
        if earned > 3 * self.beam_width {
            self.beam_width = earned;
            self.beam(earned, turn);
        } else {
            self.advance_passes(turn);
        }
        turn.raise(self.bound);
    }

    fn polish(&mut self, turn: &mut Turn) {
        if turn.objective() > self.bound {
            self.beam(self.earned_beam_width().max(BEAM_WIDTHS[1]).min(self.widest_beam), turn);
        }
    }
}
