//! The section `[heat]`: a body on a grid or on a mesh. Every node that no Dirichlet side prescribes is a state.
//!
//! [`balance`] holds the physics once. What differs between geometries lies behind [`domain::Domain`].

mod balance;
mod boundary;
mod domain;
mod elements;
mod grid;
mod held;
mod material;
mod nonlinear;
mod norm;
mod part;
mod power;
mod probes;
mod radiation;
mod region;
mod sources;
mod space;
mod undershoot;
mod unresolved;

use mipdeco_core::{Limit, Mesh, Result, System, Task, TimeGrid, Units};
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use crate::actuators::{self, Actuators, Shape};
use crate::band::{self, Band};
use crate::field::{Field, Range, Sites};
use crate::keys;
use crate::limits::Footprint;
use crate::moment::Sampling;
use crate::surroundings::{Journal, Surroundings};
use balance::Balance;
use boundary::Boundary;
use held::Held;
use material::Material;
use norm::Aim;
use probes::Sensor;
use radiation::Radiation;
use space::Space;
use unresolved::Review;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Body {
    #[serde(flatten)]
    space: Space,
    #[serde(flatten)]
    material: Material,
    initial: Field,
    source: Field,
    #[serde(skip_serializing_if = "Option::is_none")]
    reaction: Option<Field>,
    #[serde(skip_serializing_if = "Option::is_none")]
    radiation: Option<Radiation>,
    #[serde(flatten)]
    boundary: Boundary,
    shapes: Vec<Shape>,
    goal: Aim,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bands: Vec<Band<Field>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    probes: Vec<Sensor>,
    #[serde(skip_serializing_if = "Units::is_unset")]
    units: Units,
    #[serde(skip)]
    sampling: Sampling,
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
        let (material, probes) = (Material::read(&section, canvas)?, probes::read(root, canvas)?);
        let names = Vec::from_iter(probes.iter().map(|probe| probe.name.clone()));
        let quantity = |_: &str, entry: &Entry, may_vary| Field::read(entry, canvas, may_vary);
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
            bands: band::read(root, time, (names.len(), &names), &surroundings.journal, quantity)?,
            space,
            material,
            shapes,
            probes,
            units,
            sampling: Sampling::with_series(&surroundings.series, time),
        };
        Ok((body, actuators))
    }

    /// Whether its time is in seconds, unless the user says otherwise.
    pub fn is_physical(&self) -> bool {
        self.material.physical.is_some()
    }

    fn varies_operator(&self) -> bool {
        self.material.varies_operator() || self.boundary.varies_operator()
    }

    fn varies_forcing(&self) -> bool {
        let ambient = self.material.loss().map(|loss| &loss.ambient);
        self.boundary.varies_values()
            || [&self.source].into_iter().chain(ambient).chain(&self.reaction).any(Field::depends_on_time)
    }

    pub fn footprint(&self) -> Footprint {
        let (nodes, operator) = (self.space.nodes(), self.varies_operator() || self.is_nonlinear());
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

    pub fn discretize(&self, task: Task, journal: &Journal) -> Result<System> {
        let (domain, time) = (&*self.space.domain(&self.boundary.sides), &task.time);
        let held = Held::new(domain, &self.boundary, time, self.sampling)?;
        if held.states.indices.is_empty() {
            let remedy = "use a finer mesh, or give some sides another condition";
            return Err(self
                .material
                .conductivity
                .place
                .error("every node lies on a side that is held", remedy));
        }
        let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        let reference = self
            .is_nonlinear()
            .then(|| self.initial.sample(&held.states.sites, 0.0, Range::Any).map(mean))
            .transpose()?;
        let frozen = reference.map(|temperature| self.frozen(temperature));
        let (balance, geometry) =
            (Balance::new(frozen.as_ref().unwrap_or(self), domain, &held, time)?, domain.geometry());
        let mut dynamics = balance.dynamics()?;
        dynamics.terms = reference.map_or(Ok(Vec::new()), |it| nonlinear::terms(self, &balance, it))?;
        let mesh = Mesh {
            probes: probes::place(&self.probes, domain, &geometry, time, journal)?,
            geometry,
            state_nodes: held.states.indices.clone(),
            prescribed: held.values.clone(),
            measured: self.goal.measured(),
            units: self.units.clone(),
        };
        let objective = self.goal.objective(&balance, &mesh)?;
        let limits = limits(&self.bands, &balance, &mesh)?;
        journal.add(power::note(&balance, &mesh.geometry, &task, &dynamics));
        let geometry = &mesh.geometry;
        journal.add(Review { body: self, domain, geometry, time, terms: &dynamics.terms, reference }.notes());
        journal.add(undershoot::note(&balance, &mesh, &dynamics, &task));
        let output_names = mesh.probes.iter().map(|probe| probe.name.clone()).collect();
        Ok(System { task: task.clone(), dynamics, objective, mesh: Some(mesh), limits, output_names })
    }
}

/// A limit's points are the nodes, and after them the probes.
fn limits(
    bands: &[Band<Field>],
    balance: &Balance,
    Mesh { geometry, probes, .. }: &Mesh,
) -> Result<Vec<Limit>> {
    let centres = Sites::list(geometry.dimension(), probes.iter().map(|probe| probe.centre(geometry)));
    let on_probes = Weighted(&centres, vec![1.0; probes.len()]);
    let on_nodes = Weighted(&balance.all.sites, region::shares(&balance.mass));
    let model = |band: &Band<Field>| if band.names_outputs() { &on_probes } else { &on_nodes };
    band::check_room(bands, model, balance.time)?;
    let limit = |band: &Band<Field>| {
        let mut limit = band.sample(model(band), balance.time)?;
        if band.names_outputs() {
            limit.points.iter_mut().for_each(|point| *point += geometry.nodes());
        }
        Ok(limit)
    };
    bands.iter().map(limit).collect()
}

struct Weighted<'a>(&'a Sites<'a>, Vec<f64>);

impl band::Points<Field> for Weighted<'_> {
    fn masses(&self) -> Vec<f64> {
        self.1.clone()
    }

    fn sample(&self, field: &Field, t: f64, range: Range) -> Result<Vec<f64>> {
        field.sample(self.0, t, range)
    }

    fn varies(&self, field: &Field) -> bool {
        field.depends_on_time()
    }
}
