//! A row for each change: a time, a location, and its new `state` or `intensity` or both. All others stay as they are.

use mipdeco_core::{Error, Result};

use super::cells::{Reading, STATES};
use super::tracks::{self, Change, Given, in_time_order};

/// Whether a table with a column `location` has the columns of events, and none that only spans have.
pub(super) fn is_meant(Reading { roles, .. }: &Reading) -> bool {
    let has_spans = roles.called(&["t_end", "date_end", "interval", "w"]).is_some();
    let has_only_intensity = roles.called(&["intensity"]).is_some() && roles.called(&["v"]).is_none();
    !has_spans && (roles.called(&STATES).is_some() || has_only_intensity)
}

pub(super) fn read(reading: &mut Reading, locations: &[usize]) -> Result<Given> {
    let Reading { table, task, .. } = *reading;
    let mut optional =
        |names: &[&str], role| reading.roles.called(names).map(|it| reading.roles.give(it, role)).transpose();
    let states = optional(&STATES, "the state from then on")?;
    let intensities = optional(&["intensity", "v"], "the intensity")?;
    let moments = reading.moments()?.ok_or_else(|| {
        Error::input(table.origin(), "the events have no times", "add a column `time`, or one of dates")
    })?;
    let mut tracks = vec![Vec::<Change>::new(); task.locations()];
    let mut has_intensities = true;
    for row in in_time_order(&moments) {
        let location = locations[row];
        let actuator = &task.actuators[location];
        let is_on = match (states, intensities) {
            (None, Some(column)) => table.number(row, column)? != 0.0,
            (states, _) => reading.state(row, states.unwrap_or_default())?,
        };
        let mut written = None;
        if let Some(column) = intensities.filter(|_| is_on) {
            let factor = reading.factor(column, table.unit(column), location)?;
            written = table.optional_number(row, column)?.map(|value| factor * value);
        }
        let is_overruled = |column| !is_on && table.number(row, column).is_ok_and(|value| value != 0.0);
        if intensities.is_some_and(is_overruled) {
            reading.roles.remark("an intensity beside the state `off` does not count".to_owned());
        }
        has_intensities &= !is_on || written.is_some() || actuator.is_fixed();
        let intensity = if is_on { written.unwrap_or(actuator.max) } else { 0.0 };
        let change = Change { moment: moments[row], is_on, intensity };
        if tracks[location].last().is_some_and(|last| last.moment == change.moment && *last != change) {
            let fault = format!("location {} has another event at this time", actuator.name);
            return Err(Error::input(table.place(row), fault, "keep one of them"));
        }
        tracks[location].push(change);
    }
    for (location, (track, actuator)) in tracks.iter_mut().zip(&task.actuators).enumerate() {
        if track.first().is_some_and(|first| first.moment <= 0.0) {
            continue;
        }
        reading
            .roles
            .remark("until its first event, a location is off unless it is `initially_on`".to_owned());
        if task.rules.was_on(location) {
            let known = task.rules.past_of(location).intensity;
            has_intensities &= known.is_some() || actuator.is_fixed();
            track.insert(0, Change { moment: 0.0, is_on: true, intensity: known.unwrap_or(actuator.max) });
        }
    }
    Ok(Given { controls: tracks::controls(reading, tracks), has_intensities })
}
