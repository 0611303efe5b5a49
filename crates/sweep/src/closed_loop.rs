//! A method that is a controller, run over the problem's horizon.

use std::time::Instant;

use mipdeco_chain::{Problem, Verdict};
use mipdeco_control::{ClosedLoop, ControllerSettings, Plant, close_loop};
use mipdeco_core::{Controls, Error, Monitor, Result, Task};
use mipdeco_report::sweep::{self as report, Outcome, Seconds};
use serde::{Deserialize, Serialize};
use serde_json::json;
use toml::Table;

use crate::method::{invalid, setting};
use crate::study::{Choice, Point, within};

/// The key that makes a method a closed loop.
pub const LOOK_AHEAD: &str = "look_ahead";
/// What the results call such a method.
const NAME: &str = "closed loop";

/// What `control` takes beside the controller's settings.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Setup {
    look_ahead: usize,
    observe: bool,
    noise: f64,
    seed: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LoopMethod {
    setup: Setup,
    controller: ControllerSettings,
}

/// Those of a closed loop.
pub fn keys() -> Vec<String> {
    LoopMethod::default().values().into_iter().map(|(key, _)| key).collect()
}

impl LoopMethod {
    pub fn new(point: &Point) -> Result<Self> {
        let known = keys();
        let mut method = Self::default();
        let mut of_setup = Table::new();
        let mut of_controller = Table::new();
        for &(choice, value) in point {
            if !known.contains(&choice.key) {
                let fault = format!("`{}` has no effect in a closed loop", choice.key);
                return Err(Error::input(&choice.place, fault, "list it in a method without `look_ahead`"));
            }
            // One key at a time, so that an error has its line.
            let invalid = |error| invalid(choice, value, &error);
            if json!(method.setup).get(&choice.key).is_some() {
                of_setup.insert(choice.key.clone(), value.clone());
                method.setup = of_setup.clone().try_into().map_err(invalid)?;
            } else {
                of_controller.insert(choice.key.clone(), value.clone());
                method.controller = of_controller.clone().try_into().map_err(invalid)?;
            }
        }
        let checked =
            method.controller.check(method.setup.look_ahead).and_then(|()| method.plant(None).check());
        checked.map_err(|error| within(&Choice::blamed(point, &error).place, error))?;
        let gain = point.iter().find(|(choice, _)| choice.key == "observer_gain");
        if let Some((idle, _)) = gain.filter(|_| !method.setup.observe) {
            let remedy = "add observe = true, or leave it out";
            return Err(Error::input(&idle.place, "only the observer uses `observer_gain`", remedy));
        }
        // JSON has no infinity.
        let ControllerSettings { time_limit, min_reading, max_reading, .. } = &mut method.controller;
        for number in min_reading.iter_mut().chain(max_reading).chain([time_limit]) {
            *number = number.clamp(f64::MIN, f64::MAX);
        }
        Ok(method)
    }

    /// Each key with its value. The sweep decides the threads.
    fn values(&self) -> Vec<(String, serde_json::Value)> {
        let parts = [json!(self.setup), json!(self.controller)];
        let all = parts.iter().filter_map(serde_json::Value::as_object).flatten();
        all.filter(|(key, _)| *key != "threads").map(|(key, value)| (key.clone(), value.clone())).collect()
    }

    pub fn describe(&self) -> report::Method {
        let pairs = self.values().into_iter().zip(Self::default().values());
        let changed =
            pairs.filter(|(own, usual)| own != usual).map(|((key, value), _)| match value.as_array() {
                Some(values) if values.len() == 1 => setting(&key, &values[0]),
                _ => setting(&key, &value),
            });
        report::Method {
            presolve: "auto".to_owned(),
            scheme: Some(NAME.to_owned()),
            settings: changed.collect(),
            ..report::Method::default()
        }
    }

    fn plant<'a>(&self, problem: Option<&'a Problem>) -> Plant<'a> {
        let mut plant = Plant::default();
        plant.problem = problem;
        plant.outputs_only = self.setup.observe;
        plant.noise = self.setup.noise;
        plant.seed = self.setup.seed;
        plant
    }

    /// Controls the `plant`, or else the `model` itself. A loop that breaks a limit has ended all the same.
    pub fn run(
        &self,
        model: &Problem,
        plant: Option<&Problem>,
        monitor: &Monitor,
    ) -> Result<(Outcome, Option<(Task, Controls)>)> {
        let started = Instant::now();
        let ClosedLoop { evaluation, verdict, steps, .. } =
            close_loop(model, self.setup.look_ahead, self.plant(plant), &self.controller, monitor)?;
        let Verdict { status, stop, objective, lower_bound, .. } = verdict;
        let outcome = Outcome {
            status: Some(status),
            stop,
            found_by: Some(NAME.to_owned()),
            objective,
            lower_bound,
            violations: Some(evaluation.summary.result.violations.len() as u64),
            nodes: Some(steps.iter().map(|step| step.nodes).sum()),
            seconds: Seconds { search: Some(started.elapsed().as_secs_f64()), ..Seconds::default() },
            ..Outcome::default()
        };
        Ok((outcome, Some((evaluation.system.task.clone(), evaluation.value.0.clone()))))
    }
}
