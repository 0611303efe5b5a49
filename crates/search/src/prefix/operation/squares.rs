//! The objective with free intensities as a sum of terms that are never negative on a schedule:
//!
//! ```text
//! J ≥ base + Σ_k (v_kᵀblock_k·v_k + slopes_kᵀv_k − floor_k) + ‖V·v − target‖²
//! ```
//!
//! with `VᵀV = H` less the blocks, and equality unless `H` is singular. Without blocks, the slopes are the
//! relaxation's gradient, so the limits that bind there count for the intervals after a prefix too. With the blocks
//! of a [`Split`], so does the budget.

use mipdeco_core::{Relaxation, Task};
use mipdeco_linalg::{Mat, axpy, dot};

use super::order;
use crate::factor;
use crate::problem::Problem;
use crate::ripple::Split;

/// Pivots below this share of the diagonal would cost the bounds their accuracy, so the diagonal is raised.
const LEAST_PIVOT: f64 = 1e-9;
/// Slopes below this share of their scale are the relaxation's rounding errors.
const NEGLIGIBLE_SLOPE: f64 = 1e-9;

/// All but `order` are by depth in the tree, and not by time.
pub struct Squares {
    /// The interval at each depth.
    pub order: Vec<usize>,
    /// A bound on every schedule.
    pub base: f64,
    /// `V`, lower triangular.
    pub factor: Mat<f64>,
    /// One entry a row of `V`.
    pub target: Vec<f64>,
    /// One entry an interval and location.
    pub slopes: Vec<f64>,
    /// The quadratic term of each interval's own intensities. Empty if there is none.
    pub blocks: Vec<Mat<f64>>,
    /// The least that the slopes' and the block's terms can be in each interval.
    pub floors: Vec<f64>,
    /// Whether any limit binds in the relaxation, which makes nodes dearer.
    pub limits_bind: bool,
}

impl Squares {
    /// Without blocks. `None` if the Hessian cannot be factorized.
    pub fn new(problem: &Problem, relaxation: &Relaxation) -> Option<Self> {
        let Problem { task, quadratic, .. } = problem;
        let locations = task.locations();
        let order = order::branching_order(problem, relaxation);
        let indices: Vec<usize> = order.iter().flat_map(|k| k * locations..(k + 1) * locations).collect();
        let in_order = |values: &[f64]| indices.iter().map(|&i| values[i]).collect::<Vec<f64>>();
        let entry = |i: usize, j: usize| quadratic.column(indices[i])[indices[j]];
        let diagonal: Vec<f64> = (0..task.size()).map(|i| entry(i, i)).collect();
        let (factor, mut base) = match exact_factor(problem, entry, &diagonal) {
            Some(factor) => (factor, quadratic.constant),
            None => raised_factor(problem, entry, &diagonal)?,
        };

        let slope = |(&slope, diagonal): (&f64, &f64)| {
            if slope * slope > NEGLIGIBLE_SLOPE.powi(2) * diagonal * quadratic.constant { slope } else { 0.0 }
        };
        let slopes: Vec<f64> = in_order(&relaxation.gradient).iter().zip(&diagonal).map(slope).collect();
        let floor = |(slopes, &interval): (&[f64], &usize)| {
            let allowed = task
                .actuators
                .iter()
                .zip(slopes)
                .enumerate()
                .filter(|(l, _)| problem.book.can_be_on(interval, *l));
            least_sum(task, allowed.map(|(_, (a, slope))| (slope * a.min).min(slope * a.max)).collect())
        };
        let floors: Vec<f64> = slopes.chunks(locations).zip(&order).map(floor).collect();
        let mut target: Vec<f64> = slopes
            .iter()
            .zip(in_order(&quadratic.linear))
            .map(|(slope, linear)| 0.5 * slope - linear)
            .collect();
        factor::solve_transposed(factor.as_ref(), &mut target);
        base += floors.iter().sum::<f64>() - dot(&target, &target);
        let limits_bind = slopes.iter().any(|&slope| slope != 0.0);
        Some(Self { order, base, factor, target, slopes, blocks: Vec::new(), floors, limits_bind })
    }

    /// From a split whose parts are the intervals alone.
    pub fn of_split(problem: &Problem, relaxation: &Relaxation, split: &Split) -> Option<Self> {
        let size = problem.task.size();
        let locations = problem.task.locations();
        let order = order::branching_order(problem, relaxation);
        let indices = Vec::from_iter(order.iter().flat_map(|k| k * locations..(k + 1) * locations));
        let factor =
            factor::time_ordered(size, |i, j| split.remainder[(indices[i], indices[j])], &problem.monitor)?;
        let mut target = vec![0.0; size];
        for (j, &index) in indices.iter().enumerate() {
            axpy(&mut target, split.centre[index], factor.col_as_slice(j));
        }
        let parts = || order.iter().map(|&interval| &split.intervals[interval]);
        Some(Self {
            base: split.bound,
            factor,
            target,
            slopes: parts().flat_map(|part| part.slopes.clone()).collect(),
            blocks: parts().map(|part| part.block.clone()).collect(),
            floors: parts().map(|part| part.floor).collect(),
            limits_bind: true,
            order,
        })
    }
}

/// A factor that is exact on every schedule. `None` if its pivots are too small.
fn exact_factor(
    problem: &Problem,
    entry: impl Fn(usize, usize) -> f64,
    diagonal: &[f64],
) -> Option<Mat<f64>> {
    let Problem { task, monitor, .. } = problem;
    let is_sound =
        |factor: &Mat<f64>| (0..task.size()).all(|i| factor[(i, i)].powi(2) > LEAST_PIVOT * diagonal[i]);
    let plain = factor::time_ordered(task.size(), &entry, monitor).filter(is_sound);
    if plain.is_some() || task.budget.most() != 1 {
        return plain;
    }
    // With one location active, no schedule sees the entries between two locations of an interval. Shrinking them
    // tells equal locations apart at no cost to the bound.
    let is_unseen = |i: usize, j: usize| i != j && i / task.locations() == j / task.locations();
    let apart = |i, j| entry(i, j) * if is_unseen(i, j) { 1.0 - 1e3 * LEAST_PIVOT } else { 1.0 };
    factor::time_ordered(task.size(), apart, monitor).filter(is_sound)
}

/// The factor with a raised diagonal, and the objective's constant less the most that this adds to a schedule.
fn raised_factor(
    problem: &Problem,
    entry: impl Fn(usize, usize) -> f64,
    diagonal: &[f64],
) -> Option<(Mat<f64>, f64)> {
    let Problem { task, quadratic, monitor, .. } = problem;
    let locations = task.locations();
    let largest = |l: usize| diagonal.iter().skip(l).step_by(locations).fold(1e-200, |a: f64, &b| a.max(b));
    let raise: Vec<f64> = (0..locations).map(|l| LEAST_PIVOT * largest(l)).collect();
    let raised = |i, j| entry(i, j) + if i == j { raise[i % locations] } else { 0.0 };
    let factor = factor::time_ordered(task.size(), raised, monitor)?;
    let added =
        task.actuators.iter().zip(&raise).map(|(actuator, raise)| -raise * actuator.strongest().powi(2));
    Some((factor, quadratic.constant + task.intervals() as f64 * least_sum(task, added.collect())))
}

/// The least sum of as many of the costs as the budget allows.
fn least_sum(task: &Task, mut costs: Vec<f64>) -> f64 {
    costs.sort_by(f64::total_cmp);
    let taken =
        costs.iter().enumerate().take_while(|&(rank, &cost)| rank < task.budget.least() || cost < 0.0);
    taken.take(task.budget.most()).map(|(_, cost)| cost).sum()
}
