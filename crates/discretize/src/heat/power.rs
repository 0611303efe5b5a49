//! A shape is known only at the nodes, so one with edges or a narrow peak can lose or gain much of its power.

use std::f64::consts::TAU;

use mipdeco_core::{System, Timed};
use rayon::prelude::*;

use super::grid::Grid;
use super::sources::push_gaussian;
use crate::actuators::Shape;
use crate::field::{Field, Range};

/// The share of a shape's power by which the grid may miss it without a note.
const TOLERATED: f64 = 0.02;
/// The true integral takes points until this many of them carry it. That leaves an error of about 0.2%.
const CARRYING_POINTS: f64 = 4096.0;
const POINT_COUNTS: [usize; 4] = [1 << 13, 1 << 15, 1 << 17, 1 << 19];
/// A shape ends where it falls below this share of its peak.
const NEGLIGIBLE: f64 = 1e-9;

/// The least and the greatest coordinate along each axis.
type Window = [[f64; 2]; 2];

struct Integrals {
    on_grid: f64,
    exact: f64,
    /// Of the absolute value, as a shape with both signs can integrate to zero.
    magnitude: f64,
    /// Only for a shape that changes.
    time: Option<f64>,
}

impl Integrals {
    fn error(&self) -> f64 {
        (self.on_grid - self.exact).abs() / self.magnitude
    }
}

/// Names the shape that the grid misses most. A shape that is undefined somewhere on the plate is not judged.
pub(super) fn note(shapes: &[Shape], grid: &Grid, system: &System) -> Option<String> {
    let worst_of = |(location, shape): (usize, &Shape)| {
        let candidates = match shape {
            Shape::Gaussian { centre, variance, .. } => vec![of_gaussian(*centre, *variance, grid)],
            Shape::Field(field) if field.is_constant() => Vec::new(),
            Shape::Field(field) => telling_times(field, location, system)
                .into_iter()
                .filter_map(|t| of_field(field, grid, t))
                .collect(),
        };
        let missed = candidates.into_iter().filter(|it| it.error() > TOLERATED);
        Some((location, missed.max_by(|a, b| a.error().total_cmp(&b.error()))?))
    };
    let missed: Vec<_> = shapes.par_iter().enumerate().filter_map(worst_of).collect();
    // Mirror images differ by rounding error alone, and the first is named.
    let (location, worst) = missed
        .iter()
        .reduce(|first, next| if next.1.error() > first.1.error() + 1e-9 { next } else { first })?;
    let when = worst.time.map_or_else(String::new, |t| format!(" at t = {t}"));
    let others = match missed.len() - 1 {
        0 => String::new(),
        count => format!(", and {count} more of the shapes are off by over {}%", 100.0 * TOLERATED),
    };
    Some(format!(
        "the shape of location {} has the integral {} on the grid{when}, but {} in truth, so its power is off by \
         {:.0}%{others}; use more cells, or put a shape's edges midway between nodes",
        system.task.actuators[*location].name,
        three_digits(worst.on_grid),
        three_digits(worst.exact),
        100.0 * worst.error(),
    ))
}

fn three_digits(value: f64) -> String {
    format!("{:?}", format!("{value:.2e}").parse().unwrap_or(value))
}

/// For a shape that changes, the times at which the grid sees least and most of it.
fn telling_times(field: &Field, location: usize, system: &System) -> Vec<Option<f64>> {
    let (states, time) = (system.dynamics.states(), &system.task.time);
    let Timed::PerLevel(inputs) = &system.dynamics.input else { return vec![None] };
    if !field.depends_on_time() {
        return vec![None];
    }
    let seen =
        |input: &Vec<f64>| input[location * states..][..states].iter().map(|value| value.abs()).sum::<f64>();
    let mut levels: Vec<(usize, f64)> = inputs.iter().map(seen).enumerate().collect();
    levels.sort_by(|a, b| a.1.total_cmp(&b.1));
    let faintest = levels.iter().find(|(_, seen)| *seen > 0.0);
    let telling = [levels.first(), faintest, levels.last()].into_iter().flatten();
    telling.map(|(level, _)| Some(time.level_time(*level))).collect()
}

fn of_gaussian(centre: [f64; 2], variance: f64, grid: &Grid) -> Integrals {
    const POINTS: usize = 256;
    let mut values = Vec::new();
    push_gaussian(&mut values, centre, variance, &grid.points(&grid.all));
    let along = |axis: usize| {
        let reach = 7.0 * variance.sqrt();
        let (from, to) = (-reach.min(centre[axis]), reach.min(grid.size[axis] - centre[axis]));
        let width = (to - from) / POINTS as f64;
        let at = |i: usize| (-(from + (i as f64 + 0.5) * width).powi(2) / (2.0 * variance)).exp();
        width * (0..POINTS).map(at).sum::<f64>()
    };
    let exact = along(0) * along(1) / (TAU * variance).sqrt();
    Integrals { on_grid: trapezoidal(grid, &values), exact, magnitude: exact, time: None }
}

fn of_field(field: &Field, grid: &Grid, time: Option<f64>) -> Option<Integrals> {
    let (t, nodes) = (time.unwrap_or(0.0), grid.points(&grid.all));
    let at_nodes = field.sample(&nodes, t, Range::Any).ok()?;
    let [xs, ys] = spread(grid.size.map(|size| [0.0, size]), POINT_COUNTS[0]);
    let between = field.at_pairs(&xs, &ys, t);

    let peak = at_nodes.iter().chain(&between).fold(0.0, |peak: f64, value| peak.max(value.abs()));
    let positions = grid
        .all
        .nodes()
        .map(|[i, j]| [nodes[0][i], nodes[1][j]])
        .chain(xs.iter().zip(&ys).map(|(&x, &y)| [x, y]));
    let support =
        positions.zip(at_nodes.iter().chain(&between)).filter(|(_, it)| it.abs() > NEGLIGIBLE * peak);
    let window = surround(grid, support.map(|(position, _)| position))?;

    let area: f64 = window.iter().map(|[from, to]| to - from).product();
    let (mut exact, mut magnitude) = (0.0, 0.0);
    for count in POINT_COUNTS {
        let [xs, ys] = spread(window, count);
        let values = field.at_pairs(&xs, &ys, t);
        let sum = |term: fn(f64) -> f64| values.iter().map(|value| term(value / peak)).sum::<f64>();
        [exact, magnitude] = [sum(|value| value), sum(f64::abs)].map(|sum| sum * peak * area / count as f64);
        if sum(f64::abs).powi(2) > CARRYING_POINTS * sum(|value| value * value) {
            break;
        }
    }
    (magnitude > 0.0).then(|| Integrals { on_grid: trapezoidal(grid, &at_nodes), exact, magnitude, time })
}

/// A window around the positions at which a shape was seen, with room for what lies between the samples.
fn surround(grid: &Grid, positions: impl Iterator<Item = [f64; 2]>) -> Option<Window> {
    let around = |position: [f64; 2]| {
        [0, 1].map(|axis| {
            let margin = grid.spacing[axis].min(0.03 * grid.size[axis]);
            [(position[axis] - margin).max(0.0), (position[axis] + margin).min(grid.size[axis])]
        })
    };
    positions.map(around).reduce(|a, b| [0, 1].map(|i| [a[i][0].min(b[i][0]), a[i][1].max(b[i][1])]))
}

/// A golden-ratio lattice. No two points share a coordinate, so edges along the axes are resolved finely.
fn spread([xs, ys]: Window, count: usize) -> [Vec<f64>; 2] {
    let along = |[from, to]: [f64; 2], stride: f64| {
        (0..count).map(|i| from + (to - from) * ((i as f64 + 0.5) * stride).fract()).collect()
    };
    [along(xs, 1.0 / count as f64), along(ys, 0.5 * (5.0_f64.sqrt() - 1.0))]
}

/// Over all nodes: heat next to a side that is held flows out through it on any grid.
fn trapezoidal(grid: &Grid, values: &[f64]) -> f64 {
    let cells: f64 = grid.all.nodes().zip(values).map(|(node, value)| grid.area(node) * value).sum();
    cells * grid.spacing[0] * grid.spacing[1]
}
