//! The figures of limits, power and prices.

use mipdeco_core::Controls;

use super::data::{Band, Run};
use super::figures::{WIDTH, timeline};
use super::usage::Usage;
use crate::chart::{Axis, Chart, Mark, Panel, Stroke, Style, extent};
use crate::page::Figure;
use crate::{Fallible, format};

const MOST_PANELS: usize = 8;
const MOST_POINTS: usize = 800;

/// A time of a [`Band`].
type Row = (f64, [Option<f64>; 4]);
type Curve = (Style, Vec<[f64; 2]>);

fn solid(index: usize) -> Style {
    Style::series(index).unmarked()
}

fn dashed(index: usize) -> Style {
    solid(index).with(Stroke::Dashed)
}

fn panel(run: &Run, title: &str, quantity: &str, curves: Vec<Curve>) -> Panel {
    // A bound's curve has a gap wherever there is none.
    let pieces = || {
        curves.iter().flat_map(|(style, points)| {
            let pieces = points.split(|point| !point[1].is_finite()).filter(|piece| !piece.is_empty());
            pieces.map(move |piece| (*style, piece))
        })
    };
    let y = Axis::around(quantity, pieces().flat_map(|(_, piece)| piece).map(|point| point[1]));
    let marks = pieces().map(|(style, piece)| {
        // A bound that holds at one time alone makes no line.
        Mark::Line(if piece.len() == 1 { style.marked() } else { style }, piece.to_vec())
    });
    Panel { marks: marks.collect(), ..timeline(run, &format::label(title, 60), y) }
}

fn stacked(mut panels: Vec<Panel>, legend: &[(&str, Style)]) -> Chart {
    panels.iter_mut().rev().skip(1).for_each(|upper| upper.x.title.clear());
    let legend = legend.iter().map(|(name, style)| ((*name).to_owned(), *style)).collect();
    Chart { legend, ..Chart::new(panels, 1, [WIDTH, 340]) }
}

/// Values that each hold for an equal share of the horizon.
fn stairs(run: &Run, values: &[f64]) -> Vec<[f64; 2]> {
    let time = |index: usize| run.task.time.horizon * index as f64 / values.len() as f64;
    format::spread(values.len(), MOST_POINTS)
        .into_iter()
        .flat_map(|k| [[time(k), values[k]], [time(k + 1), values[k]]])
        .collect()
}

/// A corridor's rows less its middle, if it moves so far that its width would not show.
fn about_the_middle(band: &Band) -> Option<Vec<Row>> {
    let bounded = band.rows.iter().filter(|(_, [.., min, max])| min.or(*max).is_some());
    let bounds =
        bounded.map(|row @ (_, [.., min, max])| Some((row, (*min)?, (*max)?))).collect::<Option<Vec<_>>>()?;
    let [_, widest] = extent(bounds.iter().map(|(_, min, max)| max - min))?;
    let [low, high] = extent(bounds.iter().map(|(_, min, _)| *min))?;
    let centred = |&((time, values), min, max): &(&Row, f64, f64)| {
        (*time, values.map(|it| Some(it? - 0.5 * (min + max))))
    };
    (high - low > 10.0 * widest).then(|| bounds.iter().map(centred).collect())
}

pub fn limits(run: &Run, bands: &[Band]) -> Fallible<Option<Figure>> {
    let styles = [solid(0), solid(5), dashed(0), dashed(5)];
    let of_band = |band: &Band| {
        let (rows, title, quantity) = match about_the_middle(band) {
            Some(rows) => (
                rows,
                format!("{}, about its middle", band.name),
                format::with_unit("difference", run.wording.kelvin()),
            ),
            None => (band.rows.clone(), band.name.clone(), run.output_title()),
        };
        let stretches = || rows.chunks(rows.len().div_ceil(MOST_POINTS).max(1));
        // Thinning must not hide the value that comes nearest to a bound.
        let extremes: [fn(f64, f64) -> f64; 4] = [f64::min, f64::max, f64::max, f64::min];
        let curve = |column: usize| {
            let value = |rows: &[Row]| rows.iter().filter_map(|row| row.1[column]).reduce(extremes[column]);
            stretches().map(|rows| [rows[rows.len() / 2].0, value(rows).unwrap_or(f64::NAN)]).collect()
        };
        panel(run, &title, &quantity, styles.into_iter().zip((0..4).map(curve)).collect())
    };
    let legend = Vec::from_iter(["lowest", "highest", "lower bound", "upper bound"].into_iter().zip(styles));
    let chart = || stacked(bands.iter().take(MOST_PANELS).map(of_band).collect(), &legend);
    let more = if bands.len() > MOST_PANELS {
        format!(" These are the first {MOST_PANELS} of {}.", bands.len())
    } else {
        String::new()
    };
    let caption = format!(
        "The lowest and the highest value in each limit's region, and its bounds where they are nearest.{more}"
    );
    (!bands.is_empty()).then(|| Figure::new("limits", &caption, &chart())).transpose()
}

pub fn power(run: &Run, controls: &Controls) -> Fallible<Option<Figure>> {
    let usage = Usage::new(&run.task, controls);
    let task = &usage.task;
    let unit = run.wording.units.power.as_deref();
    let of_group = |title: &str, drawn: Vec<f64>, most: Vec<f64>| {
        let floor = (solid(0), vec![[0.0, 0.0]; 2]);
        panel(
            run,
            title,
            &format::with_unit("power", unit),
            vec![floor, (solid(0), stairs(run, &drawn)), (dashed(5), stairs(run, &most))],
        )
    };
    let limited = task.supply.groups.iter().filter(|group| !group.max_power.is_empty()).take(MOST_PANELS);
    let mut panels = Vec::from_iter(limited.map(|group| {
        of_group(
            group.name.as_deref().unwrap_or("all locations"),
            usage.powers(&group.locations),
            usage.most_powers(group),
        )
    }));
    let mut legend = vec![("power", solid(0))];
    legend.extend((!panels.is_empty()).then_some(("most that the supply gives", dashed(5))));
    if task.supply.groups.iter().all(|group| group.name.is_some()) {
        panels.insert(0, of_group("all locations", usage.total_powers(), Vec::new()));
    }
    if !task.supply.prices.is_empty() {
        panels.push(panel(run, "", "price", vec![(solid(2), stairs(run, &task.supply.prices))]));
        legend.push(("price", solid(2)));
    }
    let caption = "The power that the schedule draws, with any limit on it and any price.";
    (!task.supply.is_unset()).then(|| Figure::new("power", caption, &stacked(panels, &legend))).transpose()
}
