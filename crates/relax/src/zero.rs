//! When an objective is zero, so that no relative gap can be asked of it.

use mipdeco_core::{Controls, Magnitudes, Monitor, Result, System, tolerance};

use crate::linear::Sizes;
use crate::model::Model;
use crate::nonlinear::Trajectory;

/// The share of its own size by which an output may miss its target.
const NEGLIGIBLE_MISS: f64 = 3e-7;
/// The share of what one interval's energy usually costs.
const NEGLIGIBLE_PAYMENT: f64 = 1e-10;

impl Model<'_> {
    /// What these controls could cost by rounding errors alone, at the scale of their own terms.
    ///
    /// # Errors
    /// If the plant cannot be simulated.
    pub fn zero_level(&self, controls: &Controls) -> Result<f64> {
        let task = self.task();
        let payment = |(interval, v)| task.price(interval).abs() * task.draw(0..task.locations(), v);
        let mut level = 1e-13 * controls.v.chunks(task.locations()).enumerate().map(payment).sum::<f64>();
        let mut most_of_misses = f64::INFINITY;
        if let Self::Linear(linear) = self {
            if linear.quadratic().has_hessian() {
                most_of_misses = linear.quadratic().noise();
            }
            // Under negative prices, the bound on an optimum of 0 has the errors of payments that are not made.
            if linear.quadratic().least < 0.0 {
                level += NEGLIGIBLE_PAYMENT * least_payment(self, &Sizes::new(linear, false)?.intensities);
            }
        }
        let Some(system) = self.system() else { return Ok(level) };
        let states = Trajectory::of(system, controls.clone(), &Monitor::default())?.states;
        let of_misses = cost_of_negligible_misses(system, &states).min(most_of_misses);
        Ok(level + of_misses + cost_of_tolerances(system, controls, &states))
    }
}

/// For one location at its useful intensity, in the interval with the lowest price.
fn least_payment(model: &Model, sizes: &[f64]) -> f64 {
    let task = model.task();
    let price = (0..task.intervals()).map(|interval| -task.price(interval)).fold(0.0, f64::max);
    let draws = sizes.iter().enumerate().map(|(location, size)| task.power(location) * size);
    price * draws.filter(|draw| *draw > 0.0).reduce(f64::min).unwrap_or(0.0)
}

/// An output's size at a level is its own, or the one that it started from.
fn cost_of_negligible_misses(system: &System, states: &[Vec<f64>]) -> f64 {
    let first = system.measured(&states[0]);
    let of_level = |(level, states): (usize, &Vec<f64>)| {
        let own = system.measured(states);
        let size = |output: usize| own[output].abs().max(first[output].abs());
        let square: f64 =
            system.objective.norm.iter().map(|(entry, (i, j))| entry.abs() * size(i) * size(j)).sum();
        square * system.distances(level).map(|distance| distance.weight).sum::<f64>()
    };
    NEGLIGIBLE_MISS.powi(2) * states.iter().enumerate().map(of_level).sum::<f64>()
}

/// What soft limits cost where they are passed by no more than a hard one may be.
fn cost_of_tolerances(system: &System, controls: &Controls, states: &[Vec<f64>]) -> f64 {
    let time = &system.task.time;
    let mut magnitudes = Magnitudes::new(system);
    let mut cost = 0.0;
    for (level, states) in states.iter().enumerate().skip(1).filter(|_| !system.limits.is_empty()) {
        let interval = (level - 1) / time.steps_per_interval();
        magnitudes.grow(system, states, &controls.v[interval * controls.locations..]);
        let values = system.at_points(level, states);
        for limit in &system.limits {
            for passed in limit.passed(level, &values) {
                let allowed = tolerance(passed.bound, magnitudes.at(limit.points[passed.at]));
                let excused = (2.0 * passed.excess).min(allowed);
                cost += limit.rate(time, level) * limit.masses[passed.at] * excused * excused;
            }
        }
    }
    cost
}
