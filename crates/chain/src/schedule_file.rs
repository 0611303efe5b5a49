//! A user's schedule, in any of three forms:
//!
//! - [`timetable`]: a row for each time and a column for each location, as `export` and loggers write it;
//! - [`events`]: a row for each change of one location;
//! - [`spans`]: a row for each location and span of time, as in `controls.parquet`.

mod cells;
mod events;
mod headings;
mod spans;
mod timetable;
mod tracks;

pub use headings::Headings;
use mipdeco_core::{Controls, Error, Result, Schedule, Task};
use mipdeco_input::{Directions, InputFile, Roles};

use self::cells::{NOISE, Reading, is_binary};
use self::tracks::Given;
use crate::units::Units;

/// A user's schedule, read for one problem.
pub struct ScheduleFile {
    /// How the table was read.
    pub note: Option<String>,
    origin: String,
    given: Given,
}

impl ScheduleFile {
    /// Reads the table in `file`. The problem's `units` are needed unless only on and off matter.
    ///
    /// # Errors
    /// If it names an unknown location, leaves a time out or has one twice, or can be read in two ways.
    pub fn read(file: &InputFile, task: &Task, units: Option<&Units>) -> Result<Self> {
        let table = &file.table()?;
        let directions = Directions::default();
        let roles = Roles::new(table, &directions)?;
        let mut reading = Reading { table, roles, task, headings: Headings::of(task), units };
        let mut given = match table.find("location")? {
            None => timetable::read(&mut reading)?,
            Some(column) => {
                let locations = reading.locations(column)?;
                match events::is_meant(&reading) {
                    true => events::read(&mut reading, &locations)?,
                    false => spans::read(&mut reading, &locations)?,
                }
            }
        };
        if remove_noise(&mut given.controls, task) {
            reading.roles.remark(format!("values within {NOISE:e} of a schedule's count as those"));
        }
        Ok(Self { note: reading.roles.note(), origin: table.origin().to_owned(), given })
    }

    /// For a simulation.
    ///
    /// # Errors
    /// If the table has no intensities, and the problem does not fix them.
    pub fn into_controls(self) -> Result<Controls> {
        if self.given.has_intensities {
            return Ok(self.given.controls);
        }
        let fault = "it says only what is on, and this problem's intensities are not fixed";
        let remedy = "add the intensities, in a column `v` or in each location's own; from Python, give the pair (w, v)";
        Err(Error::input(self.origin, fault, remedy))
    }

    /// For a hot start: binary, and constant within the task's intervals.
    ///
    /// # Errors
    /// If it is not.
    pub fn into_schedule(self, task: &Task) -> Result<Schedule> {
        let controls @ Controls { locations, w, .. } = &self.given.controls;
        let time =
            |interval: usize| (task.time.horizon * interval as f64 / controls.intervals() as f64) as f32;
        if let Some(index) = w.iter().position(|&w| !is_binary(w)) {
            let name = &task.actuators[index % locations].name;
            let from = time(index / locations);
            let fault = format!("w = {} for location {name} from t = {from} is neither 0 nor 1", w[index]);
            let remedy = "start from a schedule that switches where intervals begin, not from a relaxation";
            return Err(Error::input(self.origin, fault, remedy));
        }
        let fine = controls.schedule();
        let ratio = controls.intervals() / task.intervals();
        if let Some(changed) = (0..fine.intervals()).find(|&k| fine.row(k) != fine.row(k - k % ratio)) {
            let fault =
                format!("the schedule changes at t = {}, within an interval of the problem", time(changed));
            let remedy = "start from a schedule on the same or coarser intervals";
            return Err(Error::input(self.origin, fault, remedy));
        }
        let active: Vec<Vec<usize>> =
            (0..task.intervals()).map(|k| fine.active(k * ratio).collect()).collect();
        Ok(Schedule::from_active(*locations, &active))
    }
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
