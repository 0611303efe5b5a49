use mipdeco_core::{Error, Result, Sparse, System};
use mipdeco_linalg::{combine, dot, multiply_sparse};

use crate::program::{Domain, Name, Sense, Term};
use crate::{Program, decisions};

/// Rows are held in memory, at 40 bytes a coefficient while MPS's columns are gathered.
const MAX_COEFFICIENTS: usize = 100_000_000;

impl<'a> Program<'a> {
    /// The program with all states as variables and one row for each state and time step.
    pub fn full(system: &'a System) -> Result<Self> {
        check_size(system)?;
        let System { task, dynamics, objective, .. } = system;
        let mut program = Self::empty();
        let intensities = decisions::add(&mut program, task);
        // The index of each level's first state, and of the first variable that its norm measures.
        let (mut states, mut measured) = (Vec::new(), Vec::new());
        for level in 0..=task.time.steps {
            states.push(program.variables());
            for (i, &initial) in dynamics.initial.iter().enumerate() {
                let domain = if level == 0 { Domain::Between(initial, initial) } else { Domain::Free };
                program.add_variable(Name::at_level("u", level, i), domain);
            }
            if level > 0 {
                let interval = (level - 1) / task.time.steps_per_interval();
                let acting = &intensities[interval * task.locations()..][..task.locations()];
                program.add_step(system, level, [states[level - 1], states[level]], acting);
            }
            let output = objective.output.as_ref();
            measured.push(
                output.map_or(states[level], |output| program.add_outputs(output, level, states[level])),
            );
            program.add_targets(system, level, measured[level]);
        }
        program.constant +=
            objective.final_weight * objective.final_offset + objective.state_weight * objective.state_offset;

        let effort = intensities.into_iter().enumerate().map(|(index, (variable, factor))| {
            let weight = objective.control_weight * task.time.control_quadrature(index / task.locations());
            (variable, variable, weight * factor * factor)
        });
        let norms = measured.into_iter().enumerate().flat_map(move |(level, first)| {
            let weight: f64 = distances(system, level).map(|(weight, _)| weight).sum();
            let upper = objective.norm.iter().filter(|(_, (i, j))| i <= j);
            upper.map(move |(value, (i, j))| {
                (first + i, first + j, if i == j { 1.0 } else { 2.0 } * weight * value)
            })
        });
        Ok(Self { products: Box::new(effort.chain(norms)), ..program })
    }

    /// The rows of the step that ends at `level`, given the first state before and after it.
    fn add_step(&mut self, system: &System, level: usize, [before, after]: [usize; 2], intensities: &[Term]) {
        let (dynamics, time) = (&system.dynamics, &system.task.time);
        let shares = [1.0 - time.scheme.theta(), time.scheme.theta()].map(|share| share * time.step_length());
        let integral = |at: &dyn Fn(usize) -> f64| shares[0] * at(level - 1) + shares[1] * at(level);
        let explicit = combine(&dynamics.mass, shares[0], dynamics.operator.at(level - 1));
        let implicit = combine(&dynamics.mass, -shares[1], dynamics.operator.at(level));
        for (i, (explicit, implicit)) in explicit.outer_iterator().zip(implicit.outer_iterator()).enumerate()
        {
            // Solvers' tolerances are absolute, and a finite-element mass matrix can be tiny.
            let largest =
                implicit.data().iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
            let inputs = intensities.iter().enumerate().map(|(location, &(variable, factor))| {
                (
                    variable,
                    -factor * integral(&|level| dynamics.input.at(level)[location * dynamics.states() + i]),
                )
            });
            let terms = (implicit.iter().map(|(j, value)| (after + j, *value)))
                .chain(explicit.iter().map(|(j, value)| (before + j, -value)))
                .chain(inputs);
            let forcing =
                dynamics.forcing.as_ref().map_or(0.0, |forcing| integral(&|level| forcing.at(level)[i]));
            let scaled = terms.map(|(variable, value)| (variable, value / largest));
            self.add_row(Name::at_level("step", level, i), scaled, Sense::Equal, forcing / largest);
        }
    }

    /// Adds `y = C u` and returns the index of the first output.
    fn add_outputs(&mut self, output: &Sparse, level: usize, first_state: usize) -> usize {
        let first = self.variables();
        for (i, row) in output.outer_iterator().enumerate() {
            let y = self.add_variable(Name::at_level("y", level, i), Domain::Free);
            let terms = row.iter().map(|(j, value)| (first_state + j, -value)).chain([(y, 1.0)]);
            self.add_row(Name::at_level("output", level, i), terms, Sense::Equal, 0.0);
        }
        first
    }

    /// The linear and constant parts of a level's squared distances.
    fn add_targets(&mut self, system: &System, level: usize, first: usize) {
        for (weight, target) in distances(system, level) {
            let Some(target) = target else { continue };
            let weighted = multiply_sparse(&system.objective.norm, target);
            self.constant += weight * dot(target, &weighted);
            self.variables[first..]
                .iter_mut()
                .zip(weighted)
                .for_each(|(y, value)| y.cost -= 2.0 * weight * value);
        }
    }
}

/// The weight and the target of each squared distance at a level.
fn distances(system: &System, level: usize) -> impl Iterator<Item = (f64, Option<&Vec<f64>>)> {
    let (objective, time) = (&system.objective, &system.task.time);
    let tracked = objective.tracking.as_ref().map(|target| target.at(level));
    let at_the_end = (level == time.steps).then_some((objective.final_weight, Some(&objective.final_target)));
    [(objective.state_weight * time.level_weight(level), tracked)].into_iter().chain(at_the_end)
}

fn check_size(System { task, dynamics, objective, .. }: &System) -> Result<()> {
    let a_step = 2 * dynamics.operator.at(0).nnz().max(dynamics.mass.nnz())
        + dynamics.states() * task.locations()
        + objective.output.as_ref().map_or(0, Sparse::nnz);
    let coefficients = a_step * task.time.steps;
    if coefficients <= MAX_COEFFICIENTS {
        return Ok(());
    }
    let fault = format!("it has about {coefficients} coefficients, past the limit of {MAX_COEFFICIENTS}");
    Err(Error::input(
        "the program with all states",
        fault,
        "reduce the grid or time.steps, or export the reduced one",
    ))
}
