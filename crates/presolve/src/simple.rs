//! Simple elimination: the responses to a pulse in every interval and location, stepped side by side.

use mipdeco_core::{Monitor, Result, System};
use rayon::prelude::*;

use crate::check_memory;
use crate::responses::add_inner_products;
use crate::rounding_error::{Envelope, Gauge, level_weight};
use crate::stepper::{Stepper, outputs};

/// `H` from time stepping, with what its errors depend on.
pub struct SteppedHessian {
    /// The lower triangle, without the control cost.
    pub hessian: Vec<f64>,
    /// For each intensity, the squared size to which its response's errors are relative.
    pub uncancelled: Vec<f64>,
}

/// `H = Σ_levels weight·YᵀW Y`, where `Y` has a column for each pulse that has begun.
///
/// # Errors
///
/// If the responses do not fit into memory, a step cannot be solved, or the user interrupts.
pub fn hessian(system: &System, stepper: &mut Stepper, monitor: &Monitor) -> Result<SteppedHessian> {
    const WORK: &str = "simple elimination";
    let System { task, dynamics, objective, .. } = system;
    let time = task.time;
    check_memory(system, WORK, 3 * dynamics.states() * task.size())?;

    let gauge = Gauge::new(objective);
    let mut envelopes = Vec::new();
    let mut uncancelled = vec![0.0; task.size()];
    let mut hessian = vec![0.0; task.size() * task.size()];
    let mut responses = Vec::new();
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
    Ok(SteppedHessian { hessian, uncancelled })
}
