//! Figures as SVG: a grid of panels, with a legend below and a colour bar beside them.
//!
//! Lengths are in half pixels, since plotters draws at whole coordinates.

mod axis;
mod heatmap;
mod marks;
mod panel;
mod scale;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

pub use self::axis::{Axis, extent};
pub use self::heatmap::Heatmap;
pub use self::marks::{COLOURS, Mark, Stroke, Style};
use self::marks::{Canvas, Pixel, text_width, write};
pub use self::panel::{Panel, Pin};
use self::panel::{TITLE_HEIGHT, X_LABEL_HEIGHT};
pub use self::scale::Scale;
use crate::{Fallible, format};

const MARGIN: i32 = 12;
const GAP: i32 = 48;
const LEGEND_ROW: i32 = 38;
const SAMPLE_WIDTH: i32 = 54;
const BAR_WIDTH: i32 = 26;
/// Figures over time leave this much room for labels, so that their times lie below each other on a page.
const TIMELINE_INDENT: i32 = 280;

#[derive(Clone, Debug)]
pub struct Chart {
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// The width and height between a panel's axes.
    pub panel_size: [i32; 2],
    pub legend: Vec<(String, Style)>,
    /// One without a title gets no colour bar.
    pub scale: Option<Scale>,
}

impl Chart {
    pub fn new(panels: Vec<Panel>, columns: usize, panel_size: [i32; 2]) -> Self {
        let columns = columns.min(panels.len());
        Self { panels, columns, panel_size, legend: Vec::new(), scale: None }
    }

    /// A document that also serves inline. `description` is read to those who cannot see it.
    pub fn to_svg(&self, description: &str) -> Fallible<String> {
        let [_, top, width, height] = self.area(self.panels.len() - 1);
        let overhang = text_width(self.panels[0].x.longest_label()) / 2;
        let right = self.area(self.columns - 1)[0] + width + GAP.max(overhang);
        let bottom = top + height + X_LABEL_HEIGHT + MARGIN;
        let bar = self.scale.as_ref().filter(|scale| !scale.title.is_empty()).map(colour_bar);
        let full_width = right + bar.as_ref().map_or(0, |bar| bar.y_label_width() + BAR_WIDTH + MARGIN);
        let legend = self.legend_entries(self.area(0)[0].min(MARGIN + TIMELINE_INDENT), bottom, full_width);
        let full_height = legend.last().map_or(bottom, |(_, _, (_, y))| y + LEGEND_ROW / 2 + MARGIN);

        let mut drawing = String::new();
        let canvas = SVGBackend::with_string(&mut drawing, (full_width as u32, full_height as u32))
            .into_drawing_area();
        canvas.fill(&WHITE)?;
        let mut overlays = self.draw_panels(&canvas)?;
        if let Some(bar) = bar {
            let top = self.area(0)[1];
            let area = [right + bar.y_label_width(), top, BAR_WIDTH, height.max((bottom - top) / 2)];
            overlays.push(html! { g.colour-bar { (bar.draw(&canvas, area, self.scale.as_ref())?) } });
            overlays.extend(self.scale.iter().filter(|it| it.follows_slider).map(|it| bar_labels(it, area)));
        }
        for (text, style, (x, y)) in legend {
            style.draw_sample(&canvas, (x, y))?;
            write(&canvas, &text, (x + SAMPLE_WIDTH, y), HPos::Left)?;
        }
        canvas.present()?;
        drop(canvas);
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(full_width / 2) height=(full_height / 2)
                viewBox={"0 0 " (full_width) " " (full_height)} role="img" aria-label=(format::label(description, 400)) {
                // Bars that touch must show no seam.
                style { "rect { shape-rendering: crispEdges }" }
                (PreEscaped(drawing))
                @for overlay in overlays { (overlay) }
            }
        };
        Ok(document.into_string())
    }

    fn draw_panels(&self, canvas: &Canvas) -> Fallible<Vec<Markup>> {
        let panels = self.panels.iter().enumerate();
        panels.map(|(index, panel)| panel.draw(canvas, self.area(index), self.scale.as_ref())).collect()
    }

    /// The left, top, width and height between a panel's axes.
    fn area(&self, index: usize) -> [i32; 4] {
        let [width, height] = self.panel_size;
        let labels = self.panels.iter().map(Panel::y_label_width).max().unwrap_or(0);
        let labels = if self.panels[0].follows_slider { labels.max(TIMELINE_INDENT) } else { labels };
        let title =
            if self.panels.iter().all(|panel| panel.title.is_empty()) { MARGIN } else { TITLE_HEIGHT };
        let row = (index / self.columns) as i32;
        let column = (index % self.columns) as i32;
        let left = MARGIN + labels + column * (labels + width + GAP);
        let below = if self.panels[0].x.title.is_empty() {
            X_LABEL_HEIGHT * 2 / 3
        } else {
            X_LABEL_HEIGHT + 2 * MARGIN
        };
        [left, MARGIN + title + row * (title + height + below), width, height]
    }

    /// The legend's entries and their places, in as many lines as they need.
    fn legend_entries(&self, left: i32, top: i32, right: i32) -> Vec<(String, Style, Pixel)> {
        let room = ((right - left - SAMPLE_WIDTH) / text_width(1)).max(8) as usize;
        let mut x = left;
        let mut y = top + LEGEND_ROW / 2;
        let place = |(text, style): &(String, Style)| {
            let text = format::label(text, room);
            let width = SAMPLE_WIDTH + text_width(text.chars().count());
            if x > left && x + width > right {
                x = left;
                y += LEGEND_ROW;
            }
            let at = (x, y);
            x += width + 2 * MARGIN;
            (text, *style, at)
        };
        self.legend.iter().map(place).collect()
    }
}

fn colour_bar(scale: &Scale) -> Panel {
    let [low, high] = scale.ends;
    let ramp = Heatmap::of_field([1, 255], |[_, share]| low + share * (high - low));
    let axis = match scale.follows_slider {
        true => Axis::unlabelled(&scale.title, scale.ends, 6),
        false => Axis::between(&scale.title, scale.ends, 6),
    };
    Panel { heatmap: Some(ramp), ..Panel::new("", Axis::blank([0.0, 1.0]), axis) }
}

/// Labels beside a colour bar that the page's script can find.
fn bar_labels(scale: &Scale, [left, top, _, height]: [i32; 4]) -> Markup {
    html! {
        @for (place, label) in (0..).zip(scale.labels()) {
            text.level x=(left - 12) y=(top + height - place * height / 4) dy="0.35em" text-anchor="end" fill="#22262b"
                font-size="25" font-family="Helvetica, Arial, sans-serif" { (label) }
        }
    }
}
