//! Lines, markers, bars and labels. Series differ in shape as well as in colour.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Fallible;

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Pixel = (i32, i32);

pub(super) const INK: RGBColor = RGBColor(0x22, 0x26, 0x2b);

/// The palette of Okabe and Ito, whose colours stay apart under all common kinds of colour blindness, and a grey.
const PALETTE: [RGBColor; 9] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xf0, 0xe4, 0x42),
    RGBColor(0x88, 0x88, 0x88),
];

/// The corners of each marker. The first is a circle.
const SHAPES: [&[Pixel]; 5] = [
    &[],
    &[(6, 6), (-6, 6), (-6, -6), (6, -6)],
    &[(0, -9), (8, 6), (-8, 6)],
    &[(0, -9), (8, 0), (0, 9), (-8, 0)],
    &[(0, 9), (8, -6), (-8, -6)],
];

pub const COLOURS: usize = PALETTE.len();

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    /// Markers alone.
    None,
    /// A filled bar.
    Area,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    colour: RGBColor,
    stroke: Stroke,
    shape: Option<usize>,
    hollow: bool,
}

impl Style {
    pub const NEUTRAL: Self =
        Self { colour: PALETTE[8], stroke: Stroke::Solid, shape: Some(0), hollow: false };

    pub fn series(index: usize) -> Self {
        Self { colour: PALETTE[index % COLOURS], shape: Some(index % SHAPES.len()), ..Self::NEUTRAL }
    }

    pub fn with(self, stroke: Stroke) -> Self {
        Self { stroke, ..self }
    }

    pub fn marked(self) -> Self {
        Self { shape: Some(3), ..self }
    }

    pub fn unmarked(self) -> Self {
        Self { shape: None, ..self }
    }

    /// Larger, open markers, which stay visible behind filled ones at the same place.
    pub fn hollow(self) -> Self {
        Self { hollow: true, ..self }
    }

    /// Draws a line through the points, or for an area the bar between the first two.
    pub(super) fn draw(self, canvas: &Canvas, points: &[Pixel]) -> Fallible<()> {
        match self.stroke {
            Stroke::Solid => canvas.draw(&PathElement::new(points, self.colour.stroke_width(3)))?,
            Stroke::Dashed => {
                canvas.draw(&DashedPathElement::new(points.to_vec(), 11, 8, self.colour.stroke_width(2)))?;
            }
            Stroke::None => {}
            Stroke::Area => {
                return Ok(canvas.draw(&Rectangle::new([points[0], points[1]], self.colour.filled()))?);
            }
        }
        points.iter().try_for_each(|&point| self.draw_marker(canvas, point))
    }

    /// Draws a legend's sample, 44 wide.
    pub(super) fn draw_sample(self, canvas: &Canvas, (x, y): Pixel) -> Fallible<()> {
        if self.stroke == Stroke::Area {
            return self.draw(canvas, &[(x + 16, y - 10), (x + 44, y + 10)]);
        }
        self.unmarked().draw(canvas, &[(x, y), (x + 44, y)])?;
        self.draw_marker(canvas, (x + 22, y))
    }

    fn draw_marker(self, canvas: &Canvas, (x, y): Pixel) -> Fallible<()> {
        let Some(shape) = self.shape else { return Ok(()) };
        let tenths = if self.hollow { 16 } else { 10 };
        let corners = SHAPES[shape].iter().map(|(dx, dy)| (x + dx * tenths / 10, y + dy * tenths / 10));
        match (shape, self.hollow) {
            (0, true) => canvas.draw(&Circle::new((x, y), 12, self.colour.stroke_width(2)))?,
            (0, false) => canvas.draw(&Circle::new((x, y), 7, self.colour.filled()))?,
            (_, true) => {
                let outline: Vec<Pixel> = corners.clone().chain(corners.take(2)).collect();
                canvas.draw(&PathElement::new(outline, self.colour.stroke_width(2)))?;
            }
            (_, false) => canvas.draw(&Polygon::new(corners.collect::<Vec<_>>(), self.colour.filled()))?,
        }
        Ok(())
    }
}

/// Something drawn at the values of a panel's axes.
#[derive(Clone, Debug)]
pub enum Mark {
    Line(Style, Vec<[f64; 2]>),
    /// Between two opposite corners.
    Bar(Style, [[f64; 2]; 2]),
    /// To the right of a point.
    Label(String, [f64; 2]),
}

impl Mark {
    pub(super) fn draw(&self, canvas: &Canvas, pixel: impl Fn(&[f64; 2]) -> Pixel) -> Fallible<()> {
        match self {
            Self::Line(style, points) => style.draw(canvas, &points.iter().map(pixel).collect::<Vec<_>>()),
            Self::Bar(style, corners) => {
                style.with(Stroke::Area).draw(canvas, &corners.each_ref().map(pixel))
            }
            Self::Label(text, at) => {
                let (x, y) = pixel(at);
                write(canvas, text, (x + 10, y), HPos::Left)
            }
        }
    }
}

pub(super) fn font() -> TextStyle<'static> {
    ("Helvetica, Arial, sans-serif", 31).into_font().color(&INK)
}

/// A generous estimate, as the reader's fonts are unknown.
pub(super) fn text_width(characters: usize) -> i32 {
    15 * characters as i32
}

pub(super) fn write(canvas: &Canvas, text: &str, at: Pixel, anchor: HPos) -> Fallible<()> {
    Ok(canvas.draw_text(text, &font().pos(Pos::new(anchor, VPos::Center)), at)?)
}
