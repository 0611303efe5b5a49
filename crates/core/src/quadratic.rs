use crate::Accuracy;

/// The objective with all states eliminated, switching aside: `J(v) = c + 2gᵀv + vᵀH v`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quadratic {
    /// `c`.
    pub constant: f64,
    /// `g`, one entry an interval and location.
    pub linear: Vec<f64>,
    /// `H`, dense, with both triangles filled. Empty if the `ridge` is all of it.
    pub hessian: Vec<f64>,
    /// The control cost's part of the diagonal of `H`. Without it `H` is still positive semidefinite.
    pub ridge: Vec<f64>,
    /// How far rounding errors may have moved `J`.
    pub accuracy: Accuracy,
    /// `J` is never below this. It is 0 for a sum of squares, and below that with negative prices in `g`.
    pub least: f64,
}

impl Quadratic {
    /// The number of intensities, which is the order of `H`.
    pub fn size(&self) -> usize {
        self.linear.len()
    }

    /// If not, only [`Self::value`] and the fields may be used.
    pub fn has_hessian(&self) -> bool {
        !self.hessian.is_empty()
    }

    /// A column of `H`, which is also its row.
    pub fn column(&self, index: usize) -> &[f64] {
        &self.hessian[index * self.size()..][..self.size()]
    }

    /// The diagonal of `H`, with the ridge.
    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.hessian.iter().step_by(self.size() + 1).copied()
    }

    /// `J(v)`, in a time that is quadratic in the number of nonzero intensities.
    pub fn value(&self, v: &[f64]) -> f64 {
        let support: Vec<usize> = (0..v.len()).filter(|&i| v[i] != 0.0).collect();
        let term = |&i: &usize| {
            if !self.has_hessian() {
                return v[i] * (2.0 * self.linear[i] + self.ridge[i] * v[i]);
            }
            let column = self.column(i);
            v[i] * (2.0 * self.linear[i] + support.iter().map(|&j| column[j] * v[j]).sum::<f64>())
        };
        // Cancellation can leave a sum of squares just below zero.
        (self.constant + support.iter().map(term).sum::<f64>()).max(self.least)
    }

    /// Values that differ by less than this count as tied. Bounds rely on [`Self::accuracy`], and not on it.
    pub fn noise(&self) -> f64 {
        1e-13 * self.constant
    }
}
