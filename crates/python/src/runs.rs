//! Stages on run folders, and their tables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use mipdeco::{Error, Formulation, InputFile, Monitor, ScheduleRows, Settings, Stage};
use mipdeco_store::Folder;
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::call::{interruptible, keywords, raise, streams};

pub fn with_start(mut settings: Settings, start: Option<Vec<u8>>) -> Settings {
    if let Some(stream) = start {
        settings.start = Some("start".into());
        settings.start_file = Some(InputFile::stream("start", stream));
    }
    settings
}

pub fn stage_named(name: &str) -> mipdeco::Result<Stage> {
    Stage::ALL.iter().copied().find(|stage| stage.name() == name).ok_or_else(|| {
        let names = Vec::from_iter(Stage::ALL.iter().map(|stage| stage.name())).join(", ");
        Error::input(name, "there is no such stage", format!("name one of {names}"))
    })
}

/// Refuses a setting that the stage would not read.
pub fn settings_of(stage: Stage, text: &str) -> mipdeco::Result<Settings> {
    let (given, keys): (Map<String, Value>, _) = (keywords(text)?, Settings::keys(stage));
    match given.keys().find(|key| !keys.contains(&key.as_str())) {
        Some(key) => Err(Error::input(
            key,
            format!("`{stage}` has no such setting"),
            format!("it takes {}", keys.join(", ")),
        )),
        None => keywords(text),
    }
}

/// A stage after `discretize`. `outside` is the coarse run of `round`, or the schedule of `evaluate`.
/// `table` is a schedule as an Arrow stream, to evaluate or to start from.
#[pyfunction]
pub fn stage(
    py: Python,
    name: &str,
    folder: PathBuf,
    outside: Option<PathBuf>,
    settings: &str,
    table: Option<Vec<u8>>,
) -> PyResult<String> {
    fn value(summary: mipdeco::Result<impl Serialize>) -> mipdeco::Result<Value> {
        summary.map(|summary| json!(summary))
    }
    interruptible(py, |monitor: &Monitor| {
        let stage = stage_named(name)?;
        let folder = &folder;
        let settings = &settings_of(stage, settings)?;
        match (stage, outside, table) {
            (Stage::Presolve, ..) => value(mipdeco::presolve(folder, settings, monitor)),
            (Stage::Relax, ..) => value(mipdeco::relax(folder, settings, monitor)),
            (Stage::Round, None, _) => value(mipdeco::round(folder, settings, monitor)),
            (Stage::Round, Some(from), _) => value(mipdeco::round_from(folder, &from, settings, monitor)),
            (Stage::Search, _, start) => {
                value(mipdeco::search(folder, &with_start(settings.clone(), start), monitor))
            }
            (Stage::Evaluate, None, None) => value(mipdeco::evaluate(folder, settings, monitor)),
            (Stage::Evaluate, file, stream) => {
                let given = || Ok(InputFile::stream("controls", stream.unwrap_or_default()));
                let controls = file.map_or_else(given, |file| InputFile::read(&file))?;
                value(mipdeco::evaluate_table(folder, &controls, settings, monitor))
            }
            _ => Err(Error::input(name, "the stage takes other arguments", "call it through the package")),
        }
    })
}

#[pyfunction]
pub fn open(py: Python, folder: PathBuf) -> PyResult<String> {
    interruptible(py, |_| mipdeco::open(&folder))
}

#[pyfunction]
pub fn export(py: Python, folder: PathBuf, file: PathBuf, full: bool, events: bool) -> PyResult<String> {
    let formulation = if full { Formulation::Full } else { Formulation::Reduced };
    interruptible(py, |monitor| match (events, full) {
        (true, true) => Err(Error::input("full", "events have no variables to choose", "leave it out")),
        (true, false) => mipdeco::export_schedule(&folder, &file, ScheduleRows::Events),
        (false, _) => mipdeco::export(&folder, &file, formulation, monitor),
    })
}

/// The names under which the exported schedule is a table too, though no stage stores it.
pub fn schedule_rows(name: &str) -> Option<ScheduleRows> {
    match name {
        "timetable" => Some(ScheduleRows::Intervals),
        "events" => Some(ScheduleRows::Events),
        _ => None,
    }
}

#[pyfunction]
pub fn defaults() -> String {
    json!(Settings::default()).to_string()
}

/// The id of each current stage.
#[pyfunction]
pub fn stage_ids(py: Python, folder: PathBuf) -> BTreeMap<&'static str, String> {
    let folder = Folder::new(&folder);
    let id = |&stage: &Stage| Some((stage.name(), folder.current(stage).ok()?.header.id));
    py.detach(|| Stage::ALL.iter().filter_map(id).collect())
}

/// A table's batches as Arrow streams, if its stage still has the id `id`.
#[pyfunction]
pub fn table(
    py: Python,
    folder: PathBuf,
    stage: &str,
    name: &str,
    id: Option<&str>,
) -> PyResult<Vec<Vec<u8>>> {
    let read = || {
        let folder = Folder::new(&folder);
        let stage = stage_named(stage)?;
        let record = folder.current(stage)?;
        let path = folder.table_path(stage, name);
        let refuse =
            |fault: &str, remedy: String| Err(Error::input(path.display().to_string(), fault, remedy));
        if id != Some(&record.header.id) {
            return refuse(
                "the stage was run after this result",
                "load the folder again with `open`".to_owned(),
            );
        }
        if let Some(rows) = schedule_rows(name).filter(|_| stage >= Stage::Round) {
            return streams(vec![mipdeco::stored_schedule(folder.path(), stage, rows)?]);
        }
        if !record.has(name) {
            return refuse(
                "there is no such table",
                format!("name one of {}", record.header.tables.join(", ")),
            );
        }
        let mut batches = Vec::new();
        record.scan(name, None, |batch| batches.push(batch))?;
        streams(batches)
    };
    py.detach(read).map_err(raise)
}
