use std::sync::Arc;

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use mipdeco_core::{Error, Result, Sparse, Stepping};
use rayon::prelude::*;

use crate::bordered::Bordered;
use crate::scale_rows;
use crate::sparse_cholesky::{Cholesky, MOST_LANES};

/// The fewest multiplications that are worth handing to another thread.
const ENTRIES_A_THREAD: usize = 1 << 16;
const ROWS_A_THREAD: usize = 1 << 14;

/// `first + factor·second`.
pub fn combine(first: &Sparse, factor: f64, second: &Sparse) -> Sparse {
    if factor == 0.0 { first.clone() } else { first + &second.map(|value| factor * value) }
}

/// `target += factor·matrix·x`.
pub fn multiply_sparse_add(target: &mut [f64], factor: f64, matrix: &Sparse, x: &[f64]) {
    let starts = matrix.proper_indptr();
    for (target, span) in target.iter_mut().zip(starts.windows(2).map(|ends| ends[0]..ends[1])) {
        let entries = matrix.indices()[span.clone()].iter().zip(&matrix.data()[span]);
        *target += factor * entries.map(|(&j, value)| value * x[j]).sum::<f64>();
    }
}

/// `matrix·x`, where `x` holds one column after another.
pub fn multiply_sparse(matrix: &Sparse, x: &[f64]) -> Vec<f64> {
    let (rows, length) = matrix.shape();
    let mut result = vec![0.0; x.len() / length * rows];
    if matrix.nnz() * (x.len() / length) < ENTRIES_A_THREAD {
        result
            .chunks_mut(rows)
            .zip(x.chunks(length))
            .for_each(|(target, x)| multiply_sparse_add(target, 1.0, matrix, x));
    } else if x.len() == length {
        result.par_chunks_mut(ROWS_A_THREAD).enumerate().for_each(|(part, target)| {
            multiply_rows::<1>(matrix, part * ROWS_A_THREAD, x.as_chunks().0, target);
        });
    } else {
        result.par_chunks_mut(4 * rows).zip(x.par_chunks(4 * length)).for_each(|(target, x)| {
            // Side by side, four columns share each look at a scattered entry.
            let lanes = |row| std::array::from_fn(|lane| x.get(lane * length + row).copied().unwrap_or(0.0));
            multiply_rows::<4>(matrix, 0, &Vec::from_iter((0..length).map(lanes)), target);
        });
    }
    result
}

/// Fills `target` with the rows from `first` on, for as many columns as it holds.
fn multiply_rows<const N: usize>(matrix: &Sparse, first: usize, x: &[[f64; N]], target: &mut [f64]) {
    let starts = matrix.proper_indptr();
    let rows = target.len().min(matrix.rows());
    for (row, ends) in starts[first..].windows(2).take(rows).enumerate() {
        let mut sums = [0.0; N];
        for (&column, value) in
            matrix.indices()[ends[0]..ends[1]].iter().zip(&matrix.data()[ends[0]..ends[1]])
        {
            sums.iter_mut().zip(x[column]).for_each(|(sum, x)| *sum += value * x);
        }
        target[row..].iter_mut().step_by(rows).zip(sums).for_each(|(target, sum)| *target = sum);
    }
}

enum Factors {
    /// The inverse of each entry.
    Diagonal(Vec<f64>),
    /// Of `diag(scale)·M`.
    Cholesky {
        factor: Cholesky,
        scale: Vec<f64>,
    },
    /// Of `Mᵀ`, whose columns are the stored rows of `M`.
    Lu(Box<Lu<usize, f64>>),
    Bordered(Box<Bordered>),
}

/// Solves `M x = b` for a square sparse matrix.
pub struct Factorization {
    size: usize,
    factors: Factors,
}

impl Factorization {
    /// Cholesky if `diag(symmetrizer)·matrix` is positive definite, else LU with pivoting. A shorter symmetrizer
    /// leaves out last unknowns that only follow the others.
    ///
    /// # Errors
    ///
    /// [`Error::Numerical`] if the matrix is singular.
    pub fn new(matrix: &Sparse, symmetrizer: Option<&[f64]>) -> Result<Self> {
        let size = matrix.rows();
        let singular = || Error::numerical("the time step", "its matrix is singular");
        let starts = matrix.proper_indptr();
        if matrix.nnz() == size && matrix.iter().all(|(&value, (i, j))| i == j && value != 0.0) {
            return Ok(Self {
                size,
                factors: Factors::Diagonal(matrix.data().iter().map(|value| value.recip()).collect()),
            });
        }
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        if let Some(scale) = symmetrizer.filter(|scale| scale.len() < size) {
            if let Some(bordered) = Bordered::new(matrix, scale)? {
                return Ok(Self { size, factors: Factors::Bordered(Box::new(bordered)) });
            }
        } else if let Some(scale) = symmetrizer {
            let scaled: Vec<f64> = matrix.iter().map(|(value, (row, _))| scale[row] * value).collect();
            if let Some(factor) = Cholesky::new(SparseColMatRef::new(pattern, &scaled))? {
                return Ok(Self { size, factors: Factors::Cholesky { factor, scale: scale.to_vec() } });
            }
        }
        let factor = SparseColMatRef::new(pattern, matrix.data()).sp_lu().map_err(|_| singular())?;
        let factorization = Self { size, factors: Factors::Lu(Box::new(factor)) };
        // LU reports only a singular pattern. A zero pivot shows in a solution.
        let mut probe = vec![1.0; size];
        factorization.solve(&mut probe);
        if probe.iter().all(|x| x.is_finite()) { Ok(factorization) } else { Err(singular()) }
    }

    /// Of a time step's implicit matrix. If that never changes, all stages share one.
    ///
    /// # Errors
    ///
    /// As [`Self::new`].
    pub fn of_step(stepping: &Stepping, step: usize) -> Result<Arc<Self>> {
        type Kept = ((Sparse, Option<Vec<f64>>), Arc<Factorization>);
        let dynamics = stepping.dynamics;
        let given = (stepping.implicit(step), stepping.symmetrizer(step));
        if let Some(kept) = dynamics.factors.get::<Kept>().filter(|kept| kept.0 == given) {
            return Ok(Arc::clone(&kept.1));
        }
        let factors = Arc::new(Self::new(&given.0, given.1.as_deref())?);
        if dynamics.operator.is_constant() {
            dynamics.factors.set::<Kept>(Arc::new((given, Arc::clone(&factors))));
        }
        Ok(factors)
    }

    /// Whether the matrix was found positive definite after scaling by the symmetrizer.
    pub fn is_positive_definite(&self) -> bool {
        match &self.factors {
            Factors::Diagonal(diagonal) => diagonal.iter().all(|&value| value > 0.0),
            Factors::Cholesky { .. } => true,
            Factors::Lu(_) | Factors::Bordered(_) => false,
        }
    }

    /// `columns ← M⁻¹·columns`, which are stored one after another.
    pub fn solve(&self, columns: &mut [f64]) {
        self.solve_all(columns, false);
    }

    /// `columns ← M⁻ᵀ·columns`.
    pub fn solve_transposed(&self, columns: &mut [f64]) {
        self.solve_all(columns, true);
    }

    pub(crate) fn solve_all(&self, columns: &mut [f64], transposed: bool) {
        let count = columns.len() / self.size;
        let lanes = match self.factors {
            Factors::Cholesky { factor: Cholesky::Panels(_), .. } | Factors::Bordered(_) => count.max(1),
            Factors::Cholesky { .. } => {
                count.div_ceil(rayon::current_num_threads()).next_multiple_of(4).clamp(4, MOST_LANES)
            }
            // faer's rounding errors depend on the number of columns, so that must not depend on the threads.
            _ => MOST_LANES / 2,
        };
        let pass = self.size * lanes;
        if columns.len() <= pass {
            self.solve_pass(columns, transposed);
        } else {
            columns.par_chunks_mut(pass).for_each(|columns| self.solve_pass(columns, transposed));
        }
    }

    fn solve_pass(&self, columns: &mut [f64], transposed: bool) {
        let count = columns.len() / self.size;
        match &self.factors {
            Factors::Diagonal(inverse) => scale_rows(columns, inverse),
            Factors::Cholesky { factor, scale } => {
                if !transposed {
                    scale_rows(columns, scale);
                }
                factor.solve(columns);
                if transposed {
                    scale_rows(columns, scale);
                }
            }
            Factors::Bordered(bordered) => bordered.solve(columns, transposed),
            Factors::Lu(factor) => {
                let view = MatMut::from_column_major_slice_mut(columns, self.size, count);
                if transposed { factor.solve_in_place(view) } else { factor.solve_transpose_in_place(view) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sparse(rows: [[f64; 2]; 2]) -> Sparse {
        Sparse::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], rows.concat())
    }

    #[test]
    fn both_factorizations_solve_a_matrix_and_its_transpose() {
        let matrix = sparse([[4.0, 1.0], [2.0, 6.0]]);
        for symmetrizer in [None, Some([2.0, 1.0].as_slice())] {
            let factorization = Factorization::new(&matrix, symmetrizer).unwrap();
            assert_eq!(factorization.is_positive_definite(), symmetrizer.is_some());
            let mut plain = [6.0, 14.0];
            let mut transposed = [8.0, 13.0];
            factorization.solve(&mut plain);
            factorization.solve_transposed(&mut transposed);
            assert!([plain, transposed].iter().all(|x| (x[0] - 1.0).abs() + (x[1] - 2.0).abs() < 1e-14));
        }
    }

    #[test]
    fn a_singular_matrix_is_an_error() {
        assert!(Factorization::new(&sparse([[1.0, 2.0], [2.0, 4.0]]), None).is_err());
    }
}
