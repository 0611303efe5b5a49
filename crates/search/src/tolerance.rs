//! When a bound on the computed objective proves a schedule of the true problem.

use mipdeco_core::{Monitor, Solution};
use mipdeco_relax::{Margin, Model};

use crate::settings::Settings;

/// A cutoff uses this share of the gap, so that the reported gap does not round to just above it.
pub const INSIDE_THE_GAP: f64 = 0.9999;

/// The share of the gap that may go to treating nearly symmetric schedules as equal.
const SYMMETRY_SHARE: f64 = 0.02;
/// Entries of `H` that differ by more than this many times their rounding error really differ.
const MOST_ASYMMETRY: f64 = 100.0;
/// The share of an optimum by which two solvers' tolerances on constraints may move it.
const AUDIT_SLACK: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Tolerance<'a> {
    pub gap: f64,
    /// Objectives this close are tied.
    noise: f64,
    /// By how many times its rounding error an entry of the quadratic may differ from its mirror image.
    pub asymmetry: f64,
    /// Absent where objectives come from simulations alone.
    margin: Option<Margin<'a>>,
    /// Whether the quadratic is all of the objective.
    is_plain: bool,
}

impl<'a> Tolerance<'a> {
    /// `bound` is what is known of the optimum so far.
    pub fn new(model: &'a Model<'a>, settings: &Settings, bound: f64, monitor: &Monitor) -> Self {
        let gap = settings.gap;
        let Model::Linear(linear) = model else {
            return Self { gap, noise: 0.0, asymmetry: 1.0, margin: None, is_plain: false };
        };
        let quadratic = linear.quadratic();
        let bound = bound.max(quadratic.least);
        let margin = Margin::new(linear.task(), quadratic, bound, monitor);
        let affordable =
            SYMMETRY_SHARE * settings.attainable_gap() * bound.abs() / margin.of_products_below(bound);
        let asymmetry = if affordable > 1.0 { affordable.min(MOST_ASYMMETRY) } else { 1.0 };
        let is_plain = linear.is_plain() && quadratic.has_hessian();
        Self { gap, noise: quadratic.noise(), asymmetry, margin: Some(margin), is_plain }
    }

    /// The most by which a bound on the quadratic can exceed the true objective of a schedule below `ceiling`.
    pub fn error(self, ceiling: f64) -> f64 {
        self.margin
            .map_or(0.0, |margin| margin.below(ceiling) + self.asymmetry * margin.of_products_below(ceiling))
    }

    /// Whether an objective is lower than another by more than rounding error.
    pub fn is_better(self, objective: f64, than: f64) -> bool {
        // Only the quadratic has the noise of its constant. Other objectives come from simulations.
        let noise = if self.is_plain { self.noise } else { self.noise.min(1e-12 * objective.abs()) };
        objective < than - 0.5 * noise
    }

    /// A bound on the quadratic at or above this is all that a schedule of the given objective needs.
    pub fn cutoff(self, objective: f64) -> f64 {
        if objective == f64::INFINITY {
            return objective;
        }
        let gap = INSIDE_THE_GAP * self.gap * objective.abs();
        // The bound and the objective may each be off. Errors beyond half the gap leave no proof worth more work.
        let needed = (gap - 2.0 * self.error(objective)).max(0.5 * gap);
        objective - needed.max(self.noise + 1e-13 * objective.abs())
    }

    /// Whether it is worth a simulation to see if an objective is zero. The cutoff settles a plain one.
    pub fn may_be_zero(self, objective: f64) -> bool {
        !self.is_plain && self.margin.is_some() && (self.noise == 0.0 || objective <= 1e7 * self.noise)
    }

    /// Whether a bound is too high for schedules among which is this optimum.
    pub fn loses(self, optimum: &Solution, bound: f64) -> bool {
        bound - self.error(optimum.objective) > optimum.objective + AUDIT_SLACK * optimum.objective.abs()
    }
}
