//! The sections `[[probes]]`: named points, and means over regions.

use std::collections::HashSet;

use mipdeco_core::geometry::{Geometry, Point, point};
use mipdeco_core::{Probe, Result, TimeGrid};
use mipdeco_input::document::{Place, Section};
use serde::Serialize;

use super::domain::Domain;
use super::region;
use crate::field::{Canvas, Field};
use crate::keys;
use crate::limits::{self, BYTES_A_PROBED_NODE, BYTES_A_READING};
use crate::surroundings::Journal;

/// Flat elements cut off a curved surface, so a point on it may lie outside: by this share of an element's height.
const NEAR_ENOUGH: f64 = 0.3;

#[derive(Clone, Debug, Serialize)]
enum Extent {
    Point(Point),
    Region(Field),
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Sensor {
    pub name: String,
    place: Place,
    extent: Extent,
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

/// Each sensor's nodes. It stops before their regions outgrow the memory.
pub(super) fn place(
    sensors: &[Sensor],
    domain: &dyn Domain,
    geometry: &Geometry,
    time: &TimeGrid,
    journal: &Journal,
) -> Result<Vec<Probe>> {
    let mut bytes = BYTES_A_READING * sensors.len() as f64 * (time.steps + 1) as f64;
    let probe = |sensor: &Sensor| {
        let probe = sensor.probe(domain, geometry, journal)?;
        bytes += BYTES_A_PROBED_NODE * probe.weights.len() as f64;
        limits::require_memory(
            bytes,
            &sensor.place,
            "the number of [[probes]], their regions, or time.steps",
        )?;
        Ok(probe)
    };
    sensors.iter().map(probe).collect()
}

impl Sensor {
    pub fn region(&self) -> Option<&Field> {
        if let Extent::Region(field) = &self.extent { Some(field) } else { None }
    }

    fn probe(&self, domain: &dyn Domain, geometry: &Geometry, journal: &Journal) -> Result<Probe> {
        let mut weights = match &self.extent {
            Extent::Point(point) => {
                let (weights, outside) = geometry.interpolation(*point);
                if outside > NEAR_ENOUGH {
                    return Err(self
                        .place
                        .error("the point lies in no element of the mesh", "move it into the body"));
                }
                let remark = "the point lies just outside the mesh, and is read on its surface";
                journal.add((outside > 1e-6).then(|| self.place.note(remark)));
                weights
            }
            Extent::Region(field) => {
                let masses = region::shares(&region::mass(domain, field, &[])?);
                let total: f64 = masses.iter().sum();
                masses.iter().map(|mass| mass / total).enumerate().filter(|(_, share)| *share > 0.0).collect()
            }
        };
        weights.sort_by_key(|(node, _)| *node);
        Ok(Probe { name: self.name.clone(), weights })
    }
}
