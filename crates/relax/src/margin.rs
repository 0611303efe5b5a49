//! What a bound on the computed quadratic must give up to hold for the true objective.
//!
//! The error grows with `Σ weight_i·|v_i|`. A bound excludes schedules that nobody has seen, so it needs the most
//! that this sum can be at any intensities whose objective is below a ceiling. Three things limit it:
//!
//! - the intensities' limits and the budget;
//! - the control cost, since `Σ ridge_i·v_i² ≤ J`;
//! - the Hessian's curvature, since `√(vᵀH v) ≤ √c + √J`.

use mipdeco_core::{Accuracy, Actuator, ErrorWeights, Monitor, Quadratic, Relaxation, Task, memory};
use mipdeco_linalg::{Mat, cholesky_while, dot, solve_lower};

/// An error below this share of the objective is not worth a factorization.
const NEGLIGIBLE: f64 = 1e-9;
/// The largest Hessian that is factorized for this, in a second or so.
const LARGEST_SIZE: usize = 4608;

/// The most that some [`ErrorWeights`] can sum to.
#[derive(Clone, Copy)]
struct Reach {
    constant: f64,
    within_limits: f64,
    /// For each unit of `√J`.
    by_ridge: f64,
    /// For each unit of [`root_of_curvature`].
    by_curvature: f64,
}

/// The error of a quadratic, at all intensities that matter.
#[derive(Clone, Copy)]
pub struct Margin<'a> {
    quadratic: &'a Quadratic,
    products: Reach,
    responses: Reach,
}

impl<'a> Margin<'a> {
    /// Turns a relaxation's bound on the computed quadratic into one on the true objective.
    pub fn allow_for(task: &Task, quadratic: &'a Quadratic, relaxation: &mut Relaxation, monitor: &Monitor) {
        let margin = Self::new(task, quadratic, relaxation.objective, monitor);
        relaxation.lower_bound = margin.lower(relaxation.lower_bound, relaxation.objective);
    }

    /// `objective` is about what the bounds will be, and decides how much work a smaller margin is worth.
    pub fn new(task: &Task, quadratic: &'a Quadratic, objective: f64, monitor: &Monitor) -> Self {
        let plain = Self::without_curvature(task, quadratic);
        if plain.below(objective) <= NEGLIGIBLE * objective.abs() || !can_factorize(task, quadratic) {
            return plain;
        }
        let least_widths =
            Vec::from_iter(stiffened(task, quadratic).iter().map(|entry| entry.sqrt().recip()));
        let at_best = plain.within(&least_widths);
        if at_best.is_none_or(|best| best.below(objective) > 0.5 * plain.below(objective)) {
            return plain;
        }
        Self::half_widths(task, quadratic, monitor).and_then(|widths| plain.within(&widths)).unwrap_or(plain)
    }

    fn without_curvature(task: &Task, quadratic: &'a Quadratic) -> Self {
        let Accuracy { products, responses, .. } = &quadratic.accuracy;
        let [products, responses] = [products, responses].map(|weights| Reach::new(task, quadratic, weights));
        Self { quadratic, products, responses }
    }

    /// The most that each `|v_i|` can be for a unit of [`root_of_curvature`]. `None` if the curvature says nothing.
    pub(crate) fn half_widths(task: &Task, quadratic: &'a Quadratic, monitor: &Monitor) -> Option<Vec<f64>> {
        if !can_factorize(task, quadratic) {
            return None;
        }
        let plain = Self::without_curvature(task, quadratic);
        let diagonal = stiffened(task, quadratic);
        let actuator = |i: usize| &task.actuators[i % task.locations()];
        let sign = |i: usize| f64::from(actuator(i).min >= 0.0) - f64::from(actuator(i).max <= 0.0);
        let entry = |i: usize, j: usize| if i == j { diagonal[i] } else { quadratic.column(j)[i] };
        // Heaters that only heat cannot cancel one another, however alike they are.
        let cancelling =
            |i, j| if i != j && sign(i) * sign(j) * entry(i, j) > 0.0 { 0.0 } else { entry(i, j) };
        let by = |entry: &dyn Fn(usize, usize) -> f64| {
            half_widths(task.size(), entry, monitor).filter(|widths| plain.within(widths).is_some())
        };
        let has_signs = (0..task.locations()).any(|location| sign(location) != 0.0);
        has_signs.then(|| by(&cancelling)).flatten().or_else(|| by(&entry))
    }

    /// With each `|v_i|` at most its half width times the root of a form. `None` if the Hessian's own error could
    /// undo so little curvature.
    fn within(mut self, half_widths: &[f64]) -> Option<Self> {
        let Accuracy { products, responses, .. } = &self.quadratic.accuracy;
        let [of_products, of_responses] =
            [products, responses].map(|weights| dot(&weights.per_intensity, half_widths));
        let left = 1.0 - of_products - of_responses;
        self.products.by_curvature = of_products / left;
        self.responses.by_curvature = of_responses / left;
        (left >= 0.5).then_some(self)
    }

    /// The most that the quadratic can be off, at any feasible intensities whose objective is below `ceiling`.
    pub fn below(&self, ceiling: f64) -> f64 {
        let [products, responses] =
            [self.products, self.responses].map(|it| it.below(self.quadratic, ceiling));
        self.quadratic.accuracy.error(products, responses, ceiling - self.quadratic.least)
    }

    /// The part of that which comes from inner products.
    pub fn of_products_below(&self, ceiling: f64) -> f64 {
        self.products.below(self.quadratic, ceiling).powi(2)
    }

    /// A bound on the true objective, from one on the quadratic that was found at points below `ceiling`.
    pub fn lower(&self, bound: f64, ceiling: f64) -> f64 {
        (bound - self.below(ceiling)).max(self.quadratic.least)
    }
}

fn can_factorize(task: &Task, quadratic: &Quadratic) -> bool {
    let bytes = 8 * task.size().pow(2);
    quadratic.has_hessian() && task.size() <= LARGEST_SIZE && memory::spare(bytes as f64) >= 2 * bytes
}

/// The Hessian's diagonal, with the curvature that the limits add: within them, `Σ (v_i / limit_i)² ≤ size`.
fn stiffened(task: &Task, quadratic: &Quadratic) -> Vec<f64> {
    let by_limits =
        |it: &Actuator| quadratic.constant / (task.size() as f64 * it.strongest().max(1e-100).powi(2));
    quadratic.diagonal().zip(task.actuators.iter().cycle()).map(|(entry, it)| entry + by_limits(it)).collect()
}

/// `√((√c + √J)² + c)`: the most that the root of the stiffened form can be where the objective is below `ceiling`.
pub(crate) fn root_of_curvature(quadratic: &Quadratic, ceiling: f64) -> f64 {
    let uncontrolled = quadratic.constant.max(0.0).sqrt();
    (uncontrolled + (ceiling - quadratic.least).max(0.0).sqrt()).hypot(uncontrolled)
}

/// The largest `|v_i|` in the ellipsoid `vᵀM v ≤ 1`, which is `√(M⁻¹)_ii`. `None` if `M` is not positive definite.
fn half_widths(size: usize, entry: &dyn Fn(usize, usize) -> f64, monitor: &Monitor) -> Option<Vec<f64>> {
    let mut factor = Mat::from_fn(size, size, entry);
    if !cholesky_while(factor.as_mut(), &|| monitor.stop().is_none()) {
        return None;
    }
    let mut inverse = Mat::identity(size, size);
    solve_lower(factor.as_ref(), inverse.as_mut());
    Some((0..size).map(|i| dot(inverse.col_as_slice(i), inverse.col_as_slice(i)).sqrt()).collect())
}

impl Reach {
    fn new(task: &Task, quadratic: &Quadratic, weights: &ErrorWeights) -> Self {
        let mut reach = Self {
            constant: weights.constant,
            within_limits: 0.0,
            by_ridge: 0.0,
            by_curvature: f64::INFINITY,
        };
        let rows =
            weights.per_intensity.chunks(task.locations()).zip(quadratic.ridge.chunks(task.locations()));
        for (weights, ridges) in rows {
            let mut terms =
                Vec::from_iter(weights.iter().zip(&task.actuators).map(|(w, it)| w * it.strongest()));
            terms.sort_by(|a, b| b.total_cmp(a));
            reach.within_limits += terms.iter().take(task.budget.most()).sum::<f64>();
            let weighed = weights.iter().zip(ridges).filter(|(weight, _)| **weight > 0.0);
            reach.by_ridge += weighed.map(|(weight, ridge)| weight * weight / ridge).sum::<f64>();
        }
        Self { by_ridge: reach.by_ridge.sqrt(), ..reach }
    }

    fn below(self, quadratic: &Quadratic, ceiling: f64) -> f64 {
        let root = (ceiling - quadratic.least).max(0.0).sqrt();
        let by_curvature = self.by_curvature * root_of_curvature(quadratic, ceiling);
        // Where infinity meets zero the product is no number, which `min` passes over.
        self.constant + self.within_limits.min(self.by_ridge * root).min(by_curvature)
    }
}
