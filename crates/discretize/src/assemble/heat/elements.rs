//! Linear finite elements on a mesh, with the consistent or the lumped mass matrix. Materials are sampled at each element's centre.

use mipdeco_core::Result;
use mipdeco_core::geometry::{Geometry, Point, cross, inner, offset};
use rayon::prelude::*;

use super::domain::{Conduction, Domain, Law, Nodes, Pieces, link};
use crate::read::field::{Field, Sites};
use crate::read::heat::part::Part;
use crate::read::range::Range;
use crate::sampling::moment::Moment;

pub(super) struct Meshed<'a> {
    part: &'a Part,
    /// The facets of the surface that follows the part's groups: all of the outside that has no condition of its own.
    rest: Vec<usize>,
    is_lumped: bool,
}

impl<'a> Meshed<'a> {
    pub fn new(part: &'a Part, sides: &[usize], is_lumped: bool) -> Self {
        Self { part, rest: part.outside_but(sides), is_lumped }
    }

    pub fn members(&self, group: usize) -> &[usize] {
        self.part.groups.get(group).unwrap_or(&self.rest)
    }

    fn dimension(&self) -> usize {
        self.part.elements.dimension
    }

    fn is_surface(&self, group: usize) -> bool {
        self.part.names.get(group).is_none_or(|name| name.is_surface)
    }

    fn corners(&self, is_facet: bool, index: usize) -> &'a [usize] {
        let each = self.dimension() + 1;
        match is_facet {
            true => &self.part.facets[index].corners[..each - 1],
            false => &self.part.elements.corners[index * each..][..each],
        }
    }

    /// For each node, whether it lies in one of the groups.
    fn marks(&self, groups: &[usize]) -> Vec<bool> {
        let mut marks = vec![false; self.size()];
        for &group in groups {
            let corners = self.members(group).iter().flat_map(|&at| self.corners(self.is_surface(group), at));
            corners.for_each(|&node| marks[node] = true);
        }
        marks
    }

    fn nodes(&self, groups: &[usize], are_inside: bool) -> Nodes<'_> {
        let marks = self.marks(groups);
        let indices = Vec::from_iter((0..marks.len()).filter(|&node| marks[node] == are_inside));
        let positions = indices.iter().map(|&node| self.part.elements.positions[node]);
        let sites = Sites::list(self.dimension(), positions);
        let own = indices.clone();
        let members = move |_: &Sites, group| {
            let marks = self.marks(&[group]);
            own.iter().map(|&node| marks[node]).collect()
        };
        Nodes { indices, sites: sites.in_parts(true, members) }
    }

    fn centres(&self, are_facets: bool, indices: Vec<usize>) -> Sites<'_> {
        let centre = |&index: &usize| {
            let corners = self.corners(are_facets, index);
            let sum =
                |axis| corners.iter().map(|&node| self.part.elements.positions[node][axis]).sum::<f64>();
            [0, 1, 2].map(|axis: usize| sum(axis) / corners.len() as f64)
        };
        let sites = Sites::list(self.dimension(), indices.iter().map(centre));
        sites.in_parts(false, move |_, group| {
            let holds = |index: usize| self.members(group).binary_search(&index).is_ok();
            let is_inside = |&index: &usize| match (are_facets, self.is_surface(group)) {
                (true, false) => holds(self.part.facets[index].cell),
                (false, true) => false,
                _ => holds(index),
            };
            indices.iter().map(is_inside).collect()
        })
    }

    fn all_cells(&self) -> Vec<usize> {
        (0..self.part.elements.iter().len()).collect()
    }
}

impl Domain for Meshed<'_> {
    fn geometry(&self) -> Geometry {
        Geometry::Elements(self.part.elements.clone())
    }

    fn size(&self) -> usize {
        self.part.elements.positions.len()
    }

    fn is_lumped(&self) -> bool {
        self.is_lumped
    }

    fn nodes_off(&self, surfaces: &[usize]) -> Nodes<'_> {
        self.nodes(surfaces, false)
    }

    fn nodes_on(&self, surface: usize) -> Nodes<'_> {
        self.nodes(&[surface], true)
    }

    fn cells(&self, _: &[usize]) -> Pieces<'_> {
        let elements = &self.part.elements;
        Pieces {
            indices: self.all_cells(),
            is_lumped: self.is_lumped,
            corners_each: self.dimension() + 1,
            corners: elements.corners[..].into(),
            measures: elements.iter().map(|corners| elements.gradients(corners).0).collect(),
            centres: self.centres(false, self.all_cells()),
        }
    }

    fn facets(&self, surface: usize) -> Pieces<'_> {
        let indices = self.members(surface).to_vec();
        let positions = &self.part.elements.positions;
        let measure = |&facet: &usize| {
            let corners = self.corners(true, facet);
            let edge = |to: &usize| offset(positions[corners[0]], positions[*to]);
            let span = match corners.get(2) {
                Some(third) => cross(edge(&corners[1]), edge(third)).map(|part| 0.5 * part),
                None => edge(&corners[1]),
            };
            inner(span, span).sqrt()
        };
        Pieces {
            is_lumped: self.is_lumped,
            corners_each: self.dimension(),
            corners: indices.iter().flat_map(|&facet| self.corners(true, facet)).copied().collect(),
            measures: indices.iter().map(measure).collect(),
            centres: self.centres(true, indices.clone()),
            indices,
        }
    }

    fn in_cells(&self, field: &Field) -> Result<Vec<f64>> {
        field.sample(&self.centres(false, self.all_cells()), 0.0, Range::Positive)
    }

    fn at_nodes(&self, source: &Field, nodes: &Nodes, when: Moment) -> Result<Vec<f64>> {
        nodes.sample(source, self.size(), when, Range::Any)
    }

    /// The stiffness matrix is a sum of conductances along the edges. So a flow is fitted along each edge, as in the
    /// scheme of Xu and Zikatanov.
    fn conduction(&self, law: &Law, when: Moment) -> Result<Conduction> {
        let elements = &self.part.elements;
        let cells = self.cells(&[]);
        let conductivities = law.conductivity.sample(&cells.centres, when, Range::Positive)?;
        let corners = elements.corners.par_chunks(cells.corners_each);
        let gradients: Vec<[Point; 4]> = corners.map(|corners| elements.gradients(corners).1).collect();
        let coupling = |cell: usize, a: usize, b: usize| {
            -cells.measures[cell] * inner(gradients[cell][a], gradients[cell][b])
        };
        let mut matrix =
            cells.assemble(self.size(), |cell, a, b| conductivities[cell] * coupling(cell, a, b));
        if !law.velocity.is_empty() {
            let speeds = law.velocity.iter().map(|field| field.sample(&cells.centres, when, Range::Any));
            let speeds = speeds.collect::<Result<Vec<_>>>()?;
            let drifts = cells.assemble(self.size(), |cell, a, b| {
                let [from, to] = [a, b].map(|corner| elements.positions[self.corners(false, cell)[corner]]);
                let along: f64 =
                    speeds.iter().zip(offset(from, to)).map(|(speeds, edge)| speeds[cell] * edge).sum();
                law.capacities[cell] * along * coupling(cell, a, b)
            });
            matrix
                .data_mut()
                .iter_mut()
                .zip(drifts.data())
                .for_each(|(entry, &drift)| *entry = link(*entry, drift));
        }
        // What a node gains, its neighbours' excess over it drives: rounding must not make a uniform body drift.
        for (node, mut row) in matrix.outer_iterator_mut().enumerate() {
            row[node] = -row.iter().filter(|(other, _)| *other != node).map(|(_, rate)| rate).sum::<f64>();
        }
        let at_facets = self.part.facets.iter().map(|facet| conductivities[facet.cell]).collect();
        Ok(Conduction { matrix, at_facets, row_factors: Vec::new(), uniform: None })
    }
}
