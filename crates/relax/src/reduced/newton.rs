//! The step to the minimum on a face's affine hull.

use mipdeco_core::Quadratic;
use mipdeco_linalg::{MatMut, MatRef, cholesky_solve, cholesky_while};
use rayon::prelude::*;

use super::face::Direction;

/// Makes a singular Hessian factorizable. It damps the step and does not move the optimum.
const LEAST_DAMPING: f64 = 1e-14;
const COLUMNS_A_THREAD: usize = 256;

/// `None` only if the Hessian is far from positive semidefinite, or the step is no longer `wanted`.
pub fn step(
    quadratic: &Quadratic,
    directions: &[Direction],
    gradient: &[f64],
    metric: &[f64],
    wanted: &dyn Fn() -> bool,
) -> Option<Vec<f64>> {
    let count = directions.len();
    let mut step = vec![0.0; gradient.len()];
    if count == 0 {
        return Some(step);
    }
    let along =
        |x: &[f64], direction: &Direction| x[direction.index] - direction.ratio * x[direction.partner];
    let mut factor = vec![0.0; count * count];
    let dampings = std::iter::successors(Some(LEAST_DAMPING), |damping| Some(100.0 * damping)).take(8);
    dampings.take_while(|_| wanted()).find(|damping| {
        let fill = |(j, column): (usize, &mut [f64])| {
            let Direction { index, partner, ratio } = directions[j];
            let own = quadratic.column(index);
            let other = quadratic.column(partner);
            let entries = column[j..].iter_mut().zip(&directions[j..]);
            if ratio == 0.0 {
                entries.for_each(|(entry, direction)| *entry = along(own, direction));
            } else {
                entries.for_each(|(entry, direction)| {
                    *entry = along(own, direction) - ratio * along(other, direction)
                });
            }
            column[j] += damping * (metric[index] + ratio * ratio * metric[partner]);
        };
        if count > COLUMNS_A_THREAD {
            factor.par_chunks_mut(count).enumerate().for_each(fill);
        } else {
            factor.chunks_mut(count).enumerate().for_each(fill);
        }
        cholesky_while(MatMut::from_column_major_slice_mut(&mut factor, count, count), wanted)
    })?;
    let mut lengths: Vec<f64> =
        directions.iter().map(|direction| -0.5 * along(gradient, direction)).collect();
    cholesky_solve(MatRef::from_column_major_slice(&factor, count, count), &mut lengths);
    for (direction, length) in directions.iter().zip(lengths) {
        step[direction.index] += length;
        step[direction.partner] -= direction.ratio * length;
    }
    Some(step)
}
