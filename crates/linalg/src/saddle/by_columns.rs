//! faer's factorization one column at a time, which suits a factor without dense blocks.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky};
use faer::{Conj, MatMut, Par, Side};

use super::dense_front::SKIPPED_PIVOT;

pub struct ByColumns {
    /// Each pivot's.
    signs: Vec<i8>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl ByColumns {
    /// The pivots of the first `positive` columns are positive.
    pub fn new(symbolic: SymbolicCholesky<usize>, positive: usize) -> Self {
        let to_factorize = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        Self {
            signs: (0..symbolic.nrows()).map(|column| if column < positive { 1 } else { -1 }).collect(),
            factor: vec![0.0; symbolic.len_val()],
            scratch: MemBuffer::new(to_factorize.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))),
            symbolic,
        }
    }

    /// False if a pivot is not finite.
    pub fn factorize(&mut self, lower: SparseColMatRef<usize, f64>) -> bool {
        let regularization = LdltRegularization {
            dynamic_regularization_signs: Some(&self.signs),
            dynamic_regularization_delta: SKIPPED_PIVOT,
            dynamic_regularization_epsilon: SKIPPED_PIVOT.recip(),
        };
        let stack = MemStack::new(&mut self.scratch);
        let usual = Default::default();
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.factor,
                lower,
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
        let column = MatMut::from_column_major_slice_mut(right, self.signs.len(), 1);
        let stack = MemStack::new(&mut self.scratch);
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
    }
}
