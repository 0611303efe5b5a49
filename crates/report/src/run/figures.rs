//! The figures of a run, but for the temperature's.

use mipdeco_core::{Controls, Milestone};

use super::data::Run;
use crate::chart::{Axis, COLOURS, Chart, Heatmap, Mark, Panel, Scale, Stroke, Style};
use crate::page::Figure;
use crate::{Fallible, format};

pub const WIDTH: i32 = 1400;
const MOST_BARS: usize = 600;
const MOST_POINTS: usize = 400;

/// A panel over the horizon.
pub fn timeline(run: &Run, title: &str, y: Axis) -> Panel {
    let x = Axis::of_time(&run.task.clock, run.task.time.horizon);
    Panel { follows_slider: true, ..Panel::new(title, x, y) }
}

/// One row of cells a location, for each titled vector with one entry an interval and location.
fn location_maps(run: &Run, maps: &[(&str, &[f64])], scale: Scale) -> Chart {
    let locations = run.task.locations();
    let height = (36 * locations as i32).clamp(140, 720);
    let names = run.location_names();
    let has_names = names.iter().any(|name| name.parse::<usize>().is_err());
    let panel = |&(title, values): &(&str, &[f64])| {
        let y = Axis::of_names(if has_names { "" } else { "location" }, &names, height as usize / 28);
        let cells =
            Heatmap::of_cells([values.len() / locations, locations], |k, l| values[k * locations + l]);
        Panel { heatmap: Some(cells), ..timeline(run, title, y) }
    };
    let mut panels: Vec<Panel> = maps.iter().map(panel).collect();
    panels.iter_mut().rev().skip(1).for_each(|upper| upper.x.title.clear());
    Chart { scale: Some(scale), ..Chart::new(panels, 1, [WIDTH, height]) }
}

pub fn schedule(run: &Run, controls: &Controls) -> Fallible<Figure> {
    let Controls { locations, w, v } = controls;
    let peak =
        |location: usize| v[location..].iter().step_by(*locations).fold(0.0, |peak, v| v.abs().max(peak));
    let peaks = Vec::from_iter((0..*locations).map(peak));
    // A location that is on shows even at no intensity.
    let shade =
        |((w, v), peak): ((&f64, &f64), &f64)| w * (0.25 + 0.75 * v.abs() / peak.max(f64::MIN_POSITIVE));
    let shades = Vec::from_iter(w.iter().zip(v).zip(peaks.iter().cycle()).map(shade));
    let caption = match run.task.has_only_relays() {
        true => "The schedule: a location is on where its row is dark.",
        false => "The schedule: a location is on where its row is blue, and darkest where it is strongest.",
    };
    Figure::new("schedule", caption, &location_maps(run, &[("", &shades)], Scale::of_shares("")))
}

pub fn stages(run: &Run) -> Fallible<Option<Figure>> {
    let all = [("relaxed", &run.relaxed), ("rounded", &run.rounded), ("after the search", &run.searched)];
    let maps =
        Vec::from_iter(all.iter().filter_map(|(title, controls)| Some((*title, &controls.as_ref()?.w[..]))));
    let caption = "How the schedule came about. In the relaxation, a location may be partly on.";
    let chart = || location_maps(run, &maps, Scale::of_shares("activity"));
    (!maps.is_empty()).then(|| Figure::new("stages", caption, &chart())).transpose()
}

pub fn intensities(run: &Run, controls: &Controls) -> Fallible<Figure> {
    let is_used = |&l: &usize| controls.v[l..].iter().step_by(controls.locations).any(|&v| v != 0.0);
    let used: Vec<usize> = (0..controls.locations).filter(is_used).collect();
    if used.len() > COLOURS || controls.v.iter().filter(|&&v| v != 0.0).count() > MOST_BARS {
        let scale = Scale::from_zero(&run.intensity_title(), controls.v.iter().copied());
        let chart = location_maps(run, &[("", &controls.v)], scale);
        return Figure::new("intensities", "The intensity of each location over time.", &chart);
    }
    let style = |place| Style::series(place).with(Stroke::Area);
    let time = |interval: usize| run.task.time.horizon * interval as f64 / controls.intervals() as f64;
    let mut marks = Vec::new();
    let mut reach = vec![0.0];
    for (interval, row) in controls.v.chunks(controls.locations).enumerate() {
        let mut stacks = [0.0; 2];
        for (place, v) in used.iter().map(|&location| row[location]).enumerate().filter(|&(_, v)| v != 0.0) {
            let stack = &mut stacks[usize::from(v > 0.0)];
            marks.push(Mark::Bar(style(place), [[time(interval), *stack], [time(interval + 1), *stack + v]]));
            *stack += v;
        }
        reach.extend(stacks);
    }
    let legend =
        used.iter().enumerate().map(|(place, &it)| (run.wording.location(it), style(place))).collect();
    let panel = Panel { marks, ..timeline(run, "", Axis::around(&run.intensity_title(), reach)) };
    let caption = "The intensities over time. Those of locations that are active together are stacked.";
    Figure::new("intensities", caption, &Chart { legend, ..Chart::new(vec![panel], 1, [WIDTH, 440]) })
}

pub fn terms(terms: &[(String, f64)]) -> Fallible<Figure> {
    let names: Vec<String> = terms.iter().map(|(name, _)| name.clone()).collect();
    let total: f64 = terms.iter().map(|(_, value)| value).sum();
    let has_shares = total > 0.0 && terms.iter().all(|(_, value)| *value >= 0.0);
    let x = Axis::around(
        "contribution to the objective",
        terms.iter().flat_map(|(_, value)| [0.0, 1.25 * value]),
    );
    let mut panel = Panel::new("", x, Axis::of_names("term", &names, names.len()));
    for (place, &(_, value)) in terms.iter().enumerate() {
        let share = if has_shares { format!(" ({})", format::percent(value / total)) } else { String::new() };
        let place = place as f64;
        panel.marks.push(Mark::Bar(Style::series(0), [[0.0, place - 0.32], [value, place + 0.32]]));
        panel.marks.push(Mark::Label(format::significant(value, 4) + &share, [value, place]));
    }
    let caption =
        format!("The terms of the objective in the simulation. Their sum is {}.", format::objective(total));
    Figure::new("terms", &caption, &Chart::new(vec![panel], 1, [WIDTH - 100, 64 * terms.len() as i32]))
}

pub fn search(history: &[Milestone]) -> Fallible<Figure> {
    let kept: Vec<Milestone> =
        format::spread(history.len(), MOST_POINTS).into_iter().map(|i| history[i]).collect();
    let series = |value: fn(&Milestone) -> Option<f64>| -> Vec<[f64; 2]> {
        kept.iter()
            .filter_map(|at| Some([at.seconds, value(at).filter(|value| value.is_finite())?]))
            .collect()
    };
    let curves = [("incumbent", series(|at| at.incumbent)), ("lower bound", series(|at| Some(at.bound)))];
    let x = Axis::around("time in the search (s)", kept.iter().map(|at| at.seconds).chain([0.0]));
    let y = Axis::around("objective", curves.iter().flat_map(|(_, points)| points).map(|point| point[1]));
    let mut chart = Chart::new(vec![Panel::new("", x, y)], 1, [WIDTH, 480]);
    for (index, (name, points)) in
        curves.into_iter().enumerate().filter(|(_, (_, points))| !points.is_empty())
    {
        let style = Style::series(index);
        let stairs =
            points.windows(2).flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]], pair[1]]).collect();
        let markers = format::spread(points.len(), 24).into_iter().map(|i| points[i]).collect();
        chart.panels[0]
            .marks
            .extend([Mark::Line(style.unmarked(), stairs), Mark::Line(style.with(Stroke::None), markers)]);
        chart.legend.push((name.to_owned(), style));
    }
    let caption =
        "The best schedule so far and the lower bound during the search. The optimum lies between them.";
    Figure::new("search", caption, &chart)
}

pub fn loop_steps(run: &Run) -> Fallible<Figure> {
    let together = run.loop_steps.len().div_ceil(MOST_POINTS);
    let panel = |title: &str, value: fn(&(f64, Option<f64>)) -> Option<f64>| {
        let worst = |(index, steps): (usize, &[_])| {
            Some([
                (index * together) as f64 * run.task.interval_length(),
                steps.iter().filter_map(value).reduce(f64::max)?,
            ])
        };
        let points = Vec::from_iter(run.loop_steps.chunks(together).enumerate().filter_map(worst));
        let y = Axis::around(title, points.iter().map(|point| point[1]).chain([0.0]));
        Panel { marks: vec![Mark::Line(Style::series(0).with(Stroke::None), points)], ..timeline(run, "", y) }
    };
    let mut panels =
        vec![panel("time (ms)", |step| Some(1e3 * step.0)), panel("gap (%)", |step| Some(100.0 * step.1?))];
    panels[0].x.title.clear();
    let each =
        if together > 1 { format!("The worst of every {together} steps") } else { "Each step".to_owned() };
    let caption = format!(
        "{each} of the controller: how long it took, and how far its plan may be from the window's best."
    );
    Figure::new("steps", &caption, &Chart::new(panels, 1, [WIDTH, 240]))
}
