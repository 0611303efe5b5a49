//! The sections `[[probes]]`: named points, and means over regions.

use std::collections::HashSet;

use mipdeco_core::Result;
use mipdeco_core::geometry::{Point, point};
use mipdeco_input::document::{Entry, Place, Section};
use serde::Serialize;

use crate::read::field::{Canvas, Field};
use crate::read::keys;
use crate::read::quantities::Quantities;

#[derive(Clone, Debug, Serialize)]
pub(crate) enum Extent {
    Point(Point),
    Region(Field),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Sensor {
    pub name: String,
    pub place: Place,
    pub extent: Extent,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lag: Option<Lag>,
}

/// The time constant with which a sensor follows the temperature at its place.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Lag {
    pub place: Place,
    /// Above 0.
    pub time: f64,
}

impl Lag {
    /// `None` for a lag of 0.
    fn read(entry: &Entry) -> Result<Option<Self>> {
        if entry.non_negative()? == 0.0 {
            return Ok(None);
        }
        Ok(Some(Self { place: entry.place(), time: entry.positive()? }))
    }
}

pub(super) fn read(root: &Section, canvas: &Canvas) -> Result<Vec<Sensor>> {
    let mut sensors: Vec<Sensor> = Vec::new();
    let mut names = HashSet::new();
    for entry in
        root.read("probes", |entry| entry.items("[[probes]], with double brackets"))?.unwrap_or_default()
    {
        let section = entry.section(keys::PROBE)?;
        let name = section.require("name")?.text()?.to_owned();
        if name.trim().is_empty() || !names.insert(name.to_lowercase()) {
            return Err(entry.error("the probe's name is empty or already taken", "give each its own name"));
        }
        let (place, extent) = match (section.get("position"), section.get("region")) {
            (Some(entry), None) => (entry.place(), Extent::Point(point(&canvas.position(&entry)?))),
            (None, Some(entry)) => (entry.place(), Extent::Region(Field::read(&entry, canvas, false)?)),
            _ => {
                return Err(
                    entry.error("a probe is a point or a mean", "give it either a `position` or a `region`")
                );
            }
        };
        let lag = section.read("lag", Lag::read)?.flatten();
        sensors.push(Sensor { name, place, extent, lag });
    }
    Ok(sensors)
}

impl Sensor {
    pub fn region(&self) -> Option<&Field> {
        if let Extent::Region(field) = &self.extent { Some(field) } else { None }
    }
}
