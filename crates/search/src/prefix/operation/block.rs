//! The least-squares problem in one interval's chosen intensities, the earlier ones being at their best.

use mipdeco_core::Actuator;
use mipdeco_linalg::Mat;

use super::limits::Limited;
use super::squares::Squares;
use super::triangle::Triangle;

/// A linear term is folded into a square only if that moves its centre by less than this many ranges.
const FARTHEST_CENTRE: f64 = 1e3;
/// The share of its curvature in the rows that an intensity keeps, if the interval's own term takes more away.
const LEAST_CURVATURE: f64 = 0.1;

/// The interval costs `cost + ‖R·x − q‖²` in its free intensities `x`.
#[derive(Default)]
pub struct Block {
    /// With the free intensities at their best, their limits aside.
    pub cost: f64,
    /// The chosen locations whose intensity is free.
    pub free: Vec<Limited>,
    /// `[R | q]` by rows. It is kept flat, as a node solves one such tiny problem for each choice.
    factor: Vec<f64>,
}

impl Block {
    /// Those of `[R | q]`.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.factor.chunks(self.free.len() + 1)
    }

    /// For the locations in `set`, after the prefix whose triangle has this interval's rows worked in.
    #[inline(always)]
    pub fn solve(
        &mut self,
        squares: &Squares,
        actuators: &[Actuator],
        depth: usize,
        prefix: &Triangle,
        set: &[usize],
    ) {
        let locations = actuators.len();
        let first = depth * locations;
        let own = squares.blocks.get(depth);
        let slopes = &squares.slopes[first..];
        let curvature = |i, j| prefix.residual_gram(i, j) + own.map_or(0.0, |own: &Mat<f64>| own[(i, j)]);
        let fixed = || set.iter().filter(|&&l| actuators[l].is_fixed()).map(|&l| (l, actuators[l].max));
        let pull = |i: usize| {
            prefix.residual_gram(i, locations) - fixed().map(|(j, v)| v * curvature(i, j)).sum::<f64>()
        };
        self.cost = prefix.residual_gram(locations, locations) - squares.floors[depth];
        self.cost +=
            fixed().map(|(i, v)| v * (slopes[i] - prefix.residual_gram(i, locations) - pull(i))).sum::<f64>();
        self.free.clear();
        self.free.extend(
            set.iter()
                .filter(|&&l| !actuators[l].is_fixed())
                .map(|&l| Limited::new(first + l, &actuators[l])),
        );

        // Cholesky's factorization, which completes one square after another.
        let count = self.free.len();
        self.factor.clear();
        self.factor.resize(count * (count + 1), 0.0);
        for (place, &Limited { index, min, max, .. }) in self.free.iter().enumerate() {
            let i = index - first;
            let (above, row) = self.factor.split_at_mut(place * (count + 1));
            for column in place..=count {
                let entry =
                    self.free.get(column).map_or_else(|| pull(i), |other| curvature(i, other.index - first));
                row[column] =
                    entry - above.chunks(count + 1).map(|above| above[place] * above[column]).sum::<f64>();
            }
            // Without a term of its own, more curvature than the exact figure can come from rounding error alone.
            let least = if own.is_some() { LEAST_CURVATURE } else { f64::EPSILON };
            let pivot = row[place].max(least * prefix.residual_gram(i, i)).max(f64::MIN_POSITIVE);
            let mut slope = slopes[i];
            if own.is_some() {
                // Adds a multiple of `(x − min)·(x − max)`, which is never positive within the limits.
                slope -= (pivot - row[place]) * (min + max);
                self.cost += (pivot - row[place]) * min * max;
            }
            if slope.abs() < FARTHEST_CENTRE * pivot * (max - min) {
                row[count] -= 0.5 * slope;
            } else {
                self.cost += (slope * min).min(slope * max);
            }
            row[place] = pivot;
            let scale = pivot.sqrt().recip();
            row[place..=count].iter_mut().for_each(|entry| *entry *= scale);
            self.cost -= row[count] * row[count];
        }
    }

    /// What the limits of the last intensity add to the least cost.
    #[inline(always)]
    pub fn cost_of_limits(&self) -> f64 {
        let Some(free) = self.free.last() else { return 0.0 };
        let [.., pivot, right] = self.factor.as_slice() else { return 0.0 };
        (pivot * free.min - right).max(right - pivot * free.max).max(0.0).powi(2)
    }
}
