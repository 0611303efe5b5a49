//! The true simulation of some controls, and what it costs.

use mipdeco_core::{Controls, Ledger, Monitor, Result, Solution, System, Task};
use mipdeco_evaluate::Stepper;

/// Controls with the states that they lead to.
#[derive(Clone)]
pub struct Trajectory {
    /// They may be relaxed.
    pub controls: Controls,
    /// At each level.
    pub states: Vec<Vec<f64>>,
    /// The objective without the cost of switching.
    pub cost: f64,
    /// The most by which a hard limit is passed, in units of its tolerance.
    pub excess: f64,
}

impl Trajectory {
    /// Simulates.
    ///
    /// # Errors
    /// One of the kind `input` if a time step fails, or an interrupt.
    pub fn of(system: &System, controls: Controls, monitor: &Monitor) -> Result<Self> {
        let steps = system.task.time.steps_per_interval();
        let mut ledger = Ledger::new(system);
        let mut stepper = Stepper::new(system);
        let mut states = vec![system.dynamics.initial.clone()];
        for (interval, v) in controls.v.chunks(controls.locations).enumerate() {
            ledger.cost += system.cost_of_intensities(interval, v);
            for step in interval * steps..(interval + 1) * steps {
                monitor.check()?;
                states.push(stepper.advance(step, &states[step], v)?);
                ledger.book(system, step + 1, &states[step + 1], v);
            }
        }
        Ok(Self { controls, states, cost: ledger.cost, excess: ledger.excess })
    }

    /// Whether it obeys the hard limits.
    pub fn is_feasible(&self) -> bool {
        self.excess <= 1.0
    }

    /// With the cost of switching, in which a change of `w` by a fraction counts as that fraction.
    pub fn objective(&self, task: &Task) -> f64 {
        let w = &self.controls.w;
        let locations = task.locations();
        let before = |slot: usize| match slot.checked_sub(locations) {
            Some(earlier) => w[earlier],
            None => task.rules.initially_on.as_ref().map_or(w[slot], |_| task.rules.was_on(slot).into()),
        };
        self.cost
            + (0..w.len())
                .map(|slot| task.rules.of(slot % locations).switch_cost * (w[slot] - before(slot)).abs())
                .sum::<f64>()
    }

    /// `None` if it passes a hard limit.
    pub fn solution(&self, task: &Task) -> Option<Solution> {
        self.is_feasible()
            .then(|| Solution { controls: self.controls.clone(), objective: self.objective(task) })
    }
}

/// `None` in place of a step that failed.
///
/// # Errors
/// Those of the attempt that have another cause.
pub fn unless_failed<T>(attempt: Result<T>) -> Result<Option<T>> {
    match attempt {
        Err(error) if error.is_bad_input() => Ok(None),
        other => other.map(Some),
    }
}
