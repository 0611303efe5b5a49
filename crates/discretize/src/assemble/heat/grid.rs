//! A rod, a plate or a block, with a node at each corner of its cells.
//!
//! A node's equation balances the flows through the faces of the space that belongs to it. On a side, that space is half
//! a cell wide and the condition gives the flow, which equals the ghost-node formula.

mod conduction;
pub(super) mod layers;
mod nodes;

use mipdeco_core::Result;
use mipdeco_core::geometry::Geometry;

use super::domain::{Conduction, Domain, Law, Nodes, Pieces};
use crate::read::field::{Field, Sites};
use crate::read::range::Range;
use crate::sampling::moment::Moment;
use layers::Layers;
pub(super) use nodes::Grid;
use nodes::Side;

impl Domain for Grid<'_> {
    fn geometry(&self) -> Geometry {
        Geometry::Grid { size: self.size.to_vec(), cells: self.cells[..self.size.len()].to_vec() }
    }

    fn size(&self) -> usize {
        self.node_count()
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
        let sample = |sites: &Sites| source.sample(sites, when, Range::Any);
        match Layers::new(&source.survey(&window, when).peaks(), &window, stretches, sample)? {
            Some(layers) => Ok(nodes.among_all(layers.means(), self.size())),
            None => nodes.sample(source, self.size(), when, Range::Any),
        }
    }

    fn conduction(&self, law: &Law, when: Moment) -> Result<Conduction> {
        conduction::of(self, law, when)
    }
}
