//! Bounds and proofs that hold however the solver's numbers came about.
//!
//! For any multipliers `y ≥ 0`, the Lagrangian `f(x) + yᵀ(A x − b)` is convex and lies below `f` wherever the rows hold.
//! So its tangent at any point, minimised within the variables' bounds, is a lower bound. With `f = 0`, a bound above 0
//! proves that no point meets the rows (Farkas's lemma).
//!
//! A sum is only as exact as its terms are small, however well they cancel. So each value and slope here carries the
//! error of all that went into it, and the bound takes the worst case.

use mipdeco_linalg::{dot, vectorized};

use super::formulation::Formulation;
use super::row::Row;
use crate::interior::Range;

/// The share of a term that is given up for the rounding errors of the sum that it is in.
pub const ROUNDING: f64 = 1e-14;
/// Whether a solve has converged is judged by what moves of this size could gain.
const NEARBY: f64 = 10.0;

/// The Lagrangian's tangent at a point.
pub struct Tangent {
    /// The objective there, and the Lagrangian.
    pub objective: f64,
    pub value: f64,
    pub slopes: Vec<f64>,
    pub value_error: f64,
    pub slope_errors: Vec<f64>,
}

/// What a [`Tangent`] proves.
pub struct Certificate {
    pub bound: f64,
    /// By how much the objective at the point exceeds the bound, for other reasons than rounding errors and far bounds.
    pub shortfall: f64,
}

impl Tangent {
    /// Of the function 0.
    pub fn flat(variables: usize) -> Self {
        let zeros = vec![0.0; variables];
        Self { objective: 0.0, value: 0.0, slopes: zeros.clone(), value_error: 0.0, slope_errors: zeros }
    }

    /// Of a formulation's objective.
    pub fn of(formulation: &Formulation, x: &[f64]) -> Self {
        let bend = formulation.bend(x);
        let objective = formulation.value(x, &bend);
        let first_excess = formulation.first_excess();
        // No entry of `Q` exceeds the product of the roots of its two diagonal entries.
        let root = |j: usize| formulation.curvature(j, j).sqrt();
        let spread: f64 = (0..formulation.decisions.slots()).map(|j| root(j) * x[j].abs()).sum();
        let terms = |j: usize| {
            if j < first_excess { formulation.cost[j].abs() + root(j) * spread } else { x[j].abs() }
        };
        let slope_errors = Vec::from_iter((0..x.len()).map(|j| ROUNDING * terms(j)));
        let of_variables: f64 = slope_errors.iter().zip(x).map(|(error, x)| error * x.abs()).sum();
        Self {
            objective,
            value: objective,
            slopes: bend.iter().zip(&formulation.cost).map(|(bend, cost)| bend + cost).collect(),
            value_error: ROUNDING * formulation.constant.abs() + of_variables,
            slope_errors,
        }
    }

    /// Adds `multiplier·(Σ coefficient·x[variable] − bound)`, whose numbers are exact.
    pub fn add_terms(&mut self, x: &[f64], terms: &[(usize, f64)], bound: f64, multiplier: f64) {
        self.value -= multiplier * bound;
        self.value_error += ROUNDING * (multiplier * bound).abs();
        for &(variable, coefficient) in terms {
            let slope = multiplier * coefficient;
            self.slopes[variable] += slope;
            self.slope_errors[variable] += ROUNDING * slope.abs();
            self.value += slope * x[variable];
            self.value_error += ROUNDING * (slope * x[variable]).abs();
        }
    }

    /// Adds a row's excess times a multiplier. The row's dense coefficients are off by the share `row_error`.
    pub fn add_row(&mut self, x: &[f64], row: &Row, multiplier: f64, row_error: f64) {
        self.add_terms(x, &row.sparse, row.bound, multiplier);
        let share = multiplier * (ROUNDING + row_error);
        vectorized(
            #[inline(always)]
            || {
                let sums = self.slopes.iter_mut().zip(&mut self.slope_errors);
                for ((slope, error), coefficient) in sums.zip(&row.dense) {
                    *slope += multiplier * coefficient;
                    *error += share * coefficient.abs();
                }
                self.value += multiplier * dot(&row.dense, &x[..row.dense.len()]);
            },
        );
        let terms: f64 = row.dense.iter().zip(x).map(|(coefficient, x)| (coefficient * x).abs()).sum();
        self.value_error += share * terms + multiplier * row.error;
    }

    /// For the tangent at `x`. The variables past those with `bounds` are at least 0, and cost half their squares.
    pub fn certify(&self, x: &[f64], bounds: &[Range]) -> Certificate {
        let mut bound = self.value - self.value_error;
        let mut nearby = self.value;
        for (j, (&slope, &error)) in self.slopes.iter().zip(&self.slope_errors).enumerate() {
            let (least, near) = match bounds.get(j) {
                Some(bounds) => {
                    let steps = bounds.shifted(-x[j]);
                    let at = |step: f64| slope * step - error * step.abs();
                    let near = [-NEARBY, NEARBY].map(|step| slope * steps.nearest(step));
                    (at(steps.lower).min(at(steps.upper)), near[0].min(near[1]))
                }
                None => {
                    let step = (-slope).max(-x[j]);
                    let least = step * (slope + 0.5 * step);
                    (least - error * (step.abs() + error), least)
                }
            };
            bound += least - ROUNDING * least.abs();
            nearby += near;
        }
        let is_sound = bound.is_finite() && nearby.is_finite();
        Certificate {
            bound: if is_sound { bound } else { f64::NEG_INFINITY },
            shortfall: if is_sound { self.objective - nearby } else { f64::INFINITY },
        }
    }
}

/// Whether these multiples of rows add up to one that no point within the `bounds` meets, even with all leeway.
pub fn proves_infeasible<'a>(
    formulation: &Formulation,
    bounds: &[Range],
    ray: impl Iterator<Item = (&'a Row, f64)>,
) -> bool {
    let x = Vec::from_iter(bounds.iter().map(|bounds| bounds.nearest(0.0)));
    let mut tangent = Tangent::flat(x.len());
    // A soft limit's row can always be met.
    let is_hard = |row: &Row| row.sparse.iter().all(|(variable, _)| *variable < bounds.len());
    for (row, multiplier) in ray.filter(|(row, multiplier)| *multiplier > 0.0 && is_hard(row)) {
        tangent.add_row(&x, row, multiplier, formulation.row_error);
        tangent.value_error += if row.dense.is_empty() { 0.0 } else { multiplier * row.leeway };
    }
    tangent.certify(&x, bounds).bound > 0.0
}
