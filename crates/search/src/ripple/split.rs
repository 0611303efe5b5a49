//! What the bound hands to a tree.

use mipdeco_linalg::Mat;

use super::counts::CountExcess;
use super::intervals::IntervalExcess;
use super::paths::PathExcess;

/// `J ≥ bound + (v − centre)ᵀ·remainder·(v − centre) +` the parts' excesses, none of which is ever negative.
pub struct Split {
    /// The sum of all least values, less the allowance for rounding errors.
    pub bound: f64,
    /// Positive definite, in the intensities themselves.
    pub remainder: Mat<f64>,
    /// The intensities at which the remainder is least.
    pub centre: Vec<f64>,
    /// One an interval.
    pub intervals: Vec<IntervalExcess>,
    /// One a location. They include the cost of switching.
    pub paths: Vec<PathExcess>,
    /// By the last interval that they concern.
    pub counts: Vec<Vec<CountExcess>>,
}
