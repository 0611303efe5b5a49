use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::cholesky::llt::factor::{LltParams, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_solve};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par, Spec};

/// Below this many multiplications a second thread costs more than it gains.
const TILE_WORK: usize = 1 << 25;
const TILE_SIDE: usize = 384;
/// Where faer's Cholesky stops halving. With its own 64, the search's many small ones take far longer.
const LEAF_SIDE: usize = 16;

/// Which part of a square result is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Every entry.
    Full,
    /// The lower triangle; the rest is left as it is.
    Lower,
}

/// `target += factor·left·right`.
pub fn multiply_add(target: MatMut<f64>, shape: Shape, factor: f64, left: MatRef<f64>, right: MatRef<f64>) {
    let (rows, columns) = target.shape();
    let is_tile = rows * columns * left.ncols() < TILE_WORK || rows.max(columns) <= TILE_SIDE;
    match shape {
        Shape::Full if is_tile => matmul(target, Accum::Add, left, right, factor, Par::Seq),
        Shape::Lower if is_tile => {
            let lower = BlockStructure::TriangularLower;
            let full = BlockStructure::Rectangular;
            triangular::matmul(target, lower, Accum::Add, left, full, right, full, factor, Par::Seq);
        }
        Shape::Full if rows < columns => {
            let ((first, second), parts) =
                (target.split_at_col_mut(columns / 2), right.split_at_col(columns / 2));
            rayon::join(
                || multiply_add(first, shape, factor, left, parts.0),
                || multiply_add(second, shape, factor, left, parts.1),
            );
        }
        Shape::Full => {
            let ((first, second), parts) = (target.split_at_row_mut(rows / 2), left.split_at_row(rows / 2));
            rayon::join(
                || multiply_add(first, shape, factor, parts.0, right),
                || multiply_add(second, shape, factor, parts.1, right),
            );
        }
        Shape::Lower => {
            let half = rows / 2;
            let (first, _, corner, second) = target.split_at_mut(half, half);
            let left = left.split_at_row(half);
            let right = right.split_at_col(half);
            rayon::join(
                || multiply_add(corner, Shape::Full, factor, left.1, right.0),
                || {
                    rayon::join(
                        || multiply_add(first, shape, factor, left.0, right.0),
                        || multiply_add(second, shape, factor, left.1, right.1),
                    )
                },
            );
        }
    }
}

/// `target = left·right`.
pub fn multiply(mut target: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    target.fill(0.0);
    multiply_add(target, Shape::Full, 1.0, left, right);
}

/// `left·right`, in a new matrix.
pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    multiply_add(result.as_mut(), Shape::Full, 1.0, left, right);
    result
}

/// `leftᵀ·right` for tall matrices whose product is known to be symmetric.
pub fn gram(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let (length, size) = left.shape();
    if length > 8 * size && length * size * size > TILE_WORK {
        let left = left.split_at_row(length / 2);
        let right = right.split_at_row(length / 2);
        let (first, second) = rayon::join(|| gram(left.0, right.0), || gram(left.1, right.1));
        return first + second;
    }
    let mut lower = Mat::zeros(size, size);
    multiply_add(lower.as_mut(), Shape::Lower, 1.0, left.transpose(), right);
    Mat::from_fn(size, size, |i, j| lower[(i.max(j), i.min(j))])
}

/// Copies the lower triangle of a square matrix, stored by columns, into its upper one.
pub fn mirror_lower(matrix: &mut [f64], size: usize) {
    mirror(MatMut::from_column_major_slice_mut(matrix, size, size));
}

fn mirror(mut matrix: MatMut<f64>) {
    let size = matrix.nrows();
    if size <= 32 {
        return (0..size).for_each(|j| (0..j).for_each(|i| matrix[(i, j)] = matrix[(j, i)]));
    }
    let (first, upper, lower, second) = matrix.split_at_mut(size / 2, size / 2);
    join_if(
        size > TILE_SIDE,
        || transpose(upper, lower.rb()),
        || join_if(size > TILE_SIDE, || mirror(first), || mirror(second)),
    );
}

/// Halves its way down to blocks that fit the cache.
fn transpose(target: MatMut<f64>, source: MatRef<f64>) {
    let (rows, columns) = target.shape();
    if rows.max(columns) <= 32 {
        // Columns far apart may share one cache set, so both sides are read or written a column at a time.
        let mut block = [[0.0; 32]; 32];
        for (copy, column) in block.iter_mut().zip(source.col_iter()) {
            copy.iter_mut().zip(column.iter()).for_each(|(copy, entry)| *copy = *entry);
        }
        for (j, column) in target.col_iter_mut().enumerate() {
            column.iter_mut().zip(&block).for_each(|(entry, copy)| *entry = copy[j]);
        }
        return;
    }
    let (targets, sources) = if rows > columns {
        (target.split_at_row_mut(rows / 2), source.split_at_col(rows / 2))
    } else {
        (target.split_at_col_mut(columns / 2), source.split_at_row(columns / 2))
    };
    join_if(rows > TILE_SIDE, || transpose(targets.0, sources.0), || transpose(targets.1, sources.1));
}

fn join_if(parallel: bool, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if parallel {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Overwrites the lower triangle of `A` with `L`, where `A = L·Lᵀ`. False if `A` is not positive definite.
#[must_use]
pub fn cholesky(matrix: MatMut<f64>) -> bool {
    cholesky_while(matrix, &|| true)
}

/// The same, but it gives up and returns false once `wanted` does, which it asks between panels.
#[must_use]
pub fn cholesky_while(mut matrix: MatMut<f64>, wanted: &dyn Fn() -> bool) -> bool {
    let mut params = Spec::<LltParams, f64>::default();
    params.recursion_threshold = LEAF_SIDE;
    loop {
        let width = matrix.nrows().min(TILE_SIDE);
        let (mut panel, _, mut below, mut rest) = matrix.split_at_mut(width, width);
        let mut buffer = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, params));
        let stack = MemStack::new(&mut buffer);
        let is_definite =
            cholesky_in_place(panel.rb_mut(), Default::default(), Par::Seq, stack, params).is_ok();
        if !is_definite || rest.nrows() == 0 || !wanted() {
            return is_definite && rest.nrows() == 0;
        }
        solve_lower(panel.rb(), below.rb_mut().transpose_mut());
        multiply_add(rest.rb_mut(), Shape::Lower, -1.0, below.rb(), below.rb().transpose());
        matrix = rest;
    }
}

/// `right ← L⁻¹·right`, reading the lower triangle alone.
pub fn solve_lower(lower: MatRef<f64>, right: MatMut<f64>) {
    let (rows, columns) = right.shape();
    if rows * rows * columns < TILE_WORK || columns <= TILE_SIDE / 2 {
        return triangular_solve::solve_lower_triangular_in_place(lower, right, Par::Seq);
    }
    let (first, second) = right.split_at_col_mut(columns / 2);
    rayon::join(|| solve_lower(lower, first), || solve_lower(lower, second));
}

/// `right ← U⁻¹·right`, reading the upper triangle alone.
pub fn solve_upper(upper: MatRef<f64>, right: MatMut<f64>) {
    triangular_solve::solve_upper_triangular_in_place(upper, right, Par::Seq);
}

/// `right ← (L·Lᵀ)⁻¹·right`.
pub fn cholesky_solve(lower: MatRef<f64>, right: &mut [f64]) {
    let mut column = MatMut::from_column_major_slice_mut(right, lower.nrows(), 1);
    solve_lower(lower, column.rb_mut());
    solve_upper(lower.transpose(), column);
}

/// The inverse of any square matrix. That of a singular one is not finite.
pub fn inverse(matrix: MatRef<f64>) -> Mat<f64> {
    faer::linalg::solvers::DenseSolveCore::inverse(&matrix.partial_piv_lu())
}

/// The lower triangle of `(L·Lᵀ)⁻¹`.
pub fn cholesky_inverse(lower: MatRef<f64>, inverse: MatMut<f64>) {
    let mut buffer = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(lower.nrows(), Par::Seq));
    llt::inverse::inverse(inverse, lower, Par::Seq, MemStack::new(&mut buffer));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiled_cholesky_solves_and_ignores_the_thread_count() {
        let size = 900;
        let mut random = fastrand::Rng::with_seed(1);
        let tall = Mat::from_fn(size + 100, size, |_, _| random.f64() - 0.5);
        let matrix = gram(tall.as_ref(), tall.as_ref());
        let solve = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut factor = matrix.clone();
                assert!(cholesky(factor.as_mut()));
                let mut row_sums: Vec<f64> = matrix.col_iter().map(|column| column.sum()).collect();
                cholesky_solve(factor.as_ref(), &mut row_sums);
                row_sums
            })
        };
        let ones = solve(1);
        assert!(ones.iter().all(|x| (x - 1.0).abs() < 1e-9));
        assert_eq!(ones, solve(3));
    }

    #[test]
    fn cholesky_refuses_an_indefinite_matrix() {
        assert!(!cholesky(Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { 2.0 }).as_mut()));
    }
}
