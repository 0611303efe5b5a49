//! Assembling: from a [`Problem`] to the matrices and vectors of its [`System`].
//!
//! This is where fields are sampled and matrix files are loaded, so faults in their values show here.

mod band;
mod heat;
mod matrices;
mod sparse;
mod stability;

#[cfg(doc)]
use mipdeco_core::Error;
use mipdeco_core::{Result, System};

use crate::read::forecast::SeriesForecast;
use crate::read::problem::{Model, Problem};

/// Samples the fields or reads the matrices, and checks that the time step is stable.
///
/// # Errors
///
/// [`Error::Input`] if the problem is too large, if a field or a file has values that it may not, or if the time step
/// is unstable.
pub fn discretize(problem: &Problem) -> Result<System> {
    discretize_for_windows(problem, problem.task().intervals())
}

/// Like [`discretize`], for work that decides no more than `window` intervals at once.
///
/// # Errors
///
/// As [`discretize`], with the size of a window in place of the whole problem's.
pub fn discretize_for_windows(problem: &Problem, window: usize) -> Result<System> {
    let task = problem.task().clone();
    problem.check_size(window)?;
    problem.model.footprint().check_room(&task, window, problem.name())?;
    match &problem.model {
        Model::Heat(body) => heat::system(body, task, &problem.steps, &problem.surroundings.journal),
        Model::Matrices(model) => {
            let system = matrices::system(model, task)?;
            stability::check(&system.dynamics, &system.task.time, &problem.steps)?;
            Ok(system)
        }
    }
}

/// Like [`discretize_for_windows`], with forecasts in place of the later rows of some series.
///
/// # Errors
///
/// [`Error::Input`] for a series that the problem does not have or does not use, and wherever the problem would be
/// refused with these values in its tables.
pub fn discretize_with_forecasts(
    problem: &Problem,
    window: usize,
    forecasts: &[SeriesForecast],
) -> Result<System> {
    discretize_for_windows(&problem.with_forecasts(forecasts)?, window)
}

/// How the problem's files were read, and where its `system` may not be what its author meant.
pub fn notes(problem: &Problem, system: &System) -> Vec<String> {
    let on_the_model = match &problem.model {
        Model::Heat(_) => Vec::new(),
        Model::Matrices(_) => matrices::notes::on_rows(&system.dynamics, &system.task.time),
    };
    let on_limits = band::idle_notes(&system.limits).chain(band::priority_note(&system.limits));
    [problem.surroundings.journal.notes(), on_the_model, on_limits.collect()].concat()
}
