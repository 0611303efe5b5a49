//! When the search ends.

use mipdeco_core::Quadratic;

/// No bound in double precision is exact, so a smaller gap is sought, but this one is accepted.
const LEAST_GAP: f64 = 1e-8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The search ends once `objective − bound ≤ gap·objective`.
    pub gap: f64,
    pub node_limit: Option<u64>,
    /// In multiplications or their equivalent. It ends the search as the node limit does.
    pub work_limit: u64,
}

impl Settings {
    pub fn attainable_gap(&self) -> f64 {
        self.gap.max(LEAST_GAP)
    }

    /// Whether a valid bound proves an objective. One that is zero up to rounding error needs none.
    pub fn accepts(&self, quadratic: &Quadratic, objective: f64, bound: f64) -> bool {
        objective - bound <= self.attainable_gap() * objective || objective <= quadratic.noise()
    }
}
