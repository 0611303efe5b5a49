//! The Lagrangian's tangent in the decisions, from a simulation and its adjoint.
//!
//! A soft limit enters like a hard one, since `rate·excess² ≥ y·excess − y²/(4·rate)` for any `y`. So a stiff one does
//! not magnify the errors of the solution.

use mipdeco_core::{Ledger, Result, System, tolerance};
use mipdeco_linalg::{axpy, dot};
use mipdeco_presolve::Plant;

use super::program::StateProgram;
use crate::rows::{Decisions, ROUNDING, Tangent};

/// A program with multipliers for its rows. Those of the dynamics play no part.
pub struct Lagrangian<'a> {
    pub plant: &'a Plant<'a>,
    pub decisions: &'a Decisions,
    pub states: &'a StateProgram,
    pub multipliers: &'a [f64],
}

/// The derivatives of a function of the states by each level's, one level after another from 1 on.
struct Seeds(Vec<Vec<f64>>);

impl Seeds {
    fn new(system: &System) -> Self {
        Self(vec![vec![0.0; system.dynamics.states()]; system.task.time.steps])
    }

    /// The derivative by each intensity.
    fn pulled_back(&self, plant: &Plant) -> Result<Vec<f64>> {
        plant.pull_back(self.0.len(), |level, adjoint| axpy(adjoint, 1.0, &self.0[level - 1]))
    }

    fn magnitudes(&self) -> Self {
        Self(self.0.iter().map(|seeds| seeds.iter().map(|seed| seed.abs()).collect()).collect())
    }
}

impl Lagrangian<'_> {
    /// The tangent at `x` in the problem's units, and the objective's gradient in the intensities without prices.
    pub fn with_objective(&self, x: &[f64]) -> Result<(Tangent, Vec<f64>)> {
        let system = self.plant.system;
        let v = self.decisions.intensities(x);
        let error = self.plant.relative_error()?;
        let mut tangent = Tangent::flat(x.len());
        let mut seeds = Seeds::new(system);
        let mut ledger = Ledger::new(system);
        self.plant.simulate(&v, |level, states| {
            ledger.book(system, level, states, &[]);
            if system.has_target() {
                seeds.0[level - 1] = self.plant.distance_slopes(level, states);
                let terms = seeds.0[level - 1].iter().zip(states).map(|(slope, state)| (slope * state).abs());
                tangent.value_error += error * terms.sum::<f64>();
            }
        })?;
        let mut gradient = seeds.pulled_back(self.plant)?;
        tangent.value = ledger.cost - ledger.of_soft_limits;
        for (slot, (&v, factor)) in v.iter().zip(&self.decisions.factors).enumerate() {
            let weight = system.effort_weight(slot / system.task.locations());
            gradient[slot] += 2.0 * weight * v;
            tangent.value += weight * v * v;
            tangent.slopes[slot] = 2.0 * weight * v * factor;
        }
        tangent.value_error += ROUNDING * tangent.value;
        tangent.objective = tangent.value + ledger.of_soft_limits + dot(&self.decisions.cost, x);
        tangent.add_terms(x, &Vec::from_iter(self.decisions.cost.iter().copied().enumerate()), 0.0, 1.0);
        self.add_rows(&mut tangent, x, seeds, true)?;
        Ok((tangent, gradient))
    }

    /// The tangent of the hard rows alone, less all their leeway. If it is above 0 throughout, no point meets them.
    pub fn of_hard_rows(&self, x: &[f64]) -> Result<Tangent> {
        let mut tangent = Tangent::flat(x.len());
        self.add_rows(&mut tangent, x, Seeds::new(self.plant.system), false)?;
        Ok(tangent)
    }

    fn add_rows(
        &self,
        tangent: &mut Tangent,
        x: &[f64],
        mut seeds: Seeds,
        has_objective: bool,
    ) -> Result<()> {
        let StateProgram { program, unit, decision_rows, limit_rows } = self.states;
        for (row, &multiplier) in program.rows.iter().zip(self.multipliers).take(*decision_rows) {
            let bound = if multiplier > 0.0 { row.range.upper } else { row.range.lower };
            if bound.is_finite() {
                tangent.add_terms(x, &row.terms, bound, unit * multiplier);
            }
        }
        let system = self.plant.system;
        let error = self.plant.relative_error()? + ROUNDING;
        let v = self.decisions.intensities(x);
        let of_limits = &self.multipliers[self.multipliers.len() - limit_rows.len()..];
        let mut rows = limit_rows.iter().zip(of_limits).peekable();
        let mut magnitudes = mipdeco_core::Magnitudes::new(system);
        self.plant.simulate(&v, |level, states| {
            let interval = (level - 1) / system.task.time.steps_per_interval();
            magnitudes.grow(system, states, &v[interval * system.task.locations()..]);
            let values = system.at_points(level, states);
            while let Some((row, multiplier)) = rows.next_if(|(row, _)| row.level == level) {
                let limit = &system.limits[row.spot.limit];
                let point = limit.points[row.spot.at];
                let multiplier = unit * multiplier / row.norm;
                let bound = limit.band.at(level)[row.spot.at][usize::from(multiplier > 0.0)];
                if !bound.is_finite() || limit.weight.is_some() && !has_objective {
                    continue;
                }
                tangent.value += multiplier * (values[point] - bound);
                tangent.value_error += multiplier.abs() * error * (magnitudes.at(point) + bound.abs());
                if limit.weight.is_some() {
                    let rate = limit.rate(&system.task.time, level) * limit.masses[row.spot.at];
                    tangent.value -= (1.0 + ROUNDING) * multiplier * multiplier / (4.0 * rate);
                } else if !has_objective {
                    tangent.value_error += multiplier.abs() * tolerance(bound, magnitudes.at(point));
                }
                for (state, weight) in system.states_of(point) {
                    seeds.0[level - 1][state] += multiplier * weight;
                }
            }
        })?;
        let slopes = seeds.pulled_back(self.plant)?;
        let terms = seeds.magnitudes().pulled_back(self.plant)?;
        for (slot, factor) in self.decisions.factors.iter().enumerate() {
            tangent.slopes[slot] += factor * slopes[slot];
            tangent.slope_errors[slot] += error * factor.abs() * terms[slot].abs().max(slopes[slot].abs());
        }
        Ok(())
    }
}
