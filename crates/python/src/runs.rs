//! Problems, stages and the tables of run folders.

use std::collections::BTreeMap;
use std::io::{Read, Seek};
use std::path::PathBuf;

use mipdeco::{Error, Formulation, Monitor, Settings, Stage};
use mipdeco_store::Folder;
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::call::{interruptible, keywords, raise};

#[pyclass(frozen, module = "mipdeco._native")]
pub struct Problem(mipdeco::Problem);

#[pymethods]
impl Problem {
    #[staticmethod]
    fn load(py: Python, path_or_name: PathBuf) -> PyResult<Self> {
        py.detach(|| mipdeco::Problem::load(path_or_name)).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn from_toml(py: Python, text: &str) -> PyResult<Self> {
        py.detach(|| mipdeco::Problem::from_generated(text)).map(Self).map_err(raise)
    }

    fn run(&self, py: Python, folder: PathBuf, settings: &str) -> PyResult<String> {
        interruptible(py, |monitor| mipdeco::run(&self.0, &folder, &keywords(settings)?, monitor))
    }

    fn discretize(&self, py: Python, folder: PathBuf, settings: &str) -> PyResult<String> {
        let settings = settings_of(Stage::Discretize, settings).map_err(raise)?;
        interruptible(py, |monitor| mipdeco::discretize(&self.0, &folder, &settings, monitor))
    }
}

fn stage_named(name: &str) -> mipdeco::Result<Stage> {
    Stage::ALL.iter().copied().find(|stage| stage.name() == name).ok_or_else(|| {
        let names = Vec::from_iter(Stage::ALL.iter().map(|stage| stage.name())).join(", ");
        Error::input(name, "there is no such stage", format!("name one of {names}"))
    })
}

/// Refuses a setting that the stage would not read.
fn settings_of(stage: Stage, text: &str) -> mipdeco::Result<Settings> {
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
#[pyfunction]
pub fn stage(
    py: Python,
    name: &str,
    folder: PathBuf,
    outside: Option<PathBuf>,
    settings: &str,
) -> PyResult<String> {
    fn value(summary: mipdeco::Result<impl Serialize>) -> mipdeco::Result<Value> {
        summary.map(|summary| json!(summary))
    }
    interruptible(py, |monitor: &Monitor| {
        let stage = stage_named(name)?;
        let (folder, settings) = (&folder, &settings_of(stage, settings)?);
        match (stage, outside) {
            (Stage::Presolve, None) => value(mipdeco::presolve(folder, settings, monitor)),
            (Stage::Relax, None) => value(mipdeco::relax(folder, settings, monitor)),
            (Stage::Round, None) => value(mipdeco::round(folder, settings, monitor)),
            (Stage::Round, Some(coarse)) => value(mipdeco::round_from(folder, &coarse, settings, monitor)),
            (Stage::Search, None) => value(mipdeco::search(folder, settings, monitor)),
            (Stage::Evaluate, None) => value(mipdeco::evaluate(folder, settings, monitor)),
            (Stage::Evaluate, Some(file)) => {
                value(mipdeco::evaluate_controls(folder, &file, settings, monitor))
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
pub fn export(py: Python, folder: PathBuf, file: PathBuf, full: bool) -> PyResult<String> {
    let formulation = if full { Formulation::Full } else { Formulation::Reduced };
    interruptible(py, |monitor| mipdeco::export(&folder, &file, formulation, monitor))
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

/// The checked bytes of a table's file, if its stage still has the id `id`.
#[pyfunction]
pub fn table(py: Python, folder: PathBuf, stage: &str, name: &str, id: Option<&str>) -> PyResult<Vec<u8>> {
    let read = || {
        let (folder, stage) = (Folder::new(&folder), stage_named(stage)?);
        let (record, path) = (folder.current(stage)?, folder.table_path(stage, name));
        let refuse =
            |fault: &str, remedy: String| Err(Error::input(path.display().to_string(), fault, remedy));
        if id != Some(&record.header.id) {
            return refuse(
                "the stage was run after this result",
                "load the folder again with `open`".to_owned(),
            );
        }
        if !record.has(name) {
            return refuse(
                "there is no such table",
                format!("name one of {}", record.header.tables.join(", ")),
            );
        }
        let (mut file, mut bytes) = (record.open(name)?, Vec::new());
        file.rewind()
            .and_then(|()| file.read_to_end(&mut bytes))
            .map_err(|cause| Error::io("read", &path, cause))?;
        Ok(bytes)
    };
    py.detach(read).map_err(raise)
}
