//! The scaling of the rows that makes `E` and `A` symmetric, if there is one.

use mipdeco_core::Sparse;

/// Asymmetry up to this share of a row's largest entry is rounding error from the assembly.
const NOISE: f64 = 1e-14;
/// A scaling that spans more, as strong convection gives, would cost more digits than symmetry is worth.
const WIDEST_SPAN: f64 = 1e6;

/// Positive `d` for which `diag(d)·M` is symmetric for both matrices.
pub(super) fn symmetrizer(matrices: [&Sparse; 2]) -> Option<Vec<f64>> {
    let fits = |scale: &Vec<f64>| matrices.iter().all(|matrix| is_symmetric(matrix, scale));
    Some(vec![1.0; matrices[0].rows()]).filter(fits).or_else(|| propagate(matrices).filter(fits))
}

fn is_symmetric(matrix: &Sparse, scale: &[f64]) -> bool {
    // In the transpose, the mirrored entries of a row lie together.
    let transposed = matrix.to_csc();
    matrix.outer_iterator().zip(transposed.outer_iterator()).enumerate().all(|(i, (row, column))| {
        let largest = row.data().iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let mirrored = |j: usize| scale[j] * column.get(j).copied().unwrap_or(0.0);
        row.iter().all(|(j, value)| (scale[i] * value - mirrored(j)).abs() <= NOISE * scale[i] * largest)
    })
}

/// The only candidate up to factors: `d[j] = d[i]·M[i,j]/M[j,i]` along a spanning forest.
fn propagate(matrices: [&Sparse; 2]) -> Option<Vec<f64>> {
    let mut scale = vec![0.0; matrices[0].rows()];
    let mut reached = std::collections::VecDeque::new();
    for root in 0..scale.len() {
        if scale[root] == 0.0 {
            scale[root] = 1.0;
            reached.push_back(root);
        }
        while let Some(i) = reached.pop_front() {
            for matrix in matrices {
                for (j, &value) in matrix.outer_view(i)?.iter() {
                    if scale[j] == 0.0 && value != 0.0 {
                        scale[j] = scale[i] * value / matrix.get(j, i)?;
                        if !(1.0 / WIDEST_SPAN..=WIDEST_SPAN).contains(&scale[j]) {
                            return None;
                        }
                        reached.push_back(j);
                    }
                }
            }
        }
    }
    Some(scale)
}
