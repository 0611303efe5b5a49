//! Pictures of the parts of a body that limits and targets are about, which a cut through its middle may miss.

use mipdeco_core::geometry::{AXES, Geometry, Point, bounds};

use super::data::{Body, Region, Run};
use super::figures::WIDTH;
use crate::chart::{Axis, Chart, Heatmap, Mark, Panel, Scale, Stroke, Style};
use crate::page::Figure;
use crate::{Fallible, format};

const PIXELS: f64 = 60_000.0;
const MOST_POINTS: usize = 400;
/// A region that is longer than this for its width is drawn shortened.
const MOST_ASPECT: f64 = 6.0;

/// A region, seen along the axis in which it is thinnest.
struct Projection<'a> {
    geometry: &'a Geometry,
    /// At every node of the body, and NaN outside the region.
    values: Vec<f64>,
    /// Those that run across and up, and the line of sight.
    axes: [usize; 3],
    corners: [Point; 2],
    /// Of two values behind each other, the one to show.
    worse: fn(f64, f64) -> f64,
}

pub fn figures(run: &Run, body: &Body) -> Fallible<Vec<Figure>> {
    (1..).zip(&body.regions).map(|(number, region)| figure(run, &body.geometry, region, number)).collect()
}

fn figure(run: &Run, geometry: &Geometry, region: &Region, number: usize) -> Fallible<Figure> {
    let is_floor = region.margin.as_ref().is_some_and(|limit| limit.side == "min");
    let projection = Projection::of(geometry, region, is_floor);
    let title = format!("{}, {}", format::label(&region.name, 40), run.wording.instant(region.time));
    let mut caption = match &region.margin {
        Some(limit) => format!(
            "The region of this limit when its margin is least. It must be {}.",
            run.wording.bound(limit)
        ),
        None => "A region whose temperature counts, at the end.".to_owned(),
    };
    let chart = match projection.heatmap() {
        Some(heatmap) => {
            if geometry.dimension() == 3 {
                let shown = if is_floor { "lowest" } else { "highest" };
                caption += &format!(
                    " It is seen along {}, and the {shown} value in each line of sight shows.",
                    AXES[projection.axes[2]]
                );
            }
            projection.picture(run, region, &title, heatmap)
        }
        None => projection.profile(run, region, &title),
    };
    Figure::new(&format!("region-{number}"), &caption, &chart)
}

impl<'a> Projection<'a> {
    fn of(geometry: &'a Geometry, region: &Region, is_floor: bool) -> Self {
        let mut values = vec![f64::NAN; geometry.nodes()];
        region.values.iter().for_each(|&(node, value)| values[node] = value);
        let corners @ [low, high] = bounds(region.values.iter().map(|&(node, _)| geometry.position(node)));
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
        axes[..2].sort_unstable();
        Self { geometry, values, axes, corners, worse: if is_floor { f64::min } else { f64::max } }
    }

    fn ends(&self, side: usize) -> [f64; 2] {
        self.corners.map(|corner| corner[self.axes[side]])
    }

    fn length(&self, side: usize) -> f64 {
        self.ends(side)[1] - self.ends(side)[0]
    }

    fn aspect(&self) -> f64 {
        (self.length(0) / self.length(1)).clamp(1.0 / MOST_ASPECT, MOST_ASPECT)
    }

    fn project(&self, node: usize) -> [f64; 2] {
        let position = self.geometry.position(node);
        [position[self.axes[0]], position[self.axes[1]]]
    }

    /// Visits the faces of all elements, or the halves of the grid's cells that face the viewer.
    fn each_triangle(&self, mut visit: impl FnMut([usize; 3])) {
        match self.geometry {
            Geometry::Elements(elements) => {
                let faces = &[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
                    [..if elements.dimension == 3 { 4 } else { 1 }];
                elements
                    .iter()
                    .for_each(|corners| faces.iter().for_each(|face| visit(face.map(|it| corners[it]))));
            }
            Geometry::Grid { cells, .. } => {
                let stride = |axis: usize| cells[axis + 1..].iter().map(|cells| cells + 1).product::<usize>();
                let has_next =
                    |node: usize, axis: usize| node / stride(axis) % (cells[axis] + 1) < cells[axis];
                let [across, up, _] = self.axes;
                for node in (0..self.values.len()).filter(|&it| has_next(it, across) && has_next(it, up)) {
                    let [right, above] = [across, up].map(|axis| node + stride(axis));
                    visit([node, right, above]);
                    visit([right + stride(up), right, above]);
                }
            }
        }
    }

    /// `None` if the region shows no area.
    fn heatmap(&self) -> Option<Heatmap> {
        if self.length(0).min(self.length(1)) <= 1e-9 * self.length(0).max(self.length(1)) {
            return None;
        }
        let size = [self.aspect(), 1.0 / self.aspect()].map(|ratio| (PIXELS * ratio).sqrt() as usize);
        let mut pixels = vec![f64::NAN; size[0] * size[1]];
        self.each_triangle(|corners| {
            if corners.iter().all(|&node| !self.values[node].is_nan()) {
                self.paint(corners, size, &mut pixels);
            }
        });
        pixels.iter().any(|it| !it.is_nan()).then(|| Heatmap::of_samples(size[0], pixels))
    }

    fn paint(&self, corners: [usize; 3], size: [usize; 2], pixels: &mut [f64]) {
        let in_pixels = |node| {
            let point = self.project(node);
            [0, 1].map(|side| (point[side] - self.ends(side)[0]) / self.length(side) * size[side] as f64)
        };
        let [a, b, c] = corners.map(in_pixels);
        let area = |a: [f64; 2], b: [f64; 2], c: [f64; 2]| {
            (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        };
        let whole = area(a, b, c);
        if whole.abs() < 1e-9 {
            return;
        }
        let covered = |side: usize| {
            let end = |pick: fn(f64, f64) -> f64| pick(pick(a[side], b[side]), c[side]) as usize;
            end(f64::min)..=end(f64::max).min(size[side] - 1)
        };
        for (column, row) in covered(0).flat_map(|column| covered(1).map(move |row| (column, row))) {
            let centre = [column as f64 + 0.5, row as f64 + 0.5];
            let weights =
                [area(centre, b, c), area(a, centre, c), area(a, b, centre)].map(|part| part / whole);
            if weights.iter().all(|&weight| weight > -1e-9) {
                let value =
                    corners.iter().zip(weights).map(|(&node, weight)| weight * self.values[node]).sum();
                let pixel = &mut pixels[(size[1] - 1 - row) * size[0] + column];
                *pixel = (self.worse)(*pixel, value);
            }
        }
    }

    fn axis(&self, run: &Run, side: usize, pixels: i32) -> Axis {
        let title = format::with_unit(AXES[self.axes[side]], run.wording.units.length.as_deref());
        Axis::between(&title, self.ends(side), (pixels / 100).clamp(3, 8) as usize)
    }

    fn picture(&self, run: &Run, region: &Region, title: &str, heatmap: Heatmap) -> Chart {
        let width = (560.0 * self.aspect()).min(1200.0);
        let size = [width as i32, (width / self.aspect()) as i32];
        let extreme = region.values.iter().map(|it| it.1).fold(f64::NAN, self.worse);
        let marked = region.margin.as_ref().map_or(extreme, |limit| limit.value);
        let nearest =
            region.values.iter().min_by(|a, b| (a.1 - marked).abs().total_cmp(&(b.1 - marked).abs()));
        let panel = Panel {
            heatmap: Some(heatmap),
            probes: Vec::from_iter(
                nearest.map(|&(node, value)| (run.wording.temperature(value), self.project(node))),
            ),
            ..Panel::new(title, self.axis(run, 0, size[0]), self.axis(run, 1, size[1]))
        };
        let scale = Scale::spanning(&run.temperature_title(), region.values.iter().map(|it| it.1));
        Chart { scale: Some(scale), ..Chart::new(vec![panel], 1, size) }
    }

    /// The values along the region's length, with the limit's bound.
    fn profile(&self, run: &Run, region: &Region, title: &str) -> Chart {
        let side = usize::from(self.length(1) > self.length(0));
        let mut points =
            Vec::from_iter(region.values.iter().map(|&(node, value)| [self.project(node)[side], value]));
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let points =
            Vec::from_iter(format::spread(points.len(), MOST_POINTS).into_iter().map(|it| points[it]));
        let bound = region.margin.as_ref().map(|limit| limit.bound);
        let y = Axis::around(&run.temperature_title(), points.iter().map(|point| point[1]).chain(bound));
        let is_straight = self.length(1 - side) <= 1e-9 * self.length(side);
        let style =
            if is_straight { Style::series(0).unmarked() } else { Style::series(0).with(Stroke::None) };
        let dashed = Style::series(5).unmarked().with(Stroke::Dashed);
        let mut marks = vec![Mark::Line(style, points)];
        marks.extend(bound.map(|bound| Mark::Line(dashed, self.ends(side).map(|end| [end, bound]).to_vec())));
        let legend = Vec::from_iter(bound.map(|_| ("bound where the margin is least".to_owned(), dashed)));
        let panel = Panel { marks, ..Panel::new(title, self.axis(run, side, WIDTH), y) };
        Chart { legend, ..Chart::new(vec![panel], 1, [WIDTH, 360]) }
    }
}
