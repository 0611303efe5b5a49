//! Substitution column by column, with several right-hand sides in SIMD lanes.
//!
//! The factor of a plate's matrix has mostly tiny supernodes, on which a dense product each is several times slower.

use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymbolicCholeskyRaw};

use super::MOST_LANES;
use crate::vectorized;

pub struct Columns {
    /// The row of `M` that each row of `L` stands for.
    order: Vec<usize>,
    inverse_diagonal: Vec<f64>,
    /// The entries below the diagonal, by columns.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Columns {
    pub fn new(symbolic: &SymbolicCholesky<usize>, order: Vec<usize>, values: &[f64]) -> Self {
        let rows = Vec::with_capacity(values.len());
        let entries = Vec::with_capacity(values.len());
        let mut factor = Self { order, inverse_diagonal: Vec::new(), starts: vec![0], rows, values: entries };
        match symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(pattern) => {
                for span in pattern.col_ptr().windows(2).map(|ends| ends[0]..ends[1]) {
                    factor.push_column(pattern.row_idx()[span.clone()].iter().copied().zip(&values[span]));
                }
            }
            SymbolicCholeskyRaw::Supernodal(pattern) => {
                for node in
                    (0..pattern.n_supernodes()).map(|s| SupernodalLltRef::new(pattern, values).supernode(s))
                {
                    for (j, column) in node.val().col_iter().enumerate() {
                        let rows = (node.start()..node.start() + node.val().ncols())
                            .chain(node.pattern().iter().copied());
                        factor.push_column(rows.zip(column.iter()).skip(j));
                    }
                }
            }
        }
        factor
    }

    /// The diagonal entry comes first.
    fn push_column<'a>(&mut self, mut entries: impl Iterator<Item = (usize, &'a f64)>) {
        self.inverse_diagonal.extend(entries.next().map(|(_, diagonal)| diagonal.recip()));
        for (row, &value) in entries.filter(|(_, value)| **value != 0.0) {
            self.rows.push(row as u32);
            self.values.push(value);
        }
        self.starts.push(self.rows.len());
    }

    /// `columns ← M⁻¹·columns`, for at most [`MOST_LANES`] of them. A column's result does not depend on the others.
    pub fn solve(&self, columns: &mut [f64]) {
        match columns.len() / self.order.len() {
            0 => {}
            1 => self.solve_lanes::<1>(columns),
            2..=4 => self.solve_lanes::<4>(columns),
            5..=8 => self.solve_lanes::<8>(columns),
            _ => self.solve_lanes::<MOST_LANES>(columns),
        }
    }

    fn solve_lanes<const LANES: usize>(&self, columns: &mut [f64]) {
        let size = self.order.len();
        let gather =
            |&row: &usize| std::array::from_fn(|lane| columns.get(lane * size + row).copied().unwrap_or(0.0));
        let mut x: Vec<[f64; LANES]> = self.order.iter().map(gather).collect();
        vectorized(
            #[inline(always)]
            || self.substitute(&mut x),
        );
        for (&row, lanes) in self.order.iter().zip(&x) {
            columns[row..].iter_mut().step_by(size).zip(lanes).for_each(|(entry, value)| *entry = *value);
        }
    }

    #[inline(always)]
    fn substitute<const LANES: usize>(&self, x: &mut [[f64; LANES]]) {
        let below = |j: usize| {
            let span = self.starts[j]..self.starts[j + 1];
            self.rows[span.clone()].iter().zip(&self.values[span])
        };
        for (j, inverse) in self.inverse_diagonal.iter().enumerate() {
            x[j].iter_mut().for_each(|lane| *lane *= inverse);
            let own = x[j];
            for (&row, value) in below(j) {
                x[row as usize].iter_mut().zip(&own).for_each(|(lane, own)| *lane -= value * own);
            }
        }
        for (j, inverse) in self.inverse_diagonal.iter().enumerate().rev() {
            let mut own = x[j];
            // The nearest rows last, as they were finished last.
            for (&row, value) in below(j).rev() {
                own.iter_mut().zip(&x[row as usize]).for_each(|(own, lane)| *own -= value * lane);
            }
            own.iter_mut().for_each(|lane| *lane *= inverse);
            x[j] = own;
        }
    }
}
