//! The tables of the shared types. Each `*_tables` function has a reader that returns its argument exactly.

mod body;
mod limits;
mod quadratic;
mod system;
mod terms;

pub use body::positions;
use mipdeco_core::{Clock, Controls, Relaxation, Result, Task};
use mipdeco_table::{Columns, Parts, RecordBatch, empty};
pub use quadratic::{quadratic_tables, read_quadratic};
pub use system::{read_system, read_task, system_tables};

use crate::Record;

/// A stage's tables, by name.
pub type Tables<'a> = Vec<(&'static str, Parts<'a>)>;

/// `interval, t_start, t_end, location`, one row an interval and location.
fn slots(task: &Task) -> RecordBatch {
    let boundaries = task.time.boundaries();
    let locations = task.locations();
    let intervals = || (0..task.size()).map(|index| index / locations);
    empty()
        .with_indices("interval", intervals())
        .with("t_start", intervals().map(|k| boundaries[k]))
        .with("t_end", intervals().map(|k| boundaries[k + 1]))
        .with_indices("location", (0..task.size()).map(|index| index % locations))
}

/// A column that must have `length` entries.
fn vector(table: &RecordBatch, column: &str, length: usize) -> Option<Vec<f64>> {
    table.floats(column).filter(|values| values.len() == length).map(<[f64]>::to_vec)
}

/// `interval, t_start, t_end, location, w, v`, with dates if the problem has a start.
pub fn controls_table(task: &Task, controls: &Controls) -> RecordBatch {
    let table = slots(task).with("w", controls.w.clone()).with("v", controls.v.clone());
    dated(dated(table, &task.clock, "t_start", "date_start"), &task.clock, "t_end", "date_end")
}

/// Adds the dates of a column of times, if the clock has a start.
pub fn dated(table: RecordBatch, clock: &Clock, times: &str, name: &str) -> RecordBatch {
    let (Some(start), Some(times)) = (clock.start, table.floats(times)) else { return table };
    let dates = times.iter().filter_map(|&time| clock.date(time)).map(|date| date.microseconds).collect();
    table.with_dates(name, dates, start.zone.is_some())
}

/// [`controls_table`] as a stage's table `controls`.
pub fn controls_tables(task: &Task, controls: &Controls) -> Tables<'static> {
    vec![("controls", controls_table(task, controls).into())]
}

/// A stage's table `controls`.
///
/// # Errors
///
/// As [`Record::read`], also if it is not of the task's size.
pub fn read_controls(record: &Record, task: &Task) -> Result<Controls> {
    record.read("controls", |table| {
        let w = vector(table, "w", task.size())?;
        let v = vector(table, "v", task.size())?;
        Some(Controls { locations: task.locations(), w, v })
    })
}

/// The stage's summary must hold the relaxation's `objective`, `lower_bound`, `iterations` and `converged`.
pub fn relaxation_tables(task: &Task, relaxation: &Relaxation) -> Tables<'static> {
    let budget = (0..task.size()).map(|index| relaxation.budget_multipliers[index / task.locations()]);
    let multipliers = slots(task)
        .with("gradient", relaxation.gradient.clone())
        .with("reduced_cost", relaxation.reduced_costs.clone())
        .with("budget_multiplier", budget);
    let mut tables = controls_tables(task, &relaxation.controls);
    tables.push(("multipliers", multipliers.into()));
    tables
}

/// The result of `relax`, from its summary, its controls and its multipliers.
///
/// # Errors
///
/// As [`Record::read`], also if a table is not of the task's size.
pub fn read_relaxation(record: &Record, task: &Task) -> Result<Relaxation> {
    #[derive(serde::Deserialize)]
    struct Scalars {
        objective: f64,
        lower_bound: Option<f64>,
        iterations: usize,
        converged: bool,
    }
    let Scalars { objective, lower_bound, iterations, converged } = record.summary()?;
    let controls = read_controls(record, task)?;
    record.read("multipliers", |table| {
        let column = |name| vector(table, name, task.size());
        Some(Relaxation {
            controls,
            objective,
            lower_bound: lower_bound.unwrap_or(f64::NEG_INFINITY),
            gradient: column("gradient")?,
            budget_multipliers: column("budget_multiplier")?.into_iter().step_by(task.locations()).collect(),
            reduced_costs: column("reduced_cost")?,
            iterations,
            converged,
        })
    })
}
