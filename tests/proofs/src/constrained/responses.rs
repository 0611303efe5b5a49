//! Every temperature as an affine function of the intensities, from one simulation for each slot.

use mipdeco_core::{Controls, Monitor, Result};
use mipdeco_discretize::{Problem, discretize};
use mipdeco_evaluate::evaluate;
use mipdeco_linalg::dot;

use super::file;
use super::instance::{Body, Instance};
use super::units::Units;

/// The rounding error of an ordinary temperature in a stable model, in any of the systems of units, with a reserve.
const ROUNDING_ERROR: f64 = 1e-11;

/// `constant + slopes·x`.
#[derive(Clone)]
pub struct Affine {
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Affine {
    pub fn at(&self, x: &[f64]) -> f64 {
        self.constant + dot(&self.slopes, x)
    }

    pub fn minus(&self, value: f64) -> Self {
        Self { constant: self.constant - value, slopes: self.slopes.clone() }
    }

    pub fn negated(&self) -> Self {
        Self { constant: -self.constant, slopes: self.slopes.iter().map(|slope| -slope).collect() }
    }
}

pub struct Responses {
    /// For each level, at each point.
    pub temperatures: Vec<Vec<Affine>>,
}

impl Responses {
    pub fn simulate(instance: &Instance) -> Result<Self> {
        let task = &instance.task;
        let scratch = tempfile::tempdir().unwrap();
        let text = file::text(instance, &Units::ordinary(task.locations()), scratch.path());
        let system = discretize(&Problem::from_toml(&text, "problem.toml", scratch.path())?)?;
        let has_sensors = matches!(&instance.body, Body::Network(network) if !network.sensors.is_empty());
        let simulate = |pulse: Option<usize>| {
            let v = Vec::from_iter((0..task.size()).map(|slot| f64::from(pulse == Some(slot))));
            let controls = Controls { locations: task.locations(), w: v.clone(), v };
            let simulated = evaluate(&system, &controls, usize::MAX, &Monitor::default());
            simulated.map(|it| if has_sensors { it.outputs } else { it.snapshots })
        };
        let idle = simulate(None)?;
        let pulsed = (0..task.size()).map(|slot| simulate(Some(slot))).collect::<Result<Vec<_>>>()?;
        let temperature = |level: usize, point: usize| {
            let constant = idle[level].values[point];
            let slopes = pulsed.iter().map(|levels| levels[level].values[point] - constant).collect();
            Affine { constant, slopes }
        };
        let points = idle[0].values.len();
        let at_level = |level| (0..points).map(|point| temperature(level, point)).collect();
        Ok(Self { temperatures: (0..idle.len()).map(at_level).collect() })
    }

    /// How far rounding can move a temperature. An unstable model amplifies that as it does a pulse.
    pub fn noise(&self) -> f64 {
        let slopes = self.temperatures.iter().flatten().flat_map(|temperature| &temperature.slopes);
        ROUNDING_ERROR * slopes.fold(1.0, |largest: f64, slope| largest.max(slope.abs()))
    }
}
