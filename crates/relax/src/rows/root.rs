//! A relaxation for its own sake: solved to the end, and given in the problem's own units.

use mipdeco_core::{Fixings, Relaxation, Result};

use super::certificate::Tangent;
use super::formulation::is_soft_region;
use super::node::{Node, Subproblem};
use super::row::Source;
use super::solver::{Bounded, Convergence, Goal, MOST_ROUNDS, RowSolver, slack};

/// Tangents settle a hot spot within so many rounds. A limit that is passed all over a region can take hundreds.
const QUICK_ROUNDS: usize = 4;
/// From Newton's solution, the rounds only polish the bound.
const LAST_ROUNDS: usize = 12;

impl<'a> RowSolver<'a> {
    /// The relaxation under these fixings, with a bound on the computed objective. `None` if it is proven infeasible.
    pub(crate) fn relax(&mut self, fixings: Fixings) -> Result<Option<Relaxation>> {
        let mut node = self.open(Subproblem::new(fixings));
        let has_regions = self.model.limits().iter().any(is_soft_region);
        let rounds = if has_regions { QUICK_ROUNDS } else { MOST_ROUNDS };
        let mut bounded = self.bound_within(&mut node, Goal::EXACT, rounds)?;
        if has_regions && bounded.convergence == Convergence::Failed {
            bounded = self.with_newton(&mut node, bounded)?;
        }
        Ok((bounded.bound < f64::INFINITY).then(|| self.relaxation_at(&bounded)))
    }

    /// Newton's method gives the point, and the tangents there give the bound.
    fn with_newton(&mut self, node: &mut Node<'a>, before: Bounded) -> Result<Bounded> {
        let Some(mut x) = self.descend(node.fixings(), &before.x)? else {
            return self.bound(node, Goal::EXACT);
        };
        let objective = self.formulation.unit * self.formulation.value(&x, &self.formulation.bend(&x));
        let solution = x.clone();
        // A point that admits to no excess gets a tangent at every level.
        x[self.formulation.first_excess()..].fill(0.0);
        self.learn_broken_rows(&x, 0.0)?;
        let reached = Bounded { objective, x: solution, ..before };
        let goal = Goal { cutoff: objective - slack(Goal::EXACT, &reached), ..Goal::EXACT };
        let last = self.bound_within(node, goal, LAST_ROUNDS)?;
        if last.convergence == Convergence::Solved && last.bound < goal.cutoff {
            return Ok(last);
        }
        let bound = last.bound.max(reached.bound);
        Ok(Bounded { objective, x: reached.x, bound, shortfall: objective - bound, ..last })
    }

    fn relaxation_at(&self, bounded: &Bounded) -> Relaxation {
        let formulation = self.formulation;
        let decisions = &formulation.decisions;
        let unit = formulation.unit;
        let mut budget_multipliers = vec![0.0; self.model.task().intervals()];
        for (row, multiplier) in &bounded.multipliers {
            if let Source::Decision { index, is_upper } = row.source
                && let Some(interval) = decisions.rows[index].budget_of
            {
                let sign = if is_upper { 1.0 } else { -1.0 };
                budget_multipliers[interval] = sign * multiplier * unit / decisions.rows[index].norm;
            }
        }
        let x =
            Vec::from_iter(formulation.bounds.iter().zip(&bounded.x).map(|(bounds, &x)| bounds.nearest(x)));
        let inside = Tangent::of(formulation, &x);
        let is_tight = unit * inside.objective - bounded.objective + bounded.shortfall
            <= 10.0 * slack(Goal::EXACT, bounded).max(1e-7 * bounded.objective.abs());
        let per_intensity =
            |(slope, &factor): (&f64, &f64)| if factor == 0.0 { 0.0 } else { unit * slope / factor };
        Relaxation {
            controls: decisions.relaxed_controls(self.model.task(), &x),
            objective: unit * inside.objective,
            lower_bound: bounded.bound,
            gradient: inside.slopes.iter().zip(&decisions.factors).map(per_intensity).collect(),
            budget_multipliers,
            reduced_costs: decisions
                .activities
                .iter()
                .map(|&variable| unit * bounded.slopes[variable])
                .collect(),
            iterations: self.iterations,
            converged: bounded.convergence == Convergence::Solved && is_tight,
        }
    }
}
