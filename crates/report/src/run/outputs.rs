//! The figure of the outputs over time, with their targets.

use super::data::{Frame, Outputs, Run};
use super::figures::{WIDTH, timeline};
use crate::chart::{Axis, COLOURS, Chart, Mark, Stroke, Style, extent};
use crate::page::Figure;
use crate::{Fallible, format};

const MOST_POINTS: usize = 400;

/// A name, and how its value follows from those of all outputs.
type Reading = (String, Box<dyn Fn(&[f64]) -> f64>);

/// Each output if they are few, else their range.
fn readings(Outputs { names, frames, .. }: &Outputs) -> Vec<Reading> {
    let count = frames[0].values.len();
    let name =
        |i: usize| names.get(i).map_or_else(|| format!("output {}", i + 1), |it| format::label(it, 24));
    if count <= COLOURS {
        return (0..count).map(|i| (name(i), Box::new(move |values: &[f64]| values[i]) as _)).collect();
    }
    let range = |values: &[f64]| extent(values.iter().copied()).unwrap_or([f64::NAN; 2]);
    vec![
        (format!("greatest of {count}"), Box::new(move |values| range(values)[1])),
        ("mean".to_owned(), Box::new(move |values| values.iter().sum::<f64>() / count as f64)),
        ("least".to_owned(), Box::new(move |values| range(values)[0])),
    ]
}

pub fn figure(run: &Run, outputs: &Outputs, is_body: bool) -> Fallible<Figure> {
    let kept: Vec<&Frame> =
        format::spread(outputs.frames.len(), MOST_POINTS).into_iter().map(|i| &outputs.frames[i]).collect();
    let mut lines = Vec::new();
    let mut legend = Vec::new();
    let mut has = [false; 2];
    for (index, (name, read)) in readings(outputs).into_iter().enumerate() {
        let style = Style::series(index);
        let point =
            |time: f64, values: Option<&Vec<f64>>| Some([time, read(values?)]).filter(|it| it[1].is_finite());
        let own = Vec::from_iter(kept.iter().filter_map(|it| point(it.time, Some(&it.values))));
        let tracked = Vec::from_iter(kept.iter().filter_map(|it| point(it.time, it.target.as_ref())));
        let last = Vec::from_iter(point(run.task.time.horizon, outputs.final_target.as_ref()));
        has = [has[0] || !tracked.is_empty(), has[1] || !last.is_empty()];
        let markers = format::spread(own.len(), 9).into_iter().map(|i| own[i]).collect();
        lines.extend([
            (style.unmarked().with(Stroke::Dashed), tracked),
            (style.with(Stroke::None).hollow(), last),
            (style.unmarked(), own),
            (style.with(Stroke::None), markers),
        ]);
        legend.push((name, style));
    }
    legend.extend(has[0].then(|| ("target".to_owned(), Style::NEUTRAL.unmarked().with(Stroke::Dashed))));
    legend.extend(has[1].then(|| ("final target".to_owned(), Style::NEUTRAL.with(Stroke::None).hollow())));
    let caption = match is_body {
        true => "The temperature at the probes, or without any in the objective's region.",
        false => "The model's outputs over time.",
    };
    let mut panel = timeline(
        run,
        "",
        Axis::around(&run.output_title(), lines.iter().flat_map(|it| &it.1).map(|point| point[1])),
    );
    panel.marks.extend(
        lines.into_iter().filter(|it| !it.1.is_empty()).map(|(style, points)| Mark::Line(style, points)),
    );
    Figure::new("outputs", caption, &Chart { legend, ..Chart::new(vec![panel], 1, [WIDTH, 560]) })
}
