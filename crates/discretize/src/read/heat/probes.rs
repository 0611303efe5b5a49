//! The sections `[[probes]]`: named points, and means over regions.

use std::collections::HashSet;

use mipdeco_core::Result;
use mipdeco_core::geometry::{Point, point};
use mipdeco_input::document::{Place, Section};
use serde::Serialize;

use crate::read::field::{Canvas, Field};
use crate::read::keys;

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
        sensors.push(Sensor { name, place, extent });
    }
    Ok(sensors)
}

impl Sensor {
    pub fn region(&self) -> Option<&Field> {
        if let Extent::Region(field) = &self.extent { Some(field) } else { None }
    }
}
