//! Finds a field's thin features: layers, strips, spots and peaks that are less than about four cells wide.
//!
//! Samples could miss them, so the survey follows lines through the body and finds the field's [seams](Law::seams) on
//! each. A feature lies at a seam, or between two that are close. It is thin if the field returns to its surroundings
//! on both sides within [`REACH`] cells. A mere interface, or a smooth hill, is none.

use std::sync::Arc;

use mipdeco_core::geometry::Point;
use mipdeco_core::{Law, Timed};

use super::sites::Sites;
use super::{Field, Source, evaluate};
use crate::expression::Expression;
use crate::sampling::moment::Moment;

/// In cells. It is no round number, so that it does not land in the next layer of a laminate.
const REACH: f64 = 2.13;
/// The share of its fall within twice the reach that a thin feature completes within the reach. A parabola has 0.25.
const STEEPNESS: f64 = 0.9;
/// A feature stands out by this share of the values around it.
const LEAST_CONTRAST: f64 = 0.01;
/// Of the body's length: a step off a seam, and the width below which two seams are one.
const NUDGE: f64 = 1e-9;
const LEAST_WIDTH: f64 = 1e-7;
/// The shares of the body's width at which lines always run. They avoid round positions.
const STATIONS: [f64; 4] = [0.021, 0.347, 0.661, 0.983];
/// More stations across each axis than these are thinned out, in a rod, a plate and a solid.
const MOST_STATIONS: [usize; 3] = [0, 64, 16];
const SEEDS: usize = 32;

/// The box that is surveyed. It may be flat, as a side is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub dimension: usize,
    pub bounds: [Point; 2],
    /// A cell's extent along each axis.
    pub spacing: Point,
}

#[derive(Clone, Copy)]
pub(crate) struct Feature {
    pub position: Point,
    /// It is thin along this axis.
    pub axis: usize,
    pub value: f64,
    /// By how much that exceeds the values on both sides. It is negative in a dip.
    pub contrast: f64,
    /// Whether its seams are planes across the axis.
    pub is_straight: bool,
}

#[derive(Default)]
pub(crate) struct Survey {
    pub features: Vec<Feature>,
    /// For each axis, the seams that are planes across it, ascending.
    pub planes: [Vec<f64>; 3],
}

/// A line along an axis, by one of its points.
struct Line {
    through: Point,
    seams: Vec<f64>,
}

/// For each axis, the lines along it and the seams that they all share.
struct Net {
    window: Window,
    lines: [Vec<Line>; 3],
    planes: [Vec<f64>; 3],
}

impl Window {
    pub fn length(&self, axis: usize) -> f64 {
        self.bounds[1][axis] - self.bounds[0][axis]
    }

    /// On a very coarse grid, a quarter of the body still does not count as thin.
    pub fn reach(&self, axis: usize) -> f64 {
        (REACH * self.spacing[axis]).min(self.length(axis) / 8.1)
    }

    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..self.dimension).filter(|&axis| self.length(axis) > NUDGE * self.spacing[axis])
    }

    fn at_share(&self, axis: usize, share: f64) -> f64 {
        self.bounds[0][axis] + share * self.length(axis)
    }

    /// Moved along an axis, but no further than just inside the window.
    fn moved(&self, mut point: Point, axis: usize, distance: f64) -> Point {
        point[axis] =
            (point[axis] + distance).clamp(self.at_share(axis, NUDGE), self.at_share(axis, 1.0 - NUDGE));
        point
    }

    /// The seams along an axis, between its two ends.
    pub fn stops(&self, axis: usize, seams: &[f64]) -> Vec<f64> {
        [&[self.bounds[0][axis]], seams, &[self.bounds[1][axis]]].concat()
    }

    /// Where lines cross an axis: also in and between its `planes`, so that they meet every patch and spot.
    fn stations(&self, axis: usize, planes: &[f64]) -> Vec<f64> {
        let mut stations = Vec::from(STATIONS.map(|share| self.at_share(axis, share)));
        if !planes.is_empty() {
            let stops = self.stops(axis, planes);
            let between = stops.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
            let stride = (2 * planes.len()).div_ceil(MOST_STATIONS[self.dimension - 1]);
            stations.extend(between.chain(planes.iter().copied()).step_by(stride));
        }
        stations
    }
}

impl Field {
    /// A field that names parts, or that depends on `u`, has no features of its own.
    pub fn survey(&self, window: &Window, when: Moment) -> Survey {
        if self.names_parts() || self.depends_on_temperature() || !self.depends_on_position() {
            return Survey::default();
        }
        Surveyor { field: self, window, when }.survey()
    }

    pub fn depends_on_position(&self) -> bool {
        !matches!(&self.source, Source::Expression(expression) if !expression.depends_on_position())
    }

    /// Whether it changes in time, but its seams do not.
    fn stays_in_place(&self) -> bool {
        matches!(&self.source, Source::Expression(it) if it.depends_on_time() && !it.moves())
    }

    /// Itself, or the field of each part that it names.
    pub fn pieces(&self) -> Vec<&Self> {
        match &self.source {
            Source::Named(named) => named.fields().collect(),
            _ => vec![self],
        }
    }

    /// At points that may lie outside the body. Where there is no value, it is NaN.
    pub fn explore(&self, dimension: usize, points: &[Point], when: Moment) -> Vec<f64> {
        let sites = Sites::list(dimension, points.iter().copied());
        let values = match &self.source {
            Source::Expression(expression) => Some(evaluate(expression, &sites, when)),
            Source::Table(table) => table.sample(&sites).ok(),
            Source::Named(_) | Source::Listed(_) => None,
        };
        values.unwrap_or_else(|| vec![f64::NAN; points.len()])
    }
}

struct Surveyor<'a> {
    field: &'a Field,
    window: &'a Window,
    when: Moment,
}

/// A place on a line at which a feature could lie.
struct Candidate {
    position: Point,
    is_straight: bool,
    /// Between two seams, and not on one.
    is_a_layer: bool,
}

impl Surveyor<'_> {
    fn survey(&self) -> Survey {
        let net = if self.field.stays_in_place() { self.kept_net() } else { Arc::new(self.net()) };
        let along = |axis: usize| self.features(axis, &net.lines[axis], &net.planes[axis]);
        Survey { features: self.window.axes().flat_map(along).collect(), planes: net.planes.clone() }
    }

    /// That of time 0, whichever level asks first.
    fn kept_net(&self) -> Arc<Net> {
        self.field.lines.get().filter(|net: &Arc<Net>| net.window == *self.window).unwrap_or_else(|| {
            let net = Arc::new(Surveyor { when: 0.0.into(), ..*self }.net());
            self.field.lines.set(Arc::clone(&net));
            net
        })
    }

    /// A few lines find the planes, which tell where more lines are needed.
    fn net(&self) -> Net {
        let mut net = Net { window: *self.window, lines: Default::default(), planes: Default::default() };
        for axis in self.window.axes() {
            net.lines[axis] = self.lines(axis, &Default::default());
            net.planes[axis] = shared_seams(&net.lines[axis]);
        }
        for axis in self.window.axes() {
            if self.window.axes().any(|other| other != axis && !net.planes[other].is_empty()) {
                net.lines[axis] = self.lines(axis, &net.planes);
            }
        }
        net
    }

    fn values(&self, points: &[Point]) -> Vec<f64> {
        self.field.explore(self.window.dimension, points, self.when)
    }

    fn lines(&self, axis: usize, planes: &[Vec<f64>; 3]) -> Vec<Line> {
        let mut points = vec![self.window.bounds[0]];
        for other in self.window.axes().filter(|&other| other != axis) {
            let stations = self.window.stations(other, &planes[other]);
            let across = |point: &Point| Vec::from_iter(stations.iter().map(|&at| placed(*point, other, at)));
            points = points.iter().flat_map(across).collect();
        }
        let seams = match &self.field.source {
            Source::Expression(expression) => self.seams(expression, axis, &points),
            Source::Table(table) => {
                let inside = self.window.bounds[0][axis]..self.window.bounds[1][axis];
                vec![
                    Vec::from_iter(table.ticks(axis).iter().copied().filter(|tick| inside.contains(tick)));
                    points.len()
                ]
            }
            Source::Named(_) | Source::Listed(_) => vec![Vec::new(); points.len()],
        };
        points.into_iter().zip(seams).map(|(through, seams)| Line { through, seams }).collect()
    }

    fn seams(&self, expression: &Expression, axis: usize, lines: &[Point]) -> Vec<Vec<f64>> {
        let sites = Sites::list(self.window.dimension, lines.iter().copied());
        let on_lines =
            |part: &Expression| Ok(Law::parameter(Timed::Constant(evaluate(part, &sites, self.when))));
        let law = expression.along(axis, on_lines).expect("sampling a formula cannot fail");
        let seeds =
            Vec::from_iter((0..=SEEDS).map(|seed| self.window.at_share(axis, seed as f64 / SEEDS as f64)));
        law.seams(0..lines.len(), &seeds, 1e-12 * self.window.length(axis))
    }

    fn candidates(&self, axis: usize, line: &Line, planes: &[f64]) -> Vec<Candidate> {
        let stops = self.window.stops(axis, &line.seams);
        let planes = self.window.stops(axis, planes);
        let is_plane = |stop: &f64| planes.binary_search_by(|plane| plane.total_cmp(stop)).is_ok();
        let amid = |stops: &[f64]| Candidate {
            position: placed(line.through, axis, 0.5 * (stops[0] + stops[stops.len() - 1])),
            is_straight: stops.iter().all(is_plane),
            is_a_layer: stops.len() == 2,
        };
        let widths = LEAST_WIDTH * self.window.length(axis)..2.0 * self.window.reach(axis);
        let layers = stops.windows(2).filter(|pair| widths.contains(&(pair[1] - pair[0])));
        layers.chain(stops.chunks(1)).map(amid).collect()
    }

    fn features(&self, axis: usize, lines: &[Line], planes: &[f64]) -> Vec<Feature> {
        let candidates = Vec::from_iter(lines.iter().flat_map(|line| self.candidates(axis, line, planes)));
        let reach = self.window.reach(axis);
        let nudge = NUDGE * self.window.length(axis);
        let distances = [-nudge, -reach, -2.0 * reach, nudge, reach, 2.0 * reach];
        let around =
            |it: &Candidate| distances.map(|distance| self.window.moved(it.position, axis, distance));
        let values = self.values(&Vec::from_iter(candidates.iter().flat_map(around)));
        // What is far smaller than the field elsewhere is a tail, or rounding error.
        let negligible =
            1e-6 * values.iter().filter(|it| it.is_finite()).fold(0.0, |most, it| it.abs().max(most));
        let feature = |(candidate, values): (&Candidate, &[f64])| {
            let Candidate { position, is_straight, is_a_layer } = *candidate;
            let (before, after) = values.split_at(3);
            let has_room_before = position[axis] - reach > self.window.bounds[0][axis];
            let has_room_after = position[axis] + reach < self.window.bounds[1][axis];
            let contrast = contrast(
                if has_room_before { before } else { after },
                if has_room_after { after } else { before },
                is_a_layer,
            )?;
            (contrast.abs() > negligible).then_some(Feature {
                position,
                axis,
                value: after[0],
                contrast,
                is_straight,
            })
        };
        let features = candidates.iter().zip(values.chunks(distances.len())).filter_map(feature);
        features.filter(|feature| !self.is_a_rim(feature)).collect()
    }

    /// Whether the line only grazes something thick, such as a large disc.
    fn is_a_rim(&self, feature: &Feature) -> bool {
        let reach = self.window.reach(feature.axis);
        let is_thick_at = |beside: Point| {
            let across =
                [-reach, 0.0, reach].map(|distance| self.window.moved(beside, feature.axis, distance));
            self.values(&across).iter().all(|&value| feature.includes(value))
        };
        self.window.axes().filter(|&other| other != feature.axis).any(|other| {
            let depth = 2.0 * self.window.reach(other);
            [-depth, depth]
                .into_iter()
                .any(|depth| is_thick_at(self.window.moved(feature.position, other, depth)))
        })
    }
}

impl Survey {
    /// Without the gaps. A thin gap in a source holds little of its heat.
    pub fn peaks(mut self) -> Self {
        self.features.retain(|it| it.value.abs() > (it.value - it.contrast).abs());
        self
    }
}

impl Feature {
    /// Whether a value is nearer to its own than to its surroundings'.
    pub fn includes(&self, value: f64) -> bool {
        (self.value - value) / self.contrast < 0.5
    }
}

/// That of a thin feature. Each side has the values next to the candidate, at the reach and at twice the reach.
fn contrast(before: &[f64], after: &[f64], is_a_layer: bool) -> Option<f64> {
    let fall = |side: &[f64], to: usize| side[0] - side[to];
    let near = 0.5 * (fall(before, 1) + fall(after, 1));
    let far = 0.5 * (fall(before, 2) + fall(after, 2));
    let least = LEAST_CONTRAST * after[0].abs().max((after[0] - near).abs());
    let stands_out = [before, after].iter().all(|side| fall(side, 1) * near.signum() > least);
    let jumps = (before[0] - after[0]).abs() > 0.5 * near.abs();
    // A wave rises again further out. So may a layer's surroundings, if the next layer is there.
    let levels_off = far / near < STEEPNESS.recip() && (is_a_layer || far / near > STEEPNESS);
    (stands_out && !jumps && levels_off).then_some(near)
}

fn shared_seams(lines: &[Line]) -> Vec<f64> {
    let has = |line: &Line, seam: &f64| line.seams.binary_search_by(|own| own.total_cmp(seam)).is_ok();
    lines[0].seams.iter().copied().filter(|seam| lines.iter().all(|line| has(line, seam))).collect()
}

fn placed(mut point: Point, axis: usize, coordinate: f64) -> Point {
    point[axis] = coordinate;
    point
}
