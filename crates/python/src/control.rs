//! The controller, and its loop on a simulated plant.

use std::collections::BTreeMap;
use std::path::PathBuf;

use mipdeco::{Measurement, Plant};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::call::{interruptible, keywords, raise};
use crate::problems::Problem;

/// Readings in the outputs' order, or by their names.
#[derive(FromPyObject)]
enum Readings {
    Named(BTreeMap<String, f64>),
    Listed(Vec<f64>),
}

#[pyclass(module = "mipdeco._native")]
pub struct Controller(mipdeco::Controller);

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python, problem: &Problem, look_ahead: usize, settings: &str) -> PyResult<Self> {
        py.detach(|| mipdeco::Controller::new(&problem.0, look_ahead, &keywords(settings)?))
            .map(Self)
            .map_err(raise)
    }

    fn step(
        &mut self,
        py: Python,
        state: Option<Vec<f64>>,
        outputs: Option<Readings>,
        forecast: &str,
    ) -> PyResult<String> {
        let measured = match &outputs {
            Some(Readings::Named(readings)) => Measurement::Named(readings),
            Some(Readings::Listed(values)) => Measurement::Outputs(values),
            None => state.as_deref().map_or(Measurement::Missing, Measurement::State),
        };
        interruptible(py, |monitor| self.0.step(measured, &keywords(forecast)?, monitor))
    }

    fn applied(&mut self, intensities: Vec<f64>, on: Option<Vec<bool>>) -> PyResult<()> {
        self.0.applied(&intensities, on.as_deref()).map_err(raise)
    }

    fn update(&mut self, py: Python, problem: &Problem) -> PyResult<()> {
        py.detach(|| self.0.update(&problem.0)).map_err(raise)
    }

    fn save(&self) -> String {
        self.0.save()
    }

    fn restore(&mut self, saved: &str) -> PyResult<()> {
        self.0.restore(saved).map_err(raise)
    }

    fn remaining(&self) -> usize {
        self.0.remaining()
    }

    fn state(&self) -> Vec<f64> {
        self.0.state().to_vec()
    }

    fn interval(&self) -> usize {
        self.0.interval()
    }

    fn output_names(&self) -> Vec<String> {
        self.0.output_names().to_vec()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }
}

/// How a simulated plant is measured.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Sensors {
    observe: bool,
    noise: f64,
    seed: u64,
}

#[pyfunction]
pub fn control(
    py: Python,
    problem: &Problem,
    look_ahead: usize,
    other: Option<&Problem>,
    sensors: &str,
    folder: PathBuf,
    settings: &str,
) -> PyResult<String> {
    let Sensors { observe, noise, seed } = keywords(sensors).map_err(raise)?;
    let mut plant = Plant::default();
    plant.problem = other.map(|other| &other.0);
    plant.outputs_only = observe;
    plant.noise = noise;
    plant.seed = seed;
    interruptible(py, |monitor| {
        mipdeco::control(&problem.0, look_ahead, plant, &folder, &keywords(settings)?, monitor)
    })
}
