//! The keys `radiation`: grey surfaces in large surroundings.

use mipdeco_core::Result;
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::material::Material;
use crate::read::field::{Canvas, Field};
use crate::read::quantities::Quantities;

const ZERO_CELSIUS: f64 = 273.15;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Radiation {
    pub emissivity: Field,
    pub ambient: Field,
    /// The absolute temperature at `u = 0`.
    pub zero: f64,
    /// The area that radiates, for each unit of a side's area or of the body's volume.
    pub exposure: f64,
}

impl Radiation {
    pub fn of_side(entry: &Entry, heat: &Section, canvas: &Canvas, material: &Material) -> Result<Self> {
        Self::read(&entry.section(&["emissivity", "ambient"])?, heat, canvas, material)
    }

    /// From a plate's faces, or all along a rod.
    pub fn of_faces(entry: &Entry, heat: &Section, canvas: &Canvas, material: &Material) -> Result<Self> {
        if canvas.dimension == 3 {
            return Err(entry.error(
                "a solid has no faces but its sides",
                "move `radiation` to them, under [heat.boundary]",
            ));
        }
        let section = entry.section(&["emissivity", "ambient", "faces"][..canvas.dimension + 1])?;
        let faces = section.read("faces", |entry| entry.count(1, 2))?.unwrap_or(canvas.dimension);
        let radiation = Self::read(&section, heat, canvas, material)?;
        Ok(Self {
            exposure: faces as f64 * material.physical.as_ref().map_or(1.0, |it| it.exposure),
            ..radiation
        })
    }

    fn read(section: &Section, heat: &Section, canvas: &Canvas, material: &Material) -> Result<Self> {
        material.require_units(&section.entry, "an expression in u")?;
        let Some(scale) = material.units(heat)?.temperature else {
            let remedy = "add temperature_unit = \"K\" or \"C\" under [heat]";
            return Err(section
                .entry
                .error("radiation needs absolute temperatures, and the scale is not stated", remedy));
        };
        Ok(Self {
            emissivity: Field::read_in(&section.require("emissivity")?, canvas, &["t", "u"])?,
            ambient: Field::read(&section.require("ambient")?, canvas, true)?,
            zero: if scale == "K" { 0.0 } else { ZERO_CELSIUS },
            exposure: 1.0,
        })
    }
}
