use mipdeco_core::{Dynamics, Result, TimeGrid};
use mipdeco_linalg::{Factorization, axpy, combine, multiply_sparse, multiply_sparse_add};

/// The θ-scheme, which factorizes anew only where the operator changes.
pub(crate) struct Stepper<'a> {
    dynamics: &'a Dynamics,
    /// The step length's shares at a step's start and at its end.
    shares: [f64; 2],
    factors: Option<Factorization>,
}

impl<'a> Stepper<'a> {
    pub fn new(dynamics: &'a Dynamics, time: &TimeGrid) -> Self {
        let (theta, length) = (time.scheme.theta(), time.step_length());
        Self { dynamics, shares: [(1.0 - theta) * length, theta * length], factors: None }
    }

    /// The states at `level + 1`. Levels must come in order.
    pub fn advance(&mut self, level: usize, state: &[f64], intensities: &[f64]) -> Result<Vec<f64>> {
        let Dynamics { mass, operator, input, forcing, symmetrizer, .. } = self.dynamics;
        let mut next = multiply_sparse(mass, state);
        if self.shares[0] != 0.0 {
            multiply_sparse_add(&mut next, self.shares[0], operator.at(level), state);
        }
        for (level, share) in
            [level, level + 1].into_iter().zip(self.shares).filter(|(_, share)| *share != 0.0)
        {
            let columns = input.at(level).chunks(state.len()).zip(intensities);
            columns.filter(|(_, v)| **v != 0.0).for_each(|(column, v)| axpy(&mut next, share * v, column));
            if let Some(forcing) = forcing {
                axpy(&mut next, share, forcing.at(level));
            }
        }
        let is_unchanged = operator.is_constant() || operator.at(level) == operator.at(level + 1);
        let factors = match self.factors.take().filter(|_| is_unchanged) {
            Some(factors) => factors,
            None => Factorization::new(
                &combine(mass, -self.shares[1], operator.at(level + 1)),
                symmetrizer.as_ref().map(|scale| scale.at(level + 1).as_slice()),
            )?,
        };
        self.factors.insert(factors).solve(&mut next);
        Ok(next)
    }
}
