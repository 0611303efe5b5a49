use mipdeco_core::Sparse;

use crate::{axpy, dot, multiply_sparse, scale_rows};

const MOST_ITERATIONS: usize = 80;

/// A test without a factorization, which finite elements' mass matrices pass. False says nothing.
///
/// While the curvature stays positive, conjugate gradients never shrink the residual's part along an eigenvector
/// whose eigenvalue is not positive. So if they take a scrambled vector down to rounding error, there is none.
pub fn is_plainly_definite(symmetric: &Sparse) -> bool {
    let scale = Vec::from_iter(
        (0..symmetric.rows()).map(|i| symmetric.get(i, i).map_or(f64::NAN, |it| it.sqrt().recip())),
    );
    let mut residual = Vec::from_iter((1..=scale.len()).map(|i| (i as f64).powf(1.7).sin()));
    let mut direction = residual.clone();
    let mut square = dot(&residual, &residual);
    for _ in 0..MOST_ITERATIONS {
        let mut scaled = direction.clone();
        scale_rows(&mut scaled, &scale);
        let mut applied = multiply_sparse(symmetric, &scaled);
        scale_rows(&mut applied, &scale);
        let curvature = dot(&direction, &applied);
        if curvature.is_nan() || curvature <= 1e-6 * dot(&direction, &direction) {
            return false;
        }
        axpy(&mut residual, -square / curvature, &applied);
        let before = std::mem::replace(&mut square, dot(&residual, &residual));
        if square < 1e-26 {
            return true;
        }
        direction
            .iter_mut()
            .zip(&residual)
            .for_each(|(direction, residual)| *direction = residual + square / before * *direction);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_negative_or_zero_eigenvalue_among_many_is_found() {
        // Pairs of states, of which one is coupled more strongly.
        let with = |strongest: f64| {
            let coupling =
                |row: usize| if row / 2 == 617 { strongest } else { 0.7 * (row / 2) as f64 / 1000.0 };
            let values = (0..2000)
                .flat_map(|row| if row % 2 == 0 { [1.0, coupling(row)] } else { [coupling(row), 1.0] });
            let columns = (0..2000).flat_map(|row| [row / 2 * 2, row / 2 * 2 + 1]);
            Sparse::new(
                (2000, 2000),
                (0..=2000).map(|row| 2 * row).collect(),
                columns.collect(),
                values.collect(),
            )
        };
        assert_eq!(
            [0.8, 1.0, 1.001, 3.0].map(|it| is_plainly_definite(&with(it))),
            [true, false, false, false]
        );
    }
}
