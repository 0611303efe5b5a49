//! The section `[series]`: columns of tables, which expressions in `t` use by name.

use mipdeco_core::{Clock, Error, Result, TimeGrid};
use mipdeco_input::document::Entry;
use mipdeco_input::{Roles, Sheet};

use super::reference::{FILE_KEYS, Reference, TIME_KEYS};
use super::surroundings::{Journal, Surroundings};
use crate::expression::is_free_name;
use crate::sampling::series::{Interpolation, Series};
use crate::sampling::span::is_finer_than_steps;

const INTERPOLATIONS: [(&str, Interpolation); 2] =
    [("linear", Interpolation::Linear), ("steps", Interpolation::Steps)];

pub(crate) fn read(entry: &Entry, time: &TimeGrid, clock: &Clock, journal: &Journal) -> Result<Vec<Series>> {
    let members = entry.members().ok_or_else(|| entry.expected("a section such as [series.outdoor]"))?;
    let series = |(name, entry): &(&str, Entry)| {
        if !is_free_name(name) {
            let remedy =
                "start with a letter, go on with letters, digits and _, and avoid names such as t, e and max";
            return Err(entry.error("an expression cannot use this name", remedy));
        }
        Ok(Series { name: (*name).to_owned(), ..read_table(entry, None, time, clock, journal)? })
    };
    members.iter().map(series).collect()
}

/// A table that stands for a key's value. It is interpolated linearly unless it says otherwise.
pub(crate) fn read_unnamed(entry: &Entry, time: &TimeGrid, surroundings: &Surroundings) -> Result<Series> {
    read_table(entry, Some(Interpolation::Linear), time, &surroundings.clock, &surroundings.journal)
}

fn read_table(
    entry: &Entry,
    default: Option<Interpolation>,
    time: &TimeGrid,
    clock: &Clock,
    journal: &Journal,
) -> Result<Series> {
    let section = entry.section(&[FILE_KEYS, &["column", "interpolation"], TIME_KEYS].concat())?;
    let said = section.read("interpolation", |entry| entry.choice(&INTERPOLATIONS))?;
    let interpolation = said.or(default).ok_or_else(|| {
        let remedy = "add interpolation = \"linear\", as for a temperature, or \"steps\", as for a tariff";
        entry.error("it is not said what holds between the rows", remedy)
    })?;
    let Reference { file, directions } = Reference::read(&section, clock)?;
    let table = file.table()?;
    let mut roles = Roles::new(&table, &directions)?;
    let (time_column, value_column) = (roles.required_time()?, roles.value()?);
    let times = roles.times(time_column, clock)?;
    let rows = in_time_order(&table, &times)?;
    let times = Vec::from_iter(rows.iter().map(|&row| times[row]));

    let horizon = time.horizon;
    let slack = mipdeco_input::time_noise(&times).max(1e-9 * horizon);
    let (first, last) = (times[0], times[times.len() - 1]);
    // The last step lasts as long as the one before it.
    let before_last = times.iter().nth_back(1).filter(|_| interpolation == Interpolation::Steps);
    let end = before_last.map_or(last, |before| 2.0 * last - before);
    if first > slack || end < horizon - 2.0 * slack {
        let spell = |time: f64| clock.date(time).map_or_else(|| time.to_string(), |date| date.to_string());
        let [from, to, start, horizon] = [first, end, 0.0, horizon].map(spell);
        let fault =
            format!("{} covers {from} to {to}, but the horizon is {start} to {horizon}", table.origin());
        return Err(entry.error(fault, "add rows, or check time.horizon, time.unit and time.start"));
    }
    let from = times.partition_point(|&time| time <= slack) - 1;
    let to = match interpolation {
        Interpolation::Linear => (times.partition_point(|&time| time < horizon - slack) + 1).min(times.len()),
        Interpolation::Steps => times.partition_point(|&time| time <= horizon + slack),
    };
    let needed = from..to.max(from + 1);
    let values = rows[needed.clone()]
        .iter()
        .map(|&row| table.extended_number(row, value_column))
        .collect::<Result<_>>()?;
    if said.is_none() {
        roles
            .remark("values are interpolated linearly, unless interpolation = \"steps\" is added".to_owned());
    }
    journal.add(roles.note());
    let times = times[needed].to_vec();
    let is_averaged = interpolation == Interpolation::Steps || is_finer_than_steps(&times, slack, time);
    Ok(Series { name: String::new(), interpolation, times, values, slack, is_averaged })
}

/// The rows from the earliest to the latest. The table may list them either way round.
pub(crate) fn in_time_order(table: &Sheet, times: &[f64]) -> Result<Vec<usize>> {
    let falls = 2 * times.windows(2).filter(|pair| pair[1] < pair[0]).count() > times.len() - 1;
    let is_amiss = |&row: &usize| times[row] == times[row - 1] || (times[row] < times[row - 1]) != falls;
    if let Some(row) = (1..times.len()).find(is_amiss) {
        let fault = format!("the time {} is out of order or repeated", times[row]);
        let remedy =
            "list each time once, in ascending order; if the clocks changed, name the `zone` under [time]";
        return Err(Error::input(table.place(row), fault, remedy));
    }
    Ok(if falls { (0..times.len()).rev().collect() } else { (0..times.len()).collect() })
}
