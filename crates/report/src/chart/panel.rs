//! One pair of axes and what is drawn between them.

use maud::{Markup, html};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::marks::{Canvas, INK, Pixel, font, text_width, write};
use super::{Axis, Heatmap, Mark, Scale};
use crate::{Fallible, format};

pub(super) const TITLE_HEIGHT: i32 = 46;
pub(super) const X_LABEL_HEIGHT: i32 = 84;

/// A numbered location in a body.
#[derive(Clone, Copy, Debug)]
pub struct Pin {
    pub number: usize,
    pub position: [f64; 2],
    pub active: bool,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub marks: Vec<Mark>,
    /// Fills the panel, in the colours of the chart's scale.
    pub heatmap: Option<Heatmap>,
    pub pins: Vec<Pin>,
    /// Named points, drawn over the heatmap.
    pub probes: Vec<(String, [f64; 2])>,
    /// Whether `x` spans the horizon, so that the page's time slider can move a cursor along it.
    pub follows_slider: bool,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        let title = title.to_owned();
        Self {
            title,
            x,
            y,
            marks: Vec::new(),
            heatmap: None,
            pins: Vec::new(),
            probes: Vec::new(),
            follows_slider: false,
        }
    }

    pub(super) fn y_label_width(&self) -> i32 {
        text_width(self.y.longest_label()) + if self.y.title.is_empty() { 24 } else { 62 }
    }

    /// Draws the axes around the rectangle `[left, top, width, height]` and the marks in it. Returns what
    /// plotters cannot draw, to be laid on top: images, and the elements that the slider changes.
    pub(super) fn draw(&self, canvas: &Canvas, area: [i32; 4], scale: Option<&Scale>) -> Fallible<Markup> {
        let [left, top, width, height] = area;
        let labels = self.y_label_width();
        let region = canvas.clone().shrink((left - labels, top), (labels + width, height + X_LABEL_HEIGHT));
        let mut chart = ChartBuilder::on(&region)
            .x_label_area_size(X_LABEL_HEIGHT)
            .y_label_area_size(labels)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        chart
            .configure_mesh()
            .x_desc(format::label(&self.x.title, 60))
            .y_desc(format::label(&self.y.title, 60))
            .x_label_formatter(&|&value| self.x.label_at(value))
            .y_label_formatter(&|&value| self.y.label_at(value))
            .label_style(font())
            .axis_style(INK.stroke_width(2))
            .bold_line_style(RGBColor(0xe6, 0xe8, 0xeb).stroke_width(2))
            .set_all_tick_mark_size(8)
            .draw()?;
        let title = format::label(&self.title, ((width + labels) / text_width(1)) as usize);
        write(canvas, &title, (left + width / 2, top - TITLE_HEIGHT / 2), HPos::Center)?;
        let pixel = |&[x, y]: &[f64; 2]| chart.backend_coord(&(x, y));
        self.marks.iter().try_for_each(|mark| mark.draw(canvas, pixel))?;

        let spacing =
            (f64::from(width * height) / self.pins.len() as f64).sqrt().min(f64::from(width.min(height)));
        Ok(html! {
            @if let Some((heatmap, scale)) = self.heatmap.as_ref().zip(scale) { (heatmap.draw(scale, area)?) }
            @for pin in &self.pins { (pin.draw(pixel(&pin.position), (0.2 * spacing).clamp(4.0, 19.0) as i32)) }
            @for (at, (name, position)) in self.probes.iter().enumerate() {
                @let (x, y) = pixel(position);
                @let crowd = self.probes[..at].iter().filter(|(_, other)| (pixel(other).1 - y).abs() < 32 && (pixel(other).0 - x).abs() < 280);
                (probe(name, (x, y), left + width / 2, crowd.count()))
            }
            @if self.follows_slider {
                line.cursor data-width=(width) x1=(left) x2=(left) y1=(top) y2=(top + height) {}
            }
        })
    }
}

/// A diamond, with its name on a white plate towards the panel's `middle`, and some `lines` lower.
fn probe(name: &str, (x, y): Pixel, middle: i32, lines: usize) -> Markup {
    let name = format::label(name, 24);
    let width = 13 * name.chars().count() as i32 + 16;
    let left = if x > middle { -14 - width } else { 14 };
    let top = 32 * lines as i32 - 15;
    html! {
        g.probe transform={"translate(" (x) " " (y) ")"} fill="#fff" {
            @if lines > 0 { line x2=(if x > middle { -14 } else { 14 }) y2=(top + 15) stroke="#222" stroke-width="2" {} }
            path d="M0-9 9 0 0 9-9 0z" stroke="#222" stroke-width="2" {}
            rect x=(left) y=(top) width=(width) height="30" rx="4" fill-opacity="0.88" {}
            text x=(left + width / 2) y=(top + 15) dy="0.35em" text-anchor="middle" fill="#222" font-size="22"
                font-family="Helvetica, Arial, sans-serif" { (name) }
        }
    }
}

impl Pin {
    /// A white disc if active, else a ring. Both have a dark outline, to show on any colour.
    fn draw(&self, (x, y): Pixel, radius: i32) -> Markup {
        html! {
            g.pin data-location=(self.number) transform={"translate(" (x) " " (y) ")"} fill="none" {
                circle r=(radius / 2) stroke="#222" stroke-width="3" {}
                circle r=(radius / 2) stroke="#fff" stroke-width="1.5" {}
                g.active visibility=(if self.active { "visible" } else { "hidden" }) {
                    circle r=(radius) fill="#fff" stroke="#222" stroke-width="2.5" {}
                    @if radius >= 10 {
                        text dy="0.35em" text-anchor="middle" fill="#222" font-size=(radius * 5 / 4)
                            font-family="Helvetica, Arial, sans-serif" { (self.number) }
                    }
                }
            }
        }
    }
}
