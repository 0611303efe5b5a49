//! What only results are labelled with: a problem's name, and the units that its equations do not imply.

use std::path::{self, Path};

use mipdeco_core::{Result, Task};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::keys;

/// The units that a problem states for its results. They convert nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct StatedUnits {
    /// Of a matrix model's outputs.
    pub temperature: Option<&'static str>,
    /// Of what the locations draw.
    pub power: Option<&'static str>,
}

impl StatedUnits {
    pub(crate) fn read(root: &Section, task: &Task, is_in_watts: bool) -> Result<Self> {
        let system = root.read("system", |entry| entry.section(keys::SYSTEM))?;
        let temperature = system.map(|it| it.read("temperature_unit", temperature_unit)).transpose()?;
        let draws_watts = is_in_watts && task.supply.power.iter().all(|&factor| factor == 1.0);
        let power_unit = |entry: &Entry| match entry.value.as_str() {
            Some("W") => Ok("W"),
            Some("kW" | "MW") if draws_watts => {
                let remedy = "remove it, or let `power` convert them, as power = 0.001 does to kW";
                Err(entry.error("with a `conductivity`, the locations draw watts", remedy))
            }
            Some("kW") => Ok("kW"),
            Some("MW") => Ok("MW"),
            _ => Err(entry.error("this is no unit of power", "write \"W\", \"kW\" or \"MW\"")),
        };
        let power = root.require("actuators")?.section(keys::ACTUATORS)?.read("power_unit", power_unit)?;
        Ok(Self { temperature: temperature.flatten(), power })
    }
}

pub(crate) fn temperature_unit(entry: &Entry) -> Result<&'static str> {
    entry.choice(&[("°c", "°C"), ("c", "°C"), ("celsius", "°C"), ("k", "K"), ("kelvin", "K")])
}

/// The file's name without its extension. Many are called `problem.toml`, and their folders tell them apart.
pub(crate) fn name_of(file: &Path, folder: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default();
    let folder = path::absolute(folder.join(".")).unwrap_or_default();
    let name = folder.file_name().filter(|_| stem == "problem").unwrap_or(stem);
    name.to_string_lossy().into_owned()
}
