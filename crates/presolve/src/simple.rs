//! Simple elimination: the responses to a pulse in every interval and location, stepped side by side.

use mipdeco_core::{Monitor, Result, System};
use rayon::prelude::*;

use crate::check_memory;
use crate::responses::add_inner_products;
use crate::rounding_error::{Envelope, Gauge, level_weight};
use crate::stepper::{Stepper, outputs};

/// The lower triangle of `H`, without the control cost, and for each intensity the squared size to which its
/// response's errors are relative.
pub fn hessian(system: &System, stepper: &mut Stepper, monitor: &Monitor) -> Result<[Vec<f64>; 2]> {
    const WORK: &str = "simple elimination";
    let (task, dynamics, objective) = (&system.task, &system.dynamics, &system.objective);
    let time = task.time;
    check_memory(system, WORK, 3 * dynamics.states() * task.size())?;

    let (gauge, mut envelopes, mut uncancelled) = (Gauge::new(objective), Vec::new(), vec![0.0; task.size()]);
    let (mut hessian, mut responses) = (vec![0.0; task.size() * task.size()], Vec::new());
    for step in 0..time.steps {
        monitor.check()?;
        let begun = step / time.steps_per_interval() + 1;
        responses.resize(begun * task.locations() * dynamics.states(), 0.0);
        let pulse = stepper.stepping.load(step, &dynamics.input);
        stepper.advance(step, &mut responses, &pulse)?;
        if envelopes.len() < begun * task.locations() {
            envelopes.extend(pulse.chunks(dynamics.states()).map(Envelope::driven_by));
        }
        let weight = level_weight(system, step + 1);
        let columns =
            uncancelled.par_iter_mut().zip(&mut envelopes).zip(responses.par_chunks(dynamics.states()));
        columns.for_each(|((sum, envelope), state)| *sum += weight * envelope.next(&gauge, state));
        add_inner_products(
            &mut hessian,
            task.size(),
            weight,
            &objective.norm,
            &outputs(objective, &responses),
        );
        monitor.progress(WORK, step + 1, time.steps);
    }
    Ok([hessian, uncancelled])
}
