//! A node's equation balances the flows through the four faces of the area that belongs to it. On a Neumann or Robin
//! side that area is half a cell wide and the condition gives the flow, which equals the ghost-node formula.

use mipdeco_core::{Result, SineGrid, Sparse};

use super::boundary::Boundary;
use super::grid::{Grid, Node, Side};
use crate::field::{Field, Range};

#[derive(PartialEq)]
pub(super) enum Diffusivity {
    Uniform(f64),
    /// For `κ Δu`: a value a state.
    Pointwise(Vec<f64>),
    /// For `∇·(κ∇u)`. Along each axis node `i` has the samples `2i` and `2i + 1`, a quarter of a cell before and
    /// after it. The first and the last lie on the sides instead.
    Conservative(Vec<f64>),
}

impl Diffusivity {
    pub fn sample(field: &Field, conservative: bool, grid: &Grid, t: f64) -> Result<Self> {
        let quarters = |axis: usize| {
            // Just inside the plate, so that a material given as `0 < x < 1` includes its side.
            let (size, margin) = (grid.size[axis], 1e-10 * grid.size[axis]);
            let coordinate =
                |k: usize| (grid.spacing[axis] * (0.5 * k as f64 - 0.25)).clamp(margin, size - margin);
            (0..2 * grid.cells[axis] + 2).map(coordinate).collect()
        };
        let points = if conservative { [0, 1].map(quarters) } else { grid.points(&grid.states) };
        let values = field.sample(&points, t, Range::Positive)?;
        Ok(if values.iter().all(|&value| value == values[0]) {
            Self::Uniform(values[0])
        } else if conservative {
            Self::Conservative(values)
        } else {
            Self::Pointwise(values)
        })
    }

    /// The diffusivity in a state's flow towards a side.
    fn at_face(&self, grid: &Grid, node: Node, side: Side) -> f64 {
        let samples = match self {
            Self::Uniform(value) => return *value,
            Self::Pointwise(values) => return values[grid.states.index(node)],
            Self::Conservative(samples) => samples,
        };
        let near = 2 * node[side.axis] + usize::from(side.is_upper);
        let far =
            grid.neighbour(node, side).map_or(near, |next| 2 * next[side.axis] + usize::from(!side.is_upper));
        let sample = |with_flow: usize, across: usize| {
            let [i, j] = if side.axis == 0 { [with_flow, across] } else { [across, with_flow] };
            samples[i * (2 * grid.cells[1] + 2) + j]
        };
        // Materials conduct in series along the flow and in parallel across it.
        let in_series = |across: usize| {
            let across = across.clamp(1, 2 * grid.cells[side.along()]);
            2.0 / (1.0 / sample(near, across) + 1.0 / sample(far, across))
        };
        0.5 * (in_series(2 * node[side.along()]) + in_series(2 * node[side.along()] + 1))
    }
}

/// One face's part `inflow + rate·(u[neighbour] − u)` of a state's `u'`. Without a neighbour, `u[neighbour]` is 0.
struct Flow {
    rate: f64,
    neighbour: Option<usize>,
    inflow: f64,
}

/// The discretisation at one time level.
pub(super) struct Stencil<'a> {
    pub grid: &'a Grid,
    pub diffusivity: &'a Diffusivity,
    pub boundary: &'a Boundary,
    pub level: usize,
}

impl Stencil<'_> {
    fn flow(&self, node: Node, side: Side) -> Flow {
        let (grid, spacing) = (self.grid, self.grid.spacing[side.axis]);
        let per_gradient =
            self.diffusivity.at_face(grid, node, side) / (spacing * grid.share(node, side.axis));
        let Some(next) = grid.neighbour(node, side) else {
            let [loss, gain] = self.boundary.derivative(side, node, self.level);
            return Flow { rate: per_gradient * loss, neighbour: None, inflow: per_gradient * gain };
        };
        let rate = per_gradient / spacing;
        if grid.states.contains(next) {
            Flow { rate, neighbour: Some(grid.states.index(next)), inflow: 0.0 }
        } else {
            Flow { rate, neighbour: None, inflow: rate * self.boundary.prescribed(grid, next, self.level) }
        }
    }

    /// `A`.
    pub fn operator(&self) -> Sparse {
        let size = self.grid.states.len();
        let (mut starts, mut columns, mut values) =
            (vec![0], Vec::with_capacity(5 * size), Vec::with_capacity(5 * size));
        for (row, node) in self.grid.states.nodes().enumerate() {
            let [left, right, bottom, top] = Side::ALL.map(|side| self.flow(node, side));
            let outflow = (left.rate + right.rate) + (bottom.rate + top.rate);
            let own = Flow { rate: -outflow, neighbour: Some(row), inflow: 0.0 };
            for flow in [left, bottom, own, top, right] {
                if let Some(column) = flow.neighbour {
                    columns.push(column);
                    values.push(flow.rate);
                }
            }
            starts.push(columns.len());
        }
        Sparse::new((size, size), starts, columns, values)
    }

    /// Adds the boundary values' part of `f`.
    pub fn add_inflow(&self, forcing: &mut [f64]) {
        for side in Side::ALL {
            for node in self.grid.states.edge(side).nodes() {
                forcing[self.grid.states.index(node)] += self.flow(node, side).inflow;
            }
        }
    }

    pub fn symmetrizer(&self) -> Vec<f64> {
        let areas = self.grid.states.nodes().map(|node| self.grid.area(node));
        match self.diffusivity {
            Diffusivity::Pointwise(values) => areas.zip(values).map(|(area, value)| area / value).collect(),
            _ => areas.collect(),
        }
    }

    pub fn sine_grid(&self) -> Option<SineGrid> {
        let grid = self.grid;
        let Diffusivity::Uniform(value) = self.diffusivity else { return None };
        (grid.states == grid.all.without(|_| true)).then(|| SineGrid {
            shape: grid.cells.map(|cells| cells - 1),
            rates: grid.spacing.map(|spacing| value / spacing / spacing),
        })
    }
}
