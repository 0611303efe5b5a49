//! The dense matrix in which one supernode is eliminated.

use std::ops::Range;

use crate::axpy;

/// Takes the place of a pivot that has cancelled to the wrong sign. Its unknown then stays at 0, in any units.
pub const SKIPPED_PIVOT: f64 = 1e100;
/// The rows and columns of a tile, whose sums fit the registers.
const HEIGHT: usize = 8;
const WIDTH: usize = 4;

/// Its lower triangle counts. Tiles may reach beyond that, into entries that nothing else reads.
#[derive(Default)]
pub struct DenseFront {
    /// By columns.
    entries: Vec<f64>,
    size: usize,
    stride: usize,
    pivots: Vec<f64>,
    /// A tile's rows of `L·D`, for each eliminated column.
    factors: Vec<[f64; WIDTH]>,
}

impl DenseFront {
    #[inline(always)]
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.stride = size + HEIGHT;
        let length = self.stride * (size + WIDTH);
        self.entries.clear();
        self.entries.resize(length, 0.0);
    }

    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[column * self.stride + row]
    }

    /// Adds a lower triangle, whose rows and columns have these ascending places.
    #[inline(always)]
    pub fn add(&mut self, places: &[u32], mut triangle: &[f64]) {
        for (first, &place) in places.iter().enumerate() {
            let added;
            (added, triangle) = triangle.split_at(places.len() - first);
            let column = &mut self.entries[place as usize * self.stride..][..self.size];
            for (&row, value) in places[first..].iter().zip(added) {
                column[row as usize] += value;
            }
        }
    }

    /// Each from its diagonal down.
    #[inline(always)]
    pub fn append_columns(&self, columns: Range<usize>, to: &mut Vec<f64>) {
        for column in columns {
            to.extend_from_slice(&self.entries[column * self.stride..][column..self.size]);
        }
    }

    /// One column for each sign that its pivot must have. Those become `L`, with the inverse of `D` on the diagonal.
    /// False if a pivot is not finite.
    #[inline(always)]
    pub fn eliminate(&mut self, signs: &[f64]) -> bool {
        self.pivots.clear();
        for signs in signs.chunks(WIDTH) {
            let first = self.pivots.len();
            self.update(first, signs.len());
            for (column, &sign) in (first..).zip(signs) {
                self.pivot(column, sign, first + signs.len());
            }
        }
        for first in (signs.len()..self.size).step_by(WIDTH) {
            self.update(first, WIDTH);
        }
        self.pivots.iter().all(|pivot| pivot.is_finite())
    }

    /// Eliminates a column from the later ones before `end`.
    #[inline(always)]
    fn pivot(&mut self, column: usize, sign: f64, end: usize) {
        let (own, later) = self.entries[column * self.stride..].split_at_mut(self.stride);
        let own = &mut own[..self.size];
        let pivot =
            if sign * own[column] <= SKIPPED_PIVOT.recip() { sign * SKIPPED_PIVOT } else { own[column] };
        let inverse = pivot.recip();
        for (other, entries) in (column + 1..end).zip(later.chunks_mut(self.stride)) {
            axpy(&mut entries[other..self.size], -own[other] * inverse, &own[other..]);
        }
        own[column] = inverse;
        own[column + 1..].iter_mut().for_each(|entry| *entry *= inverse);
        self.pivots.push(pivot);
    }

    /// Takes `L·D·Lᵀ` of the eliminated columns from so many, no more than a tile's, that begin with `first`.
    #[inline(always)]
    fn update(&mut self, first: usize, count: usize) {
        if self.pivots.is_empty() {
            return;
        }
        let stride = self.stride;
        let (eliminated, rest) = self.entries.split_at_mut(first * stride);
        self.factors.clear();
        for (column, pivot) in eliminated.chunks_exact(stride).zip(&self.pivots) {
            let own = &column[first..first + WIDTH];
            self.factors.push(std::array::from_fn(|j| pivot * own[j]));
        }
        for top in (first..self.size).step_by(HEIGHT) {
            let mut sums = [[0.0; HEIGHT]; WIDTH];
            for (column, factors) in self.factors.iter().enumerate() {
                let own = &eliminated[column * stride + top..][..HEIGHT];
                for j in 0..WIDTH {
                    for i in 0..HEIGHT {
                        sums[j][i] += factors[j] * own[i];
                    }
                }
            }
            for (j, sums) in sums.iter().enumerate().take(count) {
                let entries = &mut rest[j * stride + top..][..HEIGHT];
                entries.iter_mut().zip(sums).for_each(|(entry, sum)| *entry -= sum);
            }
        }
    }
}
