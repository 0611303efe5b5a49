//! The relaxation with all states as variables, as a general solver sees it: large, sparse, and solved by Clarabel.
//!
//! Only the intensities are taken from Clarabel. Their objective and gradient come from a simulation and its
//! adjoint, so the bound does not depend on how well the interior point meets the dynamics.

mod adjoint;
mod interior_point;
mod program;
mod units;

use adjoint::Simulator;
use mipdeco_core::{Error, Fixings, Monitor, Relaxation, Relaxer, Result, System};
use program::Program;
use units::Sensitivity;

use crate::certify;

/// States × steps: just above the thesis's largest problem. The factors grow much faster than this number.
const MOST_STATES: usize = 1 << 16;
const MOST_QUICK_STATES: usize = 1 << 12;
/// States × steps × locations: the entries of `B` in the constraints.
const MOST_INPUT_ENTRIES: usize = 1 << 22;

/// Solves relaxations without eliminating the states.
pub struct AllStates<'a> {
    system: &'a System,
    simulator: Simulator<'a>,
    sensitivity: Sensitivity,
}

impl<'a> AllStates<'a> {
    pub fn new(system: &'a System) -> Result<Self> {
        let (states, steps) = (system.dynamics.states(), system.task.time.steps);
        let locations = system.task.locations();
        let most = MOST_STATES.min(MOST_INPUT_ENTRIES / locations);
        if states * steps > most {
            return Err(Error::input(
                "presolve = none",
                format!(
                    "{states} states in {steps} steps are {} variables, and at most {most} fit",
                    states * steps
                ),
                "use the presolve `auto`, which gives the same result, or fewer cells or steps",
            ));
        }
        let simulator = Simulator::new(system)?;
        Ok(Self { system, sensitivity: Sensitivity::new(&simulator), simulator })
    }
}

impl Relaxer for AllStates<'_> {
    /// An interior-point method gains nothing from `start`, which serves only if there is no time to solve.
    fn solve(&self, fixings: &Fixings, start: Option<&[f64]>, monitor: &Monitor) -> Result<Relaxation> {
        let task = &self.system.task;
        if let Some(interval) = fixings.overconstrained_interval(task) {
            let cause = format!("interval {} cannot meet the budget", interval + 1);
            return Err(Error::numerical("the relaxation", cause));
        }
        let program = Program::new(&self.simulator, &self.sensitivity, fixings);
        let is_wanted = program.has_choices() && monitor.stop().is_none();
        let solved = if is_wanted { interior_point::solve(program, monitor)? } else { None };
        let (v, iterations) =
            solved.unwrap_or_else(|| (start.map_or_else(|| vec![0.0; task.size()], <[f64]>::to_vec), 0));
        let relaxation = certify(task, fixings, &v, |v| Ok(self.simulator.value_and_gradient(v)))?;
        if !relaxation.objective.is_finite() {
            return Err(Error::numerical("the relaxation with all states", "its objective is not finite"));
        }
        Ok(Relaxation { iterations, ..relaxation })
    }

    fn is_quick(&self) -> bool {
        self.system.dynamics.states() * self.system.task.time.steps <= MOST_QUICK_STATES
    }
}
