//! A body becomes a system. Every node that no Dirichlet side prescribes is a state, and so is every probe that lags.
//!
//! [`balance`] holds the physics once. What differs between geometries lies behind [`domain::Domain`].

mod balance;
mod domain;
mod dynamics;
mod elements;
mod grid;
mod held;
mod lags;
mod nonlinear;
mod norm;
mod power;
mod probes;
mod radiation;
mod region;
mod sources;
mod undershoot;
mod unresolved;

use mipdeco_core::{Limit, Mesh, Result, System, Task};
use mipdeco_input::document::Place;

use super::{band, stability};
use crate::read::band::Band;
use crate::read::field::{Field, Sites};
use crate::read::heat::Body;
use crate::read::heat::space::Space;
use crate::read::range::Range;
use crate::read::surroundings::Journal;
use balance::Balance;
use domain::Domain;
use elements::Meshed;
use grid::Grid;
use held::Held;
use unresolved::Review;

/// `steps` is the key to blame for an unstable time step.
pub(super) fn system(body: &Body, task: Task, steps: &Place, journal: &Journal) -> Result<System> {
    let domain = &*domain_of(body);
    let time = &task.time;
    let held = Held::new(domain, &body.boundary, time, body.sampling)?;
    if held.states.indices.is_empty() {
        let remedy = "use a finer mesh, or give some sides another condition";
        return Err(body.material.conductivity.place.error("every node lies on a side that is held", remedy));
    }
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let reference = body
        .is_nonlinear()
        .then(|| body.initial.sample(&held.states.sites, 0.0, Range::Any).map(mean))
        .transpose()?;
    let frozen = reference.map(|temperature| body.frozen(temperature));
    let balance = Balance::new(frozen.as_ref().unwrap_or(body), domain, &held, time)?;
    let geometry = domain.geometry();
    let mut dynamics = dynamics::of(&balance)?;
    dynamics.terms = reference.map_or(Ok(Vec::new()), |it| nonlinear::terms(body, &balance, it))?;
    let mut mesh = Mesh {
        probes: probes::place(&body.probes, domain, &geometry, time, journal)?,
        geometry,
        state_nodes: held.states.indices.clone(),
        prescribed: held.values.clone(),
        measured: body.goal.measured(),
        units: body.units.clone(),
    };
    lags::number_states(&body.probes, &mut mesh);
    let objective = norm::objective(&body.goal, &balance, &mesh)?;
    let limits = limits(&body.bands, &balance, &mesh)?;
    journal.add(power::note(&balance, &mesh.geometry, &task, &dynamics));
    let geometry = &mesh.geometry;
    journal.add(Review { body, domain, geometry, time, terms: &dynamics.terms, reference }.notes());
    journal.add(undershoot::note(&balance, &mesh, &dynamics, &task));
    stability::check(&dynamics, time, steps)?;
    lags::add_rows(body, &mesh, time, &mut dynamics, journal)?;
    let output_names = mesh.probes.iter().map(|probe| probe.name.clone()).collect();
    Ok(System { task: task.clone(), dynamics, objective, mesh: Some(mesh), limits, output_names })
}

fn domain_of(body: &Body) -> Box<dyn Domain + '_> {
    match &body.space {
        Space::Grid { size, cells } => Box::new(Grid::new(size, cells)),
        Space::Mesh { part, is_lumped, .. } => Box::new(Meshed::new(part, &body.boundary.sides, *is_lumped)),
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
