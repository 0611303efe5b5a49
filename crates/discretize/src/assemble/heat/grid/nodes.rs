//! The nodes of a grid: their numbers, their neighbours, and the space that belongs to each.

use mipdeco_core::geometry::point;

use super::layers::Stretch;
use crate::assemble::heat::domain::{Nodes, Pieces};
use crate::read::field::Sites;
use crate::read::field::survey::Window;

/// A node's index along each axis, and 0 beyond the grid's dimension.
pub(super) type Node = [usize; 3];

/// A side of the grid, or the direction towards it.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub axis: usize,
    pub is_upper: bool,
}

impl Side {
    /// The surfaces are left, right, bottom, top, front and back.
    pub(super) fn of(surface: usize) -> Self {
        Self { axis: surface / 2, is_upper: surface % 2 == 1 }
    }
}

/// A box of nodes.
pub(super) struct Block([std::ops::Range<usize>; 3]);

impl Block {
    pub(super) fn nodes(&self) -> impl Iterator<Item = Node> {
        let [xs, ys, zs] = &self.0;
        xs.clone().flat_map(move |i| ys.clone().flat_map(move |j| zs.clone().map(move |k| [i, j, k])))
    }
}

pub(in crate::assemble::heat) struct Grid<'a> {
    pub size: &'a [f64],
    /// 0 beyond the dimension.
    pub cells: [usize; 3],
    /// 1 beyond the dimension.
    pub spacing: [f64; 3],
}

impl<'a> Grid<'a> {
    pub fn new(size: &'a [f64], cells: &[usize]) -> Self {
        let spacing = [0, 1, 2].map(|axis| size.get(axis).map_or(1.0, |size| size / cells[axis] as f64));
        Self { size, cells: [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(0)), spacing }
    }

    pub(super) fn window(&self) -> Window {
        Window { dimension: self.size.len(), bounds: [[0.0; 3], point(self.size)], spacing: self.spacing }
    }

    /// The part of the body within some distance of a sample, along an axis.
    pub(super) fn stretch(&self, axis: usize, sample: f64, distance: f64) -> Stretch {
        Stretch { from: (sample - distance).max(0.0), to: (sample + distance).min(self.size[axis]), sample }
    }

    pub(super) fn index(&self, [i, j, k]: Node) -> usize {
        (i * (self.cells[1] + 1) + j) * (self.cells[2] + 1) + k
    }

    pub(super) fn node_count(&self) -> usize {
        self.index(self.cells) + 1
    }

    pub(super) fn off(&self, surfaces: &[usize]) -> Block {
        let cut = |surface: usize| usize::from(surfaces.contains(&surface));
        Block([0, 1, 2].map(|axis| cut(2 * axis)..self.cells[axis] + 1 - cut(2 * axis + 1)))
    }

    pub(super) fn on(&self, Side { axis, is_upper }: Side) -> Block {
        let mut block = self.off(&[]);
        let at = if is_upper { self.cells[axis] } else { 0 };
        block.0[axis] = at..at + 1;
        block
    }

    pub(super) fn neighbour(&self, mut node: Node, Side { axis, is_upper }: Side) -> Option<Node> {
        node[axis] = if is_upper { node[axis] + 1 } else { node[axis].checked_sub(1)? };
        (node[axis] <= self.cells[axis]).then_some(node)
    }

    /// The length along an axis that belongs to a node: the trapezoidal rule's weight.
    pub(super) fn width(&self, node: Node, axis: usize) -> f64 {
        let is_on_a_side = axis < self.size.len() && (node[axis] == 0 || node[axis] == self.cells[axis]);
        self.spacing[axis] * if is_on_a_side { 0.5 } else { 1.0 }
    }

    /// The area of a node's face across an axis.
    pub(super) fn face(&self, node: Node, axis: usize) -> f64 {
        self.width(node, (axis + 1) % 3) * self.width(node, (axis + 2) % 3)
    }

    pub(super) fn nodes(&self, block: &Block) -> Nodes<'_> {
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

    pub(super) fn pieces(&self, block: &Block, measure: impl Fn(Node) -> f64) -> Pieces<'_> {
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
