//! `L·D·Lᵀ` of a sparse symmetric matrix `[P Aᵀ; A −R]` with `P` and `R` positive definite. Such a *quasi-definite*
//! matrix needs no pivoting, so one analysis of its pattern serves all the values that an interior-point method gives it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use mipdeco_core::{Error, Result, memory};

use crate::sparse_cholesky::analyse_for_least_fill;

/// Takes the place of a pivot that has cancelled to the wrong sign. Its unknown then stays at 0, in any units.
const SKIPPED_PIVOT: f64 = 1e100;

/// The lower triangle of a symmetric matrix, by columns. Each column starts with its diagonal entry.
#[derive(Default)]
pub struct LowerTriangle {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl LowerTriangle {
    /// Appends a column with a diagonal of 0. The entries `below` it come by ascending row.
    pub fn push_column(&mut self, below: impl IntoIterator<Item = (usize, f64)>) {
        if self.starts.is_empty() {
            self.starts.push(0);
        }
        for (row, value) in std::iter::once((self.size(), 0.0)).chain(below) {
            self.rows.push(row);
            self.values.push(value);
        }
        self.starts.push(self.rows.len());
    }

    fn size(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
    }
}

/// A quasi-definite matrix whose diagonal changes, with its latest factors.
pub struct Saddle {
    matrix: LowerTriangle,
    signs: Vec<i8>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl Saddle {
    /// The first `positive` columns are those of `P`.
    ///
    /// # Errors
    /// If the process has no room for the factor.
    pub fn new(matrix: LowerTriangle, positive: usize) -> Result<Self> {
        let failure = || Error::numerical("the interior-point method", "its matrix is too large to order");
        let symbolic = analyse_for_least_fill(matrix.pattern()).ok_or_else(failure)?;
        memory::require(10.0 * symbolic.len_val() as f64, "the relaxation", "time.steps or the states")?;
        let to_factorize = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        Ok(Self {
            signs: (0..matrix.size()).map(|column| if column < positive { 1 } else { -1 }).collect(),
            factor: vec![0.0; symbolic.len_val()],
            scratch: MemBuffer::new(to_factorize.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))),
            symbolic,
            matrix,
        })
    }

    /// About the multiplications of a factorization and a few solves.
    pub fn work(&self) -> u64 {
        let entries = self.factor.len() as u64;
        let size = self.matrix.size().max(1) as u64;
        entries * (150 + entries / size) + 1500 * size
    }

    /// Factorizes with this diagonal. False if a pivot is not finite.
    #[must_use]
    pub fn factorize(&mut self, diagonal: &[f64]) -> bool {
        for (&start, &entry) in self.matrix.starts.iter().zip(diagonal) {
            self.matrix.values[start] = entry;
        }
        let regularization = LdltRegularization {
            dynamic_regularization_signs: Some(&self.signs),
            dynamic_regularization_delta: SKIPPED_PIVOT,
            dynamic_regularization_epsilon: SKIPPED_PIVOT.recip(),
        };
        let matrix = SparseColMatRef::new(self.matrix.pattern(), &self.matrix.values);
        let stack = MemStack::new(&mut self.scratch);
        let usual = Default::default();
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.factor,
                matrix,
                Side::Lower,
                regularization,
                Par::Seq,
                stack,
                usual,
            )
            .is_ok()
    }

    /// `right ← M⁻¹·right`.
    pub fn solve(&mut self, right: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(right, self.matrix.size(), 1);
        let stack = MemStack::new(&mut self.scratch);
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
    }

    /// The product with the matrix that has this `diagonal`.
    pub fn multiply(&self, diagonal: &[f64], x: &[f64]) -> Vec<f64> {
        let LowerTriangle { starts, rows, values } = &self.matrix;
        let mut product = vec![0.0; x.len()];
        for (column, ends) in starts.windows(2).enumerate() {
            let below = ends[0] + 1..ends[1];
            let mut sum = diagonal[column] * x[column];
            for (&row, value) in rows[below.clone()].iter().zip(&values[below]) {
                sum += value * x[row];
                product[row] += value * x[column];
            }
            product[column] += sum;
        }
        product
    }
}
