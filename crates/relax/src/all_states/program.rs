//! The quadratic programme `min ½xᵀP x + qᵀx` over the controls that are still open, all states and all outputs.
//!
//! States and outputs are measured from where they would be without the open controls. Each variable is in units of
//! its expected size, and the rows and the objective have a largest coefficient of 1. So Clarabel, whose tolerances
//! and regularization are absolute, gets the same programme in any units.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{NonnegativeConeT, SupportedConeT, ZeroConeT};
use mipdeco_core::{Actuator, Budget, Fixings, Sparse, System};
use mipdeco_linalg::axpy;

use super::adjoint::{Simulator, Step, control_weight, goals};
use super::units::{Sensitivity, Units};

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

    /// Takes the variables to their units, and each row to a largest number of 1.
    fn rescale(&mut self, units: &[f64]) {
        let mut largest: Vec<f64> =
            self.limits.iter().map(|limit| limit.abs().max(f64::MIN_POSITIVE)).collect();
        for (row, variable, value) in &mut self.entries {
            *value *= units[*variable];
            largest[*row] = largest[*row].max(value.abs());
        }
        self.entries.iter_mut().for_each(|(row, _, value)| *value /= largest[*row]);
        self.limits.iter_mut().zip(largest).for_each(|(limit, largest)| *limit /= largest);
    }
}

#[derive(Default)]
pub struct Program {
    intensities: Vec<Intensity>,
    /// The upper triangle of `P`.
    curvature: Vec<Entry>,
    /// `q`, with one entry a variable.
    linear: Vec<f64>,
    /// What 1 stands for in each variable.
    units: Vec<f64>,
    equal: Rows,
    at_most: Rows,
}

impl Program {
    pub fn new(simulator: &Simulator, sensitivity: &Sensitivity, fixings: &Fixings) -> Self {
        let (mut program, system) = (Self::default(), simulator.system);
        let task = &system.task;
        (0..task.intervals())
            .for_each(|k| program.add_interval(&task.actuators, task.budget, fixings.row(k)));
        let (cost, slopes) =
            simulator.value_and_slopes(&program.intensities(&vec![0.0; program.units.len()]));
        let units = sensitivity.units(task, fixings, cost);
        program.add_control_cost(system, &units);
        let mut before = None;
        for ((step, _), slope) in simulator.steps().zip(&slopes) {
            let states = program.add_step(&step, before, &units);
            program.add_level_cost(&step, states, slope, &units);
            before = Some(states);
        }
        program.rescale();
        program
    }

    /// Returns the first of the new variables.
    fn add_variables(&mut self, units: &[f64]) -> usize {
        self.units.extend(units);
        self.linear.resize(self.units.len(), 0.0);
        self.units.len() - units.len()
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
                    let w = self.add_variables(&[1.0]);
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
        let v = self.add_variables(&[1.0]);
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
        let v = self.add_variables(&[1.0]);
        self.at_most.push([(v, 1.0), (w, -actuator.max)], 0.0);
        self.at_most.push([(v, -1.0), (w, actuator.min)], 0.0);
        Intensity::Scaled { variable: v, factor: 1.0 }
    }

    /// Also gives the intensities their units.
    fn add_control_cost(&mut self, system: &System, units: &Units) {
        for (index, intensity) in self.intensities.iter().enumerate() {
            if let &Intensity::Scaled { variable, factor } = intensity {
                self.curvature.push((
                    variable,
                    variable,
                    2.0 * control_weight(system, index) * factor * factor,
                ));
                if factor != 0.0 {
                    self.units[variable] = units.intensities[index % system.task.locations()] / factor.abs();
                }
            }
        }
    }

    /// Adds the states after a step, given the first variable of those `before` it, and returns their first.
    fn add_step(&mut self, step: &Step, before: Option<usize>, units: &Units) -> usize {
        let (size, locations) = (step.system.dynamics.states(), step.system.task.locations());
        let (after, rows) = (self.add_variables(&units.states), &mut self.equal);
        rows.add_block(1.0, &step.implicit(), after);
        if let Some(before) = before {
            rows.add_block(-1.0, &step.explicit(), before);
        }
        for (column, &intensity) in
            step.input().chunks(size).zip(&self.intensities[step.interval() * locations..])
        {
            if let Intensity::Scaled { variable, factor } = intensity {
                let nonzero = (rows.limits.len()..).zip(column).filter(|(_, value)| **value != 0.0);
                rows.entries.extend(nonzero.map(|(row, value)| (row, variable, -factor * value)));
            }
        }
        rows.limits.resize(rows.limits.len() + size, 0.0);
        after
    }

    /// The cost at a step's end, given its `slope` without the open controls.
    fn add_level_cost(&mut self, step: &Step, states: usize, slope: &[f64], units: &Units) {
        let objective = &step.system.objective;
        // Outputs get variables of their own, since `CᵀW C` may be dense.
        let outputs = objective.output.as_ref().map_or(states, |output| {
            let first = self.add_variables(&units.outputs);
            self.equal.add_block(1.0, output, states);
            (first..first + output.rows()).for_each(|y| self.equal.push([(y, -1.0)], 0.0));
            first
        });
        let weight: f64 = goals(step.system, step.index + 1).map(|(weight, _)| weight).sum();
        let upper = objective.norm.iter().filter(|(_, (i, j))| i <= j);
        self.curvature.extend(upper.map(|(value, (i, j))| (outputs + i, outputs + j, 2.0 * weight * value)));
        axpy(&mut self.linear[outputs..], 1.0, slope);
    }

    fn rescale(&mut self) {
        let units = &self.units;
        self.equal.rescale(units);
        self.at_most.rescale(units);
        self.curvature.iter_mut().for_each(|(i, j, value)| *value *= units[*i] * units[*j]);
        self.linear.iter_mut().zip(units).for_each(|(value, unit)| *value *= unit);
        let mut costs =
            Vec::from_iter(self.curvature.iter_mut().map(|(.., value)| value).chain(&mut self.linear));
        let largest = costs.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        costs.iter_mut().for_each(|value| **value /= largest);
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
            Intensity::Scaled { variable, factor } => factor * self.units[variable] * x[variable],
        };
        self.intensities.iter().map(value).map(|v| if v.is_finite() { v } else { 0.0 }).collect()
    }
}
