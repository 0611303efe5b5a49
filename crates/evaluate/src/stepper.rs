use std::sync::Arc;

use mipdeco_core::{Dynamics, Edge, Result, Stepping, System};
use mipdeco_linalg::{Factorization, axpy, multiply_sparse, multiply_sparse_add};

use crate::newton::Step;

/// The θ-scheme, which factorizes anew only where the operator changes.
pub struct Stepper<'a> {
    system: &'a System,
    stepping: Stepping<'a>,
    /// Of the last step. A nonlinear step starts from them, so whoever goes back in time restores them.
    pub factors: Option<Arc<Factorization>>,
}

impl<'a> Stepper<'a> {
    /// It factorizes nothing before the first step.
    pub fn new(system: &'a System) -> Self {
        Self { system, stepping: Stepping::new(&system.dynamics, &system.task.time), factors: None }
    }

    /// The states at the end of a control interval, from those at its start.
    ///
    /// # Errors
    ///
    /// As [`Self::advance`].
    pub fn advance_interval(
        &mut self,
        interval: usize,
        state: &[f64],
        intensities: &[f64],
    ) -> Result<Vec<f64>> {
        let steps = self.system.task.time.steps_per_interval();
        let mut levels = interval * steps..(interval + 1) * steps;
        levels.try_fold(state.to_vec(), |state, level| self.advance(level, &state, intensities))
    }

    /// The states at `level + 1`. For a linear system, levels must come in order.
    ///
    /// # Errors
    ///
    /// If the step's matrix is singular, or if a nonlinear step has no solution or leaves the range of a law.
    pub fn advance(&mut self, level: usize, state: &[f64], intensities: &[f64]) -> Result<Vec<f64>> {
        let dynamics @ Dynamics { operator, input, forcing, .. } = &self.system.dynamics;
        let mut next = multiply_sparse(dynamics.mass_at(level), state);
        for (end, weights) in self.stepping.ends(level) {
            let mut rate = forcing.as_ref().map_or_else(|| vec![0.0; state.len()], |it| it.at(end).clone());
            if end == Edge::start_of(level) {
                multiply_sparse_add(&mut rate, 1.0, operator.at(end), state);
            }
            let columns = input.at(end).chunks(state.len()).zip(intensities);
            columns.filter(|(_, v)| **v != 0.0).for_each(|(column, &v)| axpy(&mut rate, v, column));
            next.iter_mut().zip(rate).zip(weights).for_each(|((next, rate), weight)| *next += weight * rate);
        }
        if self.system.is_nonlinear() {
            return Step::new(self.system, level, state, next).solve(&self.stepping, &mut self.factors);
        }
        let is_unchanged = operator.is_constant()
            || dynamics.masses.is_empty() && operator.at(level) == operator.at(level + 1);
        let factors = match self.factors.take().filter(|_| is_unchanged) {
            Some(factors) => factors,
            None => Factorization::of_step(&self.stepping, level)?,
        };
        self.factors.insert(factors).solve(&mut next);
        Ok(next)
    }
}
