//! The one interface to a problem's physics.

use mipdeco_core::{Controls, Monitor, Quadratic, Relaxation, Result, Schedule, Solution, System, Task};

use crate::linear::Linear;
use crate::nonlinear::{Nonlinear, Trajectory};

/// The share of an objective by which the quadratic may be off without a second look.
const NEGLIGIBLE_ERROR: f64 = 1e-8;

/// Relaxes a problem, and gives its schedules their intensities.
pub enum Model<'a> {
    /// The states are affine in the intensities, so its relaxations are convex and give bounds.
    Linear(Box<Linear<'a>>),
    /// Only a simulation knows what controls cost.
    Nonlinear(Nonlinear<'a>),
}

impl<'a> Model<'a> {
    /// Without the system's `quadratic`, the states are kept.
    pub fn new(system: &'a System, quadratic: Option<&'a Quadratic>) -> Self {
        if system.is_nonlinear() {
            Self::Nonlinear(Nonlinear::new(system))
        } else {
            Self::Linear(Box::new(Linear::new(system, quadratic)))
        }
    }

    /// For a task without physics, whose objective is this quadratic and its own costs.
    pub fn of_quadratic(task: &'a Task, quadratic: &'a Quadratic) -> Self {
        Self::Linear(Box::new(Linear::of_quadratic(task, quadratic)))
    }

    /// It has the same lawful controls as the problem's, but may state them more tightly.
    pub fn task(&self) -> &Task {
        match self {
            Self::Linear(linear) => linear.task(),
            Self::Nonlinear(nonlinear) => &nonlinear.system.task,
        }
    }

    /// Absent for a task without physics.
    pub fn system(&self) -> Option<&'a System> {
        match self {
            Self::Linear(linear) => linear.system(),
            Self::Nonlinear(nonlinear) => Some(nonlinear.system),
        }
    }

    /// `None` if it is proven to be infeasible. When the monitor says stop, the result is the best so far. A
    /// nonlinear model's is a local optimum, with a bound of `-inf`.
    ///
    /// # Errors
    /// If the plant cannot be simulated, the objective overflows, or the memory is short.
    pub fn relax(&self, monitor: &Monitor) -> Result<Option<Relaxation>> {
        match self {
            Self::Linear(linear) => linear.relax(None, monitor),
            Self::Nonlinear(nonlinear) => nonlinear.relax(monitor),
        }
    }

    /// Says that the schedules to be fitted will be near these controls, which may be relaxed.
    ///
    /// # Errors
    /// If the memory is short.
    pub fn focus_on(&mut self, controls: &Controls) -> Result<()> {
        match self {
            Self::Linear(_) => Ok(()),
            Self::Nonlinear(nonlinear) => nonlinear.focus_on(controls),
        }
    }

    /// A schedule with intensities that obey all constraints, if any were found. A linear model's are the best, and a
    /// nonlinear one's good enough for a comparison. The schedule must meet the budget.
    ///
    /// # Errors
    /// As for [`Self::relax`].
    pub fn fit(&self, schedule: &Schedule, monitor: &Monitor) -> Result<Option<Solution>> {
        match self {
            Self::Linear(linear) => Ok(linear.fit(schedule, monitor)?.checked.solution),
            Self::Nonlinear(nonlinear) => nonlinear.fit(schedule, monitor),
        }
    }

    /// Makes the intensities that [`Self::fit`] has found the best ones nearby.
    ///
    /// # Errors
    /// As for [`Self::relax`].
    pub fn refine(&self, solution: Solution, monitor: &Monitor) -> Result<Solution> {
        match self {
            Self::Linear(_) => Ok(solution),
            Self::Nonlinear(nonlinear) => nonlinear.refine(solution, monitor),
        }
    }

    /// Large intensities that cancel one another drown the quadratic in rounding error. Where they may have, this puts
    /// the simulated objective in the place of the quadratic's.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn confirm(&self, solution: Solution) -> Result<Solution> {
        let (Self::Linear(linear), Some(system)) = (self, self.system()) else { return Ok(solution) };
        let size = solution.objective.abs();
        let error_at = |objective: f64| {
            linear.quadratic().accuracy.error_at(&solution.controls.v, objective - linear.quadratic().least)
        };
        if error_at(solution.objective) <= NEGLIGIBLE_ERROR * size {
            return Ok(solution);
        }
        let simulated =
            Trajectory::of(system, solution.controls.clone(), &Monitor::default())?.objective(&system.task);
        // The simulation's own errors are no larger. A larger difference has another cause, which `evaluate` must see.
        let possible =
            10.0 * NEGLIGIBLE_ERROR * simulated.abs() + 2.0 * error_at(simulated.max(solution.objective));
        let is_explained = (solution.objective - simulated).abs() <= possible;
        Ok(if is_explained { Solution { objective: simulated, ..solution } } else { solution })
    }
}
