//! When a bound on the computed quadratic proves a schedule of the true problem.

use mipdeco_core::{Monitor, Quadratic, Task};
use mipdeco_relax::Margin;

use crate::settings::Settings;

/// The share of the gap that may go to treating nearly symmetric schedules as equal.
const SYMMETRY_SHARE: f64 = 0.02;
/// Entries of `H` that differ by more than this many times their rounding error really differ.
const MOST_ASYMMETRY: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Tolerance<'a> {
    gap: f64,
    /// Objectives this close are tied.
    noise: f64,
    /// By how many times its rounding error an entry of the quadratic may differ from its mirror image.
    pub asymmetry: f64,
    margin: Margin<'a>,
}

impl<'a> Tolerance<'a> {
    /// `bound` is what is known of the optimum so far.
    pub fn new(
        task: &Task,
        quadratic: &'a Quadratic,
        settings: &Settings,
        bound: f64,
        monitor: &Monitor,
    ) -> Self {
        let margin = Margin::new(task, quadratic, bound, monitor);
        let affordable = SYMMETRY_SHARE * settings.attainable_gap() * bound / margin.of_products_below(bound);
        let asymmetry = if affordable > 1.0 { affordable.min(MOST_ASYMMETRY) } else { 1.0 };
        Self { gap: settings.gap, noise: quadratic.noise(), asymmetry, margin }
    }

    /// The most by which a bound on the quadratic can exceed the true objective of a schedule below `ceiling`.
    pub fn error(self, ceiling: f64) -> f64 {
        self.margin.below(ceiling) + self.asymmetry * self.margin.of_products_below(ceiling)
    }

    /// Whether an objective is lower than another by more than rounding error.
    pub fn is_better(self, objective: f64, than: f64) -> bool {
        objective < than - 0.5 * self.noise
    }

    /// A bound on the quadratic at or above this is all that a schedule of the given objective needs.
    pub fn cutoff(self, objective: f64) -> f64 {
        // A little inside the gap, so that the reported gap does not round to just above it.
        let gap = 0.9999 * self.gap * objective.abs();
        // The bound and the objective may each be off. Errors beyond half the gap leave no proof worth more work.
        let needed = (gap - 2.0 * self.error(objective)).max(0.5 * gap);
        objective - needed.max(self.noise + 1e-13 * objective.abs())
    }
}
