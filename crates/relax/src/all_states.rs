//! The relaxation of a problem without further constraints, with all states as variables, as a general solver sees it.

use mipdeco_core::{Error, Fixings, Monitor, Relaxation, Relaxer, Result, System};

use crate::linear::Linear;
use crate::reduced::certify;

/// States × steps: just above the thesis's largest problem. The factors grow much faster than this number.
const MOST_STATES: usize = 1 << 16;
const MOST_QUICK_STATES: usize = 1 << 12;
/// States × steps × locations: the entries of `B` in the constraints.
const MOST_INPUT_ENTRIES: usize = 1 << 22;
/// Near rounding error, so that equal intensities come out equal.
const ACCURACY: f64 = 1e-14;

/// Solves the same relaxations as [`Reduced`](crate::Reduced), without eliminating the states.
pub struct AllStates<'a>(pub &'a Linear<'a>, pub &'a System);

impl AllStates<'_> {
    /// Refuses a system whose factors would be too large.
    pub(crate) fn check_size(system: &System) -> Result<()> {
        let states = system.dynamics.states();
        let steps = system.task.time.steps;
        let most = MOST_STATES.min(MOST_INPUT_ENTRIES / system.task.locations());
        if states * steps <= most || system.has_few_states() {
            return Ok(());
        }
        Err(Error::input(
            "presolve = none",
            format!(
                "{states} states in {steps} steps are {} variables, and at most {most} fit",
                states * steps
            ),
            "use the presolve `auto`, which gives the same result, or fewer cells or steps",
        ))
    }
}

impl Relaxer for AllStates<'_> {
    /// An interior-point method gains nothing from a start.
    fn solve(&self, fixings: &Fixings, _: Option<&[f64]>, monitor: &Monitor) -> Result<Relaxation> {
        let Self(model, system) = *self;
        let no_solution = || Error::numerical("the relaxation", "an interval cannot meet the budget");
        let solved = model.solve_banded(fixings, ACCURACY, monitor)?.relaxation.ok_or_else(no_solution)?;
        let relaxation = certify(&system.task, fixings, &solved.controls.v, |v| model.value_and_gradient(v))?;
        if !relaxation.objective.is_finite() {
            return Err(Error::numerical("the relaxation with all states", "its objective is not finite"));
        }
        Ok(Relaxation { iterations: solved.iterations, ..relaxation })
    }

    fn is_quick(&self) -> bool {
        self.1.dynamics.states() * self.1.task.time.steps <= MOST_QUICK_STATES
    }
}
