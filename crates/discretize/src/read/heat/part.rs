//! A mesh file, checked and tidied: its cells, the nodes that they use, its facets and its named groups.

use mipdeco_core::geometry::{Elements, bounds, inner, offset, spelled};
use mipdeco_core::{Error, Result};
use mipdeco_input::{Element, MeshFile};
use rayon::prelude::*;

use crate::limits::MAX_MAGNITUDE;
use crate::read::field::PartName;

/// An element is degenerate if its measure is a smaller share than this of a cube on its longest edge.
const FLAT: f64 = 1e-12;

#[derive(Debug)]
pub(crate) struct Part {
    pub elements: Elements,
    /// Those on the outside, and those inside that a group names.
    pub facets: Vec<Facet>,
    pub names: Vec<PartName>,
    /// For each name its facets or its cells, ascending.
    pub groups: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Facet {
    /// Ascending, and padded with `usize::MAX`.
    pub corners: [usize; 3],
    /// A cell that it bounds.
    pub cell: usize,
    pub is_outside: bool,
}

fn sorted(mut corners: [usize; 4]) -> [usize; 4] {
    corners.sort_unstable();
    corners
}

impl Part {
    pub fn new(origin: &str, file: MeshFile, scale: f64) -> Result<Self> {
        let dimension = (2..=3).rev().find(|&dimension| !file.elements[dimension].is_empty()).ok_or_else(|| {
            let remedy = "mesh it with gmsh -2 or -3. If there are physical groups, Gmsh saves those alone, so \
                          add one for the body. For a rod, use heat.size and heat.cells";
            Error::input(origin, "the mesh has no triangles or tetrahedra", remedy)
        })?;
        let (cells, cell_of) = distinct(&file.elements[dimension]);
        let mut node_of = vec![usize::MAX; file.positions.len()];
        cells.iter().flat_map(|cell| &cell.corners[..=dimension]).for_each(|&node| node_of[node] = 0);
        let mut positions = Vec::new();
        for (index, position) in node_of.iter_mut().zip(&file.positions).filter(|(index, _)| **index == 0) {
            *index = positions.len();
            positions.push(position.map(|coordinate| scale * coordinate));
        }
        let corners =
            cells.iter().flat_map(|cell| &cell.corners[..=dimension]).map(|&node| node_of[node]).collect();
        let mut elements = Elements { dimension, positions, corners };
        check_shapes(origin, &mut elements, &cells)?;

        let faces = faces(&elements);
        let face_of = |element: &Element| {
            let corners =
                sorted(element.corners.map(|node| node_of.get(node).copied().unwrap_or(usize::MAX)));
            faces.binary_search_by(|face| face.corners[..].cmp(&corners[..3])).map_err(|_| {
                let fault =
                    format!("element {} of a boundary is no side of any of the body's", element.number);
                Error::input(
                    origin,
                    fault,
                    "put all of the body into physical groups, and embed inner boundaries in it",
                )
            })
        };
        let mut names = Vec::new();
        let mut groups = Vec::new();
        let mut is_kept = Vec::from_iter(faces.iter().map(|face| face.is_outside));
        for (&(own, number), group) in file.groups.iter().filter(|(_, group)| !group.elements.is_empty()) {
            let mut members = Vec::with_capacity(group.elements.len());
            if own == dimension {
                members.extend(group.elements.iter().map(|&element| cell_of[element]));
            } else if own + 1 == dimension {
                members = group
                    .elements
                    .iter()
                    .map(|&at| face_of(&file.elements[own][at]))
                    .collect::<Result<_>>()?;
                members.iter().for_each(|&face| is_kept[face] = true);
            } else {
                continue;
            }
            members.sort_unstable();
            members.dedup();
            let name = group.name.clone().unwrap_or_else(|| format!("group {number}"));
            names.push(PartName { name, is_surface: own < dimension });
            groups.push(members);
        }
        let kept = Vec::from_iter((0..faces.len()).filter(|&face| is_kept[face]));
        for (members, _) in groups.iter_mut().zip(&names).filter(|(_, name)| name.is_surface) {
            members.iter_mut().for_each(|member| *member = kept.partition_point(|face| face < member));
        }
        Ok(Self { facets: kept.into_iter().map(|face| faces[face]).collect(), elements, names, groups })
    }

    /// The facets on the outside that lie in none of these groups.
    pub fn outside_but(&self, groups: &[usize]) -> Vec<usize> {
        let mut is_left = Vec::from_iter(self.facets.iter().map(|facet| facet.is_outside));
        for &facet in groups.iter().filter_map(|&group| self.groups.get(group)).flatten() {
            is_left[facet] = false;
        }
        (0..is_left.len()).filter(|&facet| is_left[facet]).collect()
    }

    /// The number of pieces that share no node.
    pub fn islands(&self) -> usize {
        let mut parents = Vec::from_iter(0..self.elements.positions.len());
        let root = |parents: &mut [usize], mut node: usize| {
            while parents[node] != node {
                parents[node] = parents[parents[node]];
                node = parents[node];
            }
            node
        };
        for pair in self.elements.iter().flat_map(|corners| corners.windows(2)) {
            let [a, b] = [pair[0], pair[1]].map(|node| root(&mut parents, node));
            parents[a.max(b)] = a.min(b);
        }
        (0..parents.len()).filter(|&node| parents[node] == node).count()
    }
}

/// Each cell once, and the index among them of each that was given. Format 2.2 repeats a cell for each of its groups.
fn distinct(given: &[Element]) -> (Vec<Element>, Vec<usize>) {
    let mut order = Vec::from_iter(given.iter().map(|cell| sorted(cell.corners)).zip(0..));
    order.par_sort_unstable();
    let mut cells = Vec::with_capacity(given.len());
    let mut index_of = vec![0; given.len()];
    for copies in order.chunk_by(|a, b| a.0 == b.0) {
        copies.iter().for_each(|&(_, at): &(_, usize)| index_of[at] = cells.len());
        cells.push(Element { corners: copies[0].0, ..given[copies[0].1] });
    }
    (cells, index_of)
}

/// Refuses what cannot be integrated over, and moves triangles into the plane `z = 0`.
fn check_shapes(origin: &str, elements: &mut Elements, cells: &[Element]) -> Result<()> {
    let [low, high] = bounds(elements.positions.iter().copied());
    let extents = offset(low, high);
    if [low, high].as_flattened().iter().any(|coordinate| coordinate.abs() > MAX_MAGNITUDE) {
        return Err(Error::input(origin, "the coordinates are too large", "check the file, and heat.scale"));
    } else if elements.dimension == 2 {
        if extents[2] > 1e-9 * extents[0].max(extents[1]) {
            let remedy = "for a solid, mesh it with gmsh -3 and give its volume a physical group; for a plate, \
                          draw it in the x-y plane";
            return Err(Error::input(
                origin,
                "there are no tetrahedra, and the triangles differ in z",
                remedy,
            ));
        }
        elements.positions.iter_mut().for_each(|position| position[2] = 0.0);
    }
    let is_flat = |corners: &[usize]| {
        let edges =
            corners.iter().map(|&node| offset(elements.positions[corners[0]], elements.positions[node]));
        let longest = edges.map(|edge| inner(edge, edge)).fold(0.0, f64::max).sqrt();
        elements.gradients(corners).0 <= FLAT * longest.powi(elements.dimension as i32)
    };
    let Some(flat) = elements.corners.par_chunks(elements.dimension + 1).position_first(is_flat) else {
        return Ok(());
    };
    let corner = elements.positions[elements.corners[flat * (elements.dimension + 1)]];
    let measure = ["area", "volume"][elements.dimension - 2];
    let near = spelled(&corner[..elements.dimension]);
    let fault = format!("element {}, near {near}, is degenerate: it has no {measure}", cells[flat].number);
    Err(Error::input(origin, fault, "mesh that place again, or set Mesh.Optimize = 1 in Gmsh"))
}

/// All sides of all cells, each once, by their corners. The corners of each cell must ascend.
fn faces(elements: &Elements) -> Vec<Facet> {
    let mut faces = Vec::with_capacity(elements.corners.len());
    for (cell, corners) in elements.iter().enumerate() {
        for opposite in 0..corners.len() {
            let corner =
                |k: usize| corners.get(k + usize::from(k >= opposite)).copied().unwrap_or(usize::MAX);
            faces.push(Facet { corners: [0, 1, 2].map(corner), cell, is_outside: true });
        }
    }
    faces.par_sort_unstable_by_key(|face| (face.corners, face.cell));
    faces.dedup_by(|later, first| {
        first.is_outside &= later.corners != first.corners;
        later.corners == first.corners
    });
    faces
}
