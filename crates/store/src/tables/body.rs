//! Where a body's states lie: its grid or its mesh, and its probes.

use mipdeco_core::geometry::{AXES, Elements, Geometry};
use mipdeco_core::{Mesh, Probe, Result, Timed, Units};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
use serde::{Deserialize, Serialize};

use super::Tables;
use crate::Record;

const CORNERS: [&str; 4] = ["node_1", "node_2", "node_3", "node_4"];

/// What is no array. A matrix model has none of it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Outline {
    /// A grid's size and cells.
    mesh: Option<(Vec<f64>, Vec<usize>)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    element_dimension: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    measured: Vec<usize>,
    /// The probes that lag, each with its state.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lagging: Vec<(usize, usize)>,
    #[serde(skip_serializing_if = "Units::is_unset")]
    units: Units,
}

/// A column for each of the body's axes.
pub fn positions(geometry: &Geometry, nodes: &[usize]) -> RecordBatch {
    let axes = AXES[..geometry.dimension()].iter().enumerate();
    axes.fold(empty(), |table, (axis, name)| {
        table.with(name, nodes.iter().map(|&node| geometry.position(node)[axis]))
    })
}

pub(super) fn tables(Mesh { geometry, state_nodes, probes, .. }: &Mesh) -> Tables<'_> {
    let states =
        empty().with_indices("state", 0..state_nodes.len()).with_indices("node", state_nodes.clone());
    let mut tables = vec![("states", states.beside(positions(geometry, state_nodes)).into())];
    if let Geometry::Elements(elements) = geometry {
        let nodes = Vec::from_iter(0..geometry.nodes());
        let corners = move |_| {
            let columns = CORNERS[..=elements.dimension].iter().enumerate();
            columns
                .fold(empty(), |table, (k, name)| table.with_indices(name, elements.iter().map(|it| it[k])))
        };
        tables.push((
            "nodes",
            empty().with_indices("node", nodes.clone()).beside(positions(geometry, &nodes)).into(),
        ));
        tables.push(("elements", Parts::new(1, corners)));
    }
    if !probes.is_empty() {
        let each =
            || probes.iter().enumerate().flat_map(|(at, probe)| probe.weights.iter().map(move |it| (at, it)));
        let table = empty()
            .with_indices("probe", each().map(|(probe, _)| probe))
            .with_indices("node", each().map(|(_, (node, _))| *node))
            .with("weight", each().map(|(_, (_, weight))| *weight));
        tables.push(("probes", table.into()));
    }
    tables
}

impl Outline {
    pub fn of(mesh: &Mesh) -> Self {
        let lagging =
            mesh.probes.iter().enumerate().filter_map(|(at, probe)| Some((at, probe.state?))).collect();
        let common =
            Self { lagging, measured: mesh.measured.clone(), units: mesh.units.clone(), ..Self::default() };
        match &mesh.geometry {
            Geometry::Grid { size, cells } => Self { mesh: Some((size.clone(), cells.clone())), ..common },
            Geometry::Elements(elements) => Self { element_dimension: Some(elements.dimension), ..common },
        }
    }

    /// `names` are the probes'.
    pub fn read(
        &self,
        record: &Record,
        names: &[String],
        prescribed: impl FnOnce() -> Result<Timed<Vec<f64>>>,
    ) -> Result<Option<Mesh>> {
        let geometry = match (self.mesh.clone(), self.element_dimension) {
            (Some((size, cells)), _) => Geometry::Grid { size, cells },
            (None, Some(dimension)) => Geometry::Elements(read_elements(record, dimension)?),
            (None, None) => return Ok(None),
        };
        let probes = record
            .has("probes")
            .then(|| record.read("probes", |table| read_probes(table, names, &self.lagging)));
        Ok(Some(Mesh {
            geometry,
            state_nodes: record.read("states", |table| table.indices("node"))?,
            prescribed: prescribed()?,
            probes: probes.transpose()?.unwrap_or_default(),
            measured: self.measured.clone(),
            units: self.units.clone(),
        }))
    }
}

fn read_elements(record: &Record, dimension: usize) -> Result<Elements> {
    let positions = record.read("nodes", |table| {
        let columns =
            AXES.get(..dimension)?.iter().map(|name| table.floats(name)).collect::<Option<Vec<_>>>()?;
        let position = |row: usize| [0, 1, 2].map(|axis| columns.get(axis).map_or(0.0, |column| column[row]));
        Some((0..table.num_rows()).map(position).collect())
    })?;
    let corners = record.read("elements", |table| {
        let columns =
            CORNERS[..=dimension].iter().map(|name| table.indices(name)).collect::<Option<Vec<_>>>()?;
        Some((0..table.num_rows()).flat_map(|row| columns.iter().map(move |column| column[row])).collect())
    })?;
    Ok(Elements { dimension, positions, corners })
}

fn read_probes(table: &RecordBatch, names: &[String], lagging: &[(usize, usize)]) -> Option<Vec<Probe>> {
    let mut probes = Vec::from_iter(names.iter().map(|name| Probe {
        name: name.clone(),
        weights: Vec::new(),
        state: None,
    }));
    let weights = table.indices("node")?.into_iter().zip(table.floats("weight")?.iter().copied());
    for (probe, weight) in table.indices("probe")?.into_iter().zip(weights) {
        probes.get_mut(probe)?.weights.push(weight);
    }
    for &(probe, state) in lagging {
        probes.get_mut(probe)?.state = Some(state);
    }
    Some(probes)
}
