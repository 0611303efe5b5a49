//! A rod, a plate or a block, with a node at each corner of its cells.
//!
//! A node's equation balances the flows through the faces of the space that belongs to it. On a side, that space is half
//! a cell wide and the condition gives the flow, which equals the ghost-node formula.

mod conduction;
pub(super) mod layers;

use std::ops::Range;

use mipdeco_core::Result;
use mipdeco_core::geometry::{Geometry, point};

use super::domain::{Conduction, Domain, Law, Nodes, Pieces};
use crate::field::{self, Field, Sites, Window};
use crate::moment::Moment;
use layers::{Layers, Stretch};

/// A node's index along each axis, and 0 beyond the grid's dimension.
type Node = [usize; 3];

/// A side of the grid, or the direction towards it.
#[derive(Clone, Copy)]
struct Side {
    axis: usize,
    is_upper: bool,
}

impl Side {
    /// The surfaces are left, right, bottom, top, front and back.
    fn of(surface: usize) -> Self {
        Self { axis: surface / 2, is_upper: surface % 2 == 1 }
    }
}

/// A box of nodes.
struct Block([Range<usize>; 3]);

impl Block {
    fn nodes(&self) -> impl Iterator<Item = Node> {
        let [xs, ys, zs] = &self.0;
        xs.clone().flat_map(move |i| ys.clone().flat_map(move |j| zs.clone().map(move |k| [i, j, k])))
    }
}

pub(super) struct Grid<'a> {
    size: &'a [f64],
    /// 0 beyond the dimension.
    cells: [usize; 3],
    /// 1 beyond the dimension.
    spacing: [f64; 3],
}

impl<'a> Grid<'a> {
    pub fn new(size: &'a [f64], cells: &[usize]) -> Self {
        let spacing = [0, 1, 2].map(|axis| size.get(axis).map_or(1.0, |size| size / cells[axis] as f64));
        Self { size, cells: [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(0)), spacing }
    }

    fn window(&self) -> Window {
        Window { dimension: self.size.len(), bounds: [[0.0; 3], point(self.size)], spacing: self.spacing }
    }

    /// The part of the body within some distance of a sample, along an axis.
    fn stretch(&self, axis: usize, sample: f64, distance: f64) -> Stretch {
        Stretch { from: (sample - distance).max(0.0), to: (sample + distance).min(self.size[axis]), sample }
    }

    fn index(&self, [i, j, k]: Node) -> usize {
        (i * (self.cells[1] + 1) + j) * (self.cells[2] + 1) + k
    }

    fn off(&self, surfaces: &[usize]) -> Block {
        let cut = |surface: usize| usize::from(surfaces.contains(&surface));
        Block([0, 1, 2].map(|axis| cut(2 * axis)..self.cells[axis] + 1 - cut(2 * axis + 1)))
    }

    fn on(&self, Side { axis, is_upper }: Side) -> Block {
        let (mut block, at) = (self.off(&[]), if is_upper { self.cells[axis] } else { 0 });
        block.0[axis] = at..at + 1;
        block
    }

    fn neighbour(&self, mut node: Node, Side { axis, is_upper }: Side) -> Option<Node> {
        node[axis] = if is_upper { node[axis] + 1 } else { node[axis].checked_sub(1)? };
        (node[axis] <= self.cells[axis]).then_some(node)
    }

    /// The length along an axis that belongs to a node: the trapezoidal rule's weight.
    fn width(&self, node: Node, axis: usize) -> f64 {
        let is_on_a_side = axis < self.size.len() && (node[axis] == 0 || node[axis] == self.cells[axis]);
        self.spacing[axis] * if is_on_a_side { 0.5 } else { 1.0 }
    }

    /// The area of a node's face across an axis.
    fn face(&self, node: Node, axis: usize) -> f64 {
        self.width(node, (axis + 1) % 3) * self.width(node, (axis + 2) % 3)
    }

    fn nodes(&self, block: &Block) -> Nodes<'_> {
        // The last node is exactly at the far side, where rounding could push `sqrt(size - x)` to NaN.
        let along = |(axis, size): (usize, &f64)| {
            block.0[axis].clone().map(|i| size * (i as f64 / self.cells[axis] as f64)).collect()
        };
        let on_side = |sites: &Sites, surface| {
            let Side { axis, is_upper } = Side::of(surface);
            let coordinate = if is_upper { self.size[axis] } else { 0.0 };
            (0..sites.len()).map(|site| sites.position(site)[axis] == coordinate).collect()
        };
        let sites = Sites::lattice(self.size.iter().enumerate().map(along).collect()).in_parts(true, on_side);
        let mut indices = Vec::with_capacity(sites.len());
        block.nodes().for_each(|node| indices.push(self.index(node)));
        Nodes { indices, sites }
    }

    fn pieces(&self, block: &Block, measure: impl Fn(Node) -> f64) -> Pieces<'_> {
        let (Nodes { indices, sites }, mut measures) = (self.nodes(block), Vec::new());
        block.nodes().for_each(|node| measures.push(measure(node)));
        Pieces {
            is_lumped: true,
            corners_each: 1,
            corners: indices.clone().into(),
            indices,
            measures,
            centres: sites,
        }
    }
}

impl Domain for Grid<'_> {
    fn geometry(&self) -> Geometry {
        Geometry::Grid { size: self.size.to_vec(), cells: self.cells[..self.size.len()].to_vec() }
    }

    fn size(&self) -> usize {
        self.index(self.cells) + 1
    }

    fn is_lumped(&self) -> bool {
        true
    }

    fn nodes_off(&self, surfaces: &[usize]) -> Nodes<'_> {
        self.nodes(&self.off(surfaces))
    }

    fn nodes_on(&self, surface: usize) -> Nodes<'_> {
        self.nodes(&self.on(Side::of(surface)))
    }

    fn cells(&self, surfaces: &[usize]) -> Pieces<'_> {
        self.pieces(&self.off(surfaces), |node| self.width(node, 0) * self.face(node, 0))
    }

    fn facets(&self, surface: usize) -> Pieces<'_> {
        let side = Side::of(surface);
        let first: usize = (0..surface).map(|before| self.size() / (self.cells[before / 2] + 1)).sum();
        let pieces = self.pieces(&self.on(side), |node| self.face(node, side.axis));
        Pieces { indices: (first..first + pieces.indices.len()).collect(), ..pieces }
    }

    fn in_cells(&self, field: &Field) -> Result<Vec<f64>> {
        conduction::means(self, field)
    }

    fn at_nodes(&self, source: &Field, nodes: &Nodes, when: Moment) -> Result<Vec<f64>> {
        let stretches = |axis: usize| {
            let around = |&node: &f64| self.stretch(axis, node, 0.5 * self.spacing[axis]);
            nodes.sites.coordinates[axis].iter().map(around).collect()
        };
        let window = self.window();
        let sample = |sites: &Sites| source.sample(sites, when, field::Range::Any);
        match Layers::new(&source.survey(&window, when).peaks(), &window, stretches, sample)? {
            Some(layers) => Ok(nodes.among_all(layers.means(), self.size())),
            None => nodes.sample(source, self.size(), when, field::Range::Any),
        }
    }

    fn conduction(&self, law: &Law, when: Moment) -> Result<Conduction> {
        conduction::of(self, law, when)
    }
}
