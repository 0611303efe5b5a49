//! Grids of values, drawn in the colours of a scale.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use maud::{Markup, html};

use super::scale::{BLANK, Scale};
use crate::Fallible;

/// A grid with more runs of equal colour than this is drawn as an image, which bounds the figure's size.
const MOST_RECTANGLES: usize = 1500;

/// Values in rows, the top row first.
#[derive(Clone, Debug)]
pub struct Heatmap {
    columns: usize,
    values: Vec<f64>,
    /// Whether the values sample a continuous field, rather than fill cells with sharp edges.
    smooth: bool,
}

impl Heatmap {
    /// `value` takes a column and a row.
    pub fn of_cells([columns, rows]: [usize; 2], value: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..columns * rows).map(|i| value(i % columns, i / columns)).collect();
        Self { columns, values, smooth: false }
    }

    /// `value` takes a point of the unit square, whose origin is at the bottom left.
    pub fn of_field(pixels: [usize; 2], value: impl Fn([f64; 2]) -> f64) -> Self {
        let centre = |index: usize, axis: usize| (index as f64 + 0.5) / pixels[axis] as f64;
        let cells = Self::of_cells(pixels, |column, row| value([centre(column, 0), 1.0 - centre(row, 1)]));
        Self { smooth: true, ..cells }
    }

    /// Samples of a field in rows, the top row first. NaN is left blank.
    pub fn of_samples(columns: usize, values: Vec<f64>) -> Self {
        Self { columns, values, smooth: true }
    }

    fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// A PNG image as a `data:` address.
    pub fn image(&self, scale: &Scale) -> Fallible<String> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.columns as u32, self.rows() as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder
            .set_palette((0..=BLANK).flat_map(|level| scale.colour(level).as_array()).collect::<Vec<u8>>());
        if self.values.iter().any(|value| value.is_nan()) {
            encoder.set_trns(Vec::from_iter((0..=BLANK).map(|level| if level == BLANK { 0 } else { 255 })));
        }
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.levels(scale))?;
        writer.finish()?;
        Ok(format!("data:image/png;base64,{}", STANDARD.encode(bytes)))
    }

    fn levels(&self, scale: &Scale) -> Vec<u8> {
        self.values.iter().map(|&value| scale.level(value)).collect()
    }

    /// Fills the rectangle `[left, top, width, height]`.
    pub(super) fn draw(&self, scale: &Scale, [left, top, width, height]: [i32; 4]) -> Fallible<Markup> {
        let content = match self.rectangles(scale) {
            Some(rectangles) => rectangles,
            None => html! {
                image width=(self.columns) height=(self.rows()) preserveAspectRatio="none" href=(self.image(scale)?)
                    style=[(!self.smooth).then_some("image-rendering:pixelated")] {}
            },
        };
        Ok(html! {
            svg x=(left) y=(top) width=(width) height=(height) viewBox={"0 0 " (self.columns) " " (self.rows())}
                preserveAspectRatio="none" shape-rendering="crispEdges" { (content) }
        })
    }

    /// The cells as vector shapes, which stay sharp in print, unless they are too many.
    fn rectangles(&self, scale: &Scale) -> Option<Markup> {
        if self.smooth {
            return None;
        }
        let levels = self.levels(scale);
        let background = scale.level(0.0);
        let mut runs = Vec::new();
        for (row, levels) in levels.chunks(self.columns).enumerate() {
            let mut column = 0;
            for run in levels.chunk_by(u8::eq) {
                if run[0] != background {
                    runs.push((column, row, run.len(), run[0]));
                }
                column += run.len();
            }
        }
        let fill = |level| format!("#{:x}", scale.colour(level));
        (runs.len() <= MOST_RECTANGLES).then(|| {
            html! {
                rect width=(self.columns) height=(self.rows()) fill=(fill(background)) {}
                @for (column, row, length, level) in runs {
                    rect x=(column) y=(row) width=(length) height="1" fill=(fill(level)) {}
                }
            }
        })
    }
}
