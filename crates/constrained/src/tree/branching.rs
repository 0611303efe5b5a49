//! What to decide next: by pseudocosts, after trial pivots for as long as those are unreliable.
//!
//! Deciding one `w` gains little where a neighbouring interval can take over. So the tree may also decide a count: how
//! often a location, or all together, have been on up to an interval. That is a whole number too, and stands for heat.

use std::sync::Arc;

use super::{Frontier, Lane, Node};
use crate::active_set::{End, Solver};
use crate::certificate::certify;
use crate::model::{Fixed, Model};
use crate::row::{Row, Source};

const MOST_TRIALS: usize = 8;
const TRIAL_PIVOTS: usize = 20;
/// Beyond a start of about this much, trials get four fifths of a lane's work at most.
const FREE_TRIAL_WORK: u64 = 100_000_000;

/// A sum of `w` that is not whole in a relaxation.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// A slot for its `w`. Then the slots again, for a location's count up to there. Then the intervals, for that of all.
    pub place: usize,
    value: f64,
}

pub(super) fn choices(model: &Model) -> usize {
    2 * model.size() + model.task.intervals()
}

impl Choice {
    pub fn fraction(self) -> f64 {
        self.value - self.value.floor()
    }

    pub fn distance(self, is_up: bool) -> f64 {
        (f64::from(is_up) - self.fraction()).abs().max(1e-3)
    }

    /// `None` for a single `w`.
    fn row(self, model: &Model, is_up: bool) -> Option<Arc<Row>> {
        let (locations, size, counted) =
            (model.task.locations(), model.size(), self.place.checked_sub(model.size())?);
        let slots = if counted < size {
            (counted % locations..counted + 1).step_by(locations)
        } else {
            (0..(counted - size + 1) * locations).step_by(1)
        };
        let (sign, bound) = if is_up { (-1.0, self.value.floor() + 1.0) } else { (1.0, self.value.floor()) };
        let terms = slots.map(|slot| (model.activities[slot], sign)).collect();
        Some(Row::new(Source::Rule, Vec::new(), terms, sign * bound, f64::INFINITY))
    }

    pub fn record(self, model: &Model, fixed: &mut Fixed, branches: &mut Vec<Arc<Row>>, is_up: bool) {
        match self.row(model, is_up) {
            Some(row) => branches.push(row),
            None => fixed[self.place] = Some(is_up),
        }
    }

    pub fn impose(self, solver: &mut Solver, is_up: bool) {
        match self.row(solver.model, is_up) {
            Some(row) => solver.branches.push(row),
            None => solver.fix(solver.model.activities[self.place], is_up),
        }
    }
}

/// Those that end at a `w` which is itself fractional.
fn candidates(solver: &Solver, least_fraction: f64) -> Vec<Choice> {
    let (model, locations, mut found) = (solver.model, solver.model.task.locations(), Vec::new());
    let (mut counts, mut total, mut has_changed) = (vec![0.0; locations], 0.0, false);
    // With free intensities, a count says little about heat.
    let has_counts = model.task.is_placement();
    let is_split = |choice: &Choice, least: f64| choice.fraction().min(1.0 - choice.fraction()) > least;
    for (slot, &variable) in model.activities.iter().enumerate() {
        let own = Choice { place: slot, value: solver.x[variable].clamp(0.0, 1.0) };
        (counts[slot % locations], total) = (counts[slot % locations] + own.value, total + own.value);
        if solver.is_member[variable]
            && solver.lower[variable] < solver.upper[variable]
            && is_split(&own, least_fraction)
        {
            let count = Choice { place: model.size() + slot, value: counts[slot % locations] };
            found.push(own);
            found.extend((has_counts && slot >= locations && is_split(&count, 1e-3)).then_some(count));
            has_changed = true;
        }
        if (slot + 1).is_multiple_of(locations)
            && std::mem::take(&mut has_changed)
            && locations > 1
            && has_counts
        {
            found.extend(
                Some(Choice { place: 2 * model.size() + slot / locations, value: total })
                    .filter(|it| is_split(it, 1e-3)),
            );
        }
    }
    found
}

impl<'a> Lane<'a> {
    /// `None` if deciding more can raise the bound no further.
    pub(super) fn choose(
        &mut self,
        node: &mut Node,
        solver: &mut Solver<'a>,
        is_solved: bool,
        frontier: &mut Frontier,
    ) -> Option<Choice> {
        if !is_solved {
            return node.fixed.iter().position(Option::is_none).map(|place| Choice { place, value: 0.5 });
        }
        self.fix_by_reduced_costs(node, solver, frontier);
        let candidates = Some(candidates(solver, 1e-6))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| candidates(solver, 1e-13));
        if frontier.is_dive {
            return candidates.first().copied();
        }
        let tiny = 1e-9 * self.model.unit;
        let score = |[down, up]: [f64; 2]| down.max(tiny) * up.max(tiny);
        let mut scored = Vec::from_iter(
            candidates.into_iter().map(|it| (score(self.costs.gains(it.place, it.fraction())), it)),
        );
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut trials = if scored.len() > 1 { MOST_TRIALS } else { 0 };
        for (estimate, choice) in &mut scored {
            if trials > 0
                && 5 * self.trial_work <= 4 * self.work + FREE_TRIAL_WORK
                && !self.costs.is_reliable(choice.place)
            {
                trials -= 1;
                *estimate = score([false, true].map(|is_up| self.try_pushing(solver, *choice, is_up)));
            }
        }
        scored.into_iter().min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, choice)| choice)
    }

    /// What a few pivots gain.
    fn try_pushing(&mut self, solver: &Solver<'a>, choice: Choice, is_up: bool) -> f64 {
        let (unit, mut trial) = (self.model.unit, solver.clone());
        choice.impose(&mut trial, is_up);
        let end = trial.solve(&self.pool.rows, self.cutoff() / unit, TRIAL_PIVOTS, &self.monitor);
        let work = trial.work + 2 * solver.members.len().pow(2) as u64;
        (self.work, self.trial_work) = (self.work + work, self.trial_work + work);
        let reached = if end == End::Infeasible { f64::INFINITY } else { unit * trial.estimate };
        let gain = (reached.min(self.cutoff()) - unit * solver.estimate).max(0.0);
        let usual = self.costs.gains(choice.place, choice.fraction())[usize::from(is_up)];
        let known = if gain.is_finite() { gain } else { 10.0 * usual.min(unit) };
        self.observe(choice.place, is_up, known / choice.distance(is_up));
        gain.min(1e6 * unit)
    }

    /// A `w` stays at its bound if the other would lift the node's bound past the cutoff.
    fn fix_by_reduced_costs(&mut self, node: &mut Node, solver: &mut Solver, frontier: &mut Frontier) {
        let (certificate, cutoff) = (certify(solver), self.cutoff());
        for (fixed, &j) in
            node.fixed.iter_mut().zip(&self.model.activities).filter(|(fixed, _)| fixed.is_none())
        {
            let (is_on, slope) = (solver.x[j] > 0.5, certificate.slopes[j]);
            let otherwise = certificate.bound + self.model.unit * slope.abs();
            if !solver.is_member[j] && is_on == (slope < 0.0) && otherwise >= cutoff {
                (*fixed, frontier.floor) = (Some(is_on), frontier.floor.min(otherwise));
                solver.fix(j, is_on);
            }
        }
        self.work += std::mem::take(&mut solver.work);
    }
}
