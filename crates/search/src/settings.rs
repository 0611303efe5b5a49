//! When the search ends.

/// No bound in double precision is exact, so a smaller gap is sought, but this one is accepted.
const LEAST_GAP: f64 = 1e-8;

/// The limits of one search. The monitor has that of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The search ends once `objective − bound ≤ gap·|objective|`.
    pub gap: f64,
    /// Of all trees together.
    pub node_limit: Option<u64>,
    /// In multiplications or their equivalent. It ends the search as the node limit does.
    pub work_limit: u64,
}

impl Settings {
    /// The gap within which a schedule is called optimal.
    pub fn attainable_gap(&self) -> f64 {
        self.gap.max(LEAST_GAP)
    }

    /// Whether a valid bound proves an objective.
    pub fn accepts(&self, objective: f64, bound: f64) -> bool {
        objective - bound <= self.attainable_gap() * objective.abs()
    }

    /// Whether it is only meant to find a schedule.
    pub(crate) fn is_brief(&self) -> bool {
        self.work_limit < u64::MAX
    }
}
