//! `H` from the responses to one pulse a location.
//!
//! Let `Y[a]` be the outputs `a` steps after the start of a pulse that lasts one interval of `m` steps. Then
//! `H[s,t] = Σ_k weight(k)·Y[k − s·m]ᵀ W Y[k − t·m]`. With equal weights, `H[s,t]` exceeds `H[s+1,t+1]` by the
//! terms of the last interval alone, so sums along the diagonals give all of `H`.

use std::ops::Range;

use mipdeco_core::{Monitor, Result, System};

/// Steps handled between two looks at the monitor.
const STEPS_A_PASS: usize = 32;

/// The responses to one pulse a location, in any form.
pub trait Responses {
    /// Adds to each block `(s, t)` of the lower triangle `weight` times the inner products of the responses to
    /// pulses in intervals `s` and `t`, at the ends of the given steps of the last interval. An interrupt
    /// leaves that unfinished.
    fn add_last_interval(&self, steps: Range<usize>, weight: f64, hessian: &mut [f64], monitor: &Monitor);
}

/// The lower triangle of `H`, without the control cost.
///
/// # Errors
///
/// If the user interrupts.
pub fn hessian(system: &System, responses: &impl Responses, monitor: &Monitor) -> Result<Vec<f64>> {
    let System { task, objective, .. } = system;
    let size = task.size();
    let locations = task.locations();
    let steps = task.time.steps_per_interval();
    let running = objective.state_weight * task.time.step_length();
    // The last level has half the running weight, and the final cost.
    let last = objective.final_weight - 0.5 * running;
    let mut hessian = vec![0.0; size * size];
    for first in (0..steps).step_by(STEPS_A_PASS) {
        let end = steps.min(first + STEPS_A_PASS);
        responses.add_last_interval(first..end, 1.0, &mut hessian, monitor);
        monitor.check()?;
        monitor.progress("assembling the Hessian", end, steps);
    }
    if steps == 1 {
        sum_along_diagonals(&mut hessian, size, locations, running, last);
    } else {
        sum_along_diagonals(&mut hessian, size, locations, running, 0.0);
        responses.add_last_interval(steps - 1..steps, last, &mut hessian, monitor);
    }
    monitor.check()?;
    Ok(hessian)
}

/// Replaces each block by `of_sum` times the sum of its diagonal from there on, plus `of_itself` times itself.
fn sum_along_diagonals(hessian: &mut [f64], size: usize, locations: usize, of_sum: f64, of_itself: f64) {
    // For each location's columns, the sums by their distance from the main diagonal.
    let mut sums = vec![vec![0.0; size]; locations];
    for (index, column) in hessian.chunks_mut(size).enumerate().rev() {
        for (entry, sum) in column[index..].iter_mut().zip(&mut sums[index % locations]) {
            *sum += *entry;
            *entry = of_sum * *sum + of_itself * *entry;
        }
    }
}
