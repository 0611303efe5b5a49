//! Simple elimination: the responses to a pulse in every interval and location, stepped side by side.

use mipdeco_core::{Monitor, Result, System};

use crate::check_memory;
use crate::responses::add_inner_products;
use crate::stepper::{Stepper, outputs};

/// The lower triangle of `H`, without the control cost.
pub fn hessian(system: &System, monitor: &Monitor) -> Result<Vec<f64>> {
    const WORK: &str = "simple elimination";
    let (task, dynamics, objective) = (&system.task, &system.dynamics, &system.objective);
    let time = task.time;
    check_memory(WORK, 3 * dynamics.states() * task.size())?;

    let mut stepper = Stepper::new(system);
    let (mut hessian, mut responses) = (vec![0.0; task.size() * task.size()], Vec::new());
    for step in 0..time.steps {
        monitor.check()?;
        let begun = step / time.steps_per_interval() + 1;
        responses.resize(begun * task.locations() * dynamics.states(), 0.0);
        let pulse = stepper.stepping.load(step, &dynamics.input);
        stepper.advance(step, &mut responses, &pulse)?;
        let last = if step + 1 == time.steps { objective.final_weight } else { 0.0 };
        let weight = objective.state_weight * time.level_weight(step + 1) + last;
        add_inner_products(
            &mut hessian,
            task.size(),
            weight,
            &objective.norm,
            &outputs(objective, &responses),
        );
        monitor.progress(WORK, step + 1, time.steps);
    }
    Ok(hessian)
}
