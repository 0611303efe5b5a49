//! The errors of responses that are written as series.
//!
//! A series is as large as the response of the slowest mode that the range of rates allows. Where all true modes
//! have died away its terms cancel, and leave an error that is relative to them and not to the response.

use mipdeco_core::{PRODUCT_ERROR, System};

use super::SpectralResponses;
use super::series::Rates;
use crate::rounding_error::{Extent, Gauge, interleave, over_the_horizon, response_error};

/// A response whose squared norm is a smaller share than this of its terms' has lost too many digits,
const CANCELLATION: f64 = 1e-4;
/// unless no intensities within the limits can make that an error of this share of the uncontrolled objective.
const HARMLESS: f64 = 1e-9;

impl SpectralResponses {
    /// The relative error of a series' terms: those dropped, and the recurrence's.
    pub(super) fn term_error(&self) -> f64 {
        8.0 * f64::EPSILON * self.series.terms() as f64
    }

    /// The relative error that rounding the operator's entries brings about.
    pub(super) fn operator_error(&self, system: &System) -> f64 {
        let time = system.task.time;
        let Rates { slowest, fastest } = self.series.rates;
        let condition = (1.0 + time.step_length() * fastest) / (1.0 + time.step_length() * slowest.max(0.0));
        response_error(time.steps as f64 * condition)
    }

    /// The largest squared norm among a seed's vectors.
    pub(super) fn seed_square(&self, seed: usize) -> f64 {
        let indices = (seed..self.products.gram.nrows()).step_by(self.locations + 1);
        indices.map(|index| self.products.gram[(index, index)]).fold(0.0, f64::max)
    }

    /// For each intensity, the objective's sum over the squared terms of its response, were their vectors of norm 1.
    fn spread(&self, system: &System, by_location: impl Fn(usize) -> f64) -> Vec<f64> {
        let size = |step| self.series.pulses(step..step + 1).iter().map(|c| c.abs()).sum::<f64>().powi(2);
        let sums = over_the_horizon(system, &Vec::from_iter((0..self.series.steps()).map(size)));
        let scaled = |location| {
            let factor = by_location(location);
            sums.iter().map(|sum| sum * factor).collect()
        };
        interleave(&Vec::from_iter((0..self.locations).map(scaled)))
    }

    /// For each intensity, the size of the terms that sum to its entry on the diagonal of `H`.
    pub fn term_squares(&self, system: &System) -> Vec<f64> {
        self.spread(system, |location| self.seed_square(location))
    }

    /// The error of each intensity's response, whose squared norm is on the `diagonal`.
    pub fn response_errors(&self, system: &System, diagonal: &[f64]) -> Vec<f64> {
        let System { dynamics, objective, .. } = system;
        let gauge = Gauge::new(objective);
        let mass = super::diagonal(&dynamics.mass).unwrap_or_default();
        let seed = |shape: &[f64]| Vec::from_iter(shape.iter().zip(&mass).map(|(shape, mass)| shape / mass));
        let shapes = dynamics.input.at(0).chunks(dynamics.states());
        let seeds = Vec::from_iter(shapes.map(|shape| Extent::of(&seed(shape))));
        let outputs_cancel =
            objective.output.as_ref().is_some_and(|output| Extent::of(output.data()).is_mixed);
        let squares = self.spread(system, |location| gauge.at_most(seeds[location].peak));
        let operator_error = self.operator_error(system);
        let error = |(i, square): (usize, f64)| {
            let can_cancel = seeds[i % self.locations].is_mixed || outputs_cancel;
            let perturbed = if can_cancel { square } else { diagonal[i].max(0.0) };
            self.term_error() * square.sqrt() + operator_error * perturbed.sqrt()
        };
        squares.into_iter().enumerate().map(error).collect()
    }

    /// Whether time stepping would gain nothing that matters, given the `diagonal` of `H` and `c`.
    pub fn keeps_accuracy(&self, system: &System, diagonal: &[f64], constant: f64) -> bool {
        let task = &system.task;
        let terms = self.term_squares(system);
        let ridge = crate::ridge(system);
        let is_spoilt = |i: usize, own: f64| own < CANCELLATION * terms[i];
        // As on a plate that settles within a small part of an interval.
        let is_lost =
            |location| (location..task.size()).step_by(task.locations()).all(|i| is_spoilt(i, diagonal[i]));
        if (0..task.locations()).any(is_lost) {
            return false;
        }
        let spoilt = (0..task.size()).filter(|&i| is_spoilt(i, diagonal[i] + ridge[i]));
        let reach: f64 =
            spoilt.map(|i| terms[i].sqrt() * task.actuators[i % task.locations()].strongest()).sum();
        PRODUCT_ERROR * reach * reach <= HARMLESS * constant
    }
}
