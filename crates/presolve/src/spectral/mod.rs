//! Pulse responses as short series.
//!
//! If `−E⁻¹A` is self-adjoint in some inner product, with eigenvalues `λ` in a known range, the state at any
//! level is a scalar function of it, applied to a seed: an actuator's shape or the initial state. All these
//! functions are Chebyshev series in one variable `x(λ)`, and a few dozen terms reach rounding error. So the
//! inner products of the vectors `T_q(x)·seed` give every inner product of responses.

mod accuracy;
mod series;
mod sine;
mod solves;

use std::ops::Range;

use mipdeco_core::{Monitor, Result, Sparse, System};
use mipdeco_linalg::{Mat, MatMut, MatRef, axpy, dot, multiply, product};
use rayon::prelude::*;

use self::series::Series;
use crate::Path;
use crate::affine::AffineTerms;
use crate::convolution::Responses;
use crate::rounding_error::{Extent, Gauge, interleave, level_weight};

/// If `c` is a smaller share than this of the terms that sum to it, too many of its digits have cancelled.
const CANCELLATION: f64 = 1e-3;

/// Inner products in the objective's norm. Vector `T_q(x)·seed` has index `q * (locations + 1) + seed`, and
/// the last seed is the initial state.
struct InnerProducts {
    gram: Mat<f64>,
    with_target: Vec<f64>,
    target_squared: f64,
}

/// The series of the scalar responses, and the inner products of the vectors that they weigh.
struct Expansion {
    series: Series,
    products: InnerProducts,
}

/// The responses to one pulse a location, as series.
pub struct SpectralResponses {
    path: Path,
    series: Series,
    products: InnerProducts,
    locations: usize,
    intervals: usize,
    /// The actuators' part of the Gram matrix. Column `p` holds `L × L` blocks for `q = 0, 1, …`, where entry
    /// `(i, j)` is the inner product of `T_q·shape_i` and `T_p·shape_j`.
    blocks: Mat<f64>,
}

impl SpectralResponses {
    /// `None` where the series do not apply, or would be no cheaper than time stepping.
    ///
    /// # Errors
    ///
    /// If memory is short, the shifted operator cannot be factorized, or the user interrupts.
    pub fn new(system: &System, monitor: &Monitor) -> Result<Option<Self>> {
        if let Some(expansion) = sine::expand(system) {
            return Ok(Some(Self::of(system, Path::SineTransform, expansion)));
        }
        Ok(solves::expand(system, monitor)?.map(|expansion| Self::of(system, Path::Chebyshev, expansion)))
    }

    fn of(system: &System, path: Path, Expansion { series, products }: Expansion) -> Self {
        let locations = system.task.locations();
        let pairs = locations * locations;
        let seeds = locations + 1;
        let blocks = Mat::from_fn(series.terms() * pairs, series.terms(), |row, p| {
            let q = row / pairs;
            let j = row % pairs / locations;
            let i = row % locations;
            products.gram[(q * seeds + i, p * seeds + j)]
        });
        Self { path, series, products, locations, intervals: system.task.intervals(), blocks }
    }

    /// How the inner products were found.
    pub fn path(&self) -> Path {
        self.path
    }

    /// `None` if the system has a forcing or a tracking target, or if cancellation would cost accuracy.
    pub fn affine_terms(&self, system: &System) -> Option<AffineTerms> {
        let objective = &system.objective;
        let time = system.task.time;
        if system.dynamics.forcing.is_some() || objective.tracking.is_some() {
            return None;
        }
        let terms = self.series.terms();
        let seeds = self.locations + 1;
        let initial = seeds - 1;
        let InnerProducts { gram, with_target, target_squared } = &self.products;
        let free = MatRef::from_column_major_slice(self.series.free(), terms, time.steps + 1);
        let target_of =
            |seed: usize| with_target[seed..].iter().step_by(seeds).copied().collect::<Vec<f64>>();
        // For each level, half the derivative of its cost by the coefficients of a seed's series.
        let derivatives = |seed: usize| {
            let with_initial =
                Mat::from_fn(terms, terms, |q, p| gram[(q * seeds + seed, p * seeds + initial)]);
            let mut all = vec![0.0; terms * (time.steps + 1)];
            multiply(
                MatMut::from_column_major_slice_mut(&mut all, terms, time.steps + 1),
                with_initial.as_ref(),
                free,
            );
            for (level, derivative) in all.chunks_mut(terms).enumerate() {
                let weight = level_weight(system, level);
                derivative.iter_mut().for_each(|entry| *entry *= weight);
            }
            axpy(&mut all[terms * time.steps..], -objective.final_weight, &target_of(seed));
            all
        };
        let of_location = |location: usize| {
            let all = derivatives(location);
            let from =
                |start: usize| dot(self.series.pulses(0..time.steps - start), &all[(start + 1) * terms..]);
            (0..time.steps).step_by(time.steps_per_interval()).map(from).collect()
        };
        let by_location: Vec<Vec<f64>> = (0..self.locations).into_par_iter().map(of_location).collect();
        let linear = interleave(&by_location);
        let missed = target_squared - dot(&self.series.free()[terms * time.steps..], &target_of(initial));
        let constant = dot(self.series.free(), &derivatives(initial)) + objective.final_weight * missed;
        let size = |(level, series): (usize, &[f64])| {
            level_weight(system, level) * series.iter().map(|c| c.abs()).sum::<f64>().powi(2)
        };
        let spread: f64 = self.series.free().chunks(terms).enumerate().map(size).sum();
        let term_square =
            2.0 * (spread * self.seed_square(initial) + objective.final_weight * target_squared);
        let uncancelled = spread * Gauge::new(objective).at_most(Extent::of(&system.dynamics.initial).peak);
        let response_error = (self.term_error() + self.operator_error(system)) * uncancelled.sqrt();
        (constant >= CANCELLATION * term_square).then_some(AffineTerms {
            constant,
            linear,
            term_square,
            response_error,
            mismatch: 0.0,
        })
    }
}

impl Responses for SpectralResponses {
    fn add_last_interval(&self, steps: Range<usize>, weight: f64, hessian: &mut [f64], monitor: &Monitor) {
        let locations = self.locations;
        let terms = self.series.terms();
        let size = self.intervals * locations;
        let depth = terms * steps.len();
        let seen_from = |interval: usize| {
            let start = (self.intervals - 1 - interval) * (self.series.steps() / self.intervals);
            self.series.pulses(start + steps.start..start + steps.end)
        };
        let all: Vec<f64> = (0..self.intervals).flat_map(seen_from).copied().collect();
        let all = MatRef::from_column_major_slice(&all, depth, self.intervals);
        hessian.par_chunks_mut(size * locations).enumerate().for_each(|(earlier, columns)| {
            if monitor.check().is_err() {
                return;
            }
            let mut half = vec![0.0; locations * locations * depth];
            multiply(
                MatMut::from_column_major_slice_mut(&mut half, self.blocks.nrows(), steps.len()),
                self.blocks.as_ref(),
                MatRef::from_column_major_slice(seen_from(earlier), terms, steps.len()),
            );
            let half = MatRef::from_column_major_slice(&half, locations * locations, depth);
            let blocks = product(half, all.subcols(earlier, self.intervals - earlier));
            for (j, column) in columns.chunks_mut(size).enumerate() {
                for (later, entries) in column[earlier * locations..].chunks_mut(locations).enumerate() {
                    axpy(entries, weight, &blocks.col_as_slice(later)[j * locations..]);
                }
            }
        });
    }
}

/// The diagonal of a square matrix that has no other entries.
fn diagonal(matrix: &Sparse) -> Option<Vec<f64>> {
    let mut diagonal = vec![0.0; matrix.rows()];
    for (&value, (row, column)) in matrix.iter() {
        if row == column {
            diagonal[row] = value;
        } else if value != 0.0 {
            return None;
        }
    }
    Some(diagonal)
}
