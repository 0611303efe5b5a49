use mipdeco_core::{Distance, Error, Result, Sparse, Stepping, System};
use mipdeco_linalg::{dot, multiply_sparse};

use crate::program::{Domain, MAX_COEFFICIENTS, Name, Program, Sense, Term};

impl<'a> Program<'a> {
    /// The program with all states as variables and one row for each state and time step.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] if it would have too many coefficients.
    pub fn full(system: &'a System) -> Result<Self> {
        check_size(system)?;
        let System { task, dynamics, objective, .. } = system;
        let ((mut program, intensities), stepping) =
            (Self::of_decisions(task), Stepping::new(dynamics, &task.time));
        let mut constant = system.prescribed_cost();
        // The index of each level's first state, and of the first variable that its norm measures.
        let mut states = Vec::new();
        let mut measured = Vec::new();
        for level in 0..=task.time.steps {
            states.push(program.variables());
            for (i, &initial) in dynamics.initial.iter().enumerate() {
                let domain = if level == 0 { Domain::Between(initial, initial) } else { Domain::Free };
                program.add_variable(Name::at_level("u", level, i), domain);
            }
            if level > 0 {
                let interval = (level - 1) / task.time.steps_per_interval();
                let acting = &intensities[interval * task.locations()..][..task.locations()];
                program.add_step(system, &stepping, level, [states[level - 1], states[level]], acting);
            }
            let output = objective.output.as_ref();
            measured.push(
                output.map_or(states[level], |output| program.add_outputs(output, level, states[level])),
            );
            constant += program.add_targets(system, level, measured[level]);
        }
        let one = program.add_constant(constant);
        let zeros = vec![0.0; dynamics.states()];
        let excesses = program.add_limits(system, one, |level, point| {
            let terms = Vec::from_iter(
                system.states_of(point).into_iter().map(|(i, weight)| (states[level] + i, weight)),
            );
            let prescribed = if terms.is_empty() { system.at_points(level, &zeros)[point] } else { 0.0 };
            Ok((terms, prescribed))
        })?;

        let effort = intensities.into_iter().enumerate().map(|(index, (variable, factor))| {
            let weight = system.effort_weight(index / task.locations());
            (variable, variable, weight * factor * factor)
        });
        let norms = measured.into_iter().enumerate().flat_map(move |(level, first)| {
            let weight: f64 = system.distances(level).map(|distance| distance.weight).sum();
            let upper = objective.norm.iter().filter(|(_, (i, j))| i <= j);
            upper.map(move |(value, (i, j))| {
                (first + i, first + j, if i == j { 1.0 } else { 2.0 } * weight * value)
            })
        });
        Ok(Self { products: Box::new(effort.chain(norms).chain(excesses)), ..program })
    }

    /// The rows of the step that ends at `level`, given the first state before and after it.
    fn add_step(
        &mut self,
        system: &System,
        stepping: &Stepping,
        level: usize,
        [before, after]: [usize; 2],
        intensities: &[Term],
    ) {
        let dynamics = &system.dynamics;
        let step = level - 1;
        let explicit = stepping.explicit(step);
        let implicit = stepping.implicit(step);
        let input = stepping.load(step, &dynamics.input);
        let forcing = dynamics.forcing.as_ref().map(|forcing| stepping.load(step, forcing));
        for (i, (explicit, implicit)) in explicit.outer_iterator().zip(implicit.outer_iterator()).enumerate()
        {
            // Solvers' tolerances are absolute, and a finite-element mass matrix can be tiny.
            let largest =
                implicit.data().iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
            let inputs = intensities.iter().enumerate().map(|(location, &(variable, factor))| {
                (variable, -factor * input[location * dynamics.states() + i])
            });
            let terms = (implicit.iter().map(|(j, value)| (after + j, *value)))
                .chain(explicit.iter().map(|(j, value)| (before + j, -value)))
                .chain(inputs);
            let forcing = forcing.as_ref().map_or(0.0, |forcing| forcing[i]);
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

    /// Adds the linear part of a level's squared distances, and returns the constant one.
    fn add_targets(&mut self, system: &System, level: usize, first: usize) -> f64 {
        let mut constant = 0.0;
        for Distance { weight, target } in system.distances(level).filter(|it| !it.target.is_empty()) {
            let weighted = multiply_sparse(&system.objective.norm, target);
            constant += weight * dot(target, &weighted);
            self.variables[first..]
                .iter_mut()
                .zip(weighted)
                .for_each(|(y, value)| y.cost -= 2.0 * weight * value);
        }
        constant
    }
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
