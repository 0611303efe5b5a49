//! The α–β filter of Benedict and Bordner.
//!
//! An error `e` in the outputs that were read is spread over the states by the mixtures `Φ` of their shapes that have
//! `C·Φ = I`. The state moves by `α·Φ·e`, and the offset by what adds `β·Φ·e` in one interval, with `β = α²/(2 − α)`.

use mipdeco_core::{Error, Result};
use mipdeco_linalg::{Mat, axpy, inverse};

use super::Estimate;
use super::shapes::{Sensor, Shapes};
use crate::sensors::Reading;

pub struct FixedGain {
    shapes: Shapes,
    /// `α`.
    gain: f64,
    /// The outputs that were read last.
    read: Vec<usize>,
    /// Their columns of `Φ`, unless every state is an output.
    mixtures: Vec<Vec<f64>>,
}

impl FixedGain {
    pub fn new(shapes: Shapes, gain: f64) -> Self {
        Self { shapes, gain, read: Vec::new(), mixtures: Vec::new() }
    }

    /// A sensor's first reading corrects the state fully, and leaves the offset.
    pub fn correct(
        &mut self,
        Estimate { state, offset, .. }: &mut Estimate,
        readings: &[Reading],
    ) -> Result<()> {
        let read = Vec::from_iter(readings.iter().map(|reading| reading.output));
        if let Some(sensors) = self.shapes.sensors.as_ref().filter(|_| read != self.read) {
            self.mixtures = mixtures(&Vec::from_iter(read.iter().map(|&output| &sensors[output])))?;
            self.read = read;
        }
        let mut of_first = vec![0.0; state.len()];
        let mut of_later = vec![0.0; state.len()];
        for (at, reading) in readings.iter().enumerate() {
            let change = if reading.is_first { &mut of_first } else { &mut of_later };
            match self.mixtures.get(at) {
                Some(mixture) => axpy(change, reading.error, mixture),
                None => change[reading.output] = reading.error,
            }
        }
        axpy(state, 1.0, &of_first);
        axpy(state, self.gain, &of_later);
        if readings.iter().any(|reading| !reading.is_first) {
            offset.resize(state.len(), 0.0);
            axpy(offset, self.gain.powi(2) / (2.0 - self.gain), &self.shapes.source_of(&of_later));
        }
        Ok(())
    }
}

fn mixtures(sensors: &[&Sensor]) -> Result<Vec<Vec<f64>>> {
    // Sensors may repeat one another, or lie on a held side and see nothing.
    let entry = |i: usize, j: usize| match sensors[i].sees(&sensors[j].shape) {
        own if i == j && own == 0.0 => 1.0,
        own => own * if i == j { 1.0 + 1e-8 } else { 1.0 },
    };
    let weights = inverse(Mat::from_fn(sensors.len(), sensors.len(), entry).as_ref());
    let mut mixtures = vec![vec![0.0; sensors[0].shape.len()]; sensors.len()];
    for (j, mixture) in mixtures.iter_mut().enumerate() {
        sensors.iter().enumerate().for_each(|(i, sensor)| axpy(mixture, weights[(i, j)], &sensor.shape));
    }
    if mixtures.iter().flatten().all(|value| value.is_finite()) {
        return Ok(mixtures);
    }
    Err(Error::input(
        "the outputs",
        "no correction of the state explains them",
        "measure the state, or other outputs",
    ))
}
