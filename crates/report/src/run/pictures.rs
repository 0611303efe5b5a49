//! Pictures of a body's temperature, and of its difference from the target.

use std::borrow::Cow;

use super::data::{Body, Frame, Run};
use super::figures::WIDTH;
use super::view::{View, Views};
use crate::chart::{Axis, Chart, Mark, Panel, Pin, Scale, Stroke, Style, extent};
use crate::page::Figure;
use crate::{Fallible, format};

const MOST_POINTS: usize = 400;

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Temperature,
    Difference,
}

impl Quantity {
    fn of(self, frame: &Frame) -> Cow<'_, [f64]> {
        match frame.target.as_ref().filter(|_| self == Self::Difference) {
            Some(target) => frame.values.iter().zip(target).map(|(value, target)| value - target).collect(),
            None => frame.values[..].into(),
        }
    }
}

pub struct Pictures<'a> {
    run: &'a Run,
    body: &'a Body,
    views: Views,
    last: &'a Frame,
}

impl<'a> Pictures<'a> {
    pub fn new(run: &'a Run, body: &'a Body) -> Option<Self> {
        Some(Self { run, body, views: Views::of(&body.geometry), last: body.frames.last()? })
    }

    /// Each that can be shown.
    pub fn quantities(&self) -> Vec<Quantity> {
        [Quantity::Temperature]
            .into_iter()
            .chain(self.last.target.as_ref().map(|_| Quantity::Difference))
            .collect()
    }

    /// For this frame alone, so that its colours show how even the body is.
    pub fn scale(&self, quantity: Quantity, frame: &Frame) -> Scale {
        let values = quantity.of(frame);
        match quantity {
            Quantity::Temperature => Scale::spanning(&self.run.temperature_title(), values.iter().copied()),
            Quantity::Difference => Scale::signed(
                &format::with_unit("above the target", self.run.wording.kelvin()),
                values.iter().copied(),
            ),
        }
    }

    fn length_unit(&self) -> Option<&str> {
        self.run.wording.units.length.as_deref()
    }

    fn views(&self) -> usize {
        self.views.all.len()
    }

    /// An image for each view.
    pub fn images(&self, frame: &Frame, quantity: Quantity) -> Fallible<Vec<String>> {
        let scale = &self.scale(quantity, frame);
        let values = quantity.of(frame);
        self.views.all.iter().map(|view| view.heatmap(&values).image(scale)).collect()
    }

    /// All views of the last frame.
    pub fn at_the_end(&self, quantity: Quantity, follows_slider: bool) -> Chart {
        let mut scale = self.scale(quantity, self.last);
        scale.follows_slider = follows_slider;
        let size = self.views.fit(if self.views() > 1 { [620.0, 640.0] } else { [1400.0, 640.0] });
        let panel = |view: &View| Panel {
            probes: self
                .body
                .probes
                .iter()
                .map(|(name, point)| (name.clone(), view.project(*point)))
                .collect(),
            ..self.panel(view, self.last, quantity, &view.cut(self.length_unit()).unwrap_or_default(), size)
        };
        Chart { scale: Some(scale), ..Chart::new(self.views.all.iter().map(panel).collect(), 3, size) }
    }

    /// A few times side by side, for print.
    pub fn over_time(&self) -> Fallible<Figure> {
        let (count, columns) = match self.views.aspect {
            _ if self.body.geometry.dimension() == 1 => return self.profiles(),
            _ if self.views() > 1 => (3, 3),
            ..0.7 => (5, 5),
            ..1.8 => (6, 3),
            _ => (6, 2),
        };
        let size = self.views.fit([1900.0 / columns as f64 - 130.0, 640.0]);
        let mut panels = Vec::new();
        for frame in self.frames(count) {
            panels.extend(self.views.all.iter().map(|view| {
                let title = Vec::from_iter(
                    [self.run.wording.instant(frame.time)].into_iter().chain(view.cut(self.length_unit())),
                )
                .join(", ");
                self.panel(view, frame, Quantity::Temperature, &title, size)
            }));
        }
        let extents =
            Vec::from_iter(self.body.frames.iter().filter_map(|it| extent(it.values.iter().copied())));
        let scale = Scale::of_frames(&self.run.temperature_title(), &extents);
        let caption = format!(
            "The temperature at several times, on one colour scale. Rings mark the locations, and white discs those that are active.{}{}",
            if scale.root { " Colours follow a square root, so that small values show." } else { "" },
            self.remarks()
        );
        Figure::new(
            "temperature",
            &caption,
            &Chart { scale: Some(scale), ..Chart::new(panels, columns, size) },
        )
    }

    pub fn final_difference(&self) -> Fallible<Option<Figure>> {
        let caption = format!("The temperature less its target, at the end.{}", self.remarks());
        let figure = |_| Figure::new("difference", &caption, &self.at_the_end(Quantity::Difference, false));
        self.last.target.as_ref().map(figure).transpose()
    }

    fn remarks(&self) -> String {
        let cuts =
            " The body is cut through its middle, and locations and probes are projected onto each cut.";
        [(self.views() > 1, cuts), (self.views.are_stretched(), " The axes differ in scale.")]
            .into_iter()
            .filter_map(|(holds, remark)| holds.then_some(remark))
            .collect()
    }

    fn frames(&self, most: usize) -> impl Iterator<Item = &'a Frame> {
        format::spread(self.body.frames.len(), most).into_iter().map(|index| &self.body.frames[index])
    }

    fn panel(&self, view: &View, frame: &Frame, quantity: Quantity, title: &str, size: [i32; 2]) -> Panel {
        let ([x, y], active) =
            (view.axes(size, self.length_unit()), Vec::from_iter(self.run.active(frame.time)));
        let pins = self.run.task.actuators.iter().enumerate().filter_map(|(l, actuator)| {
            Some(Pin {
                number: l + 1,
                position: view.project(actuator.point()?),
                active: active.iter().any(|it| it.0 == l),
            })
        });
        Panel {
            heatmap: Some(view.heatmap(&quantity.of(frame))),
            pins: pins.collect(),
            ..Panel::new(title, x, y)
        }
    }

    /// A rod's temperature along its length.
    fn profiles(&self) -> Fallible<Figure> {
        let nodes = format::spread(self.body.geometry.nodes(), MOST_POINTS);
        let along = |values: &[f64]| {
            Vec::from_iter(nodes.iter().map(|&node| [self.body.geometry.position(node)[0], values[node]]))
        };
        let curve = |(at, frame): (usize, &Frame)| {
            (self.run.wording.instant(frame.time), Style::series(at).unmarked(), along(&frame.values))
        };
        let mut curves = Vec::from_iter(self.frames(6).enumerate().map(curve));
        let dashed = Style::series(6).unmarked().with(Stroke::Dashed);
        curves.extend(
            self.last.target.as_deref().map(|target| ("target at the end".to_owned(), dashed, along(target))),
        );
        let [x, _] = self.views.all[0].axes([WIDTH, 0], self.length_unit());
        let y = Axis::around(
            &self.run.temperature_title(),
            curves.iter().flat_map(|it| &it.2).map(|point| point[1]),
        );
        let (legend, marks) = curves
            .into_iter()
            .map(|(name, style, points)| ((name, style), Mark::Line(style, points)))
            .unzip();
        let chart =
            Chart { legend, ..Chart::new(vec![Panel { marks, ..Panel::new("", x, y) }], 1, [WIDTH, 560]) };
        Figure::new("temperature", "The temperature along the rod at several times.", &chart)
    }
}
