//! The QR factor of a least-squares problem that grows by one interval's rows at a time.

const LANES: usize = 4;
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
    #[inline(always)]
    pub fn reset(&mut self, count: usize, locations: usize) {
        (self.count, self.locations, self.groups) =
            (count, locations, (count + locations + 1).div_ceil(LANES));
        for (values, rows) in [(&mut self.rows, count), (&mut self.new_rows, locations)] {
            values.clear();
            values.resize(rows * self.groups, [0.0; LANES]);
        }
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        self.rows[index * self.groups..][..self.groups].as_flattened()
    }

    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [f64] {
        self.rows[index * self.groups..][..self.groups].as_flattened_mut()
    }

    /// The column of `q`.
    pub fn right(&self) -> usize {
        self.count + self.locations
    }

    #[inline(always)]
    pub fn add_to_new_rows(&mut self, column: usize, factor: f64, values: &[f64]) {
        let group = &mut self.new_rows[column / LANES * self.locations..];
        group.iter_mut().zip(values).for_each(|(lanes, value)| lanes[column % LANES] += factor * value);
    }

    /// Indices are locations, or their number for the right-hand side.
    #[inline(always)]
    pub fn residual_gram(&self, i: usize, j: usize) -> f64 {
        self.gram[i * (self.groups - self.count / LANES) * LANES + self.count % LANES + j]
    }

    /// Clears the chosen intensities' columns in the new rows, by one Householder reflection each.
    #[inline(always)]
    pub fn absorb_new_rows(&mut self) {
        let Self { count, locations, groups, rows, new_rows, reflector, .. } = self;
        reflector.resize(*locations, 0.0);
        for (column, row) in rows.chunks_exact_mut(*groups).enumerate().take(*count) {
            let (group, lane) = (column / LANES, column % LANES);
            let (row, new_rows) = (&mut row[group..], &mut new_rows[group * *locations..]);
            let (pivot, mut length) = (row[0][lane], 0.0);
            for (entry, lanes) in reflector.iter_mut().zip(&*new_rows) {
                *entry = lanes[lane];
                length += *entry * *entry;
            }
            let norm = (pivot * pivot + length).sqrt();
            let (head, scale) = (pivot + norm, (norm * (pivot + norm)).recip());
            for (top, below) in row.iter_mut().zip(new_rows.chunks_exact_mut(*locations)) {
                let mut along = top.map(|entry| head * entry);
                for (lanes, entry) in below.iter().zip(&*reflector) {
                    (0..LANES).for_each(|i| along[i] += entry * lanes[i]);
                }
                along = along.map(|along| scale * along);
                // With the sign turned, so that the pivot stays positive.
                (0..LANES).for_each(|i| top[i] = head * along[i] - top[i]);
                for (lanes, entry) in below.iter_mut().zip(&*reflector) {
                    (0..LANES).for_each(|i| lanes[i] -= entry * along[i]);
                }
            }
        }
        self.multiply_residuals();
    }

    #[inline(always)]
    fn multiply_residuals(&mut self) {
        let (count, locations) = (self.count, self.locations);
        self.gram.clear();
        for column in count..=count + locations {
            let own = &self.new_rows[column / LANES * locations..][..locations];
            for group in self.new_rows[count / LANES * locations..].chunks_exact(locations) {
                let mut sums = [0.0; LANES];
                for (own, lanes) in own.iter().zip(group) {
                    (0..LANES).for_each(|i| sums[i] += own[column % LANES] * lanes[i]);
                }
                self.gram.extend_from_slice(&sums);
            }
        }
    }
}
