//! A user's schedule: a table like `controls.parquet`, on any grid whose times are among the problem's levels.
//!
//! It needs `location`, and `t_start` or `interval`. Locations without a row are off. Without `w`, a row means
//! "on" unless its `v` is 0. Without `v`, fixed intensities are filled in.

use std::ops::Range;

use mipdeco_core::{Controls, Error, Result, Schedule, Task, TimeGrid};
use mipdeco_input::{InputFile, Sheet, excerpt};

/// The share of a time step by which a time may miss a level, as it does when it is printed with few digits.
const TIME_SLACK: f64 = 0.01;

pub struct ScheduleFile {
    origin: String,
    /// On the task's intervals, or on finer ones where the file needs them.
    controls: Controls,
    has_intensities: bool,
}

impl ScheduleFile {
    pub fn read(file: &InputFile, task: &Task) -> Result<Self> {
        let table = file.table()?;
        let (locations, spans) = (locations(&table, task)?, spans(&table, &task.time)?);
        let optional = |name| table.find(name)?.map(|column| table.numbers(column)).transpose();
        let (w, v) = (optional("w")?, optional("v")?);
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
        let controls = Controls {
            locations: width,
            w: rows.iter().map(|row| row.map_or(0.0, activity)).collect(),
            v: rows.iter().enumerate().map(intensity).collect(),
        };
        Ok(Self {
            origin: table.origin().to_owned(),
            controls,
            has_intensities: v.is_some() || task.is_placement(),
        })
    }

    /// For a simulation.
    pub fn into_controls(self) -> Result<Controls> {
        let fault = "there is no column `v`, and this problem's intensities are not fixed";
        let missing = || Error::input(self.origin, fault, "add the intensities in a column `v`");
        self.has_intensities.then_some(self.controls).ok_or_else(missing)
    }

    /// For a hot start: binary, and constant within the task's intervals.
    pub fn into_schedule(self, task: &Task) -> Result<Schedule> {
        let Controls { locations, w, .. } = &self.controls;
        if let Some(index) = w.iter().position(|w| w.abs().min((w - 1.0).abs()) > 1e-6) {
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
fn locations(table: &Sheet, task: &Task) -> Result<Vec<usize>> {
    let column = table.require("location")?;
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
fn spans(table: &Sheet, time: &TimeGrid) -> Result<Vec<Range<usize>>> {
    let Some(start_column) = table.find("t_start")? else { return equal_spans(table, time) };
    let starts = levels(table, start_column, time)?;
    let ends = match table.find("t_end")? {
        Some(column) => levels(table, column, time)?,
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

fn levels(table: &Sheet, column: usize, time: &TimeGrid) -> Result<Vec<usize>> {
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
    table.numbers(column)?.into_iter().enumerate().map(level).collect()
}

/// Without times, the numbered intervals divide the horizon equally.
fn equal_spans(table: &Sheet, time: &TimeGrid) -> Result<Vec<Range<usize>>> {
    let numbers = table.numbers(table.require("interval")?)?.into_iter().enumerate();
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
