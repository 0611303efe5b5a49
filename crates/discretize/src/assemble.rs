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
    let system = match &problem.model {
        Model::Heat(body) => heat::system(body, task, &problem.surroundings.journal)?,
        Model::Matrices(model) => matrices::system(model, task)?,
    };
    stability::check(&system.dynamics, &system.task.time, &problem.steps)?;
    Ok(system)
}

/// How the problem's files were read, and where its `system` may not be what its author meant.
pub fn notes(problem: &Problem, system: &System) -> Vec<String> {
    let on_the_model = match &problem.model {
        Model::Heat(_) => Vec::new(),
        Model::Matrices(_) => matrices::notes::on_rows(&system.dynamics, &system.task.time),
    };
    [problem.surroundings.journal.notes(), on_the_model, band::idle_notes(&system.limits).collect()].concat()
}
