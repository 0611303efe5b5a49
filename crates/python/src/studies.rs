//! Sweeps, here or in groups on a cluster, and reports.

use std::collections::BTreeMap;
use std::path::PathBuf;

use mipdeco::{CaseResult, Error, Group, Monitor, OwnSchemes};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::call::{interruptible, keywords, raise};

/// Python functions by name, each from the JSON of relaxed controls to rows of flags.
type Functions = BTreeMap<String, Py<PyAny>>;

fn own_schemes(functions: Functions) -> OwnSchemes {
    let mut schemes = OwnSchemes::default();
    for (name, function) in functions {
        schemes.insert(&name, move |relaxed| {
            let text = json!(relaxed).to_string();
            Python::attach(|py| {
                let rows = function.call1(py, (text,)).and_then(|rows| rows.extract(py));
                rows.map_err(|raised| raised.to_string())
            })
        });
    }
    schemes
}

#[pyfunction]
pub fn sweep(
    py: Python,
    experiment: PathBuf,
    folder: PathBuf,
    settings: &str,
    schemes: Functions,
) -> PyResult<String> {
    let schemes = own_schemes(schemes);
    interruptible(py, |monitor| {
        mipdeco::sweep_with(&experiment, &folder, &keywords(settings)?, &schemes, monitor)
    })
}

#[pyfunction]
pub fn report(py: Python, folder: PathBuf) -> PyResult<String> {
    interruptible(py, |_| mipdeco::report(&folder))
}

#[pyfunction]
pub fn page(py: Python, folder: PathBuf) -> PyResult<String> {
    py.detach(|| mipdeco::report_page(&folder)).map_err(raise)
}

/// A planned sweep, which holds its folder's lock until it is finished. Groups are known by their index.
#[pyclass(module = "mipdeco._native")]
pub struct Sweep(Option<mipdeco::Sweep>);

#[pymethods]
impl Sweep {
    #[new]
    fn new(
        py: Python,
        experiment: PathBuf,
        folder: PathBuf,
        set: Vec<String>,
        schemes: Vec<String>,
    ) -> PyResult<Self> {
        py.detach(|| mipdeco::Sweep::open(&experiment, &folder, &set, &schemes))
            .map(Some)
            .map(Self)
            .map_err(raise)
    }

    /// The unfinished groups, each as JSON that is all a worker needs.
    fn groups(&self) -> PyResult<Vec<String>> {
        Ok(self.open()?.pending().iter().map(|group| json!(group).to_string()).collect())
    }

    /// Takes what [`run_group`] returned.
    fn store(&self, py: Python, results: &str) -> PyResult<()> {
        self.store_all(py, &received::<Vec<CaseResult>>(results).map_err(raise)?)
    }

    fn fail(&self, py: Python, group: usize, reason: &str) -> PyResult<()> {
        self.store_all(py, &self.open()?.pending()[group].failed(reason))
    }

    fn finish(&mut self, py: Python) -> PyResult<String> {
        let sweep = self.0.take().ok_or_else(finished)?;
        py.detach(|| sweep.finish()).map(|summary| json!(summary).to_string()).map_err(raise)
    }
}

impl Sweep {
    fn open(&self) -> PyResult<&mipdeco::Sweep> {
        self.0.as_ref().ok_or_else(finished)
    }

    fn store_all(&self, py: Python, results: &[CaseResult]) -> PyResult<()> {
        let sweep = self.open()?;
        py.detach(|| results.iter().try_for_each(|result| sweep.store(result))).map_err(raise)
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the sweep is finished")
}

fn received<T: DeserializeOwned>(text: &str) -> mipdeco::Result<T> {
    serde_json::from_str(text)
        .map_err(|fault| Error::numerical("unpacking a group of cases", fault.to_string()))
}

#[pyfunction]
pub fn run_group(py: Python, group: &str, threads: usize, schemes: Functions) -> PyResult<String> {
    let schemes = own_schemes(schemes);
    interruptible(py, |monitor: &Monitor| {
        let mut settings = mipdeco::Settings::default();
        settings.threads = Some(threads);
        settings.in_pool(|| Ok(received::<Group>(group)?.run(&schemes, monitor)))
    })
}
