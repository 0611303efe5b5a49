//! The objective by a simulation, and its gradient by the adjoint one.

use mipdeco_core::{Result, Sparse, Stepping, System};
use mipdeco_linalg::{Factorization, axpy, dot, multiply_sparse};

/// One step: `implicit·u[k+1] = explicit·u[k] + input·v + forcing`.
pub struct Step<'a> {
    pub system: &'a System,
    stepping: &'a Stepping<'a>,
    pub index: usize,
}

impl Step<'_> {
    pub fn interval(&self) -> usize {
        self.index / self.system.task.time.steps_per_interval()
    }

    pub fn explicit(&self) -> Sparse {
        self.stepping.explicit(self.index)
    }

    pub fn implicit(&self) -> Sparse {
        self.stepping.implicit(self.index)
    }

    /// One column a location.
    pub fn input(&self) -> Vec<f64> {
        self.stepping.load(self.index, &self.system.dynamics.input)
    }

    fn forcing(&self) -> Vec<f64> {
        let forcing = self.system.dynamics.forcing.as_ref();
        forcing.map(|forcing| self.stepping.load(self.index, forcing)).unwrap_or_default()
    }
}

/// The terms `weight·‖y − target‖²` of a level's outputs. No target means zero.
pub fn goals(system: &System, level: usize) -> impl Iterator<Item = (f64, Option<&Vec<f64>>)> {
    let (objective, time) = (&system.objective, &system.task.time);
    let tracked = objective.tracking.as_ref().map(|tracking| tracking.at(level));
    let last = (level == time.steps).then_some((objective.final_weight, Some(&objective.final_target)));
    last.into_iter().chain([(objective.state_weight * system.tracking_weight(level), tracked)])
}

/// The weight of the square of an intensity, given by its index.
pub fn control_weight(system: &System, index: usize) -> f64 {
    system.objective.control_weight * system.task.time.control_quadrature(index / system.task.locations())
}

fn multiply_transposed(matrix: &Sparse, x: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.cols()];
    matrix.iter().for_each(|(value, (row, column))| result[column] += value * x[row]);
    result
}

/// `C u` for columns of states.
pub fn outputs(system: &System, states: &[f64]) -> Vec<f64> {
    system.objective.output.as_ref().map_or_else(|| states.to_vec(), |output| multiply_sparse(output, states))
}

pub struct Simulator<'a> {
    pub system: &'a System,
    stepping: Stepping<'a>,
    /// Of each step's implicit matrix, or of the one that all steps share.
    factorizations: Vec<Factorization>,
}

impl<'a> Simulator<'a> {
    pub fn new(system: &'a System) -> Result<Self> {
        let count = if system.dynamics.operator.is_constant() { 1 } else { system.task.time.steps };
        let stepping = Stepping::new(&system.dynamics, &system.task.time);
        let factorize = |index| Factorization::new(&stepping.implicit(index), None);
        let factorizations = (0..count).map(factorize).collect::<Result<_>>()?;
        Ok(Self { system, stepping, factorizations })
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = (Step<'_>, &Factorization)> {
        let with_factorization = |index| {
            let step = Step { system: self.system, stepping: &self.stepping, index };
            (step, &self.factorizations[index % self.factorizations.len()])
        };
        (0..self.system.task.time.steps).map(with_factorization)
    }

    /// `J`, and for each step its derivative by the outputs at the step's end.
    pub fn value_and_slopes(&self, v: &[f64]) -> (f64, Vec<Vec<f64>>) {
        let (system, objective) = (self.system, &self.system.objective);
        let (size, locations) = (system.dynamics.states(), system.task.locations());
        let effort: f64 = v.iter().enumerate().map(|(i, v)| control_weight(system, i) * v * v).sum();
        let offsets =
            objective.final_weight * objective.final_offset + objective.state_weight * objective.state_offset;

        let mut states = system.dynamics.initial.clone();
        let (mut value, mut slopes) = (offsets + effort + self.level_cost(0, &states).0, Vec::new());
        for (step, factorization) in self.steps() {
            states = multiply_sparse(&step.explicit(), &states);
            axpy(&mut states, 1.0, &step.forcing());
            for (column, &v) in step.input().chunks(size).zip(&v[step.interval() * locations..]) {
                axpy(&mut states, v, column);
            }
            factorization.solve(&mut states);
            let (cost, slope) = self.level_cost(step.index + 1, &states);
            value += cost;
            slopes.push(slope);
        }
        (value, slopes)
    }

    /// `J` and `∂J/∂v`.
    pub fn value_and_gradient(&self, v: &[f64]) -> (f64, Vec<f64>) {
        let (system, (value, slopes)) = (self.system, self.value_and_slopes(v));
        let (size, locations) = (system.dynamics.states(), system.task.locations());
        let mut gradient: Vec<f64> =
            v.iter().enumerate().map(|(i, v)| 2.0 * control_weight(system, i) * v).collect();
        let mut adjoint = vec![0.0; size];
        for (step, factorization) in self.steps().rev() {
            let slope = &slopes[step.index];
            let by_states = system.objective.output.as_ref().map(|output| multiply_transposed(output, slope));
            axpy(&mut adjoint, 1.0, by_states.as_ref().unwrap_or(slope));
            factorization.solve_transposed(&mut adjoint);
            for (column, entry) in step.input().chunks(size).zip(&mut gradient[step.interval() * locations..])
            {
                *entry += dot(column, &adjoint);
            }
            adjoint = multiply_transposed(&step.explicit(), &adjoint);
        }
        (value, gradient)
    }

    /// A level's part of `J`, and its derivative by the outputs.
    fn level_cost(&self, level: usize, states: &[f64]) -> (f64, Vec<f64>) {
        let outputs = outputs(self.system, states);
        let (mut cost, mut slope) = (0.0, vec![0.0; outputs.len()]);
        for (weight, target) in goals(self.system, level) {
            let mut error = outputs.clone();
            target.into_iter().for_each(|target| axpy(&mut error, -1.0, target));
            let weighted = multiply_sparse(&self.system.objective.norm, &error);
            cost += weight * dot(&error, &weighted);
            axpy(&mut slope, 2.0 * weight, &weighted);
        }
        (cost, slope)
    }
}
