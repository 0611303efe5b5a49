//! A shape is known only at the nodes, so one with edges or a narrow peak can lose or gain much of its power.
//! In physical units it cannot, since it is scaled.

use mipdeco_core::geometry::{Elements, Geometry, Point, bounds};
use mipdeco_core::{Dynamics, Task, Timed};
use mipdeco_linalg::dot;
use rayon::prelude::*;

use super::balance::Balance;
use super::region;
use super::sources::sample;
use crate::read::actuators::Shape;
use crate::read::field::Sites;

/// The share of a shape's power by which the grid may miss it without a note.
const TOLERATED: f64 = 0.02;
/// The true integral takes points until this many of them carry it. That leaves an error of about 0.2%.
const CARRYING_POINTS: f64 = 4096.0;
const POINT_COUNTS: [usize; 4] = [1 << 13, 1 << 15, 1 << 17, 1 << 19];
/// A shape ends where it falls below this share of its peak.
const NEGLIGIBLE: f64 = 1e-9;

/// Steps that fill a square, and a cube, evenly: the golden ratio's, and the plastic number's.
const STRIDES: [&[f64]; 3] = [&[], &[0.618_033_988_749_895], &[0.754_877_666_246_693, 0.569_840_290_998_053]];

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

/// Names the shape that the nodes miss most. A shape that is undefined somewhere in the body is not judged.
pub(super) fn note(
    balance: &Balance,
    geometry: &Geometry,
    task: &Task,
    dynamics: &Dynamics,
) -> Option<String> {
    let shapes = (!balance.body.is_physical()).then_some(&balance.body.shapes)?;
    let nodes = Nodes { sites: &balance.all.sites, shares: region::shares(&balance.mass), geometry };
    let worst_of = |(location, shape): (usize, &Shape)| {
        let times = match shape {
            Shape::Field(field) if field.is_constant() || field.names_parts() => Vec::new(),
            Shape::OnSide { .. } => Vec::new(),
            _ if shape.depends_on_time() => telling_times(location, task, dynamics),
            _ => vec![None],
        };
        let candidates = times.into_iter().filter_map(|time| nodes.integrals(shape, time));
        let missed = candidates.filter(|it| it.error() > TOLERATED);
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
        task.actuators[*location].name,
        three_digits(worst.on_grid),
        three_digits(worst.exact),
        100.0 * worst.error(),
    ))
}

fn three_digits(value: f64) -> String {
    format!("{:?}", format!("{value:.2e}").parse().unwrap_or(value))
}

/// For a shape that changes, the times at which the grid sees least and most of it.
fn telling_times(location: usize, task: &Task, dynamics: &Dynamics) -> Vec<Option<f64>> {
    let states = dynamics.states();
    let time = &task.time;
    let Timed::PerLevel(inputs) = &dynamics.input else { return vec![None] };
    let seen =
        |input: &Vec<f64>| input[location * states..][..states].iter().map(|value| value.abs()).sum::<f64>();
    let mut levels: Vec<(usize, f64)> = inputs.iter().map(seen).enumerate().collect();
    levels.sort_by(|a, b| a.1.total_cmp(&b.1));
    let faintest = levels.iter().find(|(_, seen)| *seen > 0.0);
    let telling = [levels.first(), faintest, levels.last()].into_iter().flatten();
    telling.map(|(level, _)| Some(time.level_time(*level))).collect()
}

struct Nodes<'a> {
    sites: &'a Sites<'a>,
    /// Of all nodes: heat next to a side that is held flows out through it on any grid.
    shares: Vec<f64>,
    geometry: &'a Geometry,
}

impl Nodes<'_> {
    fn integrals(&self, shape: &Shape, time: Option<f64>) -> Option<Integrals> {
        let t = time.unwrap_or(0.0);
        let dimension = self.geometry.dimension();
        let whole = self.geometry.bounds();
        let at_nodes = sample(shape, self.sites, t).ok()?;
        let on_grid = dot(&at_nodes, &self.shares);
        if let (Shape::Gaussian { centre, variance, .. }, Geometry::Grid { size, .. }) =
            (shape, self.geometry)
        {
            let exact = of_gaussian(centre, *variance, size);
            return Some(Integrals { on_grid, exact, magnitude: exact, time });
        }
        let (trial, _) = self.points(whole, POINT_COUNTS[0]);
        let between = sample(shape, &trial, t).ok()?;
        let peak = at_nodes.iter().chain(&between).fold(0.0, |peak: f64, value| peak.max(value.abs()));
        let seen = [(self.sites, &at_nodes), (&trial, &between)].into_iter().flat_map(|(sites, values)| {
            (0..values.len())
                .filter(move |&at| values[at].abs() > NEGLIGIBLE * peak)
                .map(|at| sites.position(at))
        });
        // With room for what lies between the samples.
        let [mut low, mut high] = (peak > 0.0).then(|| bounds(seen))?;
        for axis in 0..dimension {
            let margin = (whole[1][axis] - whole[0][axis]) * [0.001, 0.03, 0.08][dimension - 1];
            low[axis] = (low[axis] - margin).max(whole[0][axis]);
            high[axis] = (high[axis] + margin).min(whole[1][axis]);
        }
        let mut exact = 0.0;
        let mut magnitude = 0.0;
        for count in POINT_COUNTS {
            let (sites, weights) = self.points([low, high], count);
            let values = sample(shape, &sites, t).ok()?;
            let sizes = Vec::from_iter(
                values.iter().zip(&weights).map(|(value, weight)| (value / peak * weight).abs()),
            );
            exact = dot(&values, &weights);
            magnitude = peak * sizes.iter().sum::<f64>();
            if (magnitude / peak).powi(2) > CARRYING_POINTS * dot(&sizes, &sizes) {
                break;
            }
        }
        (magnitude > 0.0).then_some(Integrals { on_grid, exact, magnitude, time })
    }

    /// About `count` points that cover the body within a window, and their weights in an integral.
    fn points(&self, [low, high]: [Point; 2], count: usize) -> (Sites<'static>, Vec<f64>) {
        let dimension = self.geometry.dimension();
        if let Geometry::Elements(elements) = self.geometry {
            return in_elements(elements, [low, high], count);
        }
        let inside = |unit: Point| [0, 1, 2].map(|axis| low[axis] + (high[axis] - low[axis]) * unit[axis]);
        let measure: f64 = (0..dimension).map(|axis| high[axis] - low[axis]).product();
        let positions = (0..count).map(|index| inside(in_a_cube(dimension, index, count)));
        (Sites::list(dimension, positions), vec![measure / count as f64; count])
    }
}

/// One of `count` points. No two share a coordinate, so edges along the axes are resolved finely.
fn in_a_cube(dimension: usize, index: usize, count: usize) -> Point {
    let stride = |axis: usize| {
        axis.checked_sub(1).map_or(Some(1.0 / count as f64), |it| STRIDES[dimension - 1].get(it).copied())
    };
    [0, 1, 2].map(|axis| stride(axis).map_or(0.0, |stride| ((index as f64 + 0.5) * stride).fract()))
}

fn in_elements(elements: &Elements, [low, high]: [Point; 2], count: usize) -> (Sites<'static>, Vec<f64>) {
    let dimension = elements.dimension;
    let positions = &elements.positions;
    let near = Vec::from_iter(elements.iter().filter(|corners| {
        let [from, to] = bounds(corners.iter().map(|&node| positions[node]));
        (0..dimension).all(|axis| from[axis] <= high[axis] && to[axis] >= low[axis])
    }));
    let each = count.div_ceil(near.len().max(1));
    let point = |index: usize| {
        let corners = near[index % near.len()];
        let mut cuts = [1.0; 4];
        cuts[..dimension].copy_from_slice(&in_a_cube(dimension, index, each * near.len())[..dimension]);
        // The gaps between sorted coordinates in a cube are evenly spread barycentric ones.
        cuts.sort_by(f64::total_cmp);
        let share = |k: usize| cuts[k] - k.checked_sub(1).map_or(0.0, |before| cuts[before]);
        [0, 1, 2].map(|axis| (0..=dimension).map(|k| share(k) * positions[corners[k]][axis]).sum())
    };
    let weights = Vec::from_iter(near.iter().map(|corners| elements.gradients(corners).0 / each as f64));
    (Sites::list(dimension, (0..each * near.len()).map(point)), weights.repeat(each))
}

fn of_gaussian(centre: &[f64], variance: f64, size: &[f64]) -> f64 {
    const POINTS: usize = 256;
    let along = |(centre, size): (&f64, &f64)| {
        let reach = 7.0 * variance.sqrt();
        let from = -reach.min(*centre);
        let to = reach.min(size - centre);
        let width = (to - from) / POINTS as f64;
        let at = |i: usize| (-(from + (i as f64 + 0.5) * width).powi(2) / (2.0 * variance)).exp();
        width * (0..POINTS).map(at).sum::<f64>()
    };
    centre.iter().zip(size).map(along).product::<f64>() / (std::f64::consts::TAU * variance).sqrt()
}
