//! faer's sparse Cholesky factor `P·M·Pᵀ = L·Lᵀ`, with the ordering and the substitution that suit its size.

mod columns;
mod kernels;
mod panels;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};
use feral_metis::{CscPattern, metis_order};
use mipdeco_core::{Result, memory};

use self::columns::Columns;
use self::panels::Panels;

/// The most right-hand sides that share one pass over the factor.
pub const MOST_LANES: usize = 12;
/// A factor with more entries a row than this, and more in all, is a solid's. Those of plates stay below.
const SOLID_FILL: usize = 150;
const SOLID_ENTRIES: usize = 1 << 21;
/// A large matrix with this many entries a row is most likely a solid's, and gets both orderings side by side.
const LIKELY_SOLID_ROWS: usize = 20_000;
const LIKELY_SOLID_DEGREE: usize = 12;

pub enum Cholesky {
    Columns(Columns),
    Panels(Box<Panels>),
}

impl Cholesky {
    /// `None` if the matrix is not positive definite.
    pub fn new(matrix: SparseColMatRef<usize, f64>) -> Result<Option<Self>> {
        let Some(symbolic) = analyse_for_least_fill(matrix.symbolic(), SupernodalThreshold::AUTO) else {
            return Ok(None);
        };
        let is_solid = is_solid(&symbolic);
        if is_solid {
            memory::require(
                10.0 * symbolic.len_val() as f64,
                "the time step's factorization",
                "the number of nodes",
            )?;
        }
        let mut values = vec![0.0; symbolic.len_val()];
        let mut buffer =
            MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let stack = MemStack::new(&mut buffer);
        let plain = Default::default();
        if symbolic
            .factorize_numeric_llt(
                &mut values,
                matrix,
                Side::Lower,
                plain,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_err()
        {
            return Ok(None);
        }
        let order = order_of(&symbolic);
        Ok(Some(match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(_) if is_solid => {
                Self::Panels(Panels::new(symbolic, order, values).into())
            }
            _ => Self::Columns(Columns::new(&symbolic, order, &values)),
        }))
    }

    /// `columns ← M⁻¹·columns`.
    pub fn solve(&self, columns: &mut [f64]) {
        match self {
            Self::Columns(factor) => factor.solve(columns),
            Self::Panels(factor) => factor.solve(columns),
        }
    }
}

fn is_solid(symbolic: &SymbolicCholesky<usize>) -> bool {
    symbolic.len_val() > SOLID_ENTRIES.max(SOLID_FILL * symbolic.nrows())
}

/// By minimum degree, or for a solid by nested dissection if that is better. It reads the lower triangle.
pub fn analyse_for_least_fill(
    pattern: SymbolicSparseColMatRef<usize>,
    threshold: SupernodalThreshold,
) -> Option<SymbolicCholesky<usize>> {
    let size = pattern.nrows();
    let is_likely_solid = size >= LIKELY_SOLID_ROWS && pattern.row_idx().len() >= LIKELY_SOLID_DEGREE * size;
    let by_degree = || analyse(pattern, SymmetricOrdering::Amd, threshold);
    let (by_degree, early) = if is_likely_solid {
        rayon::join(by_degree, || dissected(pattern, threshold))
    } else {
        (by_degree(), None)
    };
    let by_degree = by_degree?;
    if !is_solid(&by_degree) {
        return Some(by_degree);
    }
    let by_dissection = early.or_else(|| dissected(pattern, threshold));
    Some(by_dissection.filter(|it| it.len_val() < by_degree.len_val()).unwrap_or(by_degree))
}

fn analyse(
    pattern: SymbolicSparseColMatRef<usize>,
    ordering: SymmetricOrdering<usize>,
    threshold: SupernodalThreshold,
) -> Option<SymbolicCholesky<usize>> {
    let settings =
        CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
    factorize_symbolic_cholesky(pattern, Side::Lower, ordering, settings).ok()
}

/// The row of the matrix that each row of the factor stands for.
pub fn order_of(symbolic: &SymbolicCholesky<usize>) -> Vec<usize> {
    symbolic.perm().map_or_else(|| (0..symbolic.nrows()).collect(), |order| order.arrays().0.to_vec())
}

/// Nested dissection takes longer than minimum degree, but leaves a solid's factor half the entries.
fn dissected(
    pattern: SymbolicSparseColMatRef<usize>,
    threshold: SupernodalThreshold,
) -> Option<SymbolicCholesky<usize>> {
    let size = pattern.nrows();
    // Stored zeros need not lie symmetrically.
    let mut neighbours = vec![Vec::new(); size];
    for column in 0..size {
        for row in pattern.row_idx_of_col(column).filter(|&row| row > column) {
            neighbours[row].push(column as i32);
            neighbours[column].push(row as i32);
        }
    }
    let mut starts = vec![0];
    for own in &neighbours {
        starts.push(starts[starts.len() - 1] + own.len() as i32);
    }
    let order = metis_order(&CscPattern::new(size, &starts, &neighbours.concat())?).ok()?;
    let order = Vec::from_iter(order.into_iter().map(|row| row as usize));
    let mut places = vec![0; size];
    order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
    analyse(pattern, SymmetricOrdering::Custom(PermRef::new_checked(&order, &places, size)), threshold)
}

#[cfg(test)]
mod tests {
    use mipdeco_core::Sparse;

    use super::*;
    use crate::multiply_sparse;

    #[test]
    fn a_solid_is_solved_alike_at_any_thread_count() {
        let side = 26;
        let mut random = fastrand::Rng::with_seed(1);
        let size = side * side * side;
        let mut entries = sprs::TriMat::new((size, size));
        for node in 0..size {
            entries.add_triplet(node, node, 6.1);
            for stride in [1, side, side * side].into_iter().filter(|stride| node / stride % side > 0) {
                let rate = -random.f64();
                entries.add_triplet(node, node - stride, rate);
                entries.add_triplet(node - stride, node, rate);
            }
        }
        let matrix: Sparse = entries.to_csr();
        let starts = matrix.proper_indptr();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        let factor = Cholesky::new(SparseColMatRef::new(pattern, matrix.data())).unwrap().unwrap();
        assert!(matches!(factor, Cholesky::Panels(_)));
        for count in [1, 3, 8, 13] {
            let exact = Vec::from_iter((0..count * size).map(|_| random.f64()));
            let [alone, shared] = [1, 3].map(|threads| {
                let mut columns = multiply_sparse(&matrix, &exact);
                rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap()
                    .install(|| factor.solve(&mut columns));
                columns
            });
            assert!(
                alone == shared && alone.iter().zip(&exact).all(|(ours, exact)| (ours - exact).abs() < 1e-13)
            );
        }
    }
}
