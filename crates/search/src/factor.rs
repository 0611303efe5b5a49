//! The time-ordered factor: `M = VᵀV` with `V` lower triangular, so that a row of `V` involves no later interval.

use mipdeco_core::Monitor;
use mipdeco_linalg::{Mat, MatMut, MatRef, cholesky_while, dot, solve_lower, solve_upper};

/// `None` if the matrix with the given entries is not positive definite, or the monitor says stop.
pub fn time_ordered(size: usize, entry: impl Fn(usize, usize) -> f64, monitor: &Monitor) -> Option<Mat<f64>> {
    if monitor.stop().is_some() {
        return None;
    }
    // Cholesky's factor of the matrix in reversed order.
    let reversed = |index: usize| size - 1 - index;
    let mut lower =
        Mat::from_fn(size, size, |i, j| if i >= j { entry(reversed(i), reversed(j)) } else { 0.0 });
    if !cholesky_while(lower.as_mut(), &|| monitor.stop().is_none()) {
        return None;
    }
    let mut factor = Mat::zeros(size, size);
    factor.copy_from_triangular_lower(lower.transpose().reverse_rows_and_cols());
    Some(factor)
}

/// `x ← V⁻ᵀ·x`.
pub fn solve_transposed(factor: MatRef<f64>, x: &mut [f64]) {
    solve_upper(factor.transpose(), MatMut::from_column_major_slice_mut(x, factor.nrows(), 1));
}

/// `x ← V⁻¹·x`.
pub fn solve(factor: MatRef<f64>, x: &mut [f64]) {
    solve_lower(factor, MatMut::from_column_major_slice_mut(x, factor.nrows(), 1));
}

/// An estimate from above of the largest `τ` for which `VᵀV − τ·P` is positive semidefinite, where `P` has the
/// given diagonal blocks. By power iteration from the vector that alternates in time, which is near the answer.
pub fn largest_shift(factor: MatRef<f64>, blocks: &[Mat<f64>]) -> f64 {
    const ITERATIONS: usize = 24;
    let width = factor.nrows() / blocks.len();
    let start =
        |i: usize| (1.0 + ((i * i) % 7) as f64) * if (i / width).is_multiple_of(2) { 1.0 } else { -1.0 };
    let mut x = Vec::from_iter((0..factor.nrows()).map(start));
    let mut growth = 1.0;
    for _ in 0..ITERATIONS {
        let length = dot(&x, &x).sqrt();
        x.iter_mut().for_each(|x| *x /= length);
        solve(factor, &mut x);
        let rows = blocks
            .iter()
            .zip(x.chunks(width))
            .flat_map(|(block, x)| (0..width).map(move |i| dot(block.col_as_slice(i), x)));
        x = rows.collect();
        solve_transposed(factor, &mut x);
        growth = dot(&x, &x).sqrt();
    }
    1.0 / growth
}
