//! One anneal under limits. It sweeps over its span again and again while the temperature falls, a block of intervals
//! at a time, so that a move costs the same at any horizon.

use std::ops::Range;

use fastrand::Rng;
use mipdeco_core::{Controls, Schedule, Solution};
use mipdeco_linalg::vectorized;

use super::intensities::Intensities;
use super::penalties::Penalties;
use crate::primal::{Draft, LUCK, Moves};
use crate::problem::Problem;

/// A span of up to this many intervals is one block, and a longer one is cut into blocks of the second length.
const LONGEST_WHOLE: usize = 128;
const BLOCK: usize = 64;
/// A move is priced on so many intervals after its block. What it does to later ones is left to their own visits.
const TAIL: usize = 192;
/// The moves for each entry in one visit.
const MOVES_A_VISIT: f64 = 8.0;
const LEAST_SWEEPS: usize = 12;
/// The weights change so many times in an anneal, each time by about this share.
const REWEIGHINGS: f64 = 2000.0;
const REWEIGHING: f64 = 0.025;
const LEAST_PACE_OF_BLOCKS: f64 = 0.1;
/// The share of the time for which a hard panel is to be broken at first. It falls to 0.
const BROKEN_SHARE: f64 = 0.85;
/// The most visits that mend one place after the last sweep.
const MOST_REPAIRS: usize = 24;
/// Before each, the weights of the broken panels rise by this factor.
const URGING: f64 = 1.3;

/// What an anneal is to do.
#[derive(Debug)]
pub struct Plan {
    pub span: Range<usize>,
    pub hot: f64,
    pub cold: f64,
    /// The moves for each entry of the span.
    pub effort: f64,
}

/// The best lawful state of an anneal whose visits see all that it changes.
struct Snapshot {
    on: Vec<bool>,
    v: Vec<f64>,
    /// The draft's objective, and that with the soft limits of the visit.
    objective: f64,
    cost: f64,
}

/// What all anneals read.
pub struct Terms<'a> {
    pub problem: &'a Problem<'a>,
    pub intensities: Intensities,
    /// Each location's usual intensity.
    pub sizes: Vec<f64>,
    /// The relaxation's bound.
    pub relaxed: f64,
}

pub struct Anneal<'a> {
    pub plan: Plan,
    draft: Draft<'a>,
    sweeps: usize,
    sweep: usize,
    /// The first interval that this sweep has yet to visit.
    next: usize,
    repairs: usize,
    /// The first broken interval before the last repair.
    last_broken: usize,
    best: Option<Snapshot>,
    random: Rng,
}

/// Where an anneal has ended.
pub struct Annealed {
    pub controls: Controls,
    /// By the tracks.
    pub cost: f64,
    pub is_lawful: bool,
}

impl<'a> Anneal<'a> {
    pub fn new(
        terms: &Terms<'a>,
        start: &Controls,
        plan: Plan,
        penalties: &mut Penalties,
        seed: u64,
    ) -> Self {
        let problem = terms.problem;
        let switching = problem.book.switching_cost(&start.schedule());
        let objective = problem.quadratic.value(&start.v) + switching + terms.intensities.cost(&start.v);
        let mut draft = Draft::new(problem, &Solution { controls: start.clone(), objective });
        draft.confine(&plan.span);
        penalties.follow(&start.v, &(0..problem.task.intervals()));
        let sweeps = ((plan.effort / MOVES_A_VISIT) as usize).max(LEAST_SWEEPS);
        let next = plan.span.start;
        Self {
            plan,
            draft,
            sweeps,
            sweep: 0,
            next,
            repairs: 0,
            last_broken: 0,
            best: None,
            random: Rng::with_seed(seed),
        }
    }

    /// What it has spent since this was last asked.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.draft.work)
    }

    /// Makes one visit. Returns the result if that was the last.
    pub fn advance(&mut self, terms: &Terms, penalties: &mut Penalties) -> Option<Annealed> {
        let span = self.plan.span.clone();
        if self.sweep < self.sweeps {
            let length = match span.len() {
                ..=LONGEST_WHOLE => span.len(),
                // The blocks' ends move from sweep to sweep.
                _ if self.next == span.start => self.random.usize(BLOCK / 2..3 * BLOCK / 2),
                _ => BLOCK,
            };
            let block = self.next..(self.next + length).min(span.end);
            self.visit(terms, penalties, &block, self.sweep as f64 / (self.sweeps - 1) as f64);
            self.sweep += usize::from(block.end == span.end);
            self.next = if block.end == span.end { span.start } else { block.end };
            return None;
        }
        let (soft_cost, broken) = penalties.verdict();
        self.draft.work += 100 * self.draft.on.len() as u64;
        // Many panels are seldom all lawful at once, so the best lawful state may still be the start.
        let is_promising =
            self.best.as_ref().is_none_or(|best| self.draft.objective + penalties.soft_cost() < best.cost);
        if let Some(broken) = broken.filter(|_| is_promising) {
            self.repairs = if broken > self.last_broken + BLOCK / 4 { 0 } else { self.repairs + 1 };
            self.last_broken = self.last_broken.max(broken);
            if self.repairs < MOST_REPAIRS {
                penalties.reweigh([1.0, URGING], &(0.0..f64::MAX));
                let end = (broken + BLOCK / 4).min(span.end);
                let block = end.saturating_sub(BLOCK).max(span.start)..end;
                self.visit(
                    terms,
                    penalties,
                    if span.len() <= LONGEST_WHOLE || block.is_empty() { &span } else { &block },
                    1.0,
                );
                return None;
            }
        }
        let controls = |on: &[bool], v: &[f64]| {
            let task = terms.problem.task;
            task.within_ramps(&Schedule::from_flags(task.locations(), on.to_vec()), v)
        };
        Some(match &self.best {
            Some(best) => {
                penalties.follow(&best.v, &span);
                let (soft_cost, broken) = penalties.verdict();
                Annealed {
                    controls: controls(&best.on, &best.v),
                    cost: best.objective + soft_cost,
                    is_lawful: broken.is_none(),
                }
            }
            None => Annealed {
                controls: controls(&self.draft.on, &self.draft.v),
                cost: self.draft.objective + soft_cost,
                is_lawful: broken.is_none(),
            },
        })
    }

    /// `progress` runs from 0 to 1 over the anneal.
    fn visit(&mut self, terms: &Terms, penalties: &mut Penalties, block: &Range<usize>, progress: f64) {
        let task = terms.problem.task;
        let Plan { hot, cold, effort, ref span } = self.plan;
        let is_whole = block == span;
        let priced = block.start..if is_whole && task.intervals() <= 2 * LONGEST_WHOLE {
            task.intervals()
        } else {
            (block.end + TAIL).min(task.intervals())
        };
        let sees_all = is_whole && priced.end == task.intervals();
        let temperature = hot * (cold / hot).powf(progress);
        let moves_of_block = effort * (block.len() * task.locations()) as f64;
        let between_reweighings = (moves_of_block / REWEIGHINGS).clamp(16.0, 2000.0) as usize;
        let reweighings = (moves_of_block / self.sweeps as f64 / between_reweighings as f64).ceil() as usize;
        let broken_share = BROKEN_SHARE * (1.0 - progress.powi(2));
        // The blocks of a long span share the weights, and together change them as fast as one.
        let rate = REWEIGHING * (block.len() as f64 / span.len() as f64).max(LEAST_PACE_OF_BLOCKS);
        let factors = [(-rate * broken_share).exp(), (rate * (1.0 - broken_share)).exp()];
        let weights = 0.3 * temperature..1e5 * hot;

        penalties.visit(&priced);
        let mut moves =
            Moves::under_limits(&self.draft, block.clone(), terms.sizes.clone(), self.random.u64(..));
        let luck = &*LUCK;
        vectorized(
            #[inline(always)]
            || {
                for _ in 0..reweighings {
                    for _ in 0..between_reweighings {
                        moves.propose(&self.draft);
                        let allowed = temperature * luck[moves.below(luck.len())];
                        if self.attempt(terms, penalties, &moves, allowed) && sees_all {
                            self.keep_if_best(penalties);
                        }
                    }
                    penalties.reweigh(factors, &weights);
                }
            },
        );
        self.draft.work += (300 * reweighings * between_reweighings) as u64;
        penalties.follow(&self.draft.v, block);
    }

    #[inline(always)]
    fn attempt(&mut self, terms: &Terms, penalties: &mut Penalties, moves: &Moves, allowed: f64) -> bool {
        let changes = &moves.changes[..];
        if changes.is_empty() {
            return false;
        }
        let of_magnitudes = terms.intensities.rise(&self.draft, changes);
        let allowed = allowed - of_magnitudes;
        let relief = penalties.relief(changes);
        let is_made = self.draft.attempt_if(
            changes,
            allowed + relief,
            #[inline(always)]
            |draft, rise| {
                terms.intensities.admit(draft, changes) && penalties.admits(changes, relief, allowed - rise)
            },
        );
        if is_made {
            self.draft.objective += of_magnitudes;
            penalties.apply(changes);
        }
        is_made
    }

    #[inline(always)]
    fn keep_if_best(&mut self, penalties: &Penalties) {
        let Draft { on, v, objective, .. } = &self.draft;
        if penalties.is_lawful() {
            let cost = objective + penalties.soft_cost();
            if self.best.as_ref().is_none_or(|best| cost < best.cost - 1e-3 * self.plan.cold) {
                self.best = Some(Snapshot { on: on.clone(), v: v.clone(), objective: *objective, cost });
            }
        }
    }
}
