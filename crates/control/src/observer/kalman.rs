//! A Kalman filter on the state, and on one unknown source for each sensor:
//!
//! ```text
//! x[k+1] = model(x[k], v[k]) + G d[k]        d[k+1] = d[k] + drift        y[k] = C x[k] + noise
//! ```
//!
//! A unit of `d` raises its sensor's place by about one in an interval. The estimate itself goes through the whole
//! model, and only its covariance through the `reduction`, which is linearised anew if the model is not linear and
//! constant. Readings are taken one by one, so any of them may be missing.

use mipdeco_core::{Error, Result, System};
use mipdeco_linalg::{Mat, MatRef, axpy, dot, mirror_lower, product};

use super::Estimate;
use super::reduction::{self, Basis};
use super::shapes::{Sensor, Shapes};
use crate::history::History;
use crate::sensors::{self, Reading};
use crate::settings::{ControllerSettings, of_output};
use crate::window;

/// The work of a step grows with their cube.
const MOST_SENSORS: usize = 256;
/// The default of `model_drift`, as a share of `sensor_noise`.
const USUAL_DRIFT: f64 = 0.02;
/// The standard deviation of a source before any reading, in drifts.
const FIRST_SOURCE: f64 = 5.0;
/// That of the state along a sensor's shape before its first reading, in noises: next to nothing is known.
const FIRST_STATE: f64 = 1e3;
/// An error of so many standard deviations is no chance.
const UNLIKELY: f64 = 6.0;

/// Refuses a system with too many outputs.
pub fn check_size(system: &System) -> Result<()> {
    let count = sensors::expected(system, 0, &system.dynamics.initial).len();
    if count <= MOST_SENSORS {
        return Ok(());
    }
    let fault = format!("the Kalman filter takes at most {MOST_SENSORS} outputs, and there are {count}");
    Err(Error::input(
        "sensor_noise",
        fault,
        "name the sensors as [[probes]] or in system.output, or leave it out",
    ))
}

/// A sensor as the filter sees it. Its vectors have the basis's coordinates, and after them the sources' strengths.
struct Channel {
    /// Its row of `C`.
    row: Vec<f64>,
    /// Scaled so that the sensor sees 1 of it.
    shape: Vec<f64>,
    noise: f64,
    drift: f64,
}

pub struct Kalman {
    basis: Basis,
    /// One a sensor, on all states.
    sources: Vec<Vec<f64>>,
    channels: Vec<Channel>,
    /// Absent if it changes from one interval to the next.
    transition: Option<Mat<f64>>,
}

impl Kalman {
    /// It depends on the problem's first interval alone, so a restored controller gets the coordinates that it had.
    pub fn new(system: &System, shapes: &Shapes, settings: &ControllerSettings) -> Result<Self> {
        let states = system.dynamics.states();
        let of_states = || Vec::from_iter((0..states).map(|state| Sensor::of_state(state, states)));
        let sensors = match &shapes.sensors {
            Some(sensors) => sensors,
            None => &of_states(),
        };
        let unit_shapes = Vec::from_iter(sensors.iter().map(unit_shape));
        let sources = Vec::from_iter(unit_shapes.iter().map(|shape| shapes.source_of(shape)));
        let first = window::system_of(system, &History::before(&system.task), 1, &system.dynamics.initial);
        let errors = reduction::of_errors(&first, &sources);
        let basis = Basis::new(&errors, &unit_shapes)?;
        let padded = |coordinates: Vec<f64>| [coordinates, vec![0.0; sensors.len()]].concat();
        let channel = |(output, sensor): (usize, &Sensor)| {
            let noise = of_output(&settings.sensor_noise, output).expect("a Kalman filter has its noise");
            Channel {
                row: padded(basis.directions().iter().map(|direction| sensor.sees(direction)).collect()),
                shape: padded(basis.coordinates(&unit_shapes[output])),
                noise,
                drift: of_output(&settings.model_drift, output).unwrap_or(USUAL_DRIFT * noise),
            }
        };
        let channels = sensors.iter().enumerate().map(channel).collect();
        let is_constant = !system.is_nonlinear() && system.dynamics.operator.is_constant();
        let transition = is_constant.then(|| basis.transition(&errors, sources.len())).transpose()?;
        Ok(Self { basis, sources, channels, transition })
    }

    fn size(&self) -> usize {
        self.basis.len() + self.channels.len()
    }

    /// Where the variance of an output's source stands in the covariance.
    fn variance_of_source(&self, output: usize) -> usize {
        (self.basis.len() + output) * (self.size() + 1)
    }

    /// `T P Tᵀ + Q`, over the one interval of the window `last`. The covariance of another model is dropped.
    pub fn predict(&self, covariance: &[f64], last: &System) -> Result<Vec<f64>> {
        let size = self.size();
        if covariance.len() != size * size {
            return Ok(Vec::new());
        }
        let transition = match &self.transition {
            Some(transition) => transition,
            None => &self.basis.transition(&reduction::of_errors(last, &self.sources), self.sources.len())?,
        };
        let half = product(transition.as_ref(), MatRef::from_column_major_slice(covariance, size, size));
        let whole = product(half.as_ref(), transition.transpose());
        let mut next = Vec::from_iter((0..size * size).map(|at| whole[(at % size, at / size)]));
        mirror_lower(&mut next, size);
        for (output, channel) in self.channels.iter().enumerate() {
            next[self.variance_of_source(output)] += channel.drift.powi(2);
        }
        // That of an unstable model overflows if no reading comes for long enough.
        Ok(if next.iter().all(|entry| entry.is_finite()) { next } else { Vec::new() })
    }

    /// Returns the readings whose error is far more than the noise and the drift explain.
    pub fn correct(
        &self,
        Estimate { state, offset, covariance }: &mut Estimate,
        readings: &[Reading],
    ) -> Vec<Reading> {
        let size = self.size();
        if covariance.len() != size * size {
            *covariance = vec![0.0; size * size];
            for (output, channel) in self.channels.iter().enumerate() {
                covariance[self.variance_of_source(output)] = (FIRST_SOURCE * channel.drift).powi(2);
            }
        }
        for reading in readings.iter().filter(|reading| reading.is_first) {
            let Channel { shape, noise, .. } = &self.channels[reading.output];
            add_outer_product(covariance, (FIRST_STATE * noise).powi(2), shape);
        }
        let mut change = vec![0.0; size];
        let mut unlikely = Vec::new();
        for reading in readings {
            let Channel { row, noise, .. } = &self.channels[reading.output];
            let with_output = Vec::from_iter(covariance.chunks(size).map(|column| dot(column, row)));
            let variance = dot(row, &with_output).max(0.0) + noise.powi(2);
            let innovation = reading.error - dot(row, &change);
            if innovation.abs() > UNLIKELY * variance.sqrt() && !reading.is_first {
                unlikely.push(*reading);
            }
            axpy(&mut change, innovation / variance, &with_output);
            add_outer_product(covariance, -variance.recip(), &with_output);
        }
        let (of_state, of_sources) = change.split_at(self.basis.len());
        self.basis
            .directions()
            .iter()
            .zip(of_state)
            .for_each(|(direction, &part)| axpy(state, part, direction));
        offset.resize(state.len(), 0.0);
        self.sources.iter().zip(of_sources).for_each(|(source, &strength)| axpy(offset, strength, source));
        unlikely
    }
}

/// Zero for a sensor that sees nothing, as on a held side.
fn unit_shape(sensor: &Sensor) -> Vec<f64> {
    let seen = sensor.sees(&sensor.shape);
    sensor.shape.iter().map(|entry| if seen == 0.0 { 0.0 } else { entry / seen }).collect()
}

/// `matrix += factor·vector·vectorᵀ`.
fn add_outer_product(matrix: &mut [f64], factor: f64, vector: &[f64]) {
    matrix
        .chunks_mut(vector.len())
        .zip(vector)
        .for_each(|(column, entry)| axpy(column, factor * entry, vector));
}
