//! Flat views of a body: a rod as a strip, a plate as it is, and a solid as three cuts through its middle.

use mipdeco_core::geometry::{AXES, Elements, Geometry, Point, bounds};

use crate::chart::{Axis, Heatmap};
use crate::format;

/// This bounds the page's size, whatever the grid.
const FRAME_PIXELS: f64 = 24_000.0;
/// A body that is longer than this for its width is drawn shortened.
const MOST_ASPECT: f64 = 6.0;
/// A cut is stretched rather than fill less than this share of its panel's side.
const LEAST_FILL: f64 = 0.3;

pub struct View {
    /// The body's axes that run across and up.
    axes: [usize; 2],
    /// The coordinates at the panel's edges.
    ends: [[f64; 2]; 2],
    /// A point in its plane.
    through: Point,
    dimension: usize,
    pixels: [usize; 2],
    /// For each pixel, the nodes and weights that interpolate there. Outside the body it has none.
    weights: Vec<Vec<(usize, f64)>>,
}

/// All views have one shape.
pub struct Views {
    pub all: Vec<View>,
    /// Width over height.
    pub aspect: f64,
}

impl Views {
    pub fn of(geometry: &Geometry) -> Self {
        let ([low, high], dimension) = (geometry.bounds(), geometry.dimension());
        let through = [0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]));
        let extents = |axes: [usize; 2]| axes.map(|axis| high[axis] - low[axis]);
        let planes = &[[0, 1], [0, 2], [1, 2]][..if dimension == 3 { 3 } else { 1 }];
        let [width, height] = planes
            .iter()
            .map(|&axes| extents(axes))
            .fold([0.0_f64; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
        let aspect = (width / height).clamp(1.0 / MOST_ASPECT, MOST_ASPECT);
        let pixels =
            [aspect, 1.0 / aspect].map(|ratio| (FRAME_PIXELS / planes.len() as f64 * ratio).sqrt() as usize);
        let view = |&axes: &[usize; 2]| {
            let own = extents(axes);
            let spans = match dimension {
                1 => [width, 1.0],
                _ => [width.min(own[0] / LEAST_FILL), height.min(own[1] / LEAST_FILL)],
            };
            let ends = [0, 1].map(|k| [-0.5, 0.5].map(|side| through[axes[k]] + side * spans[k]));
            let pixels = if dimension == 1 { [2 * pixels[0], 1] } else { pixels };
            View { axes, ends, through, dimension, pixels, weights: Vec::new() }.sampling(geometry)
        };
        Self { all: planes.iter().map(view).collect(), aspect }
    }

    /// The largest size in the views' proportions that fits.
    pub fn fit(&self, [width, height]: [f64; 2]) -> [i32; 2] {
        let width = width.min(height * self.aspect);
        [width as i32, (width / self.aspect) as i32]
    }

    pub fn are_stretched(&self) -> bool {
        let aspect = |view: &View| (view.ends[0][1] - view.ends[0][0]) / (view.ends[1][1] - view.ends[1][0]);
        self.all.iter().any(|view| view.dimension > 1 && (aspect(view) / self.aspect - 1.0).abs() > 1e-9)
    }
}

impl View {
    fn sampling(mut self, geometry: &Geometry) -> Self {
        let count = self.pixels[0] * self.pixels[1];
        self.weights = vec![Vec::new(); count];
        if let Geometry::Elements(elements) = geometry {
            elements.iter().for_each(|corners| self.paint(elements, corners));
        } else {
            let inside = |(weights, outside): (Vec<(usize, f64)>, f64)| {
                if outside > 1e-9 { Vec::new() } else { weights }
            };
            self.weights =
                (0..count).map(|pixel| inside(geometry.interpolation(self.centre(pixel)))).collect();
        }
        self
    }

    fn centre(&self, pixel: usize) -> Point {
        let mut point = self.through;
        let places = [pixel % self.pixels[0], self.pixels[1] - 1 - pixel / self.pixels[0]];
        for (k, [from, to]) in self.ends.into_iter().enumerate() {
            point[self.axes[k]] = from + (to - from) * (places[k] as f64 + 0.5) / self.pixels[k] as f64;
        }
        point
    }

    /// Gives the pixels inside an element its corners.
    fn paint(&mut self, elements: &Elements, corners: &[usize]) {
        let ([low, high], normal) =
            (bounds(corners.iter().map(|&node| elements.positions[node])), self.normal());
        if !(low[normal]..=high[normal]).contains(&self.through[normal]) {
            return;
        }
        let [columns, rows] = [0, 1].map(|k| {
            let [from, to] = self.ends[k];
            let pixel =
                |at: Point| ((at[self.axes[k]] - from) / (to - from) * self.pixels[k] as f64) as usize;
            pixel(low)..=pixel(high).min(self.pixels[k] - 1)
        });
        let (barycentric, [width, height]) = (elements.barycentric(corners), self.pixels);
        for pixel in
            rows.flat_map(|row| columns.clone().map(move |column| (height - 1 - row) * width + column))
        {
            let weights = barycentric(self.centre(pixel));
            if weights.iter().all(|&weight| weight > -1e-9) {
                self.weights[pixel] = corners.iter().copied().zip(weights).collect();
            }
        }
    }

    fn normal(&self) -> usize {
        3 - self.axes[0] - self.axes[1]
    }

    pub fn heatmap(&self, values: &[f64]) -> Heatmap {
        let value = |weights: &Vec<(usize, f64)>| {
            weights
                .iter()
                .map(|&(node, weight)| weight * values[node])
                .reduce(|a, b| a + b)
                .unwrap_or(f64::NAN)
        };
        Heatmap::of_samples(self.pixels[0], self.weights.iter().map(value).collect())
    }

    pub fn project(&self, point: Point) -> [f64; 2] {
        self.axes.map(|axis| point[axis])
    }

    /// Where a solid is cut.
    pub fn cut(&self, unit: Option<&str>) -> Option<String> {
        let name = AXES[self.normal()];
        let at = self.through[self.normal()];
        let size = self.ends[0][1] - self.ends[0][0];
        (self.dimension == 3).then(|| {
            let at = format::significant(if at.abs() < 1e-6 * size { 0.0 } else { at }, 4);
            format!("{name} = {at} {}", unit.unwrap_or_default()).trim_end().to_owned()
        })
    }

    /// For a panel of this size.
    pub fn axes(&self, size: [i32; 2], unit: Option<&str>) -> [Axis; 2] {
        let ticks = [size[0] / 110, size[1] / 70].map(|room| room.clamp(1, 6) as usize + 1);
        [0, 1].map(|k| match self.axes[k] < self.dimension {
            true => Axis::between(&format::with_unit(AXES[self.axes[k]], unit), self.ends[k], ticks[k]),
            false => Axis::blank(self.ends[k]),
        })
    }
}
