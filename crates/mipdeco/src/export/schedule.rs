//! A schedule as a table for people and plants. `evaluate --controls` and `--start` read it back.

use std::path::Path;

use mipdeco_chain::{Evaluated, Headings, Solved, Units, Verdict};
use mipdeco_core::{Controls, Error, Result, Stage, Task};
use mipdeco_export::sheet::{Cells, Sheet};
use mipdeco_store::{tables, write_atomically};
use mipdeco_table::RecordBatch;

use super::exported::Exported;
use crate::contents::Contents;

/// What a row of an exported schedule stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScheduleRows {
    /// An interval: its time, any date, and each location's intensity in a column of its name.
    Intervals,
    /// A change: its time, any date, the location, and its new state and intensity. Time 0 has every location.
    Events,
}

/// Writes a run folder's schedule to a `.csv` or `.xlsx` file: that of the search, of rounding or of a closed loop.
///
/// # Errors
///
/// [`Error::Input`] for another extension, and if the folder has no current schedule. [`Error::Io`] if the file
/// cannot be written.
pub fn export_schedule(folder: &Path, file: &Path, rows: ScheduleRows) -> Result<Exported> {
    let has_extension = |wanted: &str| file.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    if !has_extension("csv") && !has_extension("xlsx") {
        let place = file.display().to_string();
        return Err(Error::input(
            place,
            "the name gives no format for a schedule",
            "end it in .csv or .xlsx",
        ));
    }
    let contents = Contents::new(folder);
    let stage = source(&contents)?;
    let sheet = of_stage(&contents, stage, rows)?;
    let name = if rows == ScheduleRows::Events { "events" } else { "schedule" };
    write_atomically(file, |sink| match has_extension("csv") {
        true => sheet.write_csv(sink),
        false => sheet.write_workbook(name, sink),
    })?;
    Ok(Exported { rows: sheet.rows(), notes: notes(&contents, stage)?, ..Exported::to(file) })
}

/// The table of [`export_schedule`] for one stage of a run folder.
///
/// # Errors
///
/// [`Error::Input`] if the stage is missing or stale, or has no schedule.
pub fn stored_schedule(folder: &Path, stage: Stage, rows: ScheduleRows) -> Result<RecordBatch> {
    of_stage(&Contents::new(folder), stage, rows).map(|sheet| sheet.to_batch())
}

/// The same for a solve in memory, if it has a schedule.
pub fn solved_schedule(solved: &Solved, rows: ScheduleRows) -> Option<RecordBatch> {
    let controls = &solved.searched.as_ref().unwrap_or(&solved.rounded).solution()?.controls;
    Some(sheet(&solved.system.system.task, &solved.summary.units, controls, rows).to_batch())
}

/// The stage with the folder's verdict, or the simulation of a schedule from elsewhere if there is nothing else.
fn source(contents: &Contents) -> Result<Stage> {
    let is_unsolved =
        contents.folder.find(Stage::Round)?.is_none() && contents.folder.find(Stage::Search)?.is_none();
    if contents.is_closed_loop() || is_unsolved && contents.optional(Stage::Evaluate)?.is_some() {
        return Ok(Stage::Evaluate);
    }
    contents.source()
}

fn notes(contents: &Contents, stage: Stage) -> Result<Vec<String>> {
    let note = match contents.reported::<Evaluated>(Stage::Evaluate)? {
        Some(simulated) if stage == Stage::Evaluate && !simulated.feasible => {
            "this schedule breaks a rule or a limit; `report` says which".to_owned()
        }
        Some(Evaluated { source, .. }) if stage != Stage::Evaluate && source != stage.name() => {
            format!("this is the schedule of {stage}, and not that of {source}, which was simulated last")
        }
        _ => return Ok(Vec::new()),
    };
    Ok(vec![note])
}

fn of_stage(contents: &Contents, stage: Stage, rows: ScheduleRows) -> Result<Sheet> {
    let record = contents.record(stage)?;
    if !record.has("controls") {
        let fault =
            format!("there is no schedule: the status is {}", record.summary::<Verdict>()?.status.name());
        let remedy = "loosen the rules or limits, or give the search more time";
        return Err(Error::input(contents.folder.path().display().to_string(), fault, remedy));
    }
    let task = tables::read_task(contents.record(Stage::Discretize)?)?;
    Ok(sheet(&task, &contents.stated_units()?, &contents.controls(stage, &task)?, rows))
}

fn sheet(task: &Task, units: &Units, controls: &Controls, rows: ScheduleRows) -> Sheet {
    match rows {
        ScheduleRows::Intervals => timetable(task, units, controls),
        ScheduleRows::Events => events(task, units, controls),
    }
}

fn timetable(task: &Task, units: &Units, controls: &Controls) -> Sheet {
    let Headings { intensities, states } = Headings::of(task);
    let own = |values: &[f64], location: usize| {
        Vec::from_iter(values[location..].iter().step_by(controls.locations).map(|value| value + 0.0))
    };
    let mut columns = when(task, controls, &Vec::from_iter(0..controls.intervals()));
    for (location, heading) in intensities.into_iter().enumerate() {
        columns.push((heading, Cells::Numbers(own(&controls.v, location), units.intensity.clone())));
    }
    for (location, heading) in states.into_iter().enumerate() {
        let flags = own(&controls.w, location).into_iter().map(f64::round);
        columns.extend(heading.map(|heading| (heading, Cells::Numbers(flags.collect(), None))));
    }
    Sheet(columns)
}

fn events(task: &Task, units: &Units, controls: &Controls) -> Sheet {
    let Controls { locations, w, v } = controls;
    let Headings { intensities: names, states } = Headings::of(task);
    let is_on = |slot: usize| v[slot] != 0.0 || states[slot % locations].is_some() && w[slot] > 0.5;
    let is_change = |&slot: &usize| {
        slot.checked_sub(*locations).is_none_or(|before| (is_on(before), v[before]) != (is_on(slot), v[slot]))
    };
    let rises = |slot: usize| {
        is_on(slot) && slot.checked_sub(*locations).is_none_or(|before| v[slot].abs() >= v[before].abs())
    };
    let mut slots = Vec::from_iter((0..v.len()).filter(is_change));
    // Whoever works down the list lowers first, and so never draws more than the schedule does.
    slots.sort_by_key(|&slot| (slot / locations, rises(slot)));
    let texts = |text: &dyn Fn(usize) -> String| Cells::Texts(slots.iter().map(|&slot| text(slot)).collect());
    let mut columns = when(task, controls, &Vec::from_iter(slots.iter().map(|slot| slot / locations)));
    columns.extend([
        ("location".to_owned(), texts(&|slot| names[slot % locations].clone())),
        ("state".to_owned(), texts(&|slot| if is_on(slot) { "on" } else { "off" }.to_owned())),
        (
            with_unit("intensity", units.intensity.as_deref()),
            Cells::Numbers(slots.iter().map(|&slot| v[slot] + 0.0).collect(), None),
        ),
    ]);
    Sheet(columns)
}

/// The columns `time` and any `date`, for the starts of these intervals.
fn when(Task { time, clock, .. }: &Task, controls: &Controls, intervals: &[usize]) -> Vec<(String, Cells)> {
    let start = |&interval: &usize| time.horizon * interval as f64 / controls.intervals() as f64;
    // So that 0.3 does not become 0.30000000000000004.
    let tidy = |time: f64| format!("{time:.12e}").parse().unwrap_or(time);
    let names = [(1e-3, "ms"), (1.0, "s"), (60.0, "min"), (3600.0, "h"), (86_400.0, "d")];
    let seconds = clock.unit_in_seconds();
    let unit =
        names.iter().find(|unit| unit.0 == seconds).map_or(format!("{seconds} s"), |unit| unit.1.to_owned());
    let heading = with_unit("time", (clock.unit.is_some() || clock.start.is_some()).then_some(&unit));
    let mut columns = vec![(heading, Cells::Numbers(intervals.iter().map(start).map(tidy).collect(), None))];
    let dates = intervals.iter().map(|interval| clock.date(start(interval))).collect::<Option<_>>();
    columns.extend(dates.map(|dates| ("date".to_owned(), Cells::Dates(dates))));
    columns
}

fn with_unit(quantity: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| quantity.to_owned(), |unit| format!("{quantity} [{unit}]"))
}
