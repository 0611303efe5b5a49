//! By how much rounding errors may pass a bound. Each has its own scale, so one large number loosens no other.

use std::sync::Arc;

use crate::{Sparse, System};

/// The share of a bound's own size.
const OF_THE_BOUND: f64 = 1e-7;
/// The share of the magnitude of what it bounds, which counts where the bound is 0 or nearly so.
const OF_THE_VALUES: f64 = 1e-11;

/// For a finite `bound` on values that are sums of terms of this `magnitude`.
pub fn tolerance(bound: f64, magnitude: f64) -> f64 {
    (OF_THE_BOUND * bound.abs()).max(OF_THE_VALUES * magnitude)
}

/// The size of the terms that have made up each point's value so far: its states, and what the actuators add to them
/// in a step. A store that is filled as fast as it drains stays at 0, but carries the rounding errors of those flows.
#[derive(Clone)]
pub struct Magnitudes {
    /// For each entry of `largest` and each location, what a unit of intensity adds in a step.
    gains: Arc<[f64]>,
    /// One entry a point. A body's points share one, since they are all temperatures.
    largest: Vec<f64>,
}

impl Magnitudes {
    /// At level 0.
    pub fn new(system: &System) -> Self {
        if system.limits.is_empty() {
            return Self { gains: [].into(), largest: Vec::new() };
        }
        let locations = system.task.locations();
        let by_location = Vec::from_iter((0..locations).map(|it| gross(system, &step_gains(system, it))));
        let points = 0..by_location[0].len();
        let gains = points.flat_map(|point| by_location.iter().map(move |own| own[point])).collect();
        Self { gains, largest: gross(system, &system.dynamics.initial) }
    }

    /// Takes in the states at a level, and the intensities of the step before it.
    pub fn grow(&mut self, system: &System, states: &[f64], intensities: &[f64]) {
        if self.largest.is_empty() {
            return;
        }
        let gains = self.gains.chunks(system.task.locations());
        for ((largest, own), gains) in self.largest.iter_mut().zip(gross(system, states)).zip(gains) {
            let added: f64 = gains.iter().zip(intensities).map(|(gain, v)| gain * v.abs()).sum();
            *largest = largest.max(own + added);
        }
    }

    /// By the point's index among the system's.
    pub fn at(&self, point: usize) -> f64 {
        self.largest[point.min(self.largest.len() - 1)]
    }
}

/// What the points would read if no states cancelled.
fn gross(system: &System, states: &[f64]) -> Vec<f64> {
    let sizes = states.iter().map(|state| state.abs());
    match (&system.mesh, &system.objective.output) {
        (Some(_), _) => vec![sizes.fold(0.0, f64::max)],
        (None, Some(output)) => output
            .outer_iterator()
            .map(|row| row.iter().map(|(state, weight)| (weight * states[state]).abs()).sum())
            .collect(),
        (None, None) => sizes.collect(),
    }
}

/// About the most that a unit of a location's intensity adds to each state in a step.
fn step_gains(system: &System, location: usize) -> Vec<f64> {
    let dynamics = &system.dynamics;
    let length = system.task.time.step_length();
    let diagonal = |matrix: &Sparse, state| matrix.get(state, state).map_or(0.0, |entry: &f64| entry.abs());
    let gain = |state: usize| {
        let entries = dynamics.input.distinct().iter().map(|it| it[location * dynamics.states() + state]);
        let input = entries.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        if input == 0.0 {
            return 0.0;
        }
        let inertia = diagonal(&dynamics.mass, state) + length * diagonal(dynamics.operator.at(0), state);
        if inertia > 0.0 { length * input / inertia } else { 0.0 }
    };
    (0..dynamics.states()).map(gain).collect()
}
