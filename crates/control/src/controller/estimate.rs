//! From a measurement to the state that a window starts from.

use mipdeco_core::{Error, Result};
use mipdeco_evaluate::Stepper;
use mipdeco_linalg::axpy;

use super::Controller;
use crate::forecast::TOO_LARGE;
use crate::memory::Memory;
use crate::observer::Observer;

/// What is known of the plant at the start of an interval.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Measurement<'a> {
    /// All states, or the temperatures at all nodes of a body. They are taken as they are.
    State(&'a [f64]),
    /// A body's probes or a matrix model's outputs, or the state if there are none. They go through the observer.
    Outputs(&'a [f64]),
    /// Nothing, so the model's prediction stands.
    Missing,
}

impl Controller {
    /// The state and the offset at the start of the interval `now`.
    pub(super) fn estimate(&mut self, measured: Measurement, now: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let (system, Memory { state, applied, .. }, mut offset) =
            (&*self.system, &self.memory, self.memory.offset.clone());
        let as_state = |place, values: &[f64]| {
            let mesh = system.mesh.as_ref();
            check_numbers(place, values, &[mesh.map_or(state.len(), |it| it.geometry.nodes()), state.len()])?;
            let nodes = mesh.filter(|_| values.len() != state.len()).map(|mesh| &mesh.state_nodes);
            Ok(nodes
                .map_or_else(|| values.to_vec(), |nodes| nodes.iter().map(|&node| values[node]).collect()))
        };
        if let Measurement::State(values) = measured {
            return Ok((as_state("the measured state", values)?, offset));
        }
        let mut state = state.clone();
        if let Some(row) = applied {
            let last = self.memory.window(system, 1);
            let mut stepper = Stepper::new(&last);
            state = (0..last.task.time.steps)
                .try_fold(state, |state, step| stepper.advance(step, &state, &row.intensities))?;
        }
        if let Measurement::Outputs(values) = measured {
            let place = "the measured outputs";
            let (mut error, expected) =
                match system.outputs(now * system.task.time.steps_per_interval(), &state) {
                    Some(expected) => check_numbers(place, values, &[expected.len()])
                        .map(|()| (values.to_vec(), expected))?,
                    None => (as_state(place, values)?, state.clone()),
                };
            axpy(&mut error, -1.0, &expected);
            let build = || Observer::new(system, self.look_ahead, self.settings.observer_gain);
            let observer = self.observer.take().map_or_else(build, Ok)?;
            let is_first = self.memory.awaits_measurement;
            self.observer.insert(observer).correct(&mut state, &mut offset, &error, is_first);
        }
        Ok((state, offset))
    }
}

pub(super) fn check_numbers(place: &str, values: &[f64], lengths: &[usize]) -> Result<()> {
    if !lengths.contains(&values.len()) {
        return Err(Error::input(
            place,
            format!("there are {} values", values.len()),
            format!("give {}", lengths[0]),
        ));
    }
    values.iter().position(|value| value.is_nan() || value.abs() >= TOO_LARGE).map_or(Ok(()), |at| {
        let remedy = "give finite numbers; if a sensor has failed, step without a measurement";
        Err(Error::input(
            format!("{place}, entry {}", at + 1),
            format!("the value is {:e}", values[at]),
            remedy,
        ))
    })
}
