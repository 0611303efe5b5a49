//! One anneal after another, and what each is to do.
//!
//! Some lanes anneal the whole horizon, each time for longer, and then windows of what that has given. The others
//! anneal windows of the best schedule. Where relays are far from their relaxation, the good schedules lie in few valleys,
//! and which one an anneal finds is luck. One lane of each kind then makes many short anneals, some of them far hotter.

use std::sync::Arc;

use fastrand::Rng;
use mipdeco_core::{Controls, Task};

use super::anneal::{Anneal, Annealed, Plan, Terms};
use super::penalties::Penalties;
use super::sheet::Sheet;
use crate::primal::log_uniform;
use crate::problem::Problem;
use crate::worker::Turn;

/// Up to this many intervals × locations, windows are annealed too. Beyond, a check would cost more than a window.
const MOST_WITH_WINDOWS: usize = 800;
/// The moves for each entry in the first anneal, and at most.
const FIRST_EFFORT: f64 = 24.0;
const MOST_EFFORT: f64 = 30_000.0;
const MOST_EFFORT_OF_WINDOWS: f64 = 600.0;
/// From one anneal to the next.
const GROWTH: f64 = 4.0;
const GROWTH_OF_WINDOWS: f64 = 1.05;
/// The first and the last temperature, in units of the gap for each run.
const HOT: f64 = 1.2;
const COLD: f64 = 0.03;
/// The first one at least, in units of what one interval costs.
const HOT_BY_COST: f64 = 0.12;
/// The ratio of the two.
const LEAST_COOLING: f64 = 10.0;
const MOST_COOLING: f64 = 50.0;
/// The ranges of a window's length, and of its first temperature against that of the whole.
const WINDOW_LENGTHS: [f64; 2] = [8.0, 40.0];
const HEAT_OF_WINDOWS: [f64; 2] = [0.15, 1.2];
/// From this relative gap to the relaxation on, there are such restarts: their effort at most, and their first temperature
/// against the usual one.
const RUGGED_GAP: f64 = 0.5;
const EFFORT_OF_RESTARTS: f64 = 800.0;
const HEAT_OF_RESTARTS: [f64; 2] = [1.0, 6.0];
/// The share of the gap that fitting a result's intensities may gain.
const HOPE: f64 = 0.1;

pub struct Lane<'a> {
    /// Whether it only anneals windows of the best schedule.
    follows_best: bool,
    may_restart: bool,
    effort: f64,
    effort_of_windows: f64,
    anneal: Option<Anneal<'a>>,
    penalties: Option<Penalties>,
    /// What its last anneal of the whole has led to.
    own: Option<Annealed>,
    /// The moves that windows of that may yet take, for each location.
    moves_left: f64,
    /// Its last result, if that broke a limit at a point that it did not follow.
    unlawful: Option<Controls>,
    random: Rng,
}

impl<'a> Lane<'a> {
    pub fn all(task: &Task) -> Vec<Self> {
        let lane = |number: u64| Self {
            follows_best: number >= 2,
            may_restart: matches!(number, 1 | 2),
            // The two long anneals end in turns.
            effort: FIRST_EFFORT * GROWTH.powf(0.5 * (number % 2) as f64),
            effort_of_windows: FIRST_EFFORT,
            anneal: None,
            penalties: None,
            own: None,
            moves_left: 0.0,
            unlawful: None,
            random: Rng::with_seed(number),
        };
        (0..if task.size() <= MOST_WITH_WINDOWS { 4 } else { 2 }).map(lane).collect()
    }

    /// One visit of its anneal.
    pub fn advance(&mut self, terms: &Terms<'a>, sheet: &Arc<Sheet>, turn: &mut Turn) {
        if self.anneal.is_none() {
            self.begin(terms, sheet, turn);
        }
        let (Some(anneal), Some(penalties)) = (&mut self.anneal, &mut self.penalties) else {
            return turn.finish();
        };
        let annealed = anneal.advance(terms, penalties);
        turn.spend(anneal.take_work() + std::mem::take(&mut penalties.work), 0);
        if let Some(annealed) = annealed {
            tracing::trace!(plan = ?anneal.plan, annealed.cost, annealed.is_lawful, "an anneal ends");
            self.anneal = None;
            self.check(terms, &annealed, turn);
            if annealed.is_lawful && self.own.as_ref().is_none_or(|own| annealed.cost <= own.cost) {
                self.own = Some(annealed);
            }
        }
    }

    fn begin(&mut self, terms: &Terms<'a>, sheet: &Arc<Sheet>, turn: &Turn) {
        let task = terms.problem.task;
        let best = turn.best().map(|best| &best.controls);
        let has_windows = task.size() <= MOST_WITH_WINDOWS;
        let is_rugged = task.has_only_relays() && terms.relaxed < (1.0 - RUGGED_GAP) * turn.objective();
        let restarts = self.may_restart && has_windows && best.is_some() && is_rugged;
        if restarts {
            self.effort = self.effort.min(EFFORT_OF_RESTARTS);
        }
        let whole = whole(terms, turn.objective(), self.effort);
        let (start, plan) = if let Some(unlawful) = self.unlawful.take() {
            self.own = None;
            let effort = self.effort_of_windows;
            (unlawful, Plan { hot: (whole.hot * whole.cold).sqrt(), effort, ..whole })
        } else if let Some(best) = best.filter(|_| self.follows_best && !restarts) {
            (best.clone(), self.window_of(whole))
        } else if let Some(own) = self.own.as_ref().filter(|_| self.moves_left > 0.0) {
            (own.controls.clone(), self.window_of(whole))
        } else if let Some(start) = best.or(turn.knowledge.hint.as_ref()) {
            self.moves_left = if has_windows { self.effort * task.intervals() as f64 } else { 0.0 };
            self.effort = (GROWTH * self.effort).min(MOST_EFFORT);
            self.own = None;
            let heat = if restarts { log_uniform(HEAT_OF_RESTARTS, &mut self.random) } else { 1.0 };
            (start.clone(), Plan { hot: heat * whole.hot, ..whole })
        } else {
            return;
        };
        let kept = self.penalties.take().filter(|penalties| penalties.is_of(sheet));
        let fresh = || Penalties::new(Arc::clone(sheet), task, 10.0 * plan.hot);
        let penalties = self.penalties.insert(kept.unwrap_or_else(fresh));
        self.anneal = Some(Anneal::new(terms, &start, plan, penalties, self.random.u64(..)));
    }

    fn window_of(&mut self, whole: Plan) -> Plan {
        let length = log_uniform(WINDOW_LENGTHS, &mut self.random) as usize;
        // Windows may stick out at both ends, so that the ends get their share.
        let end = self.random.usize(length / 2..whole.span.end + length / 2);
        let span = end.saturating_sub(length)..end.min(whole.span.end);
        let hot = whole.hot * log_uniform(HEAT_OF_WINDOWS, &mut self.random);
        let effort = self.effort_of_windows;
        self.effort_of_windows = (GROWTH_OF_WINDOWS * effort).min(MOST_EFFORT_OF_WINDOWS);
        self.moves_left -= effort * span.len() as f64;
        Plan { span, hot: hot.max(whole.cold), effort, ..whole }
    }

    /// Holds a result that may be the best against all terms.
    fn check(&mut self, terms: &Terms, annealed: &Annealed, turn: &mut Turn) {
        let Problem { model, task, .. } = *terms.problem;
        let Annealed { controls, cost, is_lawful } = annealed;
        let has_free = !task.has_only_relays();
        // Better intensities may yet make up for a part of the gap, and for a broken limit.
        let hope = if has_free { HOPE * (turn.objective() - terms.relaxed).min(cost.abs()) } else { 0.0 };
        let may_be_best = cost - hope < turn.objective() - 1e-9 * cost.abs();
        let is_known = turn.best().is_some_and(|best| best.controls.w == controls.w);
        if !may_be_best || is_known || !(*is_lawful || has_free) {
            return;
        }
        let checked = match has_free {
            true => model.fit(&controls.schedule(), turn.monitor).map(|fit| fit.checked),
            false => model.check(controls.clone()),
        };
        let Some(checked) = turn.attempt(checked) else { return };
        let has_news = checked.spots.iter().any(|spot| !turn.knowledge.spots.contains(spot));
        self.unlawful = (has_news && checked.solution.is_none()).then(|| controls.clone());
        turn.take_checked(checked);
    }
}

/// Of the whole horizon. Its temperatures follow from what one run of a location adds to the gap of the best
/// `objective`, and from what one interval costs.
fn whole(terms: &Terms, objective: f64, effort: f64) -> Plan {
    let Problem { task, book, .. } = terms.problem;
    let dwell = (0..task.locations()).map(|location| book.up_until(0, location)).fold(1, usize::max) as f64;
    let gap = if objective.is_finite() { objective - terms.relaxed } else { 0.05 * terms.relaxed.abs() };
    let gap_a_run = gap * dwell / (task.intervals() * task.budget.most().max(1)) as f64;
    let prices: f64 = (0..task.intervals()).map(|interval| task.price(interval).abs()).sum();
    let energy = prices / task.intervals() as f64 * task.draw(0..task.locations(), &terms.sizes);
    let switching: f64 = (0..task.locations()).map(|location| task.rules.of(location).switch_cost).sum();
    let cost_a_pulse = (energy + switching) / task.locations() as f64;
    let hot = (HOT * gap_a_run).max(HOT_BY_COST * cost_a_pulse);
    // Where nothing costs anything, only the limits' weights count, and those adapt to any temperature.
    let hot = if hot > 0.0 { hot } else { 1.0 };
    let cold = (COLD * gap_a_run).clamp(hot / MOST_COOLING, hot / LEAST_COOLING);
    Plan { span: 0..task.intervals(), hot, cold, effort }
}
