//! A row for each time, and a column for each location. A row holds until the next.

use mipdeco_core::{Error, Result};
use mipdeco_input::excerpt;

use super::cells::{NO_UNIT, Reading, TIME_SLACK, watts_in};
use super::headings::is_reserved;
use super::tracks::{self, Change, Given, in_time_order};

/// A location's columns.
#[derive(Clone, Copy, Default)]
struct Columns<'a> {
    /// With the unit in its heading.
    values: Option<(usize, Option<&'a str>)>,
    states: Option<usize>,
}

pub(super) fn read(reading: &mut Reading) -> Result<Given> {
    let columns = columns(reading)?;
    let moments = match reading.moments()? {
        Some(moments) => moments,
        None => one_row_an_interval(reading)?,
    };
    let rows = in_time_order(&moments);
    check_coverage(reading, &moments, &rows)?;
    let mut tracks = Vec::new();
    let mut has_intensities = true;
    for (location, own) in columns.into_iter().enumerate() {
        let actuator = &reading.task.actuators[location];
        let (states, intensities) = cells(reading, location, own)?;
        has_intensities &= intensities.is_some() || actuator.is_fixed() || !states.contains(&true);
        let change = |&row: &usize| {
            let fixed = if states[row] { actuator.max } else { 0.0 };
            let intensity = intensities.as_ref().map_or(fixed, |it| it[row]);
            Change { moment: moments[row], is_on: states[row], intensity }
        };
        let track = Vec::from_iter(rows.iter().map(change));
        if let Some(at) = track.windows(2).position(|it| it[0].moment == it[1].moment && it[0] != it[1]) {
            let fault = format!("{} has the same time, and other values", reading.table.place(rows[at]));
            return Err(Error::input(reading.table.place(rows[at + 1]), fault, "keep one row a time"));
        }
        tracks.push(track);
    }
    Ok(Given { controls: tracks::controls(reading, tracks), has_intensities })
}

/// Finds each location's columns by their headings.
fn columns<'a>(reading: &mut Reading<'a>) -> Result<Vec<Columns<'a>>> {
    let Reading { table, task, .. } = *reading;
    let mut found = vec![Columns::default(); task.locations()];
    for column in (0..table.width()).filter(|&it| !is_reserved(&table.name(it).to_lowercase())) {
        let heading = table.name(column);
        let find = |text: &str| reading.headings.find(task, text.trim());
        let before_unit =
            heading.rsplit_once(['[', '(']).map(|(name, unit)| (name, unit.trim_end_matches([']', ')'])));
        let with_unit = match find(heading) {
            // A bracket in a name is no unit.
            Some(location) => Some((location, table.unit(column).filter(|_| before_unit.is_none()))),
            None => before_unit.and_then(|(name, unit)| Some((find(name)?, Some(unit.trim())))),
        };
        let with_unit = with_unit.map(|(location, unit)| (location, unit.filter(|it| !NO_UNIT.contains(it))));
        let earlier = match (with_unit, heading.strip_suffix(" on").and_then(find)) {
            // A room's temperature may be logged under its heater's name.
            (Some((_, Some(unit))), _) if unit != "%" && watts_in(unit).is_none() => continue,
            (Some((location, unit)), _) => found[location].values.replace((column, unit)).map(|it| it.0),
            (None, Some(location)) => found[location].states.replace(column),
            (None, None) => continue,
        };
        if let Some(earlier) = earlier {
            let fault = format!(
                "columns {} and {} name the same location",
                table.label(earlier),
                table.label(column)
            );
            return Err(Error::input(table.origin(), fault, "rename or remove one of them"));
        }
        reading.roles.give(column, "the locations")?;
    }
    let absent = found
        .iter()
        .zip(&reading.headings.intensities)
        .filter(|(it, _)| it.values.is_none() && it.states.is_none());
    let absent = Vec::from_iter(absent.map(|(_, heading)| format!("`{heading}`")));
    if absent.is_empty() {
        return Ok(found);
    }
    let present = table
        .header()
        .map_or("it has no header".to_owned(), |names| format!("it has {}", excerpt(&names.join(", "))));
    let fault = format!(
        "the table has no column `location`, and none for {}: {present}",
        excerpt(&absent.join(", "))
    );
    let remedy = "give each location a column of its name, with zeros if it stays off; or name each row's in a column `location`";
    Err(Error::input(table.origin(), fault, remedy))
}

fn one_row_an_interval(reading: &mut Reading) -> Result<Vec<f64>> {
    let Reading { table, task, .. } = *reading;
    if table.rows() != task.intervals() {
        let fault =
            format!("there are no times, and {} rows for {} intervals", table.rows(), task.intervals());
        return Err(Error::input(table.origin(), fault, "add a column `time`, or one of dates"));
    }
    reading.roles.remark("each row is an interval, in their order".to_owned());
    Ok((0..table.rows()).map(|row| (row * task.time.steps_per_interval()) as f64).collect())
}

/// Refuses a table that starts late, or that keeps an even pace and stops early, as one that was cut off does.
fn check_coverage(reading: &mut Reading, moments: &[f64], rows: &[usize]) -> Result<()> {
    let Reading { table, task, .. } = *reading;
    let time = |moment: f64| (moment * task.time.step_length()) as f32;
    let first = rows[0];
    if moments[first] > TIME_SLACK {
        let fault =
            format!("the table starts at t = {}, and no row covers the time before", time(moments[first]));
        return Err(Error::input(table.place(first), fault, "add a row for time 0, or move time.start"));
    }
    let last = rows[rows.len() - 1];
    let paces = Vec::from_iter(rows.windows(2).map(|pair| moments[pair[1]] - moments[pair[0]]));
    let slowest = paces.iter().copied().fold(0.0, f64::max);
    // A logger's clock jitters.
    if task.time.steps as f64 - moments[last] <= 1.1 * slowest {
        return Ok(());
    }
    let horizon = task.time.horizon;
    if paces.len() > 1 && paces.iter().all(|&pace| pace >= 0.9 * slowest) || moments[last] < 0.0 {
        let fault = format!("the rows end at t = {}, and the horizon is {horizon}", time(moments[last]));
        let remedy =
            format!("add the missing rows, or repeat the last at t = {horizon} if it holds until then");
        return Err(Error::input(table.place(last), fault, remedy));
    }
    reading.roles.remark(format!("the last row holds from t = {} to the horizon", time(moments[last])));
    Ok(())
}

/// Each row's state, and its intensity if the table gives that.
fn cells(reading: &mut Reading, location: usize, own: Columns) -> Result<(Vec<bool>, Option<Vec<f64>>)> {
    let Reading { table, task, .. } = *reading;
    let actuator = &task.actuators[location];
    let states = |reading: &Reading, column| {
        (0..table.rows()).map(|row| reading.state(row, column)).collect::<Result<Vec<_>>>()
    };
    let stated = own.states.map(|column| states(reading, column)).transpose()?;
    let Some((column, unit)) = own.values else { return Ok((stated.unwrap_or_default(), None)) };
    if reading.spoken_state(0, column).is_some() {
        return Ok((states(reading, column)?, None));
    }
    let values = table.numbers(column)?;
    let looks_like_states = stated.is_none()
        && unit.is_none()
        && values.contains(&1.0)
        && values.iter().all(|&it| it == 0.0 || it == 1.0);
    if looks_like_states && !(actuator.min..=actuator.max).contains(&1.0) {
        return Ok((states(reading, column)?, None));
    }
    if looks_like_states && actuator.max != 1.0 {
        let label = table.label(column);
        reading.roles.remark(format!(
            "1 in column {label} is an intensity; end the heading in ` on` if it is a state"
        ));
    }
    let factor = reading.factor(column, unit, location)?;
    let intensities = Vec::from_iter(values.iter().map(|value| factor * value + 0.0));
    // A meter shows a little while a heater is off.
    let driven = || intensities.iter().map(|it| it.abs() > 0.5 * actuator.least_load()).collect();
    Ok((stated.unwrap_or_else(driven), Some(intensities)))
}
