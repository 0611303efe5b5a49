//! The stages on a run folder. Each function takes the folder's lock, refuses inputs that are stale or damaged,
//! and replaces its stage's files all at once.

mod session;
mod steps;

use std::path::Path;

use mipdeco_core::{Monitor, Result};
use mipdeco_store::{Folder, Stage};
use serde::de::DeserializeOwned;
use session::Session;

use crate::contents::Contents;
use crate::{
    Discretized, Evaluated, Presolved, Problem, Relaxed, Rounded, Searched, Settings, StageSummary, Summary,
};

/// Takes a problem through all stages, skipping those that are up to date in the folder. It fails if the
/// simulation of the schedule disagrees with its objective.
pub fn run(problem: &Problem, folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Summary> {
    settings.in_pool(|| {
        settings.rounding().check(problem.0.task())?;
        let start = steps::read_start(settings, problem.0.task())?;
        let mut session = Session::create(problem, folder, settings, monitor)?.skipping();
        session.distrust_old_results()?;
        session.discretize(problem)?;
        session.presolve()?;
        session.relax()?;
        session.round()?;
        if settings.search {
            session.search(start)?;
        }
        let source = if settings.search { Stage::Search } else { Stage::Round };
        if session.contents.solution(source)?.is_some() {
            session.shield();
            session.evaluate(source)?;
        }
        session.finish_run(problem, source)
    })
}

/// The result of a finished run, however its stages were started. It changes nothing in the folder.
pub fn open(folder: &Path) -> Result<Summary> {
    let contents = Contents::new(Folder::new(folder));
    contents.run_summary(contents.source()?)
}

/// Turns a problem into matrices, and starts a run folder with them.
pub fn discretize(
    problem: &Problem,
    folder: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Discretized>> {
    settings.in_pool(|| {
        let mut session = Session::create(problem, folder, settings, monitor)?;
        session.discretize(problem)?;
        session.finish_stage(Stage::Discretize)
    })
}

fn alone<T: DeserializeOwned + Send>(
    stage: Stage,
    folder: &Path,
    settings: &Settings,
    monitor: &Monitor,
    step: impl FnOnce(&mut Session) -> Result<()> + Send,
) -> Result<StageSummary<T>> {
    settings.in_pool(|| {
        let mut session = Session::resume(folder, settings, monitor)?;
        step(&mut session)?;
        session.finish_stage(stage)
    })
}

/// Eliminates the states, which leaves a quadratic in the intensities.
pub fn presolve(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Presolved>> {
    alone(Stage::Presolve, folder, settings, monitor, Session::presolve)
}

/// Solves the continuous relaxation.
pub fn relax(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Relaxed>> {
    alone(Stage::Relax, folder, settings, monitor, Session::relax)
}

/// Rounds the relaxation to a schedule, and gives that its best intensities.
pub fn round(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Rounded>> {
    alone(Stage::Round, folder, settings, monitor, Session::round)
}

/// Rounds the relaxation in the run folder `coarse` on this folder's intervals. That proves no bound here.
pub fn round_from(
    folder: &Path,
    coarse: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Rounded>> {
    alone(Stage::Round, folder, settings, monitor, |session| session.round_from(coarse))
}

/// Searches for the optimal schedule and its proof, until a limit or an interrupt.
pub fn search(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Searched>> {
    alone(Stage::Search, folder, settings, monitor, |session| {
        let start = steps::read_start(settings, &session.contents.system()?.task)?;
        session.search(start)
    })
}

/// Simulates the search's schedule, or the rounded one if there is no current search.
pub fn evaluate(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Evaluated>> {
    alone(Stage::Evaluate, folder, settings, monitor, |session| session.evaluate(session.contents.source()?))
}

/// Simulates the schedule in a CSV or Parquet file, and lists the constraints that it breaks.
pub fn evaluate_controls(
    folder: &Path,
    controls: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Evaluated>> {
    alone(Stage::Evaluate, folder, settings, monitor, |session| session.evaluate_file(controls))
}
