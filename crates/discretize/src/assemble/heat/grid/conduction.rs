//! The materials of a grid, and the flows between its nodes.

use mipdeco_core::{Result, Sparse};

use super::layers::Layers;
use super::nodes::{Grid, Node, Side};
use crate::assemble::heat::domain::{Conduction, Law, common, link};
use crate::read::field::{Field, Sites};
use crate::read::range::Range;
use crate::sampling::moment::Moment;

enum Samples {
    Uniform(f64),
    /// For `κ Δu`: a value a node.
    Pointwise(Vec<f64>),
    /// Along each axis node `i` has the samples `2i` and `2i + 1`, a quarter of a cell before and after it. The first
    /// and the last lie on the sides instead.
    Quarters(Vec<f64>),
    /// With thin layers, the quarters conduct differently along each axis.
    Layered(Vec<Vec<f64>>),
}

/// The coordinates of the quarters along an axis.
fn quarters_along(grid: &Grid, axis: usize) -> Vec<f64> {
    let size = grid.size[axis];
    // Just inside the body, so that a material given as `0 < x < 1` includes its side.
    let coordinate =
        |k: usize| (grid.spacing[axis] * (0.5 * k as f64 - 0.25)).clamp(1e-10 * size, size - 1e-10 * size);
    (0..2 * grid.cells[axis] + 2).map(coordinate).collect()
}

/// A constant has a single value.
fn at_quarters(grid: &Grid, field: &Field, when: Moment) -> Result<Vec<f64>> {
    let mut coordinates = Vec::from_iter((0..grid.size.len()).map(|axis| quarters_along(grid, axis)));
    if field.is_constant() {
        coordinates.iter_mut().for_each(|along| along.truncate(1));
    }
    field.sample(&Sites::lattice(coordinates), when, Range::Positive)
}

/// A material with thin layers, in the half cells around the quarters.
fn layers(grid: &Grid, field: &Field, when: Moment) -> Result<Option<Layers>> {
    let stretches = |axis: usize| {
        let quarters = quarters_along(grid, axis);
        let stretch = |(k, &sample): (usize, &f64)| {
            let is_on_a_side = k == 0 || k + 1 == quarters.len();
            grid.stretch(axis, sample, if is_on_a_side { 0.0 } else { 0.25 * grid.spacing[axis] })
        };
        quarters.iter().enumerate().map(stretch).collect()
    };
    let window = grid.window();
    Layers::new(&field.survey(&window, when), &window, stretches, |sites| {
        field.sample(sites, when, Range::Positive)
    })
}

fn conductivities(grid: &Grid, field: &Field, when: Moment) -> Result<Samples> {
    if let Some(layers) = layers(grid, field, when)? {
        return Ok(Samples::Layered((0..grid.size.len()).map(|axis| layers.conductivities(axis)).collect()));
    }
    let values = at_quarters(grid, field, when)?;
    Ok(common(&values).map_or(Samples::Quarters(values), Samples::Uniform))
}

/// The mean of `value` over the samples around a node, along all axes but `skipped`. It gets each one's index.
fn around(grid: &Grid, node: Node, skipped: Option<usize>, value: impl Fn(Node) -> f64) -> f64 {
    let is_split = |axis: usize| axis < grid.size.len() && Some(axis) != skipped;
    let mut sum = 0.0;
    let mut count = 0.0;
    for corner in (0..8).filter(|corner| (0..3).all(|axis| is_split(axis) || corner >> axis & 1 == 0)) {
        let inside = |axis: usize| (2 * node[axis] + (corner >> axis & 1)).clamp(1, 2 * grid.cells[axis]);
        sum += value([0, 1, 2].map(|axis| if is_split(axis) { inside(axis) } else { 0 }));
        count += 1.0;
    }
    sum / count
}

fn quarter(grid: &Grid, samples: &[f64], index: Node) -> f64 {
    samples[(0..grid.size.len()).fold(0, |at, axis| at * (2 * grid.cells[axis] + 2) + index[axis])]
}

impl Samples {
    /// The conductivity in a node's flow towards a side.
    fn at_face(&self, grid: &Grid, node: Node, side: Side) -> f64 {
        let samples = match self {
            Self::Uniform(value) => return *value,
            Self::Pointwise(values) => return values[grid.index(node)],
            Self::Quarters(samples) => samples,
            Self::Layered(by_axis) => &by_axis[side.axis],
        };
        let near = 2 * node[side.axis] + usize::from(side.is_upper);
        let far =
            grid.neighbour(node, side).map_or(near, |next| 2 * next[side.axis] + usize::from(!side.is_upper));
        // Materials conduct in series along the flow and in parallel across it.
        around(grid, node, Some(side.axis), |mut index| {
            let [near, far] = [near, far].map(|with_flow| {
                index[side.axis] = with_flow;
                quarter(grid, samples, index)
            });
            2.0 / (1.0 / near + 1.0 / far)
        })
    }
}

pub(super) fn means(grid: &Grid, field: &Field) -> Result<Vec<f64>> {
    let around_nodes = |samples: Vec<f64>| {
        let mean = |node| around(grid, node, None, |index| quarter(grid, &samples, index));
        grid.off(&[]).nodes().map(mean).collect()
    };
    if let Some(layers) = layers(grid, field, 0.0.into())? {
        return Ok(around_nodes(layers.means()));
    }
    let samples = at_quarters(grid, field, 0.0.into())?;
    Ok(common(&samples).map_or_else(|| around_nodes(samples), |value| vec![value; grid.node_count()]))
}

pub(super) fn of(grid: &Grid, law: &Law, when: Moment) -> Result<Conduction> {
    let samples = match law.pointwise_at.filter(|_| !law.conductivity.is_constant()) {
        Some(nodes) => {
            let values = law.conductivity.sample(&nodes.sites, when, Range::Positive)?;
            common(&values).map_or_else(
                || Samples::Pointwise(nodes.among_all(values, grid.node_count())),
                Samples::Uniform,
            )
        }
        None => conductivities(grid, law.conductivity, when)?,
    };
    let speeds =
        law.velocity.iter().map(|field| field.sample(&grid.nodes(&grid.off(&[])).sites, when, Range::Any));
    let speeds = speeds.collect::<Result<Vec<_>>>()?;
    let towards = |node: Node, side: Side| {
        let ends = [node, grid.neighbour(node, side)?].map(|it| grid.index(it));
        let face = grid.face(node, side.axis);
        let carried = speeds.get(side.axis).map_or(0.0, |speeds| {
            let mean = 0.5 * ends.map(|end| law.capacities[end] * speeds[end]).iter().sum::<f64>();
            if side.is_upper { mean } else { -mean }
        });
        let conductance = samples.at_face(grid, node, side) * face / grid.spacing[side.axis];
        Some((ends[1], link(conductance, carried * face)))
    };
    let size = grid.node_count();
    let sides = 2 * grid.size.len();
    let mut entries = (Vec::with_capacity((sides + 1) * size), Vec::with_capacity((sides + 1) * size));
    let mut starts = vec![0];
    grid.off(&[]).nodes().for_each(|node| {
        let links = [0, 1, 2, 3, 4, 5].map(|surface| towards(node, Side::of(surface)));
        let rate = |surface: usize| links[surface].map_or(0.0, |(_, rate)| rate);
        let own =
            Some((grid.index(node), -((rate(0) + rate(1)) + (rate(2) + rate(3)) + (rate(4) + rate(5)))));
        for (column, rate) in
            [links[0], links[2], links[4], own, links[5], links[3], links[1]].into_iter().flatten()
        {
            entries.0.push(column);
            entries.1.push(rate);
        }
        starts.push(entries.0.len());
    });
    let mut at_facets = Vec::new();
    for side in (0..sides).map(Side::of) {
        at_facets.extend(grid.on(side).nodes().map(|node| samples.at_face(grid, node, side)));
    }
    let (uniform, row_factors) = match samples {
        Samples::Uniform(value) => (Some(value), Vec::new()),
        Samples::Pointwise(values) => (None, values),
        Samples::Quarters(_) | Samples::Layered(_) => (None, Vec::new()),
    };
    Ok(Conduction {
        matrix: Sparse::new((size, size), starts, entries.0, entries.1),
        at_facets,
        row_factors,
        uniform,
    })
}
