//! A prefix tree as a worker: passes that raise the bound, and now and then a wider beam for a better schedule.
//!
//! A tree on relays that starts once the loose form is hindered keeps all terms. Any other settles the loose form,
//! which bounds the problem.

use std::sync::{Mutex, PoisonError};

use mipdeco_core::Result;
use mipdeco_relax::Checked;

use super::beam;
use super::causal::Causal;
use super::choices::{Choice, Choices};
use super::model::Model;
use super::pass::Leaf;
use super::passes::Passes;
use super::symmetry::Symmetries;
use super::walk::{Limits, Walk};
use crate::primal::descend;
use crate::problem::{Fitted, Problem};
use crate::worker::{Turn, Worker};

/// Beam search gets one part of the work in this many.
const BEAM_SHARE: u64 = 8;
/// The least widths of the first beam and of the last, which looks for a better schedule within the proven gap.
const BEAM_WIDTHS: [usize; 2] = [4, 48];
/// The first pass tries to close one part of the gap in this many.
const FIRST_RISE: f64 = 32.0;

/// What has become of a leaf under all terms.
struct Check {
    path: Vec<Choice>,
    checked: Result<Checked>,
}

pub struct Tree<'a, M> {
    problem: &'a Problem<'a>,
    choices: &'a Choices,
    symmetries: Symmetries,
    /// Present if it keeps all terms.
    causal: Option<Causal>,
    /// If it does not, the least loose objective of a schedule that other terms hinder.
    hindered_at: f64,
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
        let causal = (turn.knowledge.is_hindered && problem.task.has_only_relays()).then(Causal::default);
        let symmetries = match causal {
            Some(_) => Symmetries::none(),
            None => Symmetries::find(problem, choices, turn.tolerance.asymmetry),
        };
        Self {
            problem,
            choices,
            symmetries,
            causal,
            hindered_at: f64::INFINITY,
            passes: None,
            bound: model.base(),
            work: 0,
            beam_width: 0,
            // A beam holds two generations of states.
            widest_beam: (problem.memory_share / 2 / model.state_bytes()).max(1),
            model,
        }
    }

    /// Starts the passes afresh with better bounds. What they have proven stands.
    pub fn replace_model(&mut self, model: M) {
        self.model = model;
        self.passes = None;
    }

    fn walk(&self) -> Walk<'_, M> {
        Walk::new(
            &self.model,
            self.choices,
            Some(Limits {
                problem: self.problem,
                symmetries: &self.symmetries,
                causal: self.causal.as_ref(),
            }),
        )
    }

    fn fit(&self, walk: &Walk<M>, path: &[Choice]) -> Fitted {
        self.problem.fit(&walk.schedule(path), &vec![0.0; self.problem.task.size()])
    }

    /// Proposes a path's schedule, or a better one nearby.
    fn propose(&mut self, path: &[Choice], turn: &mut Turn) {
        let mut loose = self.fit(&self.walk(), path).solution;
        if self.causal.is_some() {
            return turn.propose(self.problem.model, loose);
        }
        loose = descend(self.problem, loose);
        let objective = loose.objective;
        turn.propose(self.problem.model, loose);
        if turn.report.is_hindered && turn.tolerance.is_better(objective, turn.objective()) {
            self.hindered_at = self.hindered_at.min(objective);
        }
    }

    /// Nodes whose bound reaches this need no search.
    fn cutoff(&self, turn: &Turn) -> f64 {
        turn.cutoff().min(turn.tolerance.cutoff(self.hindered_at))
    }

    fn earned_beam_width(&self) -> usize {
        ((self.work / BEAM_SHARE / self.walk().work_a_path) as usize)
            .max(BEAM_WIDTHS[0])
            .min(self.widest_beam)
    }

    fn beam(&mut self, width: usize, turn: &mut Turn) {
        let walk = self.walk();
        let room = self.causal.as_ref().map_or(usize::MAX, |it| self.problem.memory_share / 2 / it.bytes());
        let width = width.min(room.max(1));
        turn.spend(width as u64 * walk.work_a_path, 0);
        if let Some(path) = beam::search(&walk, width, turn.objective().min(self.hindered_at), turn.monitor) {
            self.propose(&path, turn);
        }
    }

    /// `checks` takes what has become of the schedules that were held against all terms.
    fn judge(&self, walk: &Walk<M>, path: &[Choice], turn: &Turn, checks: &Mutex<Vec<Check>>) -> Leaf {
        let Fitted { solution, mut floor, mut work } = self.fit(walk, path);
        let mut objective = solution.objective;
        if self.causal.is_some() && floor < turn.cutoff() {
            let checked = self.problem.model.check(solution.controls);
            objective = f64::INFINITY;
            if let Ok(checked) = &checked {
                objective = checked.solution.as_ref().map_or(objective, |it| it.objective);
                floor = objective;
                work += checked.work;
            }
            checks
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(Check { path: path.to_vec(), checked });
        }
        Leaf { objective, floor, cutoff: turn.tolerance.cutoff(objective), work }
    }

    fn advance_passes(&mut self, turn: &mut Turn) {
        let known = self.passes.take();
        let walk = self.walk();
        let cutoff = self.cutoff(turn);
        let gap = turn.best().map_or(0.01 * self.bound.abs(), |best| best.objective - self.bound);
        let mut passes = known.unwrap_or_else(|| Passes::new(&walk, self.bound, gap / FIRST_RISE, cutoff));
        let checks = Mutex::default();
        let mut fork = turn.fork(turn.left());
        let judge = |path: &[Choice], _| self.judge(&walk, path, turn, &checks);
        let round = passes.advance(&walk, &judge, cutoff, &mut fork);
        turn.join(fork.report);

        // Threads have come to them in any order.
        let mut checks = checks.into_inner().unwrap_or_else(PoisonError::into_inner);
        checks.sort_by(|a, b| a.path.cmp(&b.path));
        for Check { checked, .. } in checks {
            let checked = turn.attempt(checked).unwrap_or_default();
            turn.take_checked(Checked { work: 0, ..checked });
        }
        let is_news = |(objective, _): &(f64, _)| *objective < turn.objective().min(self.hindered_at);
        if let Some((_, path)) = round.found.filter(is_news).filter(|_| self.causal.is_none()) {
            self.propose(&path, turn);
        }
        match passes.is_exhausted {
            true if self.cutoff(turn) < turn.cutoff() => turn.finish(),
            true => turn.exhaust(),
            false => passes.plan(&self.walk(), self.cutoff(turn)),
        }
        self.bound = passes.bound;
        self.work += round.work;
        self.passes = Some(passes);
    }
}

impl<M: Model> Worker for Tree<'_, M> {
    fn step(&mut self, turn: &mut Turn) {
        if let Some(causal) = &mut self.causal {
            let renewed = causal.renew(self.problem, turn);
            turn.attempt(renewed);
        }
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
