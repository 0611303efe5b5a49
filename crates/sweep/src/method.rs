//! A case's method: the settings of a run and what it rounds with, or a closed loop.

use std::collections::BTreeSet;

use mipdeco_chain::Settings;
use mipdeco_core::{Error, Result, Stage};
use mipdeco_input::excerpt;
use mipdeco_report::sweep as report;
use serde::{Deserialize, Serialize};
use serde_json::json;
use toml::{Table, Value};

use crate::closed_loop::{self, LOOK_AHEAD, LoopMethod};
use crate::placeholders::spelled;
use crate::study::{Choice, Point, combinations, within};

/// Settings of a run that have no meaning for a case.
const EXCLUDED: [&str; 3] = ["snapshots", "start", "threads"];

/// The settings that have a column of their own in the results.
const MAIN: [&str; 5] = ["presolve", "scheme", "spatial", "resolve", "search"];

/// The scheme that does not round.
pub const NO_SCHEME: &str = "none";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Method {
    pub settings: Settings,
    pub rounds: bool,
    /// The name of the user's function that takes the place of the settings' scheme.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_scheme: Option<String>,
    /// With it, the other fields do not count.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub closed_loop: Option<LoopMethod>,
}

/// Those of all methods.
pub fn keys() -> Vec<String> {
    Vec::from_iter(BTreeSet::from_iter(keys_of_a_run().into_iter().chain(closed_loop::keys())))
}

fn keys_of_a_run() -> Vec<String> {
    let all = json!(Settings::default());
    all.as_object()
        .into_iter()
        .flatten()
        .map(|(key, _)| key.clone())
        .filter(|key| !EXCLUDED.contains(&key.as_str()))
        .collect()
}

impl Method {
    /// One method for each combination of the choices. `own_schemes` are the names of the user's functions.
    pub fn all(choices: &[Choice], own_schemes: &[String]) -> Result<Vec<Self>> {
        let known = keys();
        if let Some(unknown) = choices.iter().find(|choice| !known.contains(&choice.key)) {
            return Err(unknown.unknown_among(&known));
        }
        combinations(&choices.iter().collect::<Vec<_>>())
            .iter()
            .map(|point| Self::new(point, own_schemes))
            .collect()
    }

    fn new(point: &Point, own_schemes: &[String]) -> Result<Self> {
        let mut method =
            Self { settings: Settings::default(), rounds: true, own_scheme: None, closed_loop: None };
        if point.iter().any(|(choice, _)| choice.key == LOOK_AHEAD) {
            return Ok(Self { rounds: false, closed_loop: Some(LoopMethod::new(point)?), ..method });
        }
        let known = keys_of_a_run();
        let mut table = Table::new();
        for &(choice, value) in point {
            let scheme = value.as_str().filter(|_| choice.key == "scheme");
            if !known.contains(&choice.key) {
                let fault = format!("only a closed loop uses `{}`", choice.key);
                return Err(Error::input(
                    &choice.place,
                    fault,
                    "give the method a `look_ahead`, or leave this out",
                ));
            } else if scheme == Some(NO_SCHEME) {
                method.rounds = false;
                continue;
            } else if let Some(own) = own_schemes.iter().find(|own| scheme == Some(own)) {
                method.own_scheme = Some(own.clone());
                continue;
            }
            // One key at a time, so that an error has its line.
            table.insert(choice.key.clone(), value.clone());
            method.settings = table.clone().try_into().map_err(|error| invalid(choice, value, &error))?;
        }
        method.settings.check().map_err(|error| within(&Choice::blamed(point, &error).place, error))?;
        // JSON has no infinity.
        method.settings.time_limit = method.settings.time_limit.min(f64::MAX);
        let ours = method.settings.recorded(Stage::Round);
        let usual = Settings::default().recorded(Stage::Round);
        let other_scheme = method.own_scheme.as_deref().or((!method.rounds).then_some(NO_SCHEME));
        let changed = point.iter().find(|(choice, _)| ours.get(&choice.key) != usual.get(&choice.key));
        match changed.zip(other_scheme) {
            Some(((idle, _), scheme)) => {
                let fault = format!("`{}` has no effect with the scheme \"{scheme}\"", idle.key);
                Err(Error::input(&idle.place, fault, "list that scheme as a method of its own"))
            }
            None => Ok(method),
        }
    }

    pub fn describe(&self) -> report::Method {
        if let Some(closed_loop) = &self.closed_loop {
            return closed_loop.describe();
        }
        let settings = &self.settings;
        let ours = json!(self.settings);
        let usual = json!(Settings::default());
        let word = |key: &str| ours[key].as_str().unwrap_or_default().to_owned();
        let others = keys_of_a_run()
            .into_iter()
            .filter(|key| !MAIN.contains(&key.as_str()) && ours[key] != usual[key]);
        report::Method {
            presolve: word("presolve"),
            scheme: self.own_scheme.clone().or_else(|| self.rounds.then(|| word("scheme"))),
            spatial: settings.spatial,
            resolve: settings.resolve,
            search: settings.search,
            settings: others.map(|key| setting(&key, &ours[&key])).collect(),
        }
    }
}

/// As the results name it.
pub fn setting(key: &str, value: &serde_json::Value) -> String {
    format!("{key} = {}", value.to_string().trim_end_matches(".0"))
}

pub fn invalid(choice: &Choice, value: &Value, error: &toml::de::Error) -> Error {
    let place = format!("{}: {} = {}", choice.place, choice.key, excerpt(&spelled(value)));
    let remedy = match choice.key.as_str() {
        "scheme" => format!(
            "use one of those, or \"{NO_SCHEME}\" not to round, or pass a function of this name from Python"
        ),
        _ => "give such a value, or a list of them".to_owned(),
    };
    Error::input(place, error.message().trim_end(), remedy)
}
