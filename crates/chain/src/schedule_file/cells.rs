//! What the forms of a schedule share: their cells as locations, times, states and intensities.

use mipdeco_core::{Error, Result, Task};
use mipdeco_input::{Directions, Roles, Sheet, excerpt};

use super::headings::Headings;
use crate::units::Units;

/// The share of a time step by which a time may miss a level, as it does when it is printed with few digits.
pub(super) const TIME_SLACK: f64 = 0.01;

/// What a solver may leave in `w`, and in `v` relative to the intensities in use.
pub(super) const NOISE: f64 = 1e-5;

/// The names of a column that says on or off.
pub(super) const STATES: [&str; 6] = ["state", "on", "event", "action", "switch", "status"];

/// What loggers write as the unit of a state.
pub(super) const NO_UNIT: [&str; 5] = ["", "-", "1", "0/1", "on/off"];

pub(super) fn is_binary(w: f64) -> bool {
    w.abs().min((w - 1.0).abs()) <= NOISE * (1.0 + 1e-9)
}

/// The watts in a unit of power.
pub(super) fn watts_in(unit: &str) -> Option<f64> {
    match unit {
        "W" | "w" => Some(1.0),
        "kW" | "kw" | "KW" => Some(1e3),
        "MW" => Some(1e6),
        _ => None,
    }
}

/// Puts each moment on the level that it nearly meets. Those of a fast logger must stay apart, and so come nearer.
fn on_levels(moments: Vec<f64>) -> Vec<f64> {
    let mut sorted = moments.clone();
    sorted.sort_by(f64::total_cmp);
    let gaps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-6);
    let slack = gaps.fold(TIME_SLACK, |slack, gap| slack.min(0.1 * gap));
    moments.into_iter().map(|it| if (it - it.round()).abs() <= slack { it.round() } else { it }).collect()
}

/// A table while it is read as a schedule.
pub(super) struct Reading<'a> {
    pub table: &'a Sheet,
    pub roles: Roles<'a>,
    pub task: &'a Task,
    pub headings: Headings,
    /// Absent if the intensities will not be used.
    pub units: Option<&'a Units>,
}

impl Reading<'_> {
    /// A number that counts from 1 to at most `most`, as an index.
    pub fn index(&self, row: usize, name: &str, number: f64, most: usize) -> Result<usize> {
        if number.fract() == 0.0 && (1.0..=most as f64).contains(&number) {
            return Ok(number as usize - 1);
        }
        let remedy = format!("give a whole number from 1 to {most}");
        Err(Error::input(self.table.place(row), format!("there is no {name} {number}"), remedy))
    }

    /// Each row's location, given by its number or its name.
    pub fn locations(&mut self, column: usize) -> Result<Vec<usize>> {
        self.roles.give(column, "the location")?;
        let location = |row| match self.table.word(row, column) {
            None => self.index(row, "location", self.table.number(row, column)?, self.task.locations()),
            Some(name) => self.headings.find(self.task, name).ok_or_else(|| {
                let fault = format!("there is no location `{}`", excerpt(name));
                let remedy = "give an actuator's name from the problem, or its number";
                Error::input(self.table.place(row), fault, remedy)
            }),
        };
        (0..self.table.rows()).map(location).collect()
    }

    /// Each row's time, counted in time steps.
    pub fn moments(&mut self) -> Result<Option<Vec<f64>>> {
        let Some(column) = self.roles.time()? else { return Ok(None) };
        let times = self.roles.times(column, &self.task.clock)?;
        if !self.table.is_temporal(column) {
            self.compare_with_dates(&times)?;
        }
        Ok(Some(on_levels(times.iter().map(|time| time / self.task.time.step_length()).collect())))
    }

    /// An export has both times and dates. Whoever edits one of them must not be overruled by the other in silence.
    fn compare_with_dates(&mut self, times: &[f64]) -> Result<()> {
        let Some(column) = self.roles.called(&["date"]).filter(|&it| self.table.is_temporal(it)) else {
            return Ok(());
        };
        let directions = Directions::default();
        // Dates that cannot be placed are listed as not used.
        let Ok(dated) = Roles::new(self.table, &directions)?.times(column, &self.task.clock) else {
            return Ok(());
        };
        let shift = |row: usize| dated[row] - times[row];
        // A spreadsheet may save its dates without their seconds.
        let slack = (TIME_SLACK * self.task.time.step_length()).max(60.0 / self.task.clock.unit_in_seconds());
        if let Some(row) = (0..times.len()).find(|&row| (shift(row) - shift(0)).abs() >= slack) {
            let fault = "the time and the date have moved apart since the first row";
            return Err(Error::input(
                self.table.place(row),
                fault,
                "correct one of them, or remove its column",
            ));
        }
        self.roles.give(column, "a check of the time")?;
        if shift(0).abs() >= slack {
            self.roles.remark(
                "the dates count from another start than the problem's, so the times hold".to_owned(),
            );
        }
        Ok(())
    }

    /// A cell's word for on or off, if it holds no number.
    pub fn spoken_state(&self, row: usize, column: usize) -> Option<bool> {
        match &*self.table.word(row, column)?.trim().to_lowercase() {
            "on" | "true" => Some(true),
            "off" | "false" => Some(false),
            _ => None,
        }
    }

    /// A cell that says on or off, in a word or as 1 or 0.
    pub fn state(&self, row: usize, column: usize) -> Result<bool> {
        let number = self.table.optional_number(row, column).ok().flatten().filter(|&it| is_binary(it));
        self.spoken_state(row, column).or(number.map(|it| it > 0.5)).ok_or_else(|| {
            let text = excerpt(&self.table.spelled(row, column));
            let fault = format!("`{text}` in column {} is neither on nor off", self.table.label(column));
            Error::input(self.table.place(row), fault, "write on or off, or 1 or 0")
        })
    }

    /// The intensity for a value of 1 in a column that has this `unit`.
    pub fn factor(&mut self, column: usize, unit: Option<&str>, location: usize) -> Result<f64> {
        let actuator = &self.task.actuators[location];
        if unit == Some("%") {
            let full = if actuator.max <= 0.0 { actuator.min } else { actuator.max };
            return Ok(full / 100.0);
        }
        let unit = unit.filter(|unit| !NO_UNIT.contains(unit));
        let Some((unit, units)) = unit.zip(self.units) else { return Ok(1.0) };
        let label = self.table.label(column);
        let Some(watts) = watts_in(unit) else {
            let Some(own) = units.intensity.as_deref().filter(|&own| own != unit) else {
                self.roles.remark(format!(
                    "`{}` is taken for the unit of the problem's intensities",
                    excerpt(unit)
                ));
                return Ok(1.0);
            };
            let fault = format!("the unit of column {label} cannot be converted to {own}");
            return Err(Error::input(self.table.origin(), fault, "give the intensities in W, kW, MW or %"));
        };
        match units.intensity.as_deref().and_then(watts_in) {
            Some(own) if own != watts => {
                self.roles.remark(format!(
                    "powers are converted to {}",
                    units.intensity.as_deref().unwrap_or_default()
                ));
                Ok(watts / own)
            }
            Some(_) => Ok(1.0),
            None if self.task.power(location) == 1.0 => {
                let remark =
                    "the header's unit is taken for the problem's; set actuators.power_unit if they differ";
                self.roles.remark(remark.to_owned());
                Ok(1.0)
            }
            None => Err(Error::input(
                self.table.origin(),
                format!("column {label} could hold the location's intensity, or the power that it draws"),
                "give the intensity as the problem counts it, without a unit in the heading",
            )),
        }
    }
}
