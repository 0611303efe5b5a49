//! The figures of a study: each measure that has data, over the study's leading parameter or its problems.

use super::pivot::{Block, Pivot};
use crate::Fallible;
use crate::chart::{Axis, Chart, Mark, Panel, Stroke, Style};
use crate::frame::{self};
use crate::page::Figure;
use polars_core::prelude::DataFrame;

/// These bound a figure's size. The tables hold the rest.
const MOST_PANELS: usize = 8;
const MOST_SERIES: usize = 18;
const MOST_POSITIONS: usize = 48;

struct Measure {
    name: &'static str,
    column: &'static str,
    axis: &'static str,
    caption: &'static str,
    factor: f64,
    /// The least value shown, which makes the axis logarithmic.
    floor: Option<f64>,
    /// Pairs of a table of the thesis and its figure of this measure.
    counterparts: &'static [(&'static str, &'static str)],
}

const MEASURES: [Measure; 4] = [
    Measure {
        name: "objective",
        column: "objective",
        axis: "objective",
        caption: "The objective that each method reaches.",
        factor: 1.0,
        floor: None,
        counterparts: &[("C.1", "5.1"), ("C.5", "5.5")],
    },
    Measure {
        name: "excess",
        column: "excess",
        axis: "excess over the best (%)",
        caption: "How far each method stays above the best schedule of the sweep. Less than 0.0001% is drawn as that.",
        factor: 100.0,
        floor: Some(1e-4),
        counterparts: &[("C.2", "5.3, second row")],
    },
    Measure {
        name: "time",
        column: "seconds_total",
        axis: "total time (s)",
        caption: "The time to a schedule, with presolve and relaxation.",
        factor: 1.0,
        floor: Some(1e-6),
        counterparts: &[("C.1", "5.2, first row"), ("C.2", "5.3, first row"), ("C.4", "5.4")],
    },
    Measure {
        name: "search-time",
        column: "seconds_search",
        axis: "time in the search (s)",
        caption: "The time of the search alone.",
        factor: 1.0,
        floor: Some(1e-6),
        counterparts: &[("C.1", "5.2, second row")],
    },
];

/// `published` names the thesis's table that the study repeats.
pub fn all(pivot: &Pivot, prefix: &str, published: Option<&str>) -> Fallible<Vec<Figure>> {
    let table = &pivot.table;
    let informative = |measure: &&Measure| match measure.name {
        "objective" => frame::has(table, "objective") || frame::has(table, "relaxation"),
        "excess" => frame::rows(table).any(|row| row.number("excess").is_some_and(|excess| excess > 1e-6)),
        "search-time" => {
            frame::having(table, measure.column).is_ok_and(|rows| 2 * rows.height() >= table.height())
        }
        _ => frame::has(table, measure.column),
    };
    MEASURES.iter().filter(informative).map(|measure| measure.figure(pivot, prefix, published)).collect()
}

/// A styled list of positions and values.
type Curve = (Style, Vec<[f64; 2]>);

impl Measure {
    fn figure(&self, pivot: &Pivot, prefix: &str, published: Option<&str>) -> Fallible<Figure> {
        let stroke = if pivot.parameter.is_some() { Stroke::Solid } else { Stroke::None };
        let blocks = &pivot.panels[..pivot.panels.len().min(MOST_PANELS)];
        let curves: Vec<Vec<Curve>> = blocks.iter().map(|block| self.curves(block, stroke)).collect();
        let is_drawn = |style: Style| curves.iter().flatten().any(|(drawn, _)| *drawn == style);

        let names = pivot.series.iter().take(MOST_SERIES).enumerate();
        let mut legend: Vec<_> =
            names.map(|(index, name)| (name.clone(), Style::series(index).with(stroke))).collect();
        legend.push(("relaxation".to_owned(), Style::NEUTRAL.with(stroke)));
        legend.retain(|&(_, style)| is_drawn(style));
        if (0..MOST_SERIES).any(|index| is_drawn(as_published(Style::series(index), stroke))) {
            legend.push(("published".to_owned(), as_published(Style::NEUTRAL, stroke)));
        }

        let panels =
            blocks.iter().zip(curves).map(|(block, curves)| self.panel(pivot, block, curves)).collect();
        let size = match (&pivot.parameter, blocks) {
            (None, [block]) => [1200, 50 * block.ticks.len().clamp(4, MOST_POSITIONS) as i32],
            (_, [_]) => [1300, 560],
            _ => [820, 520],
        };
        let chart = Chart { legend, ..Chart::new(panels, 2, size) };
        Figure::new(&format!("{prefix}-{}", self.name), &self.full_caption(pivot, published), &chart)
    }

    fn full_caption(&self, pivot: &Pivot, published: Option<&str>) -> String {
        let mut caption = self.caption.to_owned();
        if let Some((_, figure)) = self.counterparts.iter().find(|(table, _)| Some(*table) == published) {
            caption = format!("Counterpart of the thesis's Figure {figure}. {caption}");
        }
        let crowded = pivot.panels.iter().any(|block| block.ticks.len() > MOST_POSITIONS);
        if crowded || pivot.panels.len() > MOST_PANELS || pivot.series.len() > MOST_SERIES {
            caption += " Only the first of the study's cases fit in the figure.";
        }
        caption
    }

    fn curves(&self, block: &Block, stroke: Stroke) -> Vec<Curve> {
        let last = block.ticks[block.ticks.len().min(MOST_POSITIONS) - 1].0;
        let points = |rows: &DataFrame, column: &str| -> Vec<[f64; 2]> {
            // Values for another grid than ours would mislead in a figure.
            let comparable = frame::rows(rows).filter(|row| {
                !column.starts_with("published") || row.flag("published_same_grid") == Some(true)
            });
            let shown = |value: f64| (self.factor * value).max(self.floor.unwrap_or(f64::MIN));
            let all =
                comparable.filter_map(|row| Some([row.number("position")?, shown(row.number(column)?)]));
            all.filter(|point| point[0] <= last).collect()
        };
        let series = || block.series.iter().filter(|(index, _)| *index < MOST_SERIES);
        let mut curves = Vec::new();
        if self.name == "objective" {
            let mut relaxed: Vec<_> = series().flat_map(|(_, rows)| points(rows, "relaxation")).collect();
            relaxed.sort_by(|a, b| a[0].total_cmp(&b[0]));
            relaxed.dedup_by_key(|point| point[0]);
            curves.push((Style::NEUTRAL.with(stroke), relaxed));
        }
        let published = format!("published_{}", self.column);
        curves
            .extend(series().map(|(index, rows)| {
                (as_published(Style::series(*index), stroke), points(rows, &published))
            }));
        curves.extend(
            series().map(|(index, rows)| (Style::series(*index).with(stroke), points(rows, self.column))),
        );
        curves.retain(|(_, points)| !points.is_empty());
        curves
    }

    fn panel(&self, pivot: &Pivot, block: &Block, curves: Vec<Curve>) -> Panel {
        let values = curves.iter().flat_map(|(_, points)| points).map(|point| point[1]);
        let axis = if self.floor.is_some() {
            Axis::decades(self.axis, values)
        } else {
            Axis::around(self.axis, values)
        };
        let (positions, names): (Vec<f64>, Vec<String>) =
            block.ticks.iter().take(MOST_POSITIONS).cloned().unzip();
        if let Some(parameter) = &pivot.parameter {
            let marks = curves.into_iter().map(|(style, points)| Mark::Line(style, points)).collect();
            return Panel { marks, ..Panel::new(&block.title, Axis::through(parameter, &positions), axis) };
        }
        // Names are long, so they run down the side.
        let turned =
            |[position, value]: [f64; 2]| [value, positions.partition_point(|&at| at < position) as f64];
        let marks = curves
            .into_iter()
            .map(|(style, points)| Mark::Line(style, points.into_iter().map(turned).collect()));
        Panel {
            marks: marks.collect(),
            ..Panel::new("", axis, Axis::of_names("problem", &names, MOST_POSITIONS))
        }
    }
}

fn as_published(style: Style, stroke: Stroke) -> Style {
    style.hollow().with(if stroke == Stroke::Solid { Stroke::Dashed } else { stroke })
}
