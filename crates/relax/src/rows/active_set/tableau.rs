//! Minus the inverse of a symmetric matrix that gains and loses rows and columns, kept by Gauss–Jordan sweeps.

use mipdeco_linalg::{Mat, axpy, inverse, vectorized};

/// An inverse with larger entries has lost digits that matter, and one with far larger ones is that of a singular matrix.
const LARGE: f64 = 1e4;
const SINGULAR: f64 = 1e14;

#[derive(Clone, Default)]
pub struct Tableau {
    /// `stride` entries for each row, of which the first `size` count.
    entries: Vec<f64>,
    stride: usize,
    size: usize,
    /// The largest on the diagonal since the matrix was last inverted afresh.
    largest: f64,
}

/// A row of the tableau, or the one that an outsider would border it with.
pub struct Line {
    /// Absent for an outsider.
    pub position: Option<usize>,
    pub entries: Vec<f64>,
    pub diagonal: f64,
}

impl Tableau {
    /// `None` if the matrix is singular.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut matrix = Mat::zeros(size, size);
        for (i, j) in (0..size).flat_map(|j| (j..size).map(move |i| (i, j))) {
            matrix[(i, j)] = entry(i, j);
            matrix[(j, i)] = matrix[(i, j)];
        }
        let inverse = inverse(matrix.as_ref());
        let stride = size + 8;
        let mut entries = vec![0.0; stride * stride];
        for (i, row) in entries.chunks_mut(stride).take(size).enumerate() {
            for (j, entry) in row.iter_mut().take(size).enumerate() {
                *entry = -0.5 * (inverse[(i, j)] + inverse[(j, i)]);
            }
        }
        let is_regular = entries.iter().all(|entry| entry.abs() < SINGULAR);
        let mut tableau = Self { entries, stride, size, largest: 0.0 };
        tableau.note_largest();
        is_regular.then_some(tableau)
    }

    fn note_largest(&mut self) {
        self.largest =
            (0..self.size).map(|position| self.diagonal(position).abs()).fold(self.largest, f64::max);
    }

    pub fn has_had_large_entries(&self) -> bool {
        self.largest > LARGE
    }

    pub fn row(&self, position: usize) -> &[f64] {
        &self.entries[position * self.stride..][..self.size]
    }

    pub fn diagonal(&self, position: usize) -> f64 {
        self.entries[position * (self.stride + 1)]
    }

    /// The inverse times a vector. It adds its multiplications to `work`.
    pub fn solve(&self, right: &[f64], work: &mut u64) -> Vec<f64> {
        let mut solution = vec![0.0; self.size];
        vectorized(
            #[inline(always)]
            || {
                for (position, &entry) in right.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    axpy(&mut solution, -entry, self.row(position));
                    *work += 20 + self.size as u64;
                }
            },
        );
        solution
    }

    /// Outsiders enter at the end, in order. Then the others leave, the later one first, and the last takes each one's
    /// place. `coupling` is the entry between two lines.
    pub fn sweep(&mut self, lines: &[&Line], coupling: f64) {
        let first = lines[0];
        let last = lines[lines.len() - 1];
        let determinant = first.diagonal * last.diagonal - coupling * coupling;
        let pivot = match lines {
            [only] => [[only.diagonal.recip(), 0.0], [0.0; 2]],
            _ => [[last.diagonal, -coupling], [-coupling, first.diagonal]]
                .map(|row| row.map(|it| it / determinant)),
        };
        let combined = pivot.map(|[a, b]| {
            Vec::from_iter(first.entries.iter().zip(&last.entries).map(|(p, q)| a * p + b * q))
        });
        let size = self.size;
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in self.entries.chunks_mut(self.stride.max(1)).take(size).enumerate() {
                    for (line, factors) in
                        lines.iter().zip(&combined).filter(|(_, factors)| factors[i] != 0.0)
                    {
                        axpy(&mut row[..size], -factors[i], &line.entries);
                    }
                }
            },
        );
        for (which, _) in lines.iter().enumerate().filter(|(_, line)| line.position.is_none()) {
            let beside_first = (self.size > size).then_some(-pivot[which][0]);
            let row = combined[which].iter().copied().chain(beside_first).chain([-pivot[which][which]]);
            self.push(&Vec::from_iter(row));
        }
        leaving(lines).for_each(|position| self.swap_remove(position));
        self.note_largest();
    }

    fn push(&mut self, row: &[f64]) {
        if self.size == self.stride {
            let stride = self.stride + self.stride / 4 + 8;
            let mut entries = vec![0.0; stride * stride];
            for (position, wider) in entries.chunks_mut(stride).take(self.size).enumerate() {
                wider[..self.size].copy_from_slice(self.row(position));
            }
            self.entries = entries;
            self.stride = stride;
        }
        self.size += 1;
        self.set(self.size - 1, row);
    }

    fn set(&mut self, position: usize, row: &[f64]) {
        for (other, &entry) in row.iter().enumerate() {
            self.entries[position * self.stride + other] = entry;
            self.entries[other * self.stride + position] = entry;
        }
    }

    fn swap_remove(&mut self, position: usize) {
        let mut last = self.row(self.size - 1).to_vec();
        last.swap_remove(position);
        self.size -= 1;
        if position < self.size {
            self.set(position, &last);
        }
    }
}

/// The positions of the lines that are in the tableau, in the order in which they leave.
pub fn leaving(lines: &[&Line]) -> impl Iterator<Item = usize> + use<> {
    let mut positions = Vec::from_iter(lines.iter().filter_map(|line| line.position));
    positions.sort_unstable();
    positions.into_iter().rev()
}
