//! What the bound hands to a tree.

use mipdeco_linalg::Mat;

use super::counts::CountExcess;
use super::intervals::IntervalExcess;
use super::paths::PathExcess;

/// `J ≥ bound + (v − centre)ᵀ·remainder·(v − centre) +` the parts' excesses, none of which is ever negative.
pub struct Split {
    pub bound: f64,
    pub remainder: Mat<f64>,
    pub centre: Vec<f64>,
    pub intervals: Vec<IntervalExcess>,
    /// One a location. They include the cost of switching.
    pub paths: Vec<PathExcess>,
    /// By the last interval that they concern.
    pub counts: Vec<Vec<CountExcess>>,
}
