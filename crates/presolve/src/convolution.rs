//! `H` from the responses to one pulse a location.
//!
//! Let `Y[a]` be the outputs `a` steps after the start of a pulse that lasts one interval of `m` steps. Then
//! `H[s,t] = Σ_k weight(k)·Y[k − s·m]ᵀ W Y[k − t·m]`. With equal weights, `H[s,t]` exceeds `H[s+1,t+1]` by the
//! terms of the last interval alone, so sums along the diagonals give all of `H`.

use std::ops::Range;

use mipdeco_core::{Monitor, Result, System};
use mipdeco_linalg::axpy;

/// Steps handled between two looks at the monitor.
const STEPS_A_PASS: usize = 32;

pub trait Responses {
    /// Adds to each block `(s, t)` of the lower triangle `weight` times the inner products of the responses to
    /// pulses in intervals `s` and `t`, at the ends of the given steps of the last interval.
    fn add_last_interval(&self, steps: Range<usize>, weight: f64, hessian: &mut [f64]);
}

/// The lower triangle of `H`, without the control cost.
pub fn hessian(system: &System, responses: &impl Responses, monitor: &Monitor) -> Result<Vec<f64>> {
    let (task, objective) = (&system.task, &system.objective);
    let (size, locations, steps) = (task.size(), task.locations(), task.time.steps_per_interval());
    let running = objective.state_weight * task.time.step_length();
    let mut hessian = vec![0.0; size * size];
    for first in (0..steps).step_by(STEPS_A_PASS) {
        monitor.check()?;
        let end = steps.min(first + STEPS_A_PASS);
        responses.add_last_interval(first..end, running, &mut hessian);
        monitor.progress("assembling the Hessian", end, steps);
    }
    for column in (0..size - locations).rev() {
        let (earlier, later) = hessian.split_at_mut((column + locations) * size);
        axpy(&mut earlier[column * size..][column..size - locations], 1.0, &later[column + locations..size]);
    }
    // The last level has half the running weight, and the final cost.
    responses.add_last_interval(steps - 1..steps, objective.final_weight - 0.5 * running, &mut hessian);
    Ok(hessian)
}
