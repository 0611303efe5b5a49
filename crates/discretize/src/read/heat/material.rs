//! What the body is made of, and how it moves. With a `diffusivity`, the heat capacity is 1 and all units are the user's.

use mipdeco_core::{Result, Units};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::exchange::Exchange;
use crate::read::field::{Canvas, Field};
use crate::read::quantities::Quantities;

const NEEDS_UNITS: &str = "replace `diffusivity` by `conductivity` and `heat_capacity`";

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Material {
    /// Or the diffusivity.
    #[serde(rename = "diffusivity")]
    pub conductivity: Field,
    pub conservative: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub physical: Option<Physical>,
    /// One field an axis, or none at rest.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub velocity: Vec<Field>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Physical {
    pub capacity: Field,
    /// The volume for each unit of the grid's or the mesh's measure: a plate's thickness or a rod's cross-section.
    pub depth: f64,
    pub loss: Option<Exchange>,
    /// The area in `loss` for each unit of volume.
    pub exposure: f64,
    /// In a unit of time.
    pub seconds: f64,
}

impl Material {
    pub fn read(heat: &Section, canvas: &Canvas) -> Result<Self> {
        let (entry, physical) = match (heat.get("diffusivity"), heat.get("conductivity")) {
            (Some(entry), Some(_)) => {
                return Err(entry.error("there is also a `conductivity`", "keep one of the two"));
            }
            (None, Some(entry)) => (entry, Some(Physical::read(heat, canvas)?)),
            (Some(entry), None) => {
                let keys = ["heat_capacity", "thickness", "cross_section", "perimeter", "loss"];
                let stray = keys.iter().find_map(|key| heat.get(key));
                stray
                    .map_or(Ok((entry, None)), |it| Err(it.error("this needs physical units", NEEDS_UNITS)))?
            }
            (None, None) => {
                let remedy = "add `conductivity` and `heat_capacity`, or else `diffusivity`";
                return Err(heat.entry.error("the key `conductivity` or `diffusivity` is missing", remedy));
            }
        };
        let conductivity = Field::read_in(&entry, canvas, &["t", "u"])?.in_the_volume()?;
        let must_conserve = physical.is_some() || canvas.is_mesh || conductivity.depends_on_temperature();
        let conservative = heat.read("conservative", Entry::flag)?.unwrap_or(must_conserve);
        if must_conserve && !conservative && !conductivity.is_constant() {
            let fault = "meshes, physical units and materials that depend on u always have the conservative form ∇·(k∇u)";
            return Err(heat.require("conservative")?.error(fault, "remove this"));
        }
        let component = |item: &Entry| Field::read(item, canvas, true)?.in_the_volume();
        let axes = canvas.dimension..=canvas.dimension;
        let mut velocity =
            heat.read("velocity", |entry| entry.coordinates(axes, component))?.unwrap_or_default();
        if velocity.iter().all(Field::is_zero) {
            velocity.clear();
        }
        Ok(Self { conductivity, conservative, physical, velocity })
    }

    /// Refuses a condition in watts, unless the units are physical.
    pub fn require_units(&self, entry: &Entry, otherwise: &str) -> Result<()> {
        let refusal =
            || entry.error("this needs physical units", format!("use `{otherwise}`, or {NEEDS_UNITS}"));
        self.physical.as_ref().map(drop).ok_or_else(refusal)
    }

    pub fn loss(&self) -> Option<&Exchange> {
        self.physical.as_ref()?.loss.as_ref()
    }

    pub fn varies_operator(&self) -> bool {
        let loss = self.loss().map(|loss| &loss.coefficient);
        [&self.conductivity].into_iter().chain(&self.velocity).chain(loss).any(Field::depends_on_time)
    }

    pub fn units(&self, heat: &Section) -> Result<Units> {
        let physical = |unit: &str| self.physical.as_ref().map(|_| unit.to_owned());
        Ok(Units {
            length: physical("m").or(heat.read("length_unit", Entry::text)?.map(str::to_owned)),
            temperature: heat
                .read("temperature_unit", crate::read::labels::temperature_unit)?
                .map(str::to_owned),
            intensity: physical("W"),
        })
    }
}

impl Physical {
    fn read(heat: &Section, canvas: &Canvas) -> Result<Self> {
        let journal = &canvas.surroundings.journal;
        let dimension = canvas.dimension;
        if let Some(entry) = heat.get("length_unit").filter(|_| canvas.unit != Some(1.0)) {
            let remedy = "write lengths in metres; for a mesh in millimetres, add scale = 0.001";
            return Err(entry.error("with a `conductivity`, all units are SI", remedy));
        }
        let (own, remedy): (&[&str], _) = match dimension {
            1 => (&["cross_section", "perimeter", "loss"], "a rod has a `cross_section` and a `perimeter`"),
            2 => (&["thickness", "loss"], "a plate has a `thickness`"),
            _ => (&[], "remove it; a solid loses heat by `convection` under [heat.boundary]"),
        };
        let keys = ["thickness", "cross_section", "perimeter", "loss"];
        if let Some(stray) = keys.iter().filter(|key| !own.contains(key)).find_map(|key| heat.get(key)) {
            return Err(stray.error("this body has no use for the key", remedy));
        }
        let loss = heat.read("loss", |entry| Exchange::read(entry, canvas))?;
        let exposed = || heat.get("loss").or(heat.get("radiation"));
        let measure = |key: &str| match (heat.read(key, Entry::positive)?, exposed()) {
            (None, Some(loss)) => {
                Err(loss.error(format!("this needs the key `{key}`"), "add it under [heat]"))
            }
            (measure, _) => Ok(measure),
        };
        let depth = own.first().map(|key| measure(key)).transpose()?;
        if let Some(None) = depth {
            let unit = ["1 m²", "1 m"][dimension - 1];
            journal.add([heat
                .entry
                .place()
                .note(&format!("there is no `{}`, so watts go into one of {unit}", own[0]))]);
        }
        let depth = depth.flatten().unwrap_or(1.0);
        let perimeter = if dimension == 1 { measure("perimeter")? } else { None };
        let idle = heat.get("perimeter").filter(|_| exposed().is_none());
        journal.add(
            idle.map(|entry| {
                entry.place().note("this has no effect, since there is no `loss` or `radiation`")
            }),
        );
        Ok(Self {
            capacity: Field::read_in(&heat.require("heat_capacity")?, canvas, &["u"])?.in_the_volume()?,
            depth,
            loss,
            exposure: perimeter.unwrap_or(1.0) / depth,
            seconds: canvas.surroundings.clock.unit_in_seconds(),
        })
    }
}
