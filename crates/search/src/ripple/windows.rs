//! The objective about the relaxation, cut into windows of time that share no term.
//!
//! A short horizon is one window, and exact. A long one would make each step of the ascent too dear. There, with the
//! time-ordered factor, a window's rows are `K·r + V·u`, where `r` are the earlier rows. Each window borrows a small
//! share `α` of the earlier rows' squares and takes the least over them, which leaves `(V·u)ᵀ(I + K·α⁻¹·Kᵀ)⁻¹(V·u)`.

use std::ops::Range;

use mipdeco_core::Monitor;
use mipdeco_linalg::{Mat, Shape, cholesky, dot, multiply_add, product, solve_lower, solve_upper};

use super::features::Features;
use super::remainder::{Remainder, Window};
use crate::factor;
use crate::problem::Problem;

/// The share of each window's squares that all later ones borrow together.
const BORROWED: f64 = 0.01;
/// Makes a singular Hessian factorizable, as a share of its diagonal. The bound pays for it.
const JITTER: f64 = 1e-11;

/// At most the objective, on every schedule. `None` if a factorization fails, or the monitor says stop.
pub fn remainder(problem: &Problem, features: &Features) -> Option<Remainder> {
    let quadratic = problem.quadratic;
    let locations = problem.task.locations();
    let unit = |i: usize| features.unit(i);
    let v = Vec::from_iter(features.origin.iter().enumerate().map(|(i, origin)| origin * unit(i)));
    let half_gradient =
        Vec::from_iter((0..v.len()).map(|i| quadratic.linear[i] + dot(quadratic.column(i), &v)));
    let mut constant = quadratic.constant + dot(&quadratic.linear, &v) + dot(&half_gradient, &v);
    let entry = |i: usize, j: usize| quadratic.column(j)[i] * unit(i) * unit(j);
    let hessians = if features.windows.len() == 1 {
        vec![Mat::from_fn(v.len(), v.len(), entry)]
    } else {
        // No `|u|` exceeds 2.
        constant -= 4.0 * JITTER * (0..v.len()).map(|i| entry(i, i)).sum::<f64>();
        let raised = |i, j| entry(i, j) * if i == j { 1.0 + JITTER } else { 1.0 };
        let factor = factor::time_ordered(v.len(), raised, &problem.monitor)?;
        let of_window = |index| hessian_apart(&factor, &features.windows, index, &problem.monitor);
        (0..features.windows.len()).map(of_window).collect::<Option<_>>()?
    };
    let in_running_sums = |(hessian, range): (Mat<f64>, &Range<usize>)| {
        let size = range.len();
        // A running sum enters its own `u`, and with the opposite sign the next one.
        let step = |at: &dyn Fn(usize) -> f64, i: usize| {
            at(i) - if i + locations < size { at(i + locations) } else { 0.0 }
        };
        let slope = |i: usize| 2.0 * half_gradient[range.start + i] * unit(i);
        let lower = |i, j| if i < j { 0.0 } else { step(&|j| step(&|i| hessian[(i, j)], i), j) };
        Window {
            hessian: Mat::from_fn(size, size, lower),
            slope: (0..size).map(|i| step(&slope, i)).collect(),
        }
    };
    Some(Remainder {
        constant,
        windows: hessians.into_iter().zip(&features.windows).map(in_running_sums).collect(),
    })
}

/// The Hessian of one window, once it has taken the least over the earlier rows.
fn hessian_apart(
    factor: &Mat<f64>,
    windows: &[Range<usize>],
    index: usize,
    monitor: &Monitor,
) -> Option<Mat<f64>> {
    if monitor.stop().is_some() {
        return None;
    }
    let own = &windows[index];
    // `Kᵀ`, and from it `I + K·α⁻¹·Kᵀ`.
    let mut reach = factor.submatrix(own.start, 0, own.len(), own.start).transpose().to_owned();
    solve_upper(factor.submatrix(0, 0, own.start, own.start).transpose(), reach.as_mut());
    let mut spread = Mat::identity(own.len(), own.len());
    for (distance, earlier) in (1..).zip(windows[..index].iter().rev()) {
        // These shares sum to less than 1 over all distances.
        let share = 1.0 / f64::from(distance * (distance + 1));
        let rows = reach.subrows(earlier.start, earlier.len());
        multiply_add(spread.as_mut(), Shape::Lower, 1.0 / (BORROWED * share), rows.transpose(), rows);
    }
    if !cholesky(spread.as_mut()) {
        return None;
    }
    let mut rows = factor.submatrix(own.start, own.start, own.len(), own.len()).to_owned();
    solve_lower(spread.as_ref(), rows.as_mut());
    Some(product(rows.transpose(), rows.as_ref()) * (1.0 - BORROWED))
}
