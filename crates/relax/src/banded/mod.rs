//! Relaxations with the states as variables. Each row then ties only neighbouring levels, so a sparse factorization
//! costs time and memory in proportion to the horizon, where the dense one grows with its cube.
//!
//! Only the decisions and the multipliers are taken from the interior-point method. The objective and its slopes come
//! from a simulation and its adjoint, so the bound does not depend on how well the states meet the dynamics.

mod certificate;
mod program;

use mipdeco_core::{Fixings, Monitor, Relaxation, Result};
use mipdeco_presolve::Plant;

use self::certificate::Lagrangian;
use self::program::StateProgram;
use crate::interior;
use crate::linear::{Linear, Sizes};
use crate::rows::Decisions;

/// A solve whose relative gap is below this has converged.
const CONVERGED: f64 = 1e-6;
/// A point that misses a row by more than this share of its terms is no solution.
const FEASIBLE: f64 = 1e-8;

/// What all solves of one problem share.
pub struct Banded {
    sizes: Sizes,
    pub decisions: Decisions,
}

/// The result of one solve.
pub struct Solved {
    /// `None` if the fixings are proven to leave no solution. Its bound is on the computed objective.
    pub relaxation: Option<Relaxation>,
    /// In multiplications or their equivalent.
    pub work: u64,
}

impl Banded {
    pub fn new(model: &Linear) -> Result<Self> {
        let sizes = Sizes::new(model, true)?;
        let mut task = model.task().clone();
        if model.plant().is_some_and(|plant| !plant.system.is_constrained()) {
            // A problem without further constraints has one relaxation, whether or not its states are eliminated.
            task.rules = Default::default();
        }
        // Dwell times would treble the work, and hardly bind where a location may be partly on for good.
        for rules in &mut task.rules.per_location {
            rules.min_up = 0.0;
            rules.min_down = 0.0;
        }
        Ok(Self { decisions: Decisions::new(&task, &sizes.intensities), sizes })
    }

    /// It ends at a relative gap of `accuracy`, or with the best point so far when the monitor says stop.
    pub fn solve(
        &self,
        model: &Linear,
        plant: &Plant,
        fixings: &Fixings,
        accuracy: f64,
        monitor: &Monitor,
    ) -> Result<Solved> {
        let task = model.task();
        let decisions = &self.decisions;
        let states = StateProgram::new(self, task, plant.system, &with_debts(model, fixings));
        let reached = interior::solve(&states.program, accuracy, monitor)?;
        let work = reached.work + 4 * plant.work();
        let mut bounds = states.program.bounds[..decisions.bounds.len()].to_vec();
        let x = &reached.x[..bounds.len()];
        let lagrangian = Lagrangian { plant, decisions, states: &states, multipliers: &reached.multipliers };
        let is_feasible = reached.infeasibility <= FEASIBLE;
        if !is_feasible && lagrangian.of_hard_rows(x)?.certify(x, &bounds).bound > 0.0 {
            return Ok(Solved { relaxation: None, work });
        }
        let (tangent, gradient) = lagrangian.with_objective(x)?;
        let ceiling = model.narrow_below(decisions, tangent.objective, &mut bounds);
        let certificate = tangent.certify(x, &bounds);
        let mut budget_multipliers = vec![0.0; task.intervals()];
        for (own, multiplier) in decisions.rows.iter().zip(&reached.multipliers) {
            if let Some(interval) = own.budget_of {
                budget_multipliers[interval] = states.unit * multiplier / own.norm;
            }
        }
        let allowed = CONVERGED * tangent.objective.abs() + tangent.value_error + 1e-9 * states.unit;
        let relaxation = Relaxation {
            controls: decisions.relaxed_controls(task, x),
            objective: tangent.objective,
            lower_bound: certificate.bound.min(ceiling).max(model.quadratic().least),
            gradient,
            budget_multipliers,
            reduced_costs: decisions.activities.iter().map(|&variable| tangent.slopes[variable]).collect(),
            iterations: reached.iterations,
            converged: is_feasible && certificate.shortfall <= allowed,
        };
        Ok(Solved { relaxation: Some(relaxation), work })
    }
}

/// With what the run or the rest that is under way before the first interval still asks for.
fn with_debts(model: &Linear, fixings: &Fixings) -> Fixings {
    let mut fixings = fixings.clone();
    for (location, start) in model.book().start().into_iter().enumerate().filter(|_| !model.is_plain()) {
        for interval in 0..start.held_until as usize {
            fixings.set(interval, location, fixings.get(interval, location).or(Some(start.on)));
        }
    }
    fixings
}
