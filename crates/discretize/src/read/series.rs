//! The section `[series]`: columns of tables, which expressions in `t` use by name.

use mipdeco_core::{Result, TimeGrid};
use mipdeco_input::document::{Entry, Section};
use mipdeco_input::{History, Horizon, Roles};

use super::reference::{FILE_KEYS, Reference, TIME_KEYS, VALUE_KEYS};
use super::scales::stands_for_a_temperature;
use super::surroundings::Surroundings;
use crate::expression::is_free_name;
use crate::sampling::series::{Interpolation, Series};
use crate::sampling::span::is_finer_than_steps;

const INTERPOLATIONS: [(&str, Interpolation); 2] =
    [("linear", Interpolation::Linear), ("steps", Interpolation::Steps)];

pub(crate) fn read(root: &Section, time: &TimeGrid, surroundings: &Surroundings) -> Result<Vec<Series>> {
    let Some(entry) = root.get("series") else { return Ok(Vec::new()) };
    let members = entry.members().ok_or_else(|| entry.expected("a section such as [series.outdoor]"))?;
    let series = |(name, entry): &(&str, Entry)| {
        if !is_free_name(name) {
            let remedy =
                "start with a letter, go on with letters, digits and _, and avoid names such as t, e and max";
            return Err(entry.error("an expression cannot use this name", remedy));
        }
        let (mut reference, said) = read_keys(entry, surroundings)?;
        let interpolation = said.ok_or_else(|| {
            let remedy =
                "add interpolation = \"linear\", as for a temperature, or \"steps\", as for a tariff";
            entry.error("it is not said what holds between the rows", remedy)
        })?;
        reference.conversion.is_temperature = stands_for_a_temperature(&root.entry, name);
        Ok(Series { name: (*name).to_owned(), ..load(&reference, Some(interpolation), time, surroundings)? })
    };
    members.iter().map(series).collect()
}

/// A table that stands for a key's value. It is interpolated linearly unless it says otherwise.
pub(crate) fn read_unnamed(entry: &Entry, time: &TimeGrid, surroundings: &Surroundings) -> Result<Series> {
    let (reference, said) = read_keys(entry, surroundings)?;
    load(&reference, said, time, surroundings)
}

fn read_keys(entry: &Entry, surroundings: &Surroundings) -> Result<(Reference, Option<Interpolation>)> {
    let section = entry.section(&[FILE_KEYS, VALUE_KEYS, &["interpolation"], TIME_KEYS].concat())?;
    let said = section.read("interpolation", |entry| entry.choice(&INTERPOLATIONS))?;
    Ok((Reference::read(&section, surroundings)?, said))
}

fn load(
    reference: &Reference,
    said: Option<Interpolation>,
    time: &TimeGrid,
    surroundings: &Surroundings,
) -> Result<Series> {
    let interpolation = said.unwrap_or(Interpolation::Linear);
    let has_steps = interpolation == Interpolation::Steps;
    let table = reference.table()?;
    let mut roles = Roles::new(&table, &reference.directions)?;
    let time_column = roles.required_time()?;
    let value_column = roles.value()?;
    let horizon = Horizon { clock: surroundings.clock, end: time.horizon, has_steps, must_be_covered: true };
    let History { times, values, slack } = roles.history(time_column, &[value_column], &horizon)?;
    let mut values = values.concat();
    reference.conversion.apply(&table, &mut roles, value_column, &mut values);
    if said.is_none() {
        let label = table.label(value_column);
        roles.remark(format!(
            "column {label} is interpolated linearly, unless interpolation = \"steps\" is added"
        ));
    }
    surroundings.journal.record(roles);
    let is_averaged = has_steps || is_finer_than_steps(&times, slack, time);
    Ok(Series { name: String::new(), interpolation, times, values, slack, is_averaged })
}
