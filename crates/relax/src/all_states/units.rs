//! The expected sizes of the programme's variables, from the response to each location's being on throughout.

use mipdeco_core::{Actuator, Fixings, Task};
use mipdeco_linalg::{axpy, dot, multiply_sparse};

use super::adjoint::{Simulator, control_weight, goals, outputs};

/// What an intensity of 1 does, for one location after another.
pub struct Sensitivity {
    /// Each state's largest change over time.
    states: Vec<f64>,
    outputs: Vec<f64>,
    /// The factor of the intensity's square in `J`.
    curvatures: Vec<f64>,
}

/// Zero for a state or an output that no control reaches.
pub struct Units {
    /// One a location.
    pub intensities: Vec<f64>,
    pub states: Vec<f64>,
    pub outputs: Vec<f64>,
}

impl Sensitivity {
    pub fn new(simulator: &Simulator) -> Self {
        let system = simulator.system;
        let (norm, locations) = (&system.objective.norm, system.task.locations());
        let mut responses = vec![0.0; system.dynamics.states() * locations];
        let mut own = Self {
            states: responses.clone(),
            outputs: vec![0.0; norm.rows() * locations],
            curvatures: vec![0.0; locations],
        };
        (0..system.task.size()).for_each(|i| own.curvatures[i % locations] += control_weight(system, i));
        for (step, factorization) in simulator.steps() {
            responses = multiply_sparse(&step.explicit(), &responses);
            axpy(&mut responses, 1.0, &step.input());
            factorization.solve(&mut responses);
            let measured = outputs(system, &responses);
            for (peaks, values) in [(&mut own.states, &responses), (&mut own.outputs, &measured)] {
                peaks.iter_mut().zip(values).for_each(|(peak, value)| *peak = peak.max(value.abs()));
            }
            let weight: f64 = goals(system, step.index + 1).map(|(weight, _)| weight).sum();
            for (curvature, column) in own.curvatures.iter_mut().zip(measured.chunks(norm.rows())) {
                *curvature += weight * dot(column, &multiply_sparse(norm, column));
            }
        }
        own
    }

    /// `cost` is `J` without the open controls. Limits can be far wider than any intensity that pays, so the unit
    /// is the intensity that alone costs as much as there is to gain, if the limits allow that.
    pub fn units(&self, task: &Task, fixings: &Fixings, cost: f64) -> Units {
        let least = |actuator: &Actuator| actuator.min.max(-actuator.max).max(0.0);
        let load_cost = |l: usize| self.curvatures[l] * least(&task.actuators[l]).powi(2);
        let is_ever = |l: usize, fixed| (0..task.intervals()).any(|k| fixings.get(k, l) == fixed);
        // What cannot be avoided: the budget's cheapest locations, and those that are fixed on.
        let mut load_costs: Vec<f64> = (0..task.locations()).map(load_cost).collect();
        load_costs.sort_by(f64::total_cmp);
        let imposed = (0..task.locations()).filter(|&l| is_ever(l, Some(true))).map(load_cost);
        let stake = cost + load_costs[..task.budget.least()].iter().copied().chain(imposed).sum::<f64>();
        let unit = |(actuator, curvature): (&Actuator, &f64)| {
            let most = actuator.max.max(-actuator.min);
            if stake > 0.0 { (stake / curvature).sqrt().min(most) } else { most }
        };
        let intensities: Vec<f64> = task.actuators.iter().zip(&self.curvatures).map(unit).collect();
        let reach = |peaks: &[f64]| {
            let mut sums = vec![0.0; peaks.len() / intensities.len()];
            peaks
                .chunks(sums.len())
                .zip(&intensities)
                .for_each(|(peaks, &unit)| axpy(&mut sums, unit, peaks));
            sums
        };
        Units { states: reach(&self.states), outputs: reach(&self.outputs), intensities }
    }
}
