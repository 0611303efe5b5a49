//! The outputs that are measured, and which of their readings can be used.

use std::collections::BTreeMap;

use mipdeco_core::{Error, Result, System};
use mipdeco_evaluate::Stepper;
use mipdeco_input::{excerpt, nearest};

use crate::forecast::TOO_LARGE;
use crate::settings::{ControllerSettings, of_output};

/// Unless a range is set, a reading may be this many times the temperatures' size from its prediction. A sensor's first
/// may be further, since the problem's initial state is a guess.
const MOST_SURPRISE: f64 = 2.0;
const MOST_FIRST_SURPRISE: f64 = 5.0;
/// And so many standard deviations of its noise beyond that.
const NOISE_ALLOWANCE: f64 = 10.0;
/// A note names at most this many outputs.
const MOST_NAMED: usize = 8;

/// What the sensors would show: a body's probes or a matrix model's outputs, or else the states.
pub fn expected(system: &System, level: usize, state: &[f64]) -> Vec<f64> {
    system.outputs(level, state).unwrap_or_else(|| state.to_vec())
}

/// The output's own, or its number.
pub fn name(system: &System, output: usize) -> String {
    system.output_names.get(output).cloned().unwrap_or_else(|| (output + 1).to_string())
}

fn listed(system: &System, outputs: &[usize]) -> String {
    let names = outputs.iter().take(MOST_NAMED).map(|&output| format!("`{}`", name(system, output)));
    let more = (outputs.len() > MOST_NAMED).then(|| format!("{} more", outputs.len() - MOST_NAMED));
    Vec::from_iter(names.chain(more)).join(", ")
}

/// Readings by name in the outputs' order, with NaN for those that are absent.
pub fn in_order(system: &System, count: usize, readings: &BTreeMap<String, f64>) -> Result<Vec<f64>> {
    if system.mesh.as_ref().is_some_and(|mesh| mesh.probes.is_empty()) {
        let remedy = "add [[probes]], or give a list with the temperature at every node";
        return Err(Error::input(
            "the measured outputs",
            "a body without probes has no names for them",
            remedy,
        ));
    }
    let names = Vec::from_iter((0..count).map(|output| name(system, output)));
    if let Some(unknown) = readings.keys().find(|given| !names.contains(given)) {
        let remedy = match nearest(unknown, &Vec::from_iter(names.iter().map(String::as_str))) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("use {}", listed(system, &Vec::from_iter(0..count))),
        };
        let place = format!("the measured output `{}`", excerpt(unknown));
        return Err(Error::input(place, "no output has this name", remedy));
    }
    Ok(names.iter().map(|name| readings.get(name).copied().unwrap_or(f64::NAN)).collect())
}

/// Refuses settings that do not fit the system's outputs.
pub fn check_settings(system: &System, settings: &ControllerSettings) -> Result<()> {
    let count = expected(system, 0, &system.dynamics.initial).len();
    for (key, values) in settings.on_outputs() {
        if values.len() > 1 && values.len() != count {
            let fault = format!("there are {} values for {count} outputs", values.len());
            return Err(Error::input(key, fault, "give one number for all, or one for each"));
        }
    }
    for output in 0..count {
        let range = of_output(&settings.min_reading, output).zip(of_output(&settings.max_reading, output));
        if let Some((min, max)) = range.filter(|(min, max)| min >= max) {
            let fault =
                format!("it is not below `max_reading` for `{}`: {min} against {max}", name(system, output));
            return Err(Error::input("min_reading", fault, "swap them, or correct one"));
        }
    }
    Ok(())
}

/// A reading that can be used.
#[derive(Clone, Copy)]
pub struct Reading {
    pub output: usize,
    /// What was measured less what was expected.
    pub error: f64,
    /// Whether the sensor has never been used before.
    pub is_first: bool,
}

/// Sets aside the readings that no working sensor would give.
pub struct Screen {
    settings: ControllerSettings,
    /// Of the values that the problem speaks of.
    size: f64,
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most))
}

impl Screen {
    pub fn new(system: &System, settings: &ControllerSettings) -> Self {
        let System { dynamics, objective, limits, .. } = system;
        let tracked = objective.tracking.iter().flat_map(|target| target.distinct()).flatten();
        let bounds = limits.iter().flat_map(|limit| limit.band.distinct()).flatten().flatten();
        let sizes = [
            largest(&*system.at_points(0, &dynamics.initial)),
            largest(tracked.chain(&objective.final_target)),
            largest(bounds),
            // A problem that regulates around zero states no other size.
            at_full_power(system).map_or(0.0, |outputs| largest(&outputs)),
        ];
        Self { settings: settings.clone(), size: largest(&sizes) }
    }

    /// The usable ones of the `measured` values, in the outputs' order. `notes` gets a word on the others.
    pub fn usable(
        &self,
        system: &System,
        measured: &[f64],
        expected: &[f64],
        is_unread: impl Fn(usize) -> bool,
        notes: &mut Vec<String>,
    ) -> Vec<Reading> {
        let size = self.size.max(largest(expected));
        let mut usable = Vec::new();
        let mut absent = Vec::new();
        let mut implausible = 0;
        for (output, (&value, &expected)) in measured.iter().zip(expected).enumerate() {
            let reading = Reading { output, error: value - expected, is_first: is_unread(output) };
            if value.is_nan() {
                absent.push(output);
            } else if let Some(reason) = self.objection(reading, value, size) {
                implausible += 1;
                if implausible <= MOST_NAMED {
                    let name = name(system, output);
                    notes.push(format!("the reading {:?} of `{name}` is set aside: {reason}", value as f32));
                }
            } else {
                usable.push(reading);
            }
        }
        if implausible > MOST_NAMED {
            notes.push(format!("{} more readings are set aside", implausible - MOST_NAMED));
        }
        if !absent.is_empty() {
            notes.push(format!("there is no reading of {}, so the model stands in", listed(system, &absent)));
        }
        usable
    }

    fn objection(&self, reading: Reading, value: f64, size: f64) -> Option<String> {
        let Reading { output, error, is_first } = reading;
        let min = of_output(&self.settings.min_reading, output);
        let max = of_output(&self.settings.max_reading, output);
        if value.abs() >= TOO_LARGE {
            return Some("no sensor shows that".to_owned());
        } else if let Some(min) = min.filter(|&min| value < min) {
            return Some(format!("it is below min_reading = {min}"));
        } else if let Some(max) = max.filter(|&max| value > max) {
            return Some(format!("it is above max_reading = {max}"));
        }
        let (key, bound) = if error > 0.0 { ("max_reading", max) } else { ("min_reading", min) };
        let noise = of_output(&self.settings.sensor_noise, output).unwrap_or(0.0);
        let allowed =
            size * if is_first { MOST_FIRST_SURPRISE } else { MOST_SURPRISE } + NOISE_ALLOWANCE * noise;
        let is_implausible = bound.is_none() && size > 0.0 && error.abs() > allowed;
        is_implausible
            .then(|| format!("it is over {allowed:.3} from the prediction; if it is right, give a `{key}`"))
    }
}

/// The outputs after a first interval with every actuator at its strongest. `None` if that cannot be simulated.
fn at_full_power(system: &System) -> Option<Vec<f64>> {
    let strongest = |it: &mipdeco_core::Actuator| if it.max >= -it.min { it.max } else { it.min };
    let intensities = Vec::from_iter(system.task.actuators.iter().map(strongest));
    let steps = system.task.time.steps_per_interval();
    let state = Stepper::new(system).advance_interval(0, &system.dynamics.initial, &intensities).ok()?;
    Some(expected(system, steps, &state))
}
