//! The body's shape in `[heat]`: `size` and `cells`, or a `mesh`.

use std::sync::Arc;

use mipdeco_core::Result;
use mipdeco_core::geometry::{Point, bounds, offset, point};
use mipdeco_input::InputFile;
use mipdeco_input::document::{Entry, Section};
use serde::Serialize;

use super::part::Part;
use crate::limits::MAX_CELLS;
use crate::read::field::table::read_length_unit;
use crate::read::field::{Canvas, PartName};
use crate::read::keys;
use crate::read::quantities::Quantities;
use crate::read::surroundings::Surroundings;

/// In metres. A mesh in physical units that is longer than this may be drawn in millimetres.
const SUSPICIOUS_LENGTH: f64 = 10.0;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Space {
    Grid {
        size: Vec<f64>,
        cells: Vec<usize>,
    },
    Mesh {
        mesh: InputFile,
        scale: f64,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        is_lumped: bool,
        #[serde(skip)]
        part: Arc<Part>,
    },
}

impl Space {
    pub fn read(heat: &Section, surroundings: &Surroundings) -> Result<Self> {
        let Some(entry) = heat.get("mesh") else {
            if let Some(scale) = heat.get("scale") {
                return Err(scale.error("there is no mesh to scale", "remove this, and give `size` as it is"));
            }
            if let Some(entry) = heat.get("mass_matrix") {
                return Err(
                    entry.error("this is for meshes; a grid's mass matrix is always lumped", "remove this")
                );
            }
            let size = heat.require("size")?.coordinates(1..=3, Entry::positive)?;
            return Ok(Self::Grid { cells: read_cells(&heat.require("cells")?, size.len())?, size });
        };
        if let Some(other) = heat.get("size").or(heat.get("cells")) {
            return Err(other.error("there is also a `mesh`", "keep either `mesh`, or `size` and `cells`"));
        }
        let mesh = entry.attachment()?;
        let scale = heat.read("scale", Entry::positive)?;
        let part = Part::new(mesh.name(), mesh.mesh()?, scale.unwrap_or(1.0))?;
        let [low, high] = bounds(part.elements.positions.iter().copied());
        let length = offset(low, high).into_iter().fold(0.0, f64::max);
        let islands = part.islands();
        let remarks = [
            (scale.is_none() && heat.get("conductivity").is_some() && length > SUSPICIOUS_LENGTH)
                .then(|| format!("the part is {} m long; if it is drawn in millimetres, add scale = 0.001", length as f32)),
            (islands > 1).then(|| {
                format!("no heat passes between its {islands} pieces, which share no node; Gmsh's Coherence joins them")
            }),
        ];
        surroundings.journal.add(remarks.iter().flatten().map(|remark| entry.place().note(remark)));
        let kinds = [("consistent", false), ("lumped", true)];
        let is_lumped = heat.read("mass_matrix", |entry| entry.choice(&kinds))?.unwrap_or(false);
        Ok(Self::Mesh { mesh, scale: scale.unwrap_or(1.0), is_lumped, part: part.into() })
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Grid { size, .. } => size.len(),
            Self::Mesh { part, .. } => part.elements.dimension,
        }
    }

    pub fn canvas<'a>(&self, heat: &Section, surroundings: &'a Surroundings) -> Result<Canvas<'a>> {
        let side = |name: &&str| PartName { name: (*name).to_owned(), is_surface: true };
        let (bounds, names): ([Point; 2], _) = match self {
            Self::Grid { size, .. } => {
                ([[0.0; 3], point(size)], keys::SIDES[..2 * size.len()].iter().map(side).collect())
            }
            Self::Mesh { part, .. } => (bounds(part.elements.positions.iter().copied()), part.names.clone()),
        };
        let unit = heat.read("length_unit", read_length_unit)?.or(heat.get("conductivity").map(|_| 1.0));
        let is_mesh = matches!(self, Self::Mesh { .. });
        Ok(Canvas { dimension: self.dimension(), bounds, unit, names, is_mesh, surroundings })
    }

    pub fn nodes(&self) -> usize {
        match self {
            Self::Grid { cells, .. } => cells.iter().map(|cells| cells + 1).product(),
            Self::Mesh { part, .. } => part.elements.positions.len(),
        }
    }

    /// The nodes in a cut that halves a solid. They decide the size of a sparse factor.
    pub fn nodes_in_a_cut(&self) -> usize {
        match self {
            _ if self.dimension() < 3 => 0,
            Self::Grid { cells, .. } => self.nodes() / (cells.iter().max().unwrap_or(&0) + 1),
            Self::Mesh { .. } => (self.nodes() as f64).powf(2.0 / 3.0) as usize,
        }
    }
}

fn read_cells(entry: &Entry, dimension: usize) -> Result<Vec<usize>> {
    let cells = entry.coordinates(dimension..=dimension, |item| item.count(2, MAX_CELLS / 2))?;
    if cells.iter().fold(1, |all: usize, &cells| all.saturating_mul(cells)) > MAX_CELLS {
        return Err(
            entry.error("the grid is past the limit", format!("reduce it to {MAX_CELLS} cells in all"))
        );
    }
    Ok(cells)
}
