//! The time step `M[k+1]·u[k+1] = N[k]·u[k] + load`, and its transpose.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use mipdeco_core::{Objective, Result, Sparse, Stepping, System};
use mipdeco_linalg::{Factorization, axpy, multiply_sparse};

struct Step {
    index: usize,
    implicit: Arc<Factorization>,
    explicit: Sparse,
}

/// A place for each step's factors, or one for all if they are the same. Steppers on any thread may share it.
#[derive(Clone)]
pub struct KeptSteps(Arc<[OnceLock<Arc<Step>>]>);

impl KeptSteps {
    /// It keeps none if the steps differ, and there is no room for all.
    pub fn new(system: &System) -> Self {
        const MOST_STATES: usize = 1 << 18;
        let steps = system.task.time.steps;
        Self::with_places(match system.dynamics.operator.is_constant() {
            true => 1,
            false if steps * system.dynamics.states() <= MOST_STATES => steps,
            false => 0,
        })
    }

    fn with_places(count: usize) -> Self {
        Self((0..count).map(|_| OnceLock::new()).collect())
    }
}

/// Factorizes once if the operator is constant, else once a step.
pub struct Stepper<'a> {
    pub stepping: Stepping<'a>,
    kept: KeptSteps,
    last: Option<Arc<Step>>,
}

impl<'a> Stepper<'a> {
    /// For one pass through time.
    pub fn new(system: &'a System) -> Self {
        Self::sharing(system, &KeptSteps::with_places(system.dynamics.operator.is_constant().into()))
    }

    /// For many passes through time.
    pub fn keeping_factors(system: &'a System) -> Self {
        Self::sharing(system, &KeptSteps::new(system))
    }

    pub fn sharing(system: &'a System, kept: &KeptSteps) -> Self {
        Self { stepping: Stepping::new(&system.dynamics, &system.task.time), kept: kept.clone(), last: None }
    }

    fn prepare(&mut self, index: usize) -> Result<&Step> {
        let is_constant = self.stepping.dynamics.operator.is_constant();
        let place = self.kept.0.get(if is_constant { 0 } else { index });
        let last = self.last.take().filter(|step| step.index == index || is_constant);
        let step = match last.or_else(|| place?.get().cloned()) {
            Some(step) => step,
            None => {
                let implicit = Factorization::of_step(&self.stepping, index)?;
                let step = Arc::new(Step { index, implicit, explicit: self.stepping.explicit(index) });
                place.map_or(&step, |place| place.get_or_init(|| Arc::clone(&step))).clone()
            }
        };
        Ok(self.last.insert(step))
    }

    /// Takes columns of states through a step. `load` goes to the last of them.
    pub fn advance(&mut self, step: usize, states: &mut Vec<f64>, load: &[f64]) -> Result<()> {
        let step = self.prepare(step)?;
        *states = multiply_sparse(&step.explicit, states);
        let loaded = states.len() - load.len();
        axpy(&mut states[loaded..], 1.0, load);
        step.implicit.solve(states);
        Ok(())
    }

    /// Takes the derivative by the step's end to that by its start, and returns the derivative by its load.
    pub fn retreat(&mut self, step: usize, adjoint: &mut Vec<f64>) -> Result<Vec<f64>> {
        let step = self.prepare(step)?;
        step.implicit.solve_transposed(adjoint);
        let by_start = multiply_transposed(&step.explicit, adjoint);
        Ok(std::mem::replace(adjoint, by_start))
    }
}

pub fn multiply_transposed(matrix: &Sparse, x: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.cols()];
    matrix.iter().for_each(|(value, (row, column))| result[column] += value * x[row]);
    result
}

/// `C u` for columns of states.
pub fn outputs<'a>(objective: &Objective, states: &'a [f64]) -> Cow<'a, [f64]> {
    objective.output.as_ref().map_or(Cow::Borrowed(states), |output| multiply_sparse(output, states).into())
}
