//! The time step of [`Dynamics`], as all stages take it:
//!
//! ```text
//! implicit(k)·u[k+1] = explicit(k)·u[k] + load(k, B)·v + load(k, f)
//! ```
//!
//! A row without mass is an equation that holds at each time. It has θ = 1 under every scheme: Crank–Nicolson would
//! ask only that its residuals at two levels cancel, so they would alternate for ever.

use crate::{Dynamics, Edge, Sparse, TimeGrid, Timed};

/// The θ-scheme's terms for the time steps of some [`Dynamics`].
pub struct Stepping<'a> {
    /// The equation that is stepped.
    pub dynamics: &'a Dynamics,
    /// For each row, `ht·(1 − θ)` and `ht·θ`.
    weights: [Vec<f64>; 2],
    /// The scheme's θ, which the rows with mass have.
    theta: f64,
    overridden: Vec<usize>,
}

impl<'a> Stepping<'a> {
    /// Weighs each row by the grid's scheme. Rows without mass get θ = 1 under every scheme.
    pub fn new(dynamics: &'a Dynamics, time: &TimeGrid) -> Self {
        let theta = time.scheme.theta();
        let length = time.step_length();
        let overridden = if theta < 1.0 { dynamics.algebraic_rows().collect() } else { Vec::new() };
        let mut weights = [1.0 - theta, theta].map(|share| vec![share * length; dynamics.states()]);
        for &row in &overridden {
            weights[0][row] = 0.0;
            weights[1][row] = length;
        }
        Self { dynamics, weights, theta, overridden }
    }

    /// Whether all rows have the scheme's own θ.
    pub fn is_uniform(&self) -> bool {
        self.overridden.is_empty()
    }

    /// The ends that count in a step, each with every row's weight of `A u + B v + f` there.
    pub fn ends(&self, step: usize) -> impl Iterator<Item = (Edge, &[f64])> {
        let counts = [self.theta < 1.0, self.theta > 0.0 || !self.is_uniform()];
        let edges = [Edge::start_of(step), Edge::end_of(step)];
        (0..2).filter(move |&end| counts[end]).map(move |end| (edges[end], self.weights[end].as_slice()))
    }

    /// The matrix of the states at the step's start.
    pub fn explicit(&self, step: usize) -> Sparse {
        self.mass_plus(1.0, &self.weights[0], Edge::start_of(step))
    }

    /// The matrix of the states at the step's end.
    pub fn implicit(&self, step: usize) -> Sparse {
        self.mass_plus(-1.0, &self.weights[1], Edge::end_of(step))
    }

    /// Positive `d` for which `diag(d)·implicit(step)` is symmetric, where one is known.
    pub fn symmetrizer(&self, step: usize) -> Option<Vec<f64>> {
        let mut scale = self.dynamics.symmetrizer.as_ref()?.at(step + 1).clone();
        self.overridden.iter().for_each(|&row| scale[row] *= self.theta);
        (self.is_uniform() || self.theta > 0.0).then_some(scale)
    }

    /// What a source adds during a step. It may have several columns, one after another.
    pub fn load(&self, step: usize, source: &Timed<Vec<f64>>) -> Vec<f64> {
        let mut load = vec![0.0; source.at(step).len()];
        for (edge, weights) in self.ends(step) {
            for (sums, column) in load.chunks_mut(weights.len()).zip(source.at(edge).chunks(weights.len())) {
                for ((sum, value), weight) in sums.iter_mut().zip(column).zip(weights) {
                    *sum += weight * value;
                }
            }
        }
        load
    }

    fn mass_plus(&self, sign: f64, weights: &[f64], edge: Edge) -> Sparse {
        if weights.iter().all(|&weight| weight == 0.0) {
            return self.dynamics.mass_at(edge.level).clone();
        }
        let mut weighted = self.dynamics.operator.at(edge).clone();
        for (mut row, weight) in weighted.outer_iterator_mut().zip(weights) {
            row.map_inplace(|value| sign * weight * value);
        }
        self.dynamics.mass_at(edge.level) + &weighted
    }
}
