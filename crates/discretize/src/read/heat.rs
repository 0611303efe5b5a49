//! The section `[heat]`: a body on a grid or on a mesh.

pub(crate) mod aim;
pub(crate) mod boundary;
mod exchange;
mod material;
pub(crate) mod part;
pub(crate) mod probes;
pub(crate) mod radiation;
pub(crate) mod space;

use mipdeco_core::{Result, TimeGrid, Units};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::actuators::{self, Actuators, Shape};
use super::band::{self, Band};
use super::field::Field;
use super::keys;
use super::surroundings::Surroundings;
use crate::limits::Footprint;
use crate::sampling::moment::Sampling;
use aim::Aim;
use boundary::Boundary;
use material::Material;
use probes::Sensor;
use radiation::Radiation;
use space::Space;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Body {
    #[serde(flatten)]
    pub space: Space,
    #[serde(flatten)]
    pub material: Material,
    pub initial: Field,
    pub source: Field,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reaction: Option<Field>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radiation: Option<Radiation>,
    #[serde(flatten)]
    pub boundary: Boundary,
    pub shapes: Vec<Shape>,
    pub goal: Aim,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<Band<Field>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<Sensor>,
    #[serde(skip_serializing_if = "Units::is_unset")]
    pub units: Units,
    #[serde(skip)]
    pub sampling: Sampling,
}

impl Body {
    pub fn read(root: &Section, time: &TimeGrid, surroundings: &Surroundings) -> Result<(Self, Actuators)> {
        let section = root.require("heat")?.section(keys::HEAT)?;
        let space = Space::read(&section, surroundings)?;
        let canvas = &space.canvas(&section, surroundings)?;
        let field = |key| {
            section.get(key).map_or(Ok(Field::zero(&section.entry)), |it| Field::read(&it, canvas, true))
        };
        let (actuators, shapes) = actuators::in_body(&root.require("actuators")?, canvas)?;
        let material = Material::read(&section, canvas)?;
        let probes = probes::read(root, canvas)?;
        let names = Vec::from_iter(probes.iter().map(|probe| probe.name.clone()));
        let quantity = |_: &str, entry: &Entry, may_vary| Field::read(entry, canvas, may_vary);
        let of_probes =
            |_: &str, entry: &Entry, probes: &[usize]| Field::read_for_sites(entry, canvas, probes);
        let mut units = material.units(&section)?;
        units.intensity = units.intensity.filter(|_| !shapes.iter().any(Shape::is_ambient));
        let body = Self {
            initial: field("initial")?,
            source: field("source")?.in_the_volume()?,
            reaction: section
                .read("reaction", |it| Field::read_in(it, canvas, &["t", "u"])?.in_the_volume())?,
            radiation: section
                .read("radiation", |it| Radiation::of_faces(it, &section, canvas, &material))?,
            boundary: Boundary::read(&section, &space, canvas, &material)?,
            goal: Aim::read(root, time, canvas, &names)?,
            bands: band::read(root, time, (names.len(), &names), surroundings, quantity, of_probes)?,
            space,
            material,
            shapes,
            probes,
            units,
            sampling: Sampling::with_series(&surroundings.timetable.series, time),
        };
        Ok((body, actuators))
    }

    /// Whether its time is in seconds, unless the user says otherwise.
    pub fn is_physical(&self) -> bool {
        self.material.physical.is_some()
    }

    pub fn is_nonlinear(&self) -> bool {
        let physical = self.material.physical.iter().map(|physical| &physical.capacity);
        let loss = self.material.loss().into_iter().flat_map(|loss| [&loss.coefficient, &loss.ambient]);
        let mut fields = physical.chain(loss).chain([&self.material.conductivity]).chain(&self.reaction);
        self.radiation.is_some()
            || !self.boundary.radiations.is_empty()
            || fields.any(Field::depends_on_temperature)
            || self.boundary.iter().any(|(_, condition)| condition.depends_on_temperature())
    }

    pub fn varies_operator(&self) -> bool {
        self.material.varies_operator() || self.boundary.varies_operator()
    }

    pub fn varies_forcing(&self) -> bool {
        let ambient = self.material.loss().map(|loss| &loss.ambient);
        self.boundary.varies_values()
            || [&self.source].into_iter().chain(ambient).chain(&self.reaction).any(Field::depends_on_time)
    }

    pub fn footprint(&self) -> Footprint {
        let nodes = self.space.nodes();
        let operator = self.varies_operator() || self.is_nonlinear();
        let input = self.shapes.iter().any(Shape::depends_on_time);
        let bands =
            self.bands.iter().filter(|band| band.bounds.iter().flatten().any(Field::depends_on_time)).count();
        // A row of the operator has a value and an index for each neighbour, beside its start and its symmetrizer.
        let numbers_a_node = [
            (operator, [10, 20, 36][self.space.dimension() - 1]),
            (input, self.shapes.len()),
            (operator || self.varies_forcing(), 1),
            (self.goal.tracks_a_changing_field(), 2),
            (true, 2 * bands),
        ];
        let numbers_a_node: usize =
            numbers_a_node.iter().map(|&(varies, numbers)| usize::from(varies) * numbers).sum();
        Footprint {
            states: nodes,
            states_in_a_cut: self.space.nodes_in_a_cut(),
            states_key: if matches!(self.space, Space::Grid { .. }) {
                "heat.cells"
            } else {
                "the mesh's nodes"
            },
            numbers_a_level: numbers_a_node * nodes * self.sampling.values_a_level(),
            is_time_invariant: !operator && !input && self.goal.has_constant_weights(),
        }
    }
}
