//! `L·D·Lᵀ` of a sparse symmetric matrix `[P Aᵀ; A −R]` with `P` and `R` positive definite. Such a *quasi-definite*
//! matrix needs no pivoting, so one analysis of its pattern serves all the values that an interior-point method gives it.

mod by_columns;
mod dense_front;
mod fronts;

use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use mipdeco_core::{Error, Result, memory};

use self::by_columns::ByColumns;
use self::fronts::Fronts;
use crate::sparse_cholesky::{analyse_for_least_fill, order_of};

/// Fronts pay from less fill on than faer's own supernodal method does.
const FOR_FRONTS: SupernodalThreshold = SupernodalThreshold(0.5);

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

enum Factor {
    Columns(Box<ByColumns>),
    Fronts(Box<Fronts>),
}

/// A quasi-definite matrix whose diagonal changes, with its latest factors.
pub struct Saddle {
    matrix: LowerTriangle,
    factor: Factor,
    /// Of the factor.
    entries: u64,
}

impl Saddle {
    /// The first `positive` columns are those of `P`.
    ///
    /// # Errors
    /// If the process has no room for the factor.
    pub fn new(matrix: LowerTriangle, positive: usize) -> Result<Self> {
        let failure = || Error::numerical("the interior-point method", "its matrix is too large to order");
        let symbolic = analyse_for_least_fill(matrix.pattern(), FOR_FRONTS).ok_or_else(failure)?;
        let entries = symbolic.len_val() as u64;
        memory::require(20.0 * entries as f64, "the relaxation", "time.steps or the states")?;
        let factor = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(supernodes) => Factor::Fronts(
                Fronts::new(matrix.pattern(), supernodes, order_of(&symbolic), positive).into(),
            ),
            SymbolicCholeskyRaw::Simplicial(_) => Factor::Columns(ByColumns::new(symbolic, positive).into()),
        };
        Ok(Self { matrix, factor, entries })
    }

    /// About the multiplications of a factorization and a few solves.
    pub fn work(&self) -> u64 {
        let entries = self.entries;
        let size = self.matrix.size().max(1) as u64;
        entries * (150 + entries / size) + 1500 * size
    }

    /// Factorizes with this diagonal. False if a pivot is not finite.
    #[must_use]
    pub fn factorize(&mut self, diagonal: &[f64]) -> bool {
        for (&start, &entry) in self.matrix.starts.iter().zip(diagonal) {
            self.matrix.values[start] = entry;
        }
        match &mut self.factor {
            Factor::Columns(factor) => {
                factor.factorize(SparseColMatRef::new(self.matrix.pattern(), &self.matrix.values))
            }
            Factor::Fronts(factor) => factor.factorize(&self.matrix.values),
        }
    }

    /// `right ← M⁻¹·right`.
    pub fn solve(&mut self, right: &mut [f64]) {
        match &mut self.factor {
            Factor::Columns(factor) => factor.solve(right),
            Factor::Fronts(factor) => factor.solve(right),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_undoes_a_product_at_any_thread_count() {
        let mut random = fastrand::Rng::with_seed(1);
        // From a diagonal matrix to one whose subtrees are shared out.
        for (size, entries) in [(1, 0), (7, 0), (9, 2), (60, 9), (900, 3), (3000, 1)] {
            let positive = size / 2;
            let mut matrix = LowerTriangle::default();
            for column in 0..size {
                let count = if column < positive { entries + 1 } else { 0 }.min(2 * entries);
                let mut rows = Vec::from_iter((0..count).map(|_| random.usize(positive..size)));
                rows.sort_unstable();
                rows.dedup();
                matrix.push_column(rows.into_iter().map(|row| (row, random.f64() - 0.5)));
            }
            let sign = |column: usize| if column < positive { 1.0 } else { -1.0 };
            let diagonal = Vec::from_iter((0..size).map(|column| sign(column) * (0.1 + random.f64())));
            let exact = Vec::from_iter((0..size).map(|_| random.f64()));
            let mut saddle = Saddle::new(matrix, positive).unwrap();
            let [alone, shared] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                assert!(pool.install(|| saddle.factorize(&diagonal)));
                let mut right = saddle.multiply(&diagonal, &exact);
                saddle.solve(&mut right);
                right
            });
            assert_eq!(alone, shared);
            assert!(alone.iter().zip(&exact).all(|(ours, exact)| (ours - exact).abs() < 1e-11), "{size}");
            assert!(!saddle.factorize(&vec![f64::NAN; size]));
        }
    }
}
