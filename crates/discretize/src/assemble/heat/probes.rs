//! The nodes that each probe reads, with their weights.

use mipdeco_core::geometry::Geometry;
use mipdeco_core::{Probe, Result, TimeGrid};

use super::domain::Domain;
use super::region;
use crate::limits::{self, BYTES_A_PROBED_NODE, BYTES_A_READING};
use crate::read::heat::probes::{Extent, Sensor};
use crate::read::surroundings::Journal;

/// Flat elements cut off a curved surface, so a point on it may lie outside: by this share of an element's height.
const NEAR_ENOUGH: f64 = 0.3;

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
        Ok(Probe { name: self.name.clone(), weights, state: None })
    }
}
