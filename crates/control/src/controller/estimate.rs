//! From a measurement to the state that a window starts from.

use std::collections::BTreeMap;

use mipdeco_core::{Error, Result, System};
use mipdeco_evaluate::Stepper;

use super::Controller;
use crate::forecast::TOO_LARGE;
use crate::memory::Memory;
use crate::observer::{Estimate, Observer};
use crate::sensors::{self, Reading, Screen};

const STATE: &str = "the measured state";
const OUTPUTS: &str = "the measured outputs";

/// What is known of the plant at the start of an interval. NaN stands for a value that is missing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Measurement<'a> {
    /// All states, or the temperatures at all nodes of a body and then the readings of its probes that lag. They are
    /// taken as they are.
    State(&'a [f64]),
    /// A body's probes or a matrix model's outputs, or the state if there are none. Those that are plausible go
    /// through the observer.
    Outputs(&'a [f64]),
    /// The same by their names, or by their numbers from 1 if they have none. One that is absent is missing.
    Named(&'a BTreeMap<String, f64>),
    /// Nothing, so the model's prediction stands.
    Missing,
}

impl Controller {
    /// Brings the estimate in `next`, whose history ends at the coming interval, up to that interval's start. Returns
    /// the names of the outputs whose readings were missing or set aside.
    pub(super) fn estimate(
        &mut self,
        measured: Measurement,
        next: &mut Memory,
        notes: &mut Vec<String>,
    ) -> Result<Vec<String>> {
        let values = match measured {
            Measurement::State(values) => return self.take_state(values, next, notes).map(|()| Vec::new()),
            Measurement::Outputs(values) => in_the_outputs_order(&self.system, values)?,
            Measurement::Named(readings) => sensors::in_order(&self.system, self.outputs(), readings)?,
            Measurement::Missing => {
                next.believe(self.predict()?);
                return Ok(Vec::new());
            }
        };
        let mut estimate = self.predict()?;
        let system = &*self.system;
        let level = next.history.passed * system.task.time.steps_per_interval();
        let expected = sensors::expected(system, level, &estimate.state);
        let screen = self.screen.get_or_insert_with(|| Screen::new(system, &self.settings));
        let readings = screen.usable(system, &values, &expected, |output| next.is_unread(output), notes);
        let unlikely = self.observer()?.correct(&mut estimate, &readings)?;
        notes.extend(unlikely.iter().map(|Reading { output, error, .. }| {
            let name = sensors::name(&self.system, *output);
            format!(
                "`{name}` is {:.3} from its prediction, far more than `sensor_noise` and `model_drift` allow; if this \
                 is frequent, raise one of them, and if the sensor is at fault, set `min_reading` and `max_reading`",
                error.abs()
            )
        }));
        let is_unused = |output: &usize| readings.binary_search_by_key(output, |it| it.output).is_err();
        let unused = Vec::from_iter((0..values.len()).filter(is_unused));
        if !readings.is_empty() {
            next.mark_read_but(&unused);
        }
        next.believe(estimate);
        Ok(unused.into_iter().map(|output| sensors::name(&self.system, output)).collect())
    }

    fn take_state(&mut self, values: &[f64], next: &mut Memory, notes: &mut Vec<String>) -> Result<()> {
        if let Some(at) = values.iter().position(|value| value.abs() >= TOO_LARGE) {
            let fault = format!("the value is {:e}", values[at]);
            let remedy = "give finite numbers, and NaN or null for one that is missing";
            return Err(Error::input(format!("{STATE}, entry {}", at + 1), fault, remedy));
        }
        let mut state = as_state(&self.system, STATE, values)?;
        let missing = state.iter().filter(|value| value.is_nan()).count();
        if missing > 0 {
            let predicted = self.predict()?.state;
            state.iter_mut().zip(predicted).filter(|(own, _)| own.is_nan()).for_each(|(own, it)| *own = it);
            notes.push(format!("{missing} of the states are missing, so the model stands in"));
        }
        let idle = self.settings.first_on_outputs();
        notes.extend(
            idle.map(|key| format!("a state is taken as it is; `{key}` applies to measured outputs")),
        );
        if missing < state.len() {
            next.mark_read_but(&[]);
        }
        next.state = state;
        next.covariance.clear();
        Ok(())
    }

    /// The last estimate, taken through the interval that was decided last.
    fn predict(&mut self) -> Result<Estimate> {
        let Memory { state, offset, covariance, applied, .. } = &self.memory;
        let mut estimate =
            Estimate { state: state.clone(), offset: offset.clone(), covariance: covariance.clone() };
        let Some(row) = applied else { return Ok(estimate) };
        let last = self.memory.window(&self.system, 1);
        estimate.state = Stepper::new(&last).advance_interval(0, state, &row.intensities)?;
        if !estimate.covariance.is_empty() {
            estimate.covariance = self.observer()?.predict(&estimate.covariance, &last)?;
        }
        Ok(estimate)
    }

    fn observer(&mut self) -> Result<&mut Observer> {
        let observer = match self.observer.take() {
            Some(observer) => observer,
            None => Observer::new(&self.system, self.look_ahead, &self.settings)?,
        };
        Ok(self.observer.insert(observer))
    }
}

/// One value for each output, or for each state if there are none.
fn in_the_outputs_order(system: &System, values: &[f64]) -> Result<Vec<f64>> {
    match system.outputs(0, &system.dynamics.initial) {
        Some(outputs) if outputs.len() == values.len() => Ok(values.to_vec()),
        Some(outputs) => Err(miscounted(OUTPUTS, values, outputs.len())),
        None => as_state(system, OUTPUTS, values),
    }
}

/// From the states, or from all nodes of a body and the readings of its probes that lag.
fn as_state(system: &System, place: &str, values: &[f64]) -> Result<Vec<f64>> {
    let states = system.dynamics.states();
    let Some(mesh) = &system.mesh else {
        return if values.len() == states {
            Ok(values.to_vec())
        } else {
            Err(miscounted(place, values, states))
        };
    };
    let nodes = mesh.geometry.nodes();
    let lagging = states - mesh.state_nodes.len();
    if values.len() == nodes + lagging {
        let temperatures = mesh.state_nodes.iter().map(|&node| values[node]);
        Ok(temperatures.chain(values[nodes..].iter().copied()).collect())
    } else if lagging > 0 && values.len() == nodes {
        // There may be as many states, and then neither reading is safe.
        let remedy = format!("add those of the {lagging} probes that lag, or NaN for the model's");
        Err(Error::input(place, "there is one value for each node", remedy))
    } else if values.len() == states {
        Ok(values.to_vec())
    } else {
        Err(miscounted(place, values, nodes + lagging))
    }
}

pub(super) fn miscounted(place: &str, values: &[f64], wanted: usize) -> Error {
    Error::input(place, format!("there are {} values", values.len()), format!("give {wanted}"))
}
