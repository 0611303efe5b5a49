//! The units of a problem's results.

use mipdeco_core::System;
use mipdeco_discretize::StatedUnits;
use serde::{Deserialize, Serialize};

/// The units that a problem states or implies. One that it leaves open is absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Units {
    /// Of a body's coordinates.
    pub length: Option<String>,
    /// `°C` or `K`.
    pub temperature: Option<String>,
    /// `W`, `kW` or `MW`, if the intensities are powers.
    pub intensity: Option<String>,
    /// Of what the locations draw.
    pub power: Option<String>,
}

impl Units {
    pub(crate) fn of(stated: StatedUnits, system: &System) -> Self {
        let temperature = stated.temperature.map(str::to_owned);
        let power = stated.power.map(str::to_owned);
        Self { temperature, power, ..Self::default() }.completed(system)
    }

    /// With those that follow from the system, which are all that a folder of an earlier release has.
    #[doc(hidden)]
    pub fn completed(self, system: &System) -> Self {
        let draws_intensity = system.task.supply.power.iter().all(|&factor| factor == 1.0);
        let of_body = system.mesh.as_ref().map(|mesh| &mesh.units);
        let intensity = match of_body {
            Some(units) => units.intensity.clone(),
            None => self.power.clone().filter(|_| draws_intensity),
        };
        Self {
            length: of_body.and_then(|units| units.length.clone()),
            temperature: self.temperature.or_else(|| of_body?.temperature.clone()),
            power: self.power.or_else(|| intensity.clone().filter(|_| draws_intensity)),
            intensity,
        }
    }
}
