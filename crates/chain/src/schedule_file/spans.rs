//! A row for each location and span of time, on any grid whose times are among the problem's levels.
//!
//! It needs `t_start` or `interval`. Locations without a row are off. Without `w`, a row means "on" unless its `v` is
//! 0. Without `v`, fixed intensities are filled in.

use std::ops::Range;

use mipdeco_core::{Controls, Error, Result, Task};
use mipdeco_input::Sheet;

use super::cells::{NOISE, Reading, STATES, TIME_SLACK, is_binary};
use super::tracks::{Given, interval_length};

type Values = Option<Vec<f64>>;

pub(super) fn read(reading: &mut Reading, locations: &[usize]) -> Result<Given> {
    let Reading { table, task, .. } = *reading;
    let spans = spans(reading)?;
    let mut w = activities(reading)?;
    let mut v = intensities(reading, locations)?;
    if table.was_array {
        (w, v) = of_arrays(table, task, locations, w, v)?;
    }
    let length = interval_length(task, spans.iter().flat_map(|span| [span.start, span.end]));
    let rows = row_of_each_slot(reading, locations, &spans, length)?;
    let width = task.locations();
    let is_driven = |row: usize| v.as_ref().is_none_or(|v| v[row] != 0.0);
    let activity = |row: usize| w.as_ref().map_or(f64::from(is_driven(row)), |w| w[row]);
    let intensity = |(index, row): (usize, &Option<usize>)| {
        let fixed = task.actuators[index % width].max;
        row.map_or(0.0, |row| v.as_ref().map_or(fixed * activity(row), |v| v[row]))
    };
    let controls = Controls {
        locations: width,
        w: rows.iter().map(|row| row.map_or(0.0, activity)).collect(),
        v: rows.iter().enumerate().map(intensity).collect(),
    };
    if ["t_end", "date_end", "interval"].iter().all(|name| matches!(table.find(name), Ok(None))) {
        if w.is_none() && v.is_none() {
            refuse_unread_zeros(reading)?;
        }
        tell_from_events(reading, &rows, &controls)?;
    }
    Ok(Given { controls, has_intensities: v.is_some() || task.has_only_relays() })
}

/// From the column `w`, or else from one of states. Any other that says "off" must not pass for "on".
fn activities(reading: &mut Reading) -> Result<Values> {
    let table = reading.table;
    if let Some(column) = table.find("w")? {
        return table.numbers(reading.roles.give(column, "the activity")?).map(Some);
    }
    let states = |column| {
        (0..table.rows()).map(|row| reading.state(row, column).map(f64::from)).collect::<Result<_>>()
    };
    if let Some((column, w)) = reading.roles.called(&STATES).and_then(|it| Some((it, states(it).ok()?))) {
        reading.roles.give(column, "the activity")?;
        return Ok(Some(w));
    }
    let says_off =
        |&column: &usize| (0..table.rows()).any(|row| reading.spoken_state(row, column) == Some(false));
    match (0..table.width()).find(says_off).filter(|_| matches!(table.find("v"), Ok(None))) {
        Some(column) => {
            let fault =
                format!("column {} could switch locations off, or mean something else", table.label(column));
            Err(Error::input(
                table.origin(),
                fault,
                "name it `state` and fill it with on and off, or remove it",
            ))
        }
        None => Ok(None),
    }
}

/// In the problem's unit.
fn intensities(reading: &mut Reading, locations: &[usize]) -> Result<Values> {
    let table = reading.table;
    let Some(column) = table.find("v")?.or(reading.roles.called(&["intensity"])) else { return Ok(None) };
    let values = table.numbers(reading.roles.give(column, "the intensity")?)?;
    let converted = |(value, &location): (&f64, &usize)| {
        Ok(reading.factor(column, table.unit(column), location)? * value)
    };
    values.iter().zip(locations).map(converted).collect::<Result<_>>().map(Some)
}

/// For each interval of `length` time steps and each location, the row that covers it.
fn row_of_each_slot(
    Reading { table, task, .. }: &Reading,
    locations: &[usize],
    spans: &[Range<usize>],
    length: usize,
) -> Result<Vec<Option<usize>>> {
    let width = task.locations();
    let mut rows = vec![None; task.time.steps / length * width];
    for (row, (span, &location)) in spans.iter().zip(locations).enumerate() {
        for interval in span.start / length..span.end / length {
            if let Some(earlier) = rows[interval * width + location].replace(row) {
                let name = &task.actuators[location].name;
                let fault = format!("location {name} has this time in {} too", table.place(earlier));
                return Err(Error::input(table.place(row), fault, "keep one row an interval and location"));
            }
        }
    }
    if let Some(interval) = rows.chunks(width).position(|rows| rows.iter().all(Option::is_none)) {
        let from = task.time.level_time(interval * length);
        let fault = format!("no row covers the time from {from}, and the horizon is {}", task.time.horizon);
        return Err(Error::input(table.origin(), fault, "add the missing rows, with w = 0 where all is off"));
    }
    Ok(rows)
}

/// Every row would mean "on", though a column that has no role may say "off".
fn refuse_unread_zeros(Reading { table, roles, .. }: &Reading) -> Result<()> {
    let has_zero =
        |&column: &usize| (0..table.rows()).any(|row| table.number(row, column).is_ok_and(|it| it == 0.0));
    let Some(column) = roles.candidates().into_iter().find(has_zero) else { return Ok(()) };
    let fault = format!("column {} could switch locations off, or mean something else", table.label(column));
    let remedy = "if the rows are events, name it `state` or `intensity`; otherwise remove it, or add a column `t_end`";
    Err(Error::input(table.origin(), fault, remedy))
}

/// Rows without an end could be events too. The two readings part where a location is on, and has no row at the next
/// time. They are spans if events would break the budget, or if their own `t_start` and the lack of any "off" say so.
fn tell_from_events(reading: &mut Reading, rows: &[Option<usize>], controls: &Controls) -> Result<()> {
    let Reading { table, task, .. } = *reading;
    let width = controls.locations;
    let mut as_events = controls.w.clone();
    for slot in (width..rows.len()).filter(|&slot| rows[slot].is_none()) {
        as_events[slot] = as_events[slot - width];
    }
    let Some(slot) = (0..rows.len()).find(|&slot| as_events[slot] != controls.w[slot]) else { return Ok(()) };
    let breaks_budget =
        as_events.chunks(width).any(|w| w.iter().sum::<f64>() > task.budget.most() as f64 + NOISE);
    let switches_off = rows.iter().zip(&controls.w).any(|(row, &w)| row.is_some() && w == 0.0);
    let as_events = "add a column `state` with on or off, in place of `w`";
    if breaks_budget || !switches_off && table.find("t_start")?.is_some() {
        reading.roles.remark(format!(
            "a location is off at each time that has no row for it; for events, {as_events}"
        ));
        return Ok(());
    }
    let name = &task.actuators[slot % width].name;
    let fault = format!("location {name} has no row at the next time, so it could stay on then, or go off");
    let remedy = format!(
        "if the rows are events, {as_events}; if each time lists all that is on, add a column `t_end`"
    );
    Err(Error::input(table.place(rows[slot - width].unwrap_or_default()), fault, remedy))
}

/// `w` and `v` from a program's arrays. A single one, in the column `either`, shows by its values which it is.
fn of_arrays(
    table: &Sheet,
    task: &Task,
    locations: &[usize],
    w: Values,
    v: Values,
) -> Result<(Values, Values)> {
    let width = locations.iter().max().map_or(0, |last| last + 1);
    if width != task.locations() {
        let fault = format!("the array has {width} columns for {} locations", task.locations());
        return Err(Error::input(
            table.origin(),
            fault,
            "give a row for each interval and a column for each location",
        ));
    }
    let Some(column) = table.find("either")? else { return Ok((w, v)) };
    let values = table.numbers(column)?;
    let is_allowed = |(&v, &location): (&f64, &usize)| {
        let actuator = &task.actuators[location];
        v == 0.0 || (v.clamp(actuator.min, actuator.max) - v).abs() <= NOISE * v.abs()
    };
    if values.iter().all(|&value| is_binary(value)) && values.iter().any(|&value| value != 0.0) {
        Ok((Some(values), None))
    } else if values.iter().zip(locations).all(is_allowed)
        || values.iter().any(|it| !(0.0..=1.0).contains(it))
    {
        Ok((None, Some(values)))
    } else {
        let fault = "the array could be relaxed activities, or intensities outside their limits";
        Err(Error::input(table.origin(), fault, "give the pair (w, v), or say which as {\"v\": array}"))
    }
}

/// Each row's time steps.
fn spans(reading: &mut Reading) -> Result<Vec<Range<usize>>> {
    let Reading { table, task, roles, .. } = reading;
    let table = *table;
    let time = task.time;
    let end_column =
        table.find("t_end")?.or(table.find("date_end")?).map(|it| roles.give(it, "the end")).transpose()?;
    let start_column = match (table.find("t_start")?, table.find("interval")?) {
        (Some(column), _) => Some(roles.give(column, "the start")?),
        (None, Some(_)) => None,
        (None, None) => roles.time()?,
    };
    let Some(start_column) = start_column else { return equal_spans(reading) };
    let starts = levels(reading, start_column)?;
    let ends = match end_column {
        Some(column) => levels(reading, column)?,
        None => {
            let mut sorted = starts.clone();
            sorted.sort_unstable();
            let next = |&start| sorted.get(sorted.partition_point(|&other| other <= start)).copied();
            starts.iter().map(|start| next(start).unwrap_or(time.steps)).collect()
        }
    };
    let spans: Vec<_> = starts.into_iter().zip(ends).map(|(start, end)| start..end).collect();
    spans.iter().position(Range::is_empty).map_or(Ok(spans), |row| {
        Err(Error::input(
            table.place(row),
            "the interval does not end after it starts",
            "correct t_start or t_end",
        ))
    })
}

fn levels(Reading { table, roles, task, .. }: &mut Reading, column: usize) -> Result<Vec<usize>> {
    let time = &task.time;
    let level = |(row, moment): (usize, f64)| {
        let exact = moment / time.step_length();
        let label = table.label(column);
        let (fault, remedy) = if !(0.0..=time.steps as f64).contains(&exact.round()) {
            let fault = format!("{label} = {moment} is outside the horizon from 0 to {}", time.horizon);
            (fault, "use a problem with the schedule's horizon")
        } else if (exact - exact.round()).abs() > TIME_SLACK {
            let fault = format!("{label} = {moment} is no multiple of the time step {}", time.step_length());
            (fault, "use a problem whose time.steps is a multiple of the schedule's intervals")
        } else {
            return Ok(exact.round() as usize);
        };
        Err(Error::input(table.place(row), fault, remedy))
    };
    roles.times(column, &task.clock)?.into_iter().enumerate().map(level).collect()
}

/// Without times, the numbered intervals divide the horizon equally.
fn equal_spans(reading: &mut Reading) -> Result<Vec<Range<usize>>> {
    let Reading { table, task, .. } = *reading;
    let time = &task.time;
    let numbers = table
        .numbers(reading.roles.give(table.require("interval")?, "the interval")?)?
        .into_iter()
        .enumerate();
    let intervals = numbers.map(|(row, number)| reading.index(row, "interval", number, time.steps));
    let intervals = intervals.collect::<Result<Vec<_>>>()?;
    let count = intervals.iter().max().map_or(1, |last| last + 1);
    if !time.steps.is_multiple_of(count) {
        let fault = format!("its {count} intervals do not divide the problem's {} time steps", time.steps);
        let remedy = "use a problem whose time.steps is a multiple of the schedule's intervals";
        return Err(Error::input(table.origin(), fault, remedy));
    }
    let length = time.steps / count;
    Ok(intervals.into_iter().map(|interval| interval * length..(interval + 1) * length).collect())
}
