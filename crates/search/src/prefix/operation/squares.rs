//! The objective with free intensities as a sum of terms that are never negative on a schedule:
//!
//! ```text
//! J ≥ base + Σ_k (slopes_kᵀv_k − floor_k + v_kᵀΘ_k v_k) + ‖V·v − target‖²
//! ```
//!
//! with `VᵀV = H − Θ`, and equality unless `H` is singular. The slopes are the relaxation's gradient, so the limits
//! that bind there count for the intervals after a prefix too.

use mipdeco_core::{Relaxation, Task};
use mipdeco_linalg::{Mat, dot};

use crate::prefix::factor;
use crate::problem::Problem;

/// Pivots below this share of the diagonal would cost the bounds their accuracy, so the diagonal is raised.
const LEAST_PIVOT: f64 = 1e-9;
/// Slopes below this share of their scale are the relaxation's rounding errors.
const NEGLIGIBLE_SLOPE: f64 = 1e-9;

pub struct Squares {
    pub base: f64,
    pub factor: Mat<f64>,
    pub target: Vec<f64>,
    pub slopes: Vec<f64>,
    /// The least that the slopes' term can be in each interval.
    pub floors: Vec<f64>,
    /// `Θ`, a block an interval, or none.
    shifts: Vec<Mat<f64>>,
    /// Whether they do in the relaxation, which makes nodes dearer.
    pub limits_bind: bool,
}

impl Squares {
    pub fn new(problem: &Problem, relaxation: &Relaxation, shifts: Vec<Mat<f64>>) -> Option<Self> {
        let Problem { task, quadratic, .. } = problem;
        let (size, locations) = (task.size(), task.locations());
        let diagonal: Vec<f64> = (0..size).map(|i| quadratic.column(i)[i]).collect();
        let entry = |i: usize, j: usize| match shifts.get(j / locations) {
            Some(shift) if i / locations == j / locations => {
                quadratic.column(j)[i] - shift[(i % locations, j % locations)]
            }
            _ => quadratic.column(j)[i],
        };
        let is_sound =
            |factor: &Mat<f64>| (0..size).all(|i| factor[(i, i)].powi(2) > LEAST_PIVOT * diagonal[i]);
        let (factor, mut base) = match factor::time_ordered(size, entry).filter(is_sound) {
            Some(factor) => (factor, quadratic.constant),
            None if !shifts.is_empty() => return None,
            None => {
                let largest =
                    |l: usize| diagonal.iter().skip(l).step_by(locations).fold(1e-200, |a: f64, &b| a.max(b));
                let raise: Vec<f64> = (0..locations).map(|l| LEAST_PIVOT * largest(l)).collect();
                let factor = factor::time_ordered(size, |i, j| {
                    entry(i, j) + if i == j { raise[i % locations] } else { 0.0 }
                })?;
                let added = task
                    .actuators
                    .iter()
                    .zip(&raise)
                    .map(|(a, raise)| -raise * a.min.abs().max(a.max.abs()).powi(2));
                (factor, quadratic.constant + task.intervals() as f64 * least_sum(task, added.collect()))
            }
        };

        let slope = |(&slope, diagonal): (&f64, &f64)| {
            if slope * slope > NEGLIGIBLE_SLOPE.powi(2) * diagonal * quadratic.constant { slope } else { 0.0 }
        };
        let slopes: Vec<f64> = relaxation.gradient.iter().zip(&diagonal).map(slope).collect();
        let floor = |(interval, slopes): (usize, &[f64])| {
            let allowed = task
                .actuators
                .iter()
                .zip(slopes)
                .enumerate()
                .filter(|(l, _)| problem.book.can_be_on(interval, *l));
            least_sum(task, allowed.map(|(_, (a, slope))| (slope * a.min).min(slope * a.max)).collect())
        };
        let floors: Vec<f64> = slopes.chunks(locations).enumerate().map(floor).collect();
        let mut target: Vec<f64> =
            slopes.iter().zip(&quadratic.linear).map(|(slope, linear)| 0.5 * slope - linear).collect();
        factor::solve_transposed(factor.as_ref(), &mut target);
        base += floors.iter().sum::<f64>() - dot(&target, &target);
        let limits_bind = slopes.iter().any(|&slope| slope != 0.0);
        Some(Self { base, factor, target, slopes, floors, shifts, limits_bind })
    }

    #[inline(always)]
    pub fn shift(&self, interval: usize, i: usize, j: usize) -> f64 {
        self.shifts.get(interval).map_or(0.0, |shift| shift[(i, j)])
    }
}

/// The least sum of as many of the costs as the budget allows.
fn least_sum(task: &Task, mut costs: Vec<f64>) -> f64 {
    costs.sort_by(f64::total_cmp);
    let taken =
        costs.iter().enumerate().take_while(|&(rank, &cost)| rank < task.budget.least() || cost < 0.0);
    taken.take(task.budget.most()).map(|(_, cost)| cost).sum()
}
