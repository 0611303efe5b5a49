//! Minus the inverse of a symmetric matrix that gains and loses rows and columns, kept by Gauss–Jordan sweeps.

use mipdeco_linalg::{Mat, axpy, inverse, vectorized};

#[derive(Clone, Default)]
pub struct Tableau {
    /// `stride` entries for each row, of which the first `size` count.
    entries: Vec<f64>,
    stride: usize,
    size: usize,
}

/// A member's row of the tableau, or the one that an outsider would border it with.
pub struct Line {
    /// Absent for an outsider.
    pub position: Option<usize>,
    pub entries: Vec<f64>,
    pub diagonal: f64,
}

impl Tableau {
    /// `None` if the matrix is singular.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let (mut matrix, stride) = (Mat::zeros(size, size), size + 8);
        for (i, j) in (0..size).flat_map(|j| (j..size).map(move |i| (i, j))) {
            matrix[(i, j)] = entry(i, j);
            matrix[(j, i)] = matrix[(i, j)];
        }
        let (inverse, mut entries) = (inverse(matrix.as_ref()), vec![0.0; stride * stride]);
        for (i, row) in entries.chunks_mut(stride).take(size).enumerate() {
            row.iter_mut()
                .take(size)
                .enumerate()
                .for_each(|(j, it)| *it = -0.5 * (inverse[(i, j)] + inverse[(j, i)]));
        }
        entries.iter().all(|entry| entry.abs() < 1e14).then_some(Self { entries, stride, size })
    }

    fn row(&self, position: usize) -> &[f64] {
        &self.entries[position * self.stride..][..self.size]
    }

    pub fn diagonal(&self, position: usize) -> f64 {
        self.entries[position * (self.stride + 1)]
    }

    pub fn member(&self, position: usize) -> Line {
        Line {
            position: Some(position),
            entries: self.row(position).to_vec(),
            diagonal: self.diagonal(position),
        }
    }

    /// The inverse times a vector, and the work.
    pub fn solve(&self, right: &[f64]) -> (Vec<f64>, u64) {
        let (mut solution, mut work) = (vec![0.0; self.size], 0);
        vectorized(
            #[inline(always)]
            || {
                for (position, &entry) in right.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    axpy(&mut solution, -entry, self.row(position));
                    work += 20 + self.size as u64;
                }
            },
        );
        (solution, work)
    }

    /// Outsiders enter at the end, in order. Then members leave, the later one first, and the last takes each one's place.
    /// `coupling` is the entry between two lines.
    pub fn sweep(&mut self, lines: &[&Line], coupling: f64) {
        let (first, last) = (lines[0], lines[lines.len() - 1]);
        let determinant = first.diagonal * last.diagonal - coupling * coupling;
        let pivot = match lines {
            [only] => [[only.diagonal.recip(), 0.0], [0.0; 2]],
            _ => [[last.diagonal, -coupling], [-coupling, first.diagonal]]
                .map(|row| row.map(|it| it / determinant)),
        };
        let combined = pivot.map(|[a, b]| {
            Vec::from_iter(first.entries.iter().zip(&last.entries).map(|(p, q)| a * p + b * q))
        });
        let (size, stride) = (self.size, self.stride.max(1));
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in self.entries.chunks_mut(stride).take(size).enumerate() {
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
            self.push(&Vec::from_iter(
                combined[which].iter().copied().chain(beside_first).chain([-pivot[which][which]]),
            ));
        }
        leaving(lines).for_each(|position| self.swap_remove(position));
    }

    fn push(&mut self, row: &[f64]) {
        if self.size == self.stride {
            let stride = self.stride + self.stride / 4 + 8;
            let mut entries = vec![0.0; stride * stride];
            entries
                .chunks_mut(stride)
                .take(self.size)
                .enumerate()
                .for_each(|(i, new)| new[..self.size].copy_from_slice(self.row(i)));
            (self.entries, self.stride) = (entries, stride);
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

/// The positions of the members among the lines, in the order in which they leave.
pub fn leaving(lines: &[&Line]) -> impl Iterator<Item = usize> + use<> {
    let mut positions = Vec::from_iter(lines.iter().filter_map(|line| line.position));
    positions.sort_unstable();
    positions.into_iter().rev()
}
