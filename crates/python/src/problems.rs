//! Problems, and their results in memory.

use std::collections::BTreeMap;
use std::path::PathBuf;

use mipdeco::{InputFile, Stage};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList};
use serde_json::json;
use toml::Value;

use crate::call::{interruptible, keywords, raise, streams};
use crate::runs::{schedule_rows, settings_of, stage_named, with_start};

/// A larger Hessian, of 8 MB, is not kept for the folder that may never be asked for.
const LARGEST_KEPT: usize = 1024;

#[pyclass(frozen, module = "mipdeco._native")]
pub struct Problem(pub mipdeco::Problem);

#[pymethods]
impl Problem {
    #[staticmethod]
    fn load(py: Python, path_or_name: PathBuf) -> PyResult<Self> {
        py.detach(|| mipdeco::Problem::load(path_or_name)).map(Self).map_err(raise)
    }

    /// `tables` has an Arrow stream for each path that names no file.
    #[staticmethod]
    fn from_dict(py: Python, values: &Bound<PyDict>, tables: BTreeMap<String, Vec<u8>>) -> PyResult<Self> {
        let files = tables.into_iter().map(|(name, bytes)| (name.clone(), InputFile::stream(name, bytes)));
        let values = table(values)?;
        let files = files.collect();
        let problem =
            py.detach(|| mipdeco_discretize::Problem::from_values("problem", "problem", values, files));
        problem.map(mipdeco::Problem).map(Self).map_err(raise)
    }

    fn run(&self, py: Python, folder: PathBuf, settings: &str, start: Option<Vec<u8>>) -> PyResult<String> {
        interruptible(py, |monitor| {
            mipdeco::run(&self.0, &folder, &with_start(keywords(settings)?, start), monitor)
        })
    }

    fn solve(
        &self,
        py: Python,
        settings: &str,
        start: Option<Vec<u8>>,
    ) -> PyResult<(String, Option<Solved>)> {
        let mut kept = None;
        let summary = interruptible(py, |monitor| {
            let solved =
                kept.insert(mipdeco::solve(&self.0, &with_start(keywords(settings)?, start), monitor)?);
            solved.quadratic.take_if(|quadratic| quadratic.summary.result.variables > LARGEST_KEPT);
            Ok(json!(solved.summary))
        })?;
        Ok((summary, kept.map(Solved)))
    }

    fn discretize(&self, py: Python, folder: Option<PathBuf>, settings: &str) -> PyResult<String> {
        let settings = settings_of(Stage::Discretize, settings).map_err(raise)?;
        interruptible(py, |monitor| match folder {
            Some(folder) => mipdeco::discretize(&self.0, &folder, &settings, monitor),
            None => Ok(self.0.discretize(&settings)?.summary),
        })
    }
}

#[pyclass(frozen, module = "mipdeco._native")]
pub struct Solved(mipdeco::chain::Solved);

#[pymethods]
impl Solved {
    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        interruptible(py, |monitor| mipdeco::save(&self.0, &folder, monitor)).map(drop)
    }

    /// `None` for a table that is not in memory.
    fn table(&self, py: Python, stage: &str, name: &str) -> PyResult<Option<Vec<Vec<u8>>>> {
        let table = || {
            let stage = stage_named(stage)?;
            let batches = match schedule_rows(name).filter(|_| stage == self.0.summary.source) {
                Some(rows) => mipdeco::solved_schedule(&self.0, rows).map(|batch| vec![batch]),
                None => mipdeco::table_of(&self.0, stage, name),
            };
            batches.map(streams).transpose()
        };
        py.detach(table).map_err(raise)
    }
}

fn table(values: &Bound<PyDict>) -> PyResult<toml::Table> {
    values.iter().map(|(key, item)| Ok((key.extract()?, value(&item)?))).collect()
}

fn value(item: &Bound<PyAny>) -> PyResult<Value> {
    match (item.cast::<PyDict>(), item.cast::<PyList>(), item.cast::<PyBool>()) {
        (Ok(values), ..) => table(values).map(Value::Table),
        (_, Ok(items), _) => items.iter().map(|item| value(&item)).collect::<PyResult<_>>().map(Value::Array),
        (.., Ok(flag)) => Ok(flag.is_true().into()),
        _ => (item.extract().map(Value::Integer).or_else(|_| item.extract().map(Value::Float)))
            .or_else(|_| item.extract().map(Value::String)),
    }
}
