//! Newton's method for soft limits on large regions.
//!
//! Their cost, `Σ rate·mass·excess²`, is a quadratic for as long as the same points are outside. A tangent knows nothing
//! of its curvature, so a program of tangents alone jumps between corners. Here each step solves the program with
//! that quadratic in their place, and goes as far towards its solution as the true cost falls. It proves nothing.

use mipdeco_core::{Fixings, Passed, Result};
use mipdeco_linalg::{axpy, vectorized};
use mipdeco_presolve::Plant;

use super::formulation::{Expansion, RIDGE, is_soft_region};
use super::node::Subproblem;
use super::row::{Pool, Source};
use super::solver::{Convergence, Goal, RowSolver};
use crate::linear::Spot;

const MOST_STEPS: usize = 100;
const MOST_HALVINGS: usize = 20;
/// It ends with a step that gains less than this share of the objective.
const LEAST_GAIN: f64 = 1e-12;
/// The most work of one Hessian. Beyond that, some points of each level stand for their neighbours.
const HESSIAN_WORK: u64 = 500_000_000;
/// What is first added to the Hessian's diagonal, as a share of its largest entry.
const FIRST_DAMPING: f64 = 1e-4;

/// The points of one region that are outside at one level.
struct Outside {
    limit: usize,
    level: usize,
    passed: Vec<Passed>,
}

/// A point of the program whose regions' excesses are the true ones.
struct Iterate {
    x: Vec<f64>,
    objective: f64,
    /// The part of that which the regions cost.
    of_regions: f64,
    /// In the order of their levels.
    outside: Vec<Outside>,
}

impl RowSolver<'_> {
    /// A point near the solution that obeys all rows, from one that need not. `None` if the first step fails.
    pub(super) fn descend(&mut self, fixings: &Fixings, start: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(plant) = self.model.plant() else { return Ok(None) };
        let mut current = self.iterate_at(plant, start.to_vec())?;
        let mut is_lawful = false;
        let mut damping = FIRST_DAMPING;
        for _ in 0..MOST_STEPS {
            let stand_in = self.expand(plant, &current, damping)?;
            let Some(aim) = self.solve_with(&stand_in, fixings)? else { break };
            if !is_lawful {
                current = self.iterate_at(plant, aim)?;
                is_lawful = true;
                continue;
            }
            let Some((next, length)) = self.step_towards(plant, &current, &aim)? else { break };
            let gain = current.objective - next.objective;
            tracing::trace!(next.objective, length, damping, "a step of Newton's method");
            damping *= if length == 1.0 { 0.1 } else { length.recip() };
            current = next;
            if gain <= LEAST_GAIN * current.objective.abs() {
                break;
            }
        }
        Ok(is_lawful.then_some(current.x))
    }

    fn iterate_at(&mut self, plant: &Plant, mut x: Vec<f64>) -> Result<Iterate> {
        let formulation = self.formulation;
        let system = plant.system;
        let mut outside = Vec::new();
        let mut of_regions = 0.0;
        plant.simulate(&formulation.decisions.intensities(&x), |level, states| {
            let values = system.at_points(level, states);
            for (index, limit) in system.limits.iter().enumerate().filter(|(_, it)| is_soft_region(it)) {
                let Some(excess) = formulation.excess(Spot { limit: index, at: 0 }, level) else { continue };
                x[excess.variable] = limit.squared_excess(level, &values).sqrt() / excess.size;
                of_regions += 0.5 * x[excess.variable].powi(2);
                outside.push(Outside { limit: index, level, passed: limit.passed(level, &values).collect() });
            }
        })?;
        self.work += plant.work() + formulation.work();
        outside.retain(|region| !region.passed.is_empty());
        Ok(Iterate { objective: formulation.value(&x, &formulation.bend(&x)), x, of_regions, outside })
    }

    /// The first point with a lower objective as the way to `aim` is halved, and its share of that way.
    fn step_towards(&mut self, plant: &Plant, from: &Iterate, aim: &[f64]) -> Result<Option<(Iterate, f64)>> {
        let mut length = 1.0;
        for _ in 0..MOST_HALVINGS {
            let x = from.x.iter().zip(aim).map(|(from, aim)| from + length * (aim - from)).collect();
            let next = self.iterate_at(plant, x)?;
            if next.objective < from.objective {
                return Ok(Some((next, length)));
            }
            length /= 2.0;
        }
        Ok(None)
    }

    /// Of the regions' cost.
    fn expand(&mut self, plant: &Plant, at: &Iterate, damping: f64) -> Result<Expansion> {
        let slots = self.formulation.decisions.slots();
        let mut hessian = self.curvature(plant, at)?;
        let largest = hessian.iter().copied().fold(0.0, f64::max);
        let added = (damping * largest).max(2.0 * RIDGE);
        hessian.iter_mut().step_by(slots + 1).for_each(|entry| *entry += added);
        let slopes = self.slopes(plant, at)?;
        Ok(Expansion { centre: at.x[..slots].to_vec(), value: at.of_regions, slopes, hessian })
    }

    /// The second derivative of a point's cost by its excess.
    fn stiffness(&self, region: &Outside, passed: &Passed) -> f64 {
        let limit = &self.model.limits()[region.limit];
        let rate = limit.rate(&self.model.task().time, region.level);
        2.0 * rate * limit.masses[passed.at] / self.formulation.unit
    }

    fn slopes(&mut self, plant: &Plant, at: &Iterate) -> Result<Vec<f64>> {
        let system = plant.system;
        let slopes = plant.pull_back(system.task.time.steps, |level, adjoint| {
            for region in at.outside.iter().filter(|region| region.level == level) {
                for passed in &region.passed {
                    let pull = self.stiffness(region, passed) * passed.sign * passed.excess;
                    for (state, share) in system.states_of(system.limits[region.limit].points[passed.at]) {
                        adjoint[state] += pull * share;
                    }
                }
            }
        })?;
        self.work += plant.work();
        Ok(slopes.iter().zip(&self.formulation.decisions.factors).map(|(slope, it)| slope * it).collect())
    }

    fn curvature(&mut self, plant: &Plant, at: &Iterate) -> Result<Vec<f64>> {
        let system = plant.system;
        let decisions = &self.formulation.decisions;
        let slots = decisions.slots();
        let of_slopes = if system.dynamics.is_time_invariant() { 0 } else { plant.work() / 2 };
        let work_a_point = (slots * slots / 2) as u64 + of_slopes;
        let affordable = (HESSIAN_WORK / work_a_point.max(1)) as usize / at.outside.len().max(1);
        let mut hessian = vec![0.0; slots * slots];
        for region in at.outside.iter().take_while(|_| self.monitor.stop().is_none()) {
            for neighbours in region.passed.chunks(region.passed.len().div_ceil(affordable.max(1))) {
                let stiffness: f64 = neighbours.iter().map(|passed| self.stiffness(region, passed)).sum();
                let point = system.limits[region.limit].points[neighbours[neighbours.len() / 2].at];
                let mut row = plant.slopes(region.level, &[(point, stiffness.sqrt())])?;
                row.iter_mut().zip(&decisions.factors).for_each(|(slope, factor)| *slope *= factor);
                vectorized(
                    #[inline(always)]
                    || {
                        for (column, &entry) in hessian.chunks_mut(slots).zip(&row) {
                            axpy(&mut column[..row.len()], entry, &row);
                        }
                    },
                );
                self.work += work_a_point;
            }
        }
        Ok(hessian)
    }

    /// The solution of the program with a stand-in for the regions. The rows that it learns hold here too.
    fn solve_with(&mut self, stand_in: &Expansion, fixings: &Fixings) -> Result<Option<Vec<f64>>> {
        let formulation = &self.formulation.with_stand_in(self.model.limits(), stand_in);
        let mut pool = Pool::new(&formulation.rows);
        self.pool
            .learned()
            .iter()
            .filter(|row| row.source != Source::Tangent)
            .for_each(|row| pool.learn(row));
        let mut local = RowSolver { formulation, pool, ..RowSolver::new(self.model, &self.monitor)? };
        let bounded = local.bound(&mut local.open(Subproblem::new(fixings.clone())), Goal::EXACT)?;
        self.work += local.work;
        self.iterations += local.iterations;
        local.learned.iter().for_each(|row| self.pool.learn(row));
        self.learned.extend(local.learned);
        let is_solved = bounded.convergence == Convergence::Solved && bounded.bound < f64::INFINITY;
        Ok(is_solved.then_some(bounded.x))
    }
}
