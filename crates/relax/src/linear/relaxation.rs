//! Chooses the method for a relaxation: the cheapest that keeps all terms which bind.

use mipdeco_core::{Error, Fixings, Ledger, Monitor, Relaxation, Relaxer, Result};
use mipdeco_linalg::axpy;

use super::{Linear, Spot, built_once, prices};
use crate::all_states::AllStates;
use crate::banded::{Banded, Solved};
use crate::interior::Range;
use crate::margin::{Margin, root_of_curvature};
use crate::reduced::Reduced;
use crate::rows::{Decisions, RowSolver};

/// From this many intervals × locations on, the banded method is the faster one for a model with few states.
const LEAST_BANDED: usize = 96;
/// Up to this many, rows are quick enough to stand in for it, or to keep the switching rules where nothing else binds.
const MOST_QUICK_ROWS: usize = 400;
/// Of a solver on rows that starts from nothing.
const SETUP_WORK: u64 = 1_000_000;
/// The relative gap at which the banded method ends.
const ACCURACY: f64 = 1e-9;

/// A relaxation that keeps all terms.
pub(super) struct Whole {
    /// `None` if it is proven to be infeasible. Its bound is on the computed objective.
    pub relaxation: Option<Relaxation>,
    /// The points of limits that it has had to look at.
    pub spots: Vec<Spot>,
    pub work: u64,
}

impl Linear<'_> {
    /// See [`Model::relax`](crate::Model::relax). `guess` need not be feasible.
    pub(crate) fn relax(&self, guess: Option<&[f64]>, monitor: &Monitor) -> Result<Option<Relaxation>> {
        let fixings = Fixings::from_rules(self.task());
        if fixings.overconstrained_interval(self.task()).is_some() {
            return Ok(None);
        }
        let mut relaxation = match self.relaxer()? {
            Some(relaxer) => Some(relaxer.solve(&fixings, guess, monitor)?),
            None => match self.relax_if_unhindered(&fixings, guess, monitor)? {
                Some(loose) => Some(loose),
                None => self.relax_wholly(fixings, monitor)?.relaxation,
            },
        };
        if let Some(relaxation) = &mut relaxation {
            Margin::allow_for(self.task(), self.quadratic(), relaxation, monitor);
        }
        Ok(relaxation)
    }

    /// What solves the relaxations of a plain problem under any fixings. `None` for other problems.
    ///
    /// # Errors
    /// If the states are kept, and are too many.
    pub fn relaxer(&self) -> Result<Option<Box<dyn Relaxer + '_>>> {
        Ok(match self.system() {
            _ if !self.is_plain() => None,
            Some(system) if !self.quadratic().has_hessian() => {
                AllStates::check_size(system)?;
                Some(Box::new(AllStates(self, system)))
            }
            _ => Some(Box::new(self.loose_relaxer())),
        })
    }

    /// For the loose form, whose quadratic must have its Hessian.
    pub fn loose_relaxer(&self) -> Reduced<'_> {
        Reduced::new(self.task(), self.quadratic())
    }

    fn relax_if_unhindered(
        &self,
        fixings: &Fixings,
        guess: Option<&[f64]>,
        monitor: &Monitor,
    ) -> Result<Option<Relaxation>> {
        let has_quick_rules = !self.task().rules.is_empty() && self.task().size() <= MOST_QUICK_ROWS;
        if !self.quadratic().has_hessian() || self.has_rows_on_controls() || has_quick_rules {
            return Ok(None);
        }
        let loose = self.loose_relaxer().solve(fixings, guess, monitor)?;
        let is_whole = loose.converged && self.spots_passed_by(&loose.controls.v)?.is_empty();
        Ok(is_whole.then_some(loose))
    }

    pub(super) fn relax_wholly(&self, fixings: Fixings, monitor: &Monitor) -> Result<Whole> {
        let size = self.task().size();
        let is_long = self.system().is_some_and(|system| system.has_few_states()) && size >= LEAST_BANDED;
        let mut banded_work = 0;
        if is_long || self.keeps_states() {
            let Solved { relaxation, work } = self.solve_banded(&fixings, ACCURACY, monitor)?;
            let is_settled = relaxation.as_ref().is_none_or(|relaxation| relaxation.converged);
            if is_settled || self.keeps_states() || size > MOST_QUICK_ROWS || monitor.stop().is_some() {
                return Ok(Whole { relaxation, spots: Vec::new(), work });
            }
            banded_work = work;
        }
        let mut solver = RowSolver::new(self, monitor)?;
        let relaxation = solver.relax(fixings)?;
        let spots = solver.learned.iter().filter_map(|row| row.spot()).collect();
        Ok(Whole { relaxation, spots, work: banded_work + SETUP_WORK + solver.work })
    }

    pub(crate) fn solve_banded(&self, fixings: &Fixings, accuracy: f64, monitor: &Monitor) -> Result<Solved> {
        let plant = self.plant().ok_or_else(|| Error::numerical("the relaxation", "it has no states"))?;
        built_once(&self.banded, || Banded::new(self))?.solve(self, plant, fixings, accuracy, monitor)
    }

    /// Of a plain problem's objective, by a simulation and its adjoint.
    pub(crate) fn value_and_gradient(&self, v: &[f64]) -> Result<(f64, Vec<f64>)> {
        let plant = self.plant().ok_or_else(|| Error::numerical("the relaxation", "it has no states"))?;
        let mut ledger = Ledger::new(plant.system);
        let mut seeds = Vec::new();
        plant.simulate(v, |level, states| {
            ledger.book(plant.system, level, states, &[]);
            seeds.push(plant.distance_slopes(level, states));
        })?;
        let mut gradient =
            plant.pull_back(seeds.len(), |level, adjoint| axpy(adjoint, 1.0, &seeds[level - 1]))?;
        for ((slope, v), weight) in gradient.iter_mut().zip(v).zip(&self.unpriced().ridge) {
            *slope += 2.0 * weight * v;
            ledger.cost += weight * v * v;
        }
        Ok((ledger.cost, gradient))
    }

    /// A wide range magnifies the errors of a certificate. This narrows `bounds` to the intensities whose objective can
    /// be below a ceiling well above `objective`, and returns that ceiling. It is infinite if no range is wide.
    pub(crate) fn narrow_below(&self, decisions: &Decisions, objective: f64, bounds: &mut [Range]) -> f64 {
        if !objective.is_finite() || !(0..decisions.slots()).any(|slot| decisions.is_wide(slot)) {
            return f64::INFINITY;
        }
        let task = self.task();
        let quadratic = self.quadratic();
        let ceiling = objective + objective.abs().max(objective - quadratic.least) + quadratic.noise();
        // Twice what the terms that are never negative can add up to, for the errors in them.
        let spare = 2.0 * (ceiling - quadratic.least);
        let widths = || Ok(Margin::half_widths(task, quadratic, &Monitor::default()));
        let half_widths = built_once(&self.half_widths, widths).ok().and_then(Option::as_ref);
        let root = 2.0 * root_of_curvature(quadratic, ceiling);
        let prices = Vec::from_iter(prices::by_slot(task));
        let reach = |slot: usize| {
            let by_price = if prices[slot] > 0.0 { spare / prices[slot] } else { f64::INFINITY };
            let by_effort =
                if quadratic.ridge[slot] > 0.0 { spare / quadratic.ridge[slot] } else { f64::INFINITY };
            let by_curvature = half_widths.map_or(f64::INFINITY, |widths| widths[slot] * root);
            by_price.min(by_effort.sqrt()).min(by_curvature)
        };
        decisions.narrow_to_reach(reach, bounds);
        ceiling
    }
}
