//! A state from a few outputs, with an offset that takes up what the model gets wrong.
//!
//! The offset is a constant source, which every window includes. It rests only once the outputs' error is zero, so no
//! steady error remains. Both observers correct the state and the offset along the sensors' `shapes`: the one by a
//! `fixed_gain`, and the `kalman` filter by weighing each reading against what it knows.

mod fixed_gain;
mod kalman;
mod reduction;
mod shapes;

use mipdeco_core::{Result, System};

use self::fixed_gain::FixedGain;
use self::kalman::Kalman;
use self::shapes::Shapes;
use crate::sensors::Reading;
use crate::settings::ControllerSettings;

pub use self::kalman::check_size;

/// What is believed of the plant at the start of an interval.
pub struct Estimate {
    pub state: Vec<f64>,
    /// Empty while there is none.
    pub offset: Vec<f64>,
    /// The Kalman filter's, by columns. Empty while it has had no reading.
    pub covariance: Vec<f64>,
}

pub enum Observer {
    FixedGain(Box<FixedGain>),
    Kalman(Box<Kalman>),
}

impl Observer {
    pub fn new(system: &System, look_ahead: usize, settings: &ControllerSettings) -> Result<Self> {
        let shapes = Shapes::new(system, look_ahead)?;
        if settings.sensor_noise.is_empty() {
            return Ok(Self::FixedGain(Box::new(FixedGain::new(shapes, settings.observer_gain))));
        }
        Ok(Self::Kalman(Box::new(Kalman::new(system, &shapes, settings)?)))
    }

    /// Takes a `covariance` through the one interval of the window `last`.
    pub fn predict(&self, covariance: &[f64], last: &System) -> Result<Vec<f64>> {
        match self {
            Self::FixedGain(_) => Ok(Vec::new()),
            Self::Kalman(filter) => filter.predict(covariance, last),
        }
    }

    /// Returns the outputs whose error is far more than the observer allows for.
    pub fn correct(&mut self, estimate: &mut Estimate, readings: &[Reading]) -> Result<Vec<Reading>> {
        match self {
            _ if readings.is_empty() => Ok(Vec::new()),
            Self::FixedGain(observer) => observer.correct(estimate, readings).map(|()| Vec::new()),
            Self::Kalman(filter) => Ok(filter.correct(estimate, readings)),
        }
    }
}
