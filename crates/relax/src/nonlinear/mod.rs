//! Bodies with radiation, reactions, or materials that change with the temperature.
//!
//! A [`Trajectory`] is the true simulation of some controls. Linearised along it, the body is a linear problem: the
//! [`Local`] model. `descent` repeats that with a safeguarded step, which is the Gauss–Newton method. A local model
//! proves nothing, so every objective here is a trajectory's.

mod descent;
mod local;
mod trajectory;

use mipdeco_core::{Controls, Monitor, Relaxation, Result, Schedule, Solution, System};

pub use self::descent::{polish, rough_fit};
pub use self::local::Local;
pub use self::trajectory::{Trajectory, unless_failed};

/// A nonlinear system, and the local model from which its schedules' intensities start.
pub struct Nonlinear<'a> {
    /// What it stands for.
    pub system: &'a System,
    /// Absent if the intensities are fixed.
    local: Option<Box<Local>>,
}

impl<'a> Nonlinear<'a> {
    pub(crate) fn new(system: &'a System) -> Self {
        Self { system, local: None }
    }

    pub(crate) fn relax(&self, monitor: &Monitor) -> Result<Option<Relaxation>> {
        descent::relax(self.system, monitor)
    }

    pub(crate) fn focus_on(&mut self, controls: &Controls) -> Result<()> {
        if !self.system.task.has_only_relays() {
            let trajectory =
                unless_failed(Trajectory::of(self.system, controls.clone(), &Monitor::default()))?;
            self.local = Local::near(self.system, trajectory.as_ref())?.map(Box::new);
        }
        Ok(())
    }

    pub(crate) fn fit(&self, schedule: &Schedule, monitor: &Monitor) -> Result<Option<Solution>> {
        let found = unless_failed(rough_fit(self.system, self.local.as_deref(), schedule, monitor))?;
        Ok(found.flatten().and_then(|trajectory| trajectory.solution(&self.system.task)))
    }

    pub(crate) fn refine(&self, solution: Solution, monitor: &Monitor) -> Result<Solution> {
        let start = Trajectory::of(self.system, solution.controls.clone(), &Monitor::default())?;
        Ok(polish(self.system, start, monitor)?.solution(&self.system.task).unwrap_or(solution))
    }
}
