//! A matrix whose last unknowns only follow the others, as the readings of sensors that lag do:
//!
//! ```text
//! ⎡ M  0 ⎤
//! ⎣ R  D ⎦   with D diagonal
//! ```
//!
//! It is never symmetric, but `M` may be, and is then far cheaper to factorize alone.

use mipdeco_core::{Result, Sparse};

use crate::Factorization;

/// A row of `R`, with its entry of `D`.
struct Follower {
    entries: Vec<(usize, f64)>,
    pivot: f64,
}

pub(crate) struct Bordered {
    /// Of `M`.
    leading: Factorization,
    /// The rows of `M`.
    size: usize,
    followers: Vec<Follower>,
}

impl Bordered {
    /// `symmetrizer` is that of `M`, and so gives its size. `None` if the matrix has another form.
    pub fn new(matrix: &Sparse, symmetrizer: &[f64]) -> Result<Option<Self>> {
        let size = symmetrizer.len();
        let follower = |row: usize| {
            let own = matrix.outer_view(row)?;
            let pivot = own.get(row).copied().filter(|&pivot| pivot != 0.0)?;
            let entries = own.iter().filter(|(column, _)| *column < size);
            Some(Follower { entries: entries.map(|(column, &value)| (column, value)).collect(), pivot })
        };
        let has_form = matrix.iter().all(|(_, (row, column))| column < size || column == row);
        let followers: Option<Vec<Follower>> = (size..matrix.rows()).map(follower).collect();
        let Some(followers) = followers.filter(|_| has_form) else { return Ok(None) };
        let starts = matrix.proper_indptr()[..=size].to_vec();
        let columns = matrix.indices()[..starts[size]].to_vec();
        let values = matrix.data()[..starts[size]].to_vec();
        let leading =
            Factorization::new(&Sparse::new((size, size), starts, columns, values), Some(symmetrizer))?;
        Ok(Some(Self { leading, size, followers }))
    }

    /// Solves with the matrix or its transpose, for columns that are stored one after another.
    pub fn solve(&self, columns: &mut [f64], transposed: bool) {
        let length = self.size + self.followers.len();
        if transposed {
            columns.chunks_mut(length).for_each(|column| self.eliminate_followers(column));
        }
        let mut heads = Vec::with_capacity(columns.len());
        columns.chunks(length).for_each(|column| heads.extend_from_slice(&column[..self.size]));
        self.leading.solve_all(&mut heads, transposed);
        for (column, head) in columns.chunks_mut(length).zip(heads.chunks(self.size)) {
            column[..self.size].copy_from_slice(head);
            if !transposed {
                self.substitute_followers(column);
            }
        }
    }

    fn substitute_followers(&self, column: &mut [f64]) {
        let (head, tail) = column.split_at_mut(self.size);
        for (value, Follower { entries, pivot }) in tail.iter_mut().zip(&self.followers) {
            let known: f64 = entries.iter().map(|&(index, entry)| entry * head[index]).sum();
            *value = (*value - known) / pivot;
        }
    }

    fn eliminate_followers(&self, column: &mut [f64]) {
        let (head, tail) = column.split_at_mut(self.size);
        for (value, Follower { entries, pivot }) in tail.iter_mut().zip(&self.followers) {
            *value /= pivot;
            entries.iter().for_each(|&(index, entry)| head[index] -= entry * *value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_the_matrix_and_its_transpose() {
        let values = vec![4.0, 1.0, 2.0, 6.0, -1.0, -3.0, 5.0];
        let matrix = Sparse::new((3, 3), vec![0, 2, 4, 7], vec![0, 1, 0, 1, 0, 1, 2], values);
        let factors = Bordered::new(&matrix, &[2.0, 1.0]).unwrap().unwrap();
        assert!(factors.leading.is_positive_definite());
        let products = [(false, [6.0, 14.0, 8.0, 4.0, 2.0, -1.0]), (true, [5.0, 4.0, 15.0, 4.0, 1.0, 0.0])];
        for (transposed, mut columns) in products {
            factors.solve(&mut columns, transposed);
            let solutions = [1.0, 2.0, 3.0, 1.0, 0.0, 0.0];
            assert!(columns.iter().zip(solutions).all(|(a, b)| (a - b).abs() < 1e-14), "{columns:?}");
        }
        assert!(Bordered::new(&matrix, &[2.0]).unwrap().is_none());
    }
}
