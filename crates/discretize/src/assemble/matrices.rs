//! A matrix model becomes a system: its files are loaded and checked, and its prescribed rows are rewritten.

mod dirichlet;
pub(super) mod notes;
mod symmetry;

use mipdeco_core::{Dynamics, Objective, Result, Sparse, System, Task, TimeGrid, Timed};
use mipdeco_linalg::{Factorization, combine, is_plainly_definite};

use super::band;
use super::sparse::diagonal;
use crate::read::matrices::{Matrices, MatrixFile};
use crate::read::range::Range;
use crate::read::vector::Vector;
use crate::sampling::levels::unless_zero;
use dirichlet::ClearedRows;

pub(super) fn system(model: &Matrices, task: Task) -> Result<System> {
    let states = model.operator.rows;
    let time = &task.time;
    let mass = || model.mass.as_ref().map_or_else(|| Ok(diagonal(vec![1.0; states])), MatrixFile::load);
    let (mass, operator) = rayon::join(mass, || model.operator.load());
    let mut input = vec![0.0; states * model.input.columns];
    model.input.load()?.iter().for_each(|(&value, (row, column))| input[column * states + row] = value);
    let initial = model.initial.as_ref().map(|initial| initial.at_time(0.0, Range::Any)).transpose()?;
    let written = Dynamics {
        mass: mass?,
        operator: Timed::Constant(operator?),
        input: Timed::Constant(input),
        forcing: model.source.as_ref().map(|source| source.in_steps(time)).transpose()?,
        initial: initial.unwrap_or_else(|| vec![0.0; states]),
        symmetrizer: None,
        sine_grid: None,
        masses: Vec::new(),
        terms: Vec::new(),
        factors: Default::default(),
    };
    let cleared = ClearedRows::find(&written, time, &model.operator.place)?;
    let objective = model.objective(&written.mass, &cleared, time);
    let mut dynamics = cleared.rewrite(written);
    let mass = &dynamics.mass;
    let operator = dynamics.operator.at(0);
    model.check_signs(mass, operator, time)?;
    dynamics.symmetrizer = symmetry::symmetrizer([mass, operator]).map(Timed::Constant);
    dynamics.forcing = dynamics.forcing.and_then(unless_zero);
    band::check_room(&model.bands, |_| model, time)?;
    let limits = model.bands.iter().map(|band| band.sample(model, time)).collect::<Result<_>>()?;
    Ok(System {
        objective: objective?,
        task,
        dynamics,
        mesh: None,
        limits,
        output_names: model.names.clone(),
    })
}

impl Matrices {
    /// Catches a stiffness matrix given for its negative: every state would grow faster than a step can follow.
    fn check_signs(&self, mass: &Sparse, operator: &Sparse, time: &TimeGrid) -> Result<()> {
        let on_diagonal = |matrix: &Sparse, i: usize| matrix.get(i, i).copied().unwrap_or(0.0);
        let explodes = |i: &usize| {
            on_diagonal(mass, *i) > 0.0
                && time.step_length() * on_diagonal(operator, *i) > on_diagonal(mass, *i)
        };
        if 2 * (0..mass.rows()).filter(explodes).count() <= mass.rows() {
            return Ok(());
        }
        let fault = "the diagonal is positive and so large that the states blow up within one time step";
        let remedy = "for a stiffness matrix K give A = −K; if the growth is meant, use more time.steps";
        Err(self.operator.place.error(fault, remedy))
    }

    fn objective(&self, mass: &Sparse, cleared: &ClearedRows, time: &TimeGrid) -> Result<Objective> {
        let output = self.output.as_ref().map(MatrixFile::load).transpose()?;
        let mut norm = match &output {
            Some(output) => diagonal(vec![1.0; output.rows()]),
            None => self.energy_norm(mass, cleared)?,
        };
        if let Some(region) = &self.goal.region {
            let weights = region.at_time(0.0, Range::NonNegative)?;
            for (i, mut row) in norm.outer_iterator_mut().enumerate() {
                row.iter_mut().for_each(|(j, value)| *value *= (weights[i] * weights[j]).sqrt());
            }
        }
        let mut objective = Objective { output, ..self.goal.untargeted(norm) };
        if let Some(target) = &self.goal.final_target {
            objective.final_target = target.at_time(time.horizon, Range::Any)?;
        }
        if let Some(target) = &self.goal.state_target {
            objective.tracking = unless_zero(target.on_levels(time)?);
        }
        Ok(objective)
    }

    /// The symmetric matrix of `uᵀE u`, which must not be negative for any `u`.
    fn energy_norm(&self, mass: &Sparse, cleared: &ClearedRows) -> Result<Sparse> {
        let Some(file) = &self.mass else { return Ok(mass.clone()) };
        let symmetric =
            |mass: Sparse| combine(&mass, 1.0, &mass.transpose_view().to_csr()).map(|value| 0.5 * value);
        cleared.masses_for_norm(mass).map(symmetric).find(is_semidefinite).ok_or_else(|| {
            let remedy = "check the matrix, or give system.output for the objective to measure";
            file.place.error("the matrix is not positive semidefinite, so uᵀE u is no norm", remedy)
        })
    }
}

impl band::Points<Vector> for Matrices {
    fn masses(&self) -> Vec<f64> {
        vec![1.0; self.output.as_ref().unwrap_or(&self.operator).rows]
    }

    fn sample(&self, vector: &Vector, t: f64, range: Range) -> Result<Vec<f64>> {
        vector.at_time(t, range)
    }

    fn varies(&self, vector: &Vector) -> bool {
        vector.numbers_a_level() > 0
    }
}

fn is_semidefinite(norm: &Sparse) -> bool {
    let largest = norm.data().iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let ones = vec![1.0; norm.rows()];
    let shifted = combine(norm, 1e-13 * largest, &diagonal(ones.clone()));
    is_plainly_definite(norm)
        || Factorization::new(&shifted, Some(&ones)).is_ok_and(|factors| factors.is_positive_definite())
}
