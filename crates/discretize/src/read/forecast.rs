//! A controller's forecast of a series, as new rows of its table.

use mipdeco_core::{Error, Result, TimeGrid};
use mipdeco_input::document::Entry;

use super::idle::is_used;
use crate::sampling::series::Series;

/// Rows that take the place of a series' own from some interval on. The series keeps its interpolation, and the last
/// row holds for ever.
#[derive(Clone, Copy, Debug)]
pub struct SeriesForecast<'a> {
    /// As under `[series]`, in any letter case.
    pub name: &'a str,
    /// The interval at whose start the first value holds.
    pub from: usize,
    /// One for the start of each interval.
    pub values: &'a [f64],
}

/// All of the problem's series, with the forecasts written in. `root` is the problem's text.
pub(super) fn spliced(
    series: &[Series],
    time: &TimeGrid,
    root: &Entry,
    forecasts: &[SeriesForecast],
) -> Result<Vec<Series>> {
    let mut all = series.to_vec();
    for forecast in forecasts {
        let place = format!("the forecast's series `{}`", forecast.name);
        let name = forecast.name.to_lowercase();
        let Some(own) = all.iter().position(|series| series.name.to_lowercase() == name) else {
            let names = Vec::from_iter(all.iter().map(|series| format!("`{}`", series.name)));
            let remedy = match names.is_empty() {
                true => "add it to the problem under [series]".to_owned(),
                false => format!("name one of {}", names.join(", ")),
            };
            return Err(Error::input(place, "the problem has no such series", remedy));
        };
        if !is_used(root.value, &name) {
            let remedy = "use its name in an expression of the problem, or leave it out";
            return Err(Error::input(place, "nothing in the problem depends on it", remedy));
        }
        splice(&mut all[own], forecast, time);
    }
    Ok(all)
}

fn splice(series: &mut Series, SeriesForecast { from, values, .. }: &SeriesForecast, time: &TimeGrid) {
    let start_of = |interval: usize| time.level_time(interval * time.steps_per_interval());
    let kept = series.times.partition_point(|&row| row < start_of(*from) - series.slack);
    series.times.truncate(kept);
    series.values.truncate(kept);
    series.times.extend((*from..from + values.len()).map(start_of));
    series.values.extend_from_slice(values);
}
