//! The objective, defined once for all methods. Only `evaluate` sums it up on its own, as their check.
//!
//! ```text
//! J = Σ_levels (Σ weight·‖y − target‖² + soft limits) + Σ_intervals (effort + energy) + switching
//! ```

use crate::{Magnitudes, System, tolerance};

/// A term `weight·‖y − target‖²` of the outputs at one level.
#[derive(Clone, Copy)]
pub struct Distance<'a> {
    /// With the level's share of the time.
    pub weight: f64,
    /// Empty for a target of 0.
    pub target: &'a [f64],
}

impl Distance<'_> {
    /// By the output's index.
    pub fn target_of(&self, output: usize) -> f64 {
        self.target.get(output).copied().unwrap_or(0.0)
    }
}

impl System {
    /// Whether any distance from a target counts.
    pub fn has_target(&self) -> bool {
        self.objective.final_weight > 0.0 || self.objective.state_weight > 0.0
    }

    /// The running one, and at the last level the final one.
    pub fn distances(&self, level: usize) -> impl Iterator<Item = Distance<'_>> {
        let objective = &self.objective;
        let running = Distance {
            weight: objective.state_weight * self.tracking_weight(level),
            target: objective.tracking.as_ref().map_or(&[], |target| target.at(level)),
        };
        let last = Distance { weight: objective.final_weight, target: &objective.final_target };
        std::iter::once(running).chain((level == self.task.time.steps).then_some(last))
    }

    /// What the nodes with prescribed values add to all distances together.
    pub fn prescribed_cost(&self) -> f64 {
        let objective = &self.objective;
        objective.final_weight * objective.final_offset + objective.state_weight * objective.state_offset
    }

    /// The weight of each squared intensity in an interval.
    pub fn effort_weight(&self, interval: usize) -> f64 {
        self.objective.control_weight * self.task.time.control_quadrature(interval)
    }

    /// What an interval's intensities cost by themselves. With a negative price, that can be negative.
    pub fn cost_of_intensities(&self, interval: usize, v: &[f64]) -> f64 {
        let squares: f64 = v.iter().map(|v| v * v).sum();
        self.effort_weight(interval) * squares + self.task.price(interval) * self.task.draw(0..v.len(), v)
    }

    /// `y`, the values that the distances measure.
    pub fn measured(&self, states: &[f64]) -> Vec<f64> {
        match &self.objective.output {
            Some(output) => output.outer_iterator().map(|row| row.dot_dense(states)).collect(),
            None => states.to_vec(),
        }
    }

    /// The sum of a level's distances.
    pub fn distance_cost(&self, level: usize, states: &[f64]) -> f64 {
        let cost = |distance: Distance| {
            let mut miss = self.measured(states);
            miss.iter_mut().zip(distance.target).for_each(|(miss, target)| *miss -= target);
            let rows = self.objective.norm.outer_iterator().zip(&miss);
            distance.weight * rows.map(|(row, own)| own * row.dot_dense(&miss[..])).sum::<f64>()
        };
        self.distances(level).filter(|distance| distance.weight > 0.0).map(cost).sum()
    }
}

/// What a simulation has cost up to some level, without switching. No level adds less than nothing.
#[derive(Clone)]
pub struct Ledger {
    /// Of the distances and the soft limits.
    pub cost: f64,
    /// The part of that which soft limits cost.
    pub of_soft_limits: f64,
    /// The most by which a hard limit is passed, in units of its tolerance.
    pub excess: f64,
    /// They set those tolerances.
    pub magnitudes: Magnitudes,
}

impl Ledger {
    /// With level 0, and the prescribed nodes at all levels.
    pub fn new(system: &System) -> Self {
        Self {
            cost: system.prescribed_cost() + system.distance_cost(0, &system.dynamics.initial),
            of_soft_limits: 0.0,
            excess: 0.0,
            magnitudes: Magnitudes::new(system),
        }
    }

    /// Adds a level, which the intensities `v` have led to. Returns the values at all points, if there are limits.
    pub fn book(&mut self, system: &System, level: usize, states: &[f64], v: &[f64]) -> Vec<f64> {
        self.cost += system.distance_cost(level, states);
        if system.limits.is_empty() {
            return Vec::new();
        }
        self.magnitudes.grow(system, states, v);
        let values = system.at_points(level, states).into_owned();
        for limit in &system.limits {
            if limit.weight.is_some() {
                let cost = limit.rate(&system.task.time, level) * limit.squared_excess(level, &values);
                self.cost += cost;
                self.of_soft_limits += cost;
                continue;
            }
            for passed in limit.passed(level, &values) {
                let allowed = tolerance(passed.bound, self.magnitudes.at(limit.points[passed.at]));
                self.excess = self.excess.max(passed.excess / allowed.max(f64::MIN_POSITIVE));
            }
        }
        values
    }
}
