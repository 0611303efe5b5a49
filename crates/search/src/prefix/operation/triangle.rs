//! The QR factor of a least-squares problem that grows by one interval's rows at a time.

use pulp::{Arch, Simd, WithSimd};

/// Columns in a group: a whole number of SIMD registers on any processor.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// `[R | X | q]`: a row for each chosen intensity, and columns for those, for each location of the next
/// interval, and for the right-hand side.
#[derive(Clone, Default)]
pub struct Triangle {
    count: usize,
    locations: usize,
    /// Groups of columns in a row.
    groups: usize,
    rows: Vec<Lanes>,
    /// The next interval's rows, one group of columns after another.
    new_rows: Vec<Lanes>,
    /// The inner products of what is left of them in the columns of `X` and `q`.
    gram: Vec<f64>,
    reflector: Vec<f64>,
}

impl Triangle {
    /// All zeros, for `count` chosen intensities.
    #[inline(always)]
    pub fn reset(&mut self, count: usize, locations: usize) {
        self.count = count;
        self.locations = locations;
        self.groups = (count + locations + 1).div_ceil(LANES);
        for (values, rows) in [(&mut self.rows, count), (&mut self.new_rows, locations)] {
            values.clear();
            values.resize(rows * self.groups, [0.0; LANES]);
        }
    }

    /// A chosen intensity's row, padded to whole groups of columns.
    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        self.rows[index * self.groups..][..self.groups].as_flattened()
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [f64] {
        self.rows[index * self.groups..][..self.groups].as_flattened_mut()
    }

    /// The column of `q`.
    pub fn right(&self) -> usize {
        self.count + self.locations
    }

    /// Adds `factor·values` to one column of the next interval's rows.
    #[inline(always)]
    pub fn add_to_new_rows(&mut self, column: usize, factor: f64, values: &[f64]) {
        let group = &mut self.new_rows[column / LANES * self.locations..];
        group.iter_mut().zip(values).for_each(|(lanes, value)| lanes[column % LANES] += factor * value);
    }

    /// The inner product of two columns of what is left of the new rows.
    /// Indices are locations, or their number for the right-hand side.
    #[inline(always)]
    pub fn residual_gram(&self, i: usize, j: usize) -> f64 {
        self.gram[i * (self.groups - self.count / LANES) * LANES + self.count % LANES + j]
    }

    /// Clears the chosen intensities' columns in the new rows, by one Householder reflection each.
    pub fn absorb_new_rows(&mut self) {
        Arch::new().dispatch(Absorb(self));
    }

    #[inline(always)]
    fn reflect<S: Simd>(&mut self, simd: S) {
        let Self { count, locations, groups, rows, new_rows, reflector, .. } = self;
        reflector.resize(*locations, 0.0);
        for (column, row) in rows.chunks_exact_mut(*groups).enumerate().take(*count) {
            let group = column / LANES;
            let lane = column % LANES;
            let row = &mut row[group..];
            let new_rows = &mut new_rows[group * *locations..];
            let pivot = row[0][lane];
            let mut length = 0.0;
            for (entry, lanes) in reflector.iter_mut().zip(&*new_rows) {
                *entry = lanes[lane];
                length += *entry * *entry;
            }
            let norm = (pivot * pivot + length).sqrt();
            let head = pivot + norm;
            let scale = -(norm * head).recip();
            for (top, below) in row.iter_mut().zip(new_rows.chunks_exact_mut(*locations)) {
                let mut sums = [0.0; LANES];
                add_scaled(simd, &mut sums, head, top);
                for (lanes, &entry) in below.iter().zip(&*reflector) {
                    add_scaled(simd, &mut sums, entry, lanes);
                }
                let mut along = [0.0; LANES];
                add_scaled(simd, &mut along, scale, &sums);
                add_scaled(simd, top, head, &along);
                // The sign is turned, so that the pivot stays positive.
                top.iter_mut().for_each(|entry| *entry = -*entry);
                for (lanes, &entry) in below.iter_mut().zip(&*reflector) {
                    add_scaled(simd, lanes, entry, &along);
                }
            }
        }
    }

    #[inline(always)]
    fn multiply_residuals<S: Simd>(&mut self, simd: S) {
        let Self { count, locations, .. } = *self;
        self.gram.clear();
        for column in count..=count + locations {
            let own = &self.new_rows[column / LANES * locations..][..locations];
            for group in self.new_rows[count / LANES * locations..].chunks_exact(locations) {
                let mut sums = [0.0; LANES];
                for (own, lanes) in own.iter().zip(group) {
                    add_scaled(simd, &mut sums, own[column % LANES], lanes);
                }
                self.gram.extend_from_slice(&sums);
            }
        }
    }
}

struct Absorb<'a>(&'a mut Triangle);

impl WithSimd for Absorb<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.0.reflect(simd);
        self.0.multiply_residuals(simd);
    }
}

/// In explicit SIMD, since the compiler would vectorize across the rows, with a shuffle for each.
#[inline(always)]
fn add_scaled<S: Simd>(simd: S, sums: &mut Lanes, factor: f64, lanes: &Lanes) {
    for (sum, &lane) in S::as_mut_simd_f64s(sums).0.iter_mut().zip(S::as_simd_f64s(lanes).0) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), lane, *sum);
    }
}
