//! A user's schedule: a table like `controls.parquet`, on any grid whose times are among the problem's levels.
//!
//! It needs `location`, and `t_start` or `interval`. Locations without a row are off. Without `w`, a row means
//! "on" unless its `v` is 0. Without `v`, fixed intensities are filled in.

use std::ops::Range;

use mipdeco_core::{Controls, Error, Result, Schedule, Task};
use mipdeco_input::{Directions, InputFile, Roles, Sheet, excerpt};

/// The share of a time step by which a time may miss a level, as it does when it is printed with few digits.
const TIME_SLACK: f64 = 0.01;

/// What a solver may leave in `w`, and in `v` relative to the intensities in use.
const NOISE: f64 = 1e-5;

/// A user's schedule, read for one problem.
pub struct ScheduleFile {
    /// How the table was read.
    pub note: Option<String>,
    origin: String,
    /// On the task's intervals, or on finer ones where the file needs them.
    controls: Controls,
    has_intensities: bool,
}

impl ScheduleFile {
    /// Reads the table in `file`.
    ///
    /// # Errors
    /// If it names an unknown location, leaves a time out, has one twice, or switches between time levels.
    pub fn read(file: &InputFile, task: &Task) -> Result<Self> {
        let table = file.table()?;
        let directions = Directions::default();
        let mut roles = Roles::new(&table, &directions)?;
        let (locations, spans) = (locations(&table, &mut roles, task)?, spans(&table, &mut roles, task)?);
        let mut optional =
            |name, role| table.find(name)?.map(|column| table.numbers(roles.give(column, role)?)).transpose();
        let (mut w, mut v) = (optional("w", "the activity")?, optional("v", "the intensity")?);
        if table.was_array {
            (w, v) = of_arrays(&table, task, &locations, w, v)?;
        }
        let ends = spans.iter().flat_map(|span| [span.start, span.end]);
        let length = ends.fold(task.time.steps_per_interval(), greatest_common_divisor);
        let (width, intervals) = (task.locations(), task.time.steps / length);
        let mut rows = vec![None; intervals * width];
        for (row, (span, location)) in spans.iter().zip(locations).enumerate() {
            for interval in span.start / length..span.end / length {
                if let Some(earlier) = rows[interval * width + location].replace(row) {
                    let fault =
                        format!("location {} has this time in {} too", location + 1, table.place(earlier));
                    return Err(Error::input(
                        table.place(row),
                        fault,
                        "keep one row an interval and location",
                    ));
                }
            }
        }
        if let Some(interval) = rows.chunks(width).position(|rows| rows.iter().all(Option::is_none)) {
            let (from, horizon) = (task.time.level_time(interval * length), task.time.horizon);
            let fault = format!("no row covers the time from {from}, and the horizon is {horizon}");
            return Err(Error::input(
                table.origin(),
                fault,
                "add the missing rows, with w = 0 where all is off",
            ));
        }
        let is_driven = |row: usize| v.as_ref().is_none_or(|v| v[row] != 0.0);
        let activity = |row: usize| w.as_ref().map_or(f64::from(u8::from(is_driven(row))), |w| w[row]);
        let intensity = |(index, row): (usize, &Option<usize>)| {
            let fixed = task.actuators[index % width].max;
            row.map_or(0.0, |row| v.as_ref().map_or(fixed * activity(row), |v| v[row]))
        };
        let mut controls = Controls {
            locations: width,
            w: rows.iter().map(|row| row.map_or(0.0, activity)).collect(),
            v: rows.iter().enumerate().map(intensity).collect(),
        };
        if remove_noise(&mut controls, task) {
            roles.remark(format!("values within {NOISE:e} of a schedule's count as those"));
        }
        Ok(Self {
            note: roles.note(),
            origin: table.origin().to_owned(),
            controls,
            has_intensities: v.is_some() || task.has_only_relays(),
        })
    }

    /// For a simulation.
    ///
    /// # Errors
    /// If the table has no intensities, and the problem does not fix them.
    pub fn into_controls(self) -> Result<Controls> {
        let fault = "there is no column `v`, and this problem's intensities are not fixed";
        let missing = || {
            Error::input(
                self.origin,
                fault,
                "add the intensities in a column `v`; from Python, give the pair (w, v)",
            )
        };
        self.has_intensities.then_some(self.controls).ok_or_else(missing)
    }

    /// For a hot start: binary, and constant within the task's intervals.
    ///
    /// # Errors
    /// If it is not.
    pub fn into_schedule(self, task: &Task) -> Result<Schedule> {
        let Controls { locations, w, .. } = &self.controls;
        if let Some(index) = w.iter().position(|&w| !is_binary(w)) {
            let fault = format!("w = {} for location {} is neither 0 nor 1", w[index], index % locations + 1);
            return Err(Error::input(self.origin, fault, "start from a schedule, not from a relaxation"));
        }
        let (fine, ratio) = (self.controls.schedule(), self.controls.intervals() / task.intervals());
        if let Some(changed) = (0..fine.intervals()).find(|&k| fine.row(k) != fine.row(k - k % ratio)) {
            let fault = format!("the schedule changes within the problem's interval {}", changed / ratio + 1);
            return Err(Error::input(
                self.origin,
                fault,
                "start from a schedule on the same or coarser intervals",
            ));
        }
        let active: Vec<Vec<usize>> =
            (0..task.intervals()).map(|k| fine.active(k * ratio).collect()).collect();
        Ok(Schedule::from_active(*locations, &active))
    }
}

fn is_binary(w: f64) -> bool {
    w.abs().min((w - 1.0).abs()) <= NOISE * (1.0 + 1e-9)
}

/// Makes a solver's nearly binary `w` binary, and moves its `v` into the limits as far as that asks. Returns whether
/// anything changed. A relaxation stays as it is.
fn remove_noise(controls: &mut Controls, task: &Task) -> bool {
    let before = controls.w.clone();
    let strongest_used = controls.strongest();
    if before.iter().all(|&w| is_binary(w)) {
        let slots = controls.w.iter_mut().zip(&mut controls.v).zip(task.actuators.iter().cycle());
        for ((w, v), actuator) in slots.filter(|((w, _), _)| **w != 0.0 && **w != 1.0) {
            *w = f64::from(*w > 0.5);
            let nearest = v.clamp(actuator.min * *w, actuator.max * *w) + 0.0;
            if (nearest - *v).abs() <= 1.001 * NOISE * actuator.strongest().min(strongest_used) {
                *v = nearest;
            }
        }
    }
    controls.w != before
}

type Values = Option<Vec<f64>>;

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

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// A number that counts from 1 to at most `most`, as an index.
fn index(table: &Sheet, row: usize, name: &str, number: f64, most: usize) -> Result<usize> {
    if number.fract() == 0.0 && (1.0..=most as f64).contains(&number) {
        return Ok(number as usize - 1);
    }
    let remedy = format!("give a whole number from 1 to {most}");
    Err(Error::input(table.place(row), format!("there is no {name} {number}"), remedy))
}

/// Each row's location, given by its number or its name.
fn locations(table: &Sheet, roles: &mut Roles, task: &Task) -> Result<Vec<usize>> {
    let column = roles.give(table.require("location")?, "the location")?;
    if table.has_numbers(column) {
        let numbers = table.numbers(column)?.into_iter().enumerate();
        return numbers
            .map(|(row, number)| index(table, row, "location", number, task.locations()))
            .collect();
    }
    let named = |row| {
        let name = table.word(row, column).ok_or_else(|| table.missing(row, column))?;
        task.actuators.iter().position(|actuator| actuator.name == name).ok_or_else(|| {
            let fault = format!("there is no location `{}`", excerpt(name));
            Error::input(table.place(row), fault, "give an actuator's name from the problem, or its number")
        })
    };
    (0..table.rows()).map(named).collect()
}

/// Each row's time steps.
fn spans(table: &Sheet, roles: &mut Roles, task: &Task) -> Result<Vec<Range<usize>>> {
    let time = &task.time;
    let end_column =
        table.find("t_end")?.or(table.find("date_end")?).map(|it| roles.give(it, "the end")).transpose()?;
    let start_column = match (table.find("t_start")?, table.find("interval")?) {
        (Some(column), _) => Some(roles.give(column, "the start")?),
        (None, Some(_)) => None,
        (None, None) => roles.time()?,
    };
    let Some(start_column) = start_column else { return equal_spans(table, roles, task) };
    let starts = levels(table, roles, start_column, task)?;
    let ends = match end_column {
        Some(column) => levels(table, roles, column, task)?,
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

fn levels(table: &Sheet, roles: &mut Roles, column: usize, task: &Task) -> Result<Vec<usize>> {
    let time = &task.time;
    let level = |(row, moment): (usize, f64)| {
        let (exact, label) = (moment / time.step_length(), table.label(column));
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
fn equal_spans(table: &Sheet, roles: &mut Roles, task: &Task) -> Result<Vec<Range<usize>>> {
    let time = &task.time;
    let numbers =
        table.numbers(roles.give(table.require("interval")?, "the interval")?)?.into_iter().enumerate();
    let intervals = numbers.map(|(row, number)| index(table, row, "interval", number, time.steps));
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
