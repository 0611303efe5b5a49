//! A case's method: the settings of a run, and whether it rounds at all.

use mipdeco_chain::Settings;
use mipdeco_core::{Error, Result, Stage};
use mipdeco_input::excerpt;
use mipdeco_report::sweep as report;
use serde::{Deserialize, Serialize};
use serde_json::json;
use toml::{Table, Value};

use crate::placeholders::spelled;
use crate::study::{Choice, Point, combinations, within};

/// Settings of a run that have no meaning for a case.
const EXCLUDED: [&str; 3] = ["snapshots", "start", "threads"];

/// The settings that have a column of their own in the results.
const MAIN: [&str; 5] = ["presolve", "scheme", "spatial", "resolve", "search"];

/// The scheme that does not round.
const NO_SCHEME: &str = "none";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Method {
    pub settings: Settings,
    pub rounds: bool,
}

pub fn keys() -> Vec<String> {
    let all = json!(Settings::default());
    all.as_object()
        .into_iter()
        .flatten()
        .map(|(key, _)| key.clone())
        .filter(|key| !EXCLUDED.contains(&key.as_str()))
        .collect()
}

impl Method {
    /// One method for each combination of the choices.
    pub fn all(choices: &[Choice]) -> Result<Vec<Self>> {
        let known = keys();
        if let Some(unknown) = choices.iter().find(|choice| !known.contains(&choice.key)) {
            return Err(unknown.unknown_among(&known));
        }
        combinations(&choices.iter().collect::<Vec<_>>()).iter().map(|point| Self::new(point)).collect()
    }

    fn new(point: &Point) -> Result<Self> {
        let (mut method, mut table) = (Self { settings: Settings::default(), rounds: true }, Table::new());
        for &(choice, value) in point {
            if choice.key == "scheme" && value.as_str() == Some(NO_SCHEME) {
                method.rounds = false;
                continue;
            }
            // One key at a time, so that an error has its line.
            table.insert(choice.key.clone(), value.clone());
            method.settings = table.clone().try_into().map_err(|error| invalid(choice, value, &error))?;
        }
        method.settings.check().map_err(|error| within(&Choice::blamed(point, &error).place, error))?;
        // JSON has no infinity.
        method.settings.time_limit = method.settings.time_limit.min(f64::MAX);
        let (ours, usual) =
            (method.settings.recorded(Stage::Round), Settings::default().recorded(Stage::Round));
        match point
            .iter()
            .find(|(choice, _)| !method.rounds && ours.get(&choice.key) != usual.get(&choice.key))
        {
            Some((idle, _)) => {
                let fault = format!("`{}` has no effect with the scheme \"{NO_SCHEME}\"", idle.key);
                Err(Error::input(&idle.place, fault, "list that scheme as a method of its own"))
            }
            None => Ok(method),
        }
    }

    pub fn describe(&self) -> report::Method {
        let (settings, ours, usual) = (&self.settings, json!(self.settings), json!(Settings::default()));
        let word = |key: &str| ours[key].as_str().unwrap_or_default().to_owned();
        let others =
            keys().into_iter().filter(|key| !MAIN.contains(&key.as_str()) && ours[key] != usual[key]);
        report::Method {
            presolve: word("presolve"),
            scheme: self.rounds.then(|| word("scheme")),
            spatial: settings.spatial,
            resolve: settings.resolve,
            search: settings.search,
            settings: others
                .map(|key| format!("{key} = {}", ours[&key].to_string().trim_end_matches(".0")))
                .collect(),
        }
    }
}

fn invalid(choice: &Choice, value: &Value, error: &toml::de::Error) -> Error {
    let place = format!("{}: {} = {}", choice.place, choice.key, excerpt(&spelled(value)));
    let remedy = match choice.key.as_str() {
        "scheme" => format!("use one of those, or \"{NO_SCHEME}\" not to round"),
        _ => "give such a value, or a list of them".to_owned(),
    };
    Error::input(place, error.message().trim_end(), remedy)
}
