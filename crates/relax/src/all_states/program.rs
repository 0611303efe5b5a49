//! The quadratic programme `min ½xᵀP x + qᵀx` over the controls that are still open, all states and all outputs.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{NonnegativeConeT, SupportedConeT, ZeroConeT};
use mipdeco_core::{Actuator, Budget, Fixings, Sparse, System};
use mipdeco_linalg::{axpy, multiply_sparse, multiply_sparse_add};

use super::adjoint::{Step, control_weight, goals};

/// An intensity in terms of the variables.
#[derive(Clone, Copy)]
enum Intensity {
    Constant(f64),
    Scaled { variable: usize, factor: f64 },
}

/// Row, column and value.
type Entry = (usize, usize, f64);

#[derive(Default)]
struct Rows {
    entries: Vec<Entry>,
    limits: Vec<f64>,
}

impl Rows {
    fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        self.entries
            .extend(terms.into_iter().map(|(variable, factor)| (self.limits.len(), variable, factor)));
        self.limits.push(limit);
    }

    /// Adds `factor·matrix` to the rows that are pushed next, at the variables from `first` on.
    fn add_block(&mut self, factor: f64, matrix: &Sparse, first: usize) {
        self.entries
            .extend(matrix.iter().map(|(value, (i, j))| (self.limits.len() + i, first + j, factor * value)));
    }
}

#[derive(Default)]
pub struct Program {
    intensities: Vec<Intensity>,
    /// The upper triangle of `P`.
    curvature: Vec<Entry>,
    /// `q`, with one entry a variable.
    linear: Vec<f64>,
    equal: Rows,
    at_most: Rows,
}

impl Program {
    pub fn new(system: &System, fixings: &Fixings) -> Self {
        let (mut program, task) = (Self::default(), &system.task);
        (0..task.intervals())
            .for_each(|k| program.add_interval(&task.actuators, task.budget, fixings.row(k)));
        for (index, intensity) in program.intensities.iter().enumerate() {
            if let &Intensity::Scaled { variable, factor } = intensity {
                program.curvature.push((
                    variable,
                    variable,
                    2.0 * control_weight(system, index) * factor * factor,
                ));
            }
        }
        let mut before = None;
        for index in 0..task.time.steps {
            let states = program.add_step(&Step { system, index }, before);
            program.add_level_cost(system, index + 1, states);
            before = Some(states);
        }
        program
    }

    /// Returns the first of the new variables.
    fn add_variables(&mut self, count: usize) -> usize {
        self.linear.resize(self.linear.len() + count, 0.0);
        self.linear.len() - count
    }

    fn add_interval(&mut self, actuators: &[Actuator], budget: Budget, fixings: &[Option<bool>]) {
        let count = |value| fixings.iter().filter(|&&fixed| fixed == value).count();
        let [least, most] =
            [budget.least(), budget.most()].map(|limit| limit.saturating_sub(count(Some(true))));
        // An interior point needs an interior, so activities that the budget decides are no variables.
        let implied = (most == 0 || least == count(None)).then_some(most > 0);
        let mut activities = Vec::new();
        for (actuator, fixed) in actuators.iter().zip(fixings) {
            let intensity = match fixed.or(implied) {
                Some(false) => Intensity::Constant(0.0),
                Some(true) => self.add_active(actuator),
                None => {
                    let w = self.add_variables(1);
                    activities.push((w, 1.0));
                    self.add_open(actuator, w)
                }
            };
            self.intensities.push(intensity);
        }
        if !activities.is_empty() {
            let rows = if least == most { &mut self.equal } else { &mut self.at_most };
            rows.push(activities, most as f64);
        }
    }

    fn add_active(&mut self, actuator: &Actuator) -> Intensity {
        if actuator.is_fixed() {
            return Intensity::Constant(actuator.min);
        }
        let v = self.add_variables(1);
        self.at_most.push([(v, 1.0)], actuator.max);
        self.at_most.push([(v, -1.0)], -actuator.min);
        Intensity::Scaled { variable: v, factor: 1.0 }
    }

    fn add_open(&mut self, actuator: &Actuator, w: usize) -> Intensity {
        self.at_most.push([(w, 1.0)], 1.0);
        self.at_most.push([(w, -1.0)], 0.0);
        if actuator.is_fixed() {
            return Intensity::Scaled { variable: w, factor: actuator.min };
        }
        let v = self.add_variables(1);
        self.at_most.push([(v, 1.0), (w, -actuator.max)], 0.0);
        self.at_most.push([(v, -1.0), (w, actuator.min)], 0.0);
        Intensity::Scaled { variable: v, factor: 1.0 }
    }

    /// Adds the states after a step, given the first variable of those `before` it, and returns their first.
    fn add_step(&mut self, step: &Step, before: Option<usize>) -> usize {
        let (size, locations) = (step.system.dynamics.states(), step.system.task.locations());
        let (after, mut known, rows) = (self.add_variables(size), step.forcing(), &mut self.equal);
        rows.add_block(1.0, &step.implicit(), after);
        match before {
            Some(before) => rows.add_block(-1.0, &step.explicit(), before),
            None => multiply_sparse_add(&mut known, 1.0, &step.explicit(), &step.system.dynamics.initial),
        }
        for (column, &intensity) in
            step.input().chunks(size).zip(&self.intensities[step.interval() * locations..])
        {
            match intensity {
                Intensity::Constant(v) => axpy(&mut known, v, column),
                Intensity::Scaled { variable, factor } => {
                    let nonzero = (rows.limits.len()..).zip(column).filter(|(_, value)| **value != 0.0);
                    rows.entries.extend(nonzero.map(|(row, value)| (row, variable, -factor * value)));
                }
            }
        }
        rows.limits.extend(known);
        after
    }

    fn add_level_cost(&mut self, system: &System, level: usize, states: usize) {
        let norm = &system.objective.norm;
        // Outputs get variables of their own, since `CᵀW C` may be dense.
        let outputs = system.objective.output.as_ref().map_or(states, |output| {
            let first = self.add_variables(output.rows());
            self.equal.add_block(1.0, output, states);
            (first..first + output.rows()).for_each(|y| self.equal.push([(y, -1.0)], 0.0));
            first
        });
        for (weight, target) in goals(system, level) {
            let upper = norm.iter().filter(|(_, (i, j))| i <= j);
            self.curvature
                .extend(upper.map(|(value, (i, j))| (outputs + i, outputs + j, 2.0 * weight * value)));
            if let Some(target) = target {
                axpy(&mut self.linear[outputs..], -2.0 * weight, &multiply_sparse(norm, target));
            }
        }
    }

    pub fn has_choices(&self) -> bool {
        self.intensities.iter().any(|intensity| matches!(intensity, Intensity::Scaled { .. }))
    }

    pub fn hessian(&self) -> CscMatrix {
        self.matrix(self.linear.len(), self.curvature.iter().copied())
    }

    pub fn linear(&self) -> &[f64] {
        &self.linear
    }

    /// `A`, `b` and the cones that hold `b − A x`.
    pub fn constraints(&self) -> (CscMatrix, Vec<f64>, [SupportedConeT<f64>; 2]) {
        let (equal, at_most) = (self.equal.limits.len(), self.at_most.limits.len());
        let below = self.at_most.entries.iter().map(|&(row, column, value)| (equal + row, column, value));
        let matrix = self.matrix(equal + at_most, self.equal.entries.iter().copied().chain(below));
        (
            matrix,
            [&self.equal.limits[..], &self.at_most.limits].concat(),
            [ZeroConeT(equal), NonnegativeConeT(at_most)],
        )
    }

    fn matrix(&self, height: usize, entries: impl Iterator<Item = Entry>) -> CscMatrix {
        let (rows, columns, values) = entries.collect();
        CscMatrix::new_from_triplets(height, self.linear.len(), rows, columns, values)
    }

    /// The intensities at a point, with zero for what a failed solve leaves undefined.
    pub fn intensities(&self, x: &[f64]) -> Vec<f64> {
        let value = |intensity: &Intensity| match *intensity {
            Intensity::Constant(v) => v,
            Intensity::Scaled { variable, factor } => factor * x[variable],
        };
        self.intensities.iter().map(value).map(|v| if v.is_finite() { v } else { 0.0 }).collect()
    }
}
