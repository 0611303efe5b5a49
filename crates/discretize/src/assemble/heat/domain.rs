//! What the heat balance needs of a geometry. A grid and a mesh both offer it.

use std::borrow::Cow;

use mipdeco_core::geometry::Geometry;
use mipdeco_core::{Result, Sparse};
use rayon::prelude::*;

use crate::assemble::sparse::{diagonal, from_rows};
use crate::read::field::{Field, Sites};
use crate::read::range::Range;
use crate::sampling::moment::Moment;

/// Rows that one thread assembles at a time.
const ROWS_A_TASK: usize = 4096;

/// A surface is a side of a grid, or a group of a mesh's facets.
pub(super) trait Domain: Sync {
    fn geometry(&self) -> Geometry;
    fn size(&self) -> usize;
    /// Whether mass matrices are diagonal.
    fn is_lumped(&self) -> bool;
    fn nodes_off(&self, surfaces: &[usize]) -> Nodes<'_>;
    fn nodes_on(&self, surface: usize) -> Nodes<'_>;
    /// The pieces of the body, but for those that lie wholly on the `surfaces`.
    fn cells(&self, surfaces: &[usize]) -> Pieces<'_>;
    fn facets(&self, surface: usize) -> Pieces<'_>;
    /// A material's mean in each cell.
    fn in_cells(&self, field: &Field) -> Result<Vec<f64>>;
    /// The values that stand for a source at these nodes, and 0 at all others.
    fn at_nodes(&self, source: &Field, nodes: &Nodes, when: Moment) -> Result<Vec<f64>>;
    fn conduction(&self, law: &Law, when: Moment) -> Result<Conduction>;
}

pub(super) struct Nodes<'a> {
    /// Ascending.
    pub indices: Vec<usize>,
    pub sites: Sites<'a>,
}

/// What an integral is summed over: elements or their facets, or on a grid the space that belongs to each node.
pub(super) struct Pieces<'a> {
    /// Each one's index among all cells, or among all facets.
    pub indices: Vec<usize>,
    /// Whether each corner takes its share of a piece alone.
    pub is_lumped: bool,
    pub corners_each: usize,
    pub corners: Cow<'a, [usize]>,
    pub measures: Vec<f64>,
    pub centres: Sites<'a>,
}

/// How heat moves inside the body.
pub(super) struct Law<'a> {
    pub conductivity: &'a Field,
    /// For `κ Δu` in place of `∇·(κ∇u)`: the nodes whose equations are needed.
    pub pointwise_at: Option<&'a Nodes<'a>>,
    /// One field an axis, or none at rest.
    pub velocity: &'a [Field],
    /// Of each cell.
    pub capacities: &'a [f64],
}

pub(super) struct Conduction {
    /// The heat that enters each node, by the temperatures of all nodes.
    pub matrix: Sparse,
    /// The conductivity behind each facet.
    pub at_facets: Vec<f64>,
    /// At rest, the matrix is symmetric once each row is divided by its entry here, if there are any.
    pub row_factors: Vec<f64>,
    /// The conductivity, if it is the same everywhere.
    pub uniform: Option<f64>,
}

/// The heat that a node gains for each degree that its neighbour is warmer, where the flow carries `drift` towards
/// that neighbour.
///
/// Central differences would give `conductance − drift/2`, which turns negative in a fast flow, and then oscillates.
/// Exponential fitting (Il'in; Scharfetter and Gummel) adds just the diffusion that makes a steady flow along a line exact.
pub(super) fn link(conductance: f64, drift: f64) -> f64 {
    if drift == 0.0 {
        return conductance;
    }
    let half = 0.5 * drift.abs();
    conductance - conductance.abs() - 0.5 * drift + half / (half / conductance.abs()).tanh()
}

/// The value that all share, if they do.
pub(super) fn common(values: &[f64]) -> Option<f64> {
    values.first().copied().filter(|first| values.iter().all(|value| value == first))
}

impl Nodes<'_> {
    /// A field at these nodes, and 0 at the others of a body with `size` nodes.
    pub fn sample(
        &self,
        field: &Field,
        size: usize,
        when: impl Into<Moment>,
        range: Range,
    ) -> Result<Vec<f64>> {
        Ok(self.among_all(field.sample(&self.sites, when, range)?, size))
    }

    pub fn among_all(&self, values: Vec<f64>, size: usize) -> Vec<f64> {
        if values.len() == size {
            return values;
        }
        let mut all = vec![0.0; size];
        self.indices.iter().zip(values).for_each(|(&node, value)| all[node] = value);
        all
    }

    pub fn pick(&self, all: &[f64]) -> Vec<f64> {
        self.indices.iter().map(|&node| all[node]).collect()
    }
}

impl Pieces<'_> {
    /// Adds `∫ density·φ` to each node's load, for a density that is constant on each piece.
    pub fn spread(&self, densities: impl IntoIterator<Item = f64>, loads: &mut [f64]) {
        let pieces = self.corners.chunks(self.corners_each).zip(&self.measures);
        for ((corners, measure), density) in pieces.zip(densities) {
            corners.iter().for_each(|&node| loads[node] += density * measure / self.corners_each as f64);
        }
    }

    /// `∫ weight·φ_i·φ_j`, for a weight that is constant on each piece.
    pub fn mass(&self, weights: &[f64], size: usize) -> Sparse {
        if self.is_lumped {
            let mut masses = vec![0.0; size];
            self.spread(weights.iter().copied(), &mut masses);
            return diagonal(masses);
        }
        let parts = (self.corners_each * (self.corners_each + 1)) as f64;
        let entry = |piece: usize, a, b| {
            weights[piece] * self.measures[piece] * if a == b { 2.0 } else { 1.0 } / parts
        };
        self.assemble(size, entry)
    }

    /// Sums what each piece gives to each pair of its corners.
    pub fn assemble(&self, size: usize, entry: impl Fn(usize, usize, usize) -> f64 + Sync) -> Sparse {
        let each = self.corners_each;
        let mut starts = vec![0; size + 1];
        self.corners.iter().for_each(|&node| starts[node + 1] += 1);
        (0..size).for_each(|node| starts[node + 1] += starts[node]);
        let mut uses = vec![0; self.corners.len()];
        let mut next = starts.clone();
        for (at, &node) in self.corners.iter().enumerate() {
            uses[next[node]] = at;
            next[node] += 1;
        }
        let row = |node: usize| {
            let mut entries: Vec<(usize, f64)> = Vec::with_capacity(16);
            for (piece, own) in uses[starts[node]..starts[node + 1]].iter().map(|at| (at / each, at % each)) {
                for (other, &column) in self.corners[piece * each..][..each].iter().enumerate() {
                    match entries.iter_mut().find(|(known, _)| *known == column) {
                        Some((_, sum)) => *sum += entry(piece, own, other),
                        None => entries.push((column, entry(piece, own, other))),
                    }
                }
            }
            entries.sort_unstable_by_key(|(column, _)| *column);
            entries
        };
        let rows: Vec<_> = (0..size).into_par_iter().with_min_len(ROWS_A_TASK).map(row).collect();
        from_rows(size, rows)
    }
}
