//! The order of passes and beams over the prefix tree.

use super::beam;
use super::choices::{Choice, Choices};
use super::deepening::Deepening;
use super::model::Model;
use super::pass::{Leaf, Pass};
use super::walk::{Limits, Walk};
use crate::problem::{Priced, Problem};
use crate::record::Flow;
use crate::session::Session;

/// Beam search gets one part of the work in this many.
const BEAM_SHARE: u64 = 8;
/// The least widths of the first beam and of the last, which looks for a better schedule within the proven gap.
const BEAM_WIDTHS: [usize; 2] = [4, 48];
/// A pass that outgrows its forecast goes on, and gives one part of the work in this many to lower ones, so
/// that the bound rises even if it never ends.
const CAUTIOUS_SHARE: u64 = 5;

pub struct Tree<'a> {
    choices: &'a Choices,
    limits: Limits<'a>,
    /// What the passes have proven.
    bound: f64,
    /// Of all passes so far.
    work: u64,
    beam_width: usize,
    widest_beam: usize,
}

/// A pass and the bound that it is to prove.
struct Attempt<'a, M> {
    pass: Pass<'a, M>,
    threshold: f64,
}

impl<'a> Tree<'a> {
    pub fn new(choices: &'a Choices, limits: Limits<'a>, bound: f64, widest_beam: usize) -> Self {
        Self { choices, limits, bound, work: 0, beam_width: 0, widest_beam }
    }

    /// Makes passes until the search ends, or until they have taken the given work.
    pub fn search<M: Model>(&mut self, session: &mut Session, model: &M, work: u64) -> Flow {
        let walk = Walk::new(model, self.choices, Some(self.limits));
        let flow = self.deepen(session, &walk, self.work.saturating_add(work));
        if flow == Flow::Break(None) && session.record.incumbent().is_some_and(|best| best > self.bound) {
            self.beam(session, &walk, self.earned_beam_width(&walk).max(BEAM_WIDTHS[1]));
        }
        flow
    }

    fn deepen<M: Model>(&mut self, session: &mut Session, walk: &Walk<M>, end: u64) -> Flow {
        let (problem, tolerance) = (session.problem, session.record.tolerance);
        let judge = |path: &[Choice], _| {
            let Priced { solution, floor, work } = price(problem, walk, path);
            Leaf { objective: solution.objective, floor, cutoff: tolerance.cutoff(solution.objective), work }
        };
        session.raise_prefix_bound(self.bound);
        session.record.check()?;
        self.widen_beam(session, walk);
        let gap =
            session.record.incumbent().map_or(0.01 * self.bound.abs(), |incumbent| incumbent - self.bound);
        let mut deepening = Deepening::new(self.bound, gap / 32.0);
        let attempt = |threshold| Attempt { pass: Pass::new(walk, &judge), threshold };
        let (mut current, mut bold) = (attempt(deepening.next(session.record.cutoff())), None::<Attempt<M>>);
        let mut cautious_work = 0;
        while self.work < end {
            self.widen_beam(session, walk);
            if let Some(ahead) =
                bold.as_mut().filter(|bold| bold.pass.work < (CAUTIOUS_SHARE - 1) * cautious_work)
            {
                self.advance(session, walk, ahead)?;
                current = bold.take_if(|bold| bold.pass.is_finished()).unwrap_or(current);
            } else {
                cautious_work += self.advance(session, walk, &mut current)?;
            }
            let ceiling =
                bold.as_ref().map(|bold| 0.5 * (self.bound + bold.threshold.min(session.record.cutoff())));
            if current.pass.is_finished() {
                deepening.observe(current.pass.nodes, self.bound);
                current = attempt(deepening.next(ceiling.unwrap_or(session.record.cutoff())));
            } else if deepening.is_overrun_by(current.pass.nodes) && current.threshold.is_finite() {
                let lower = attempt(deepening.retreat(self.bound, session.record.cutoff()));
                let overrun = std::mem::replace(&mut current, lower);
                if bold.is_none() {
                    (bold, cautious_work) = (Some(overrun), 0);
                }
            }
        }
        Flow::Continue(())
    }

    /// One round of a pass. Returns its work.
    fn advance<M: Model>(
        &mut self,
        session: &mut Session,
        walk: &Walk<M>,
        attempt: &mut Attempt<M>,
    ) -> Flow<u64> {
        let threshold = attempt.threshold.min(session.record.cutoff());
        let round = attempt.pass.round(threshold, session.record.nodes_left(), &session.problem.monitor);
        session.record.nodes += round.nodes;
        self.work += round.work;
        if let Some((_, path)) =
            round.found.filter(|(found, _)| session.record.incumbent().is_none_or(|best| *found < best))
        {
            session.offer(price(session.problem, walk, &path).solution);
        }
        self.bound = self.bound.max(attempt.pass.bound());
        session.raise_prefix_bound(self.bound);
        if attempt.pass.is_finished() {
            tracing::debug!(bound = self.bound, nodes = attempt.pass.nodes, "a pass of the prefix tree ends");
            if attempt.threshold >= session.record.cutoff() {
                return session.record.exhausted();
            }
        }
        session.checkpoint(round.work)?;
        Flow::Continue(round.work)
    }

    fn earned_beam_width<M: Model>(&self, walk: &Walk<M>) -> usize {
        ((self.work / BEAM_SHARE / walk.work_a_path) as usize).max(BEAM_WIDTHS[0]).min(self.widest_beam)
    }

    fn widen_beam<M: Model>(&mut self, session: &mut Session, walk: &Walk<M>) {
        if self.earned_beam_width(walk) > 3 * self.beam_width {
            self.beam(session, walk, self.earned_beam_width(walk));
        }
    }

    fn beam<M: Model>(&mut self, session: &mut Session, walk: &Walk<M>, width: usize) {
        self.beam_width = width.min(self.widest_beam);
        let incumbent = session.record.incumbent().unwrap_or(f64::INFINITY);
        if let Some(path) = beam::search(walk, self.beam_width, incumbent, &session.problem.monitor) {
            session.offer(price(session.problem, walk, &path).solution);
        }
    }
}

fn price<M: Model>(problem: &Problem, walk: &Walk<M>, path: &[Choice]) -> Priced {
    problem.price(&walk.schedule(path), &vec![0.0; problem.task.size()])
}
