//! The run folder, as a cache around the chain. Each function takes the folder's lock, refuses inputs that are stale
//! or damaged, and replaces its stage's files all at once.

mod control;
mod products;
mod session;
mod steps;

use std::path::Path;
use std::time::Instant;

pub use control::{Controlled, StepStatistics, control};
use mipdeco_chain::{
    Discretized, Evaluated, Presolved, Problem, Relaxed, Rounded, Searched, Settings, Solved, StageSummary,
    Summary,
};
use mipdeco_core::{Monitor, Result, Stage};
use mipdeco_input::InputFile;
use mipdeco_table::RecordBatch;
use products::Product;
use serde::de::DeserializeOwned;
use session::Session;

#[cfg(doc)]
use crate::Error;
use crate::contents::Contents;

/// Takes a problem through all stages, skipping those that are up to date in the folder.
///
/// # Errors
///
/// - [`Error::Input`] if a setting is out of range or does not suit the problem, or as [`discretize`].
/// - [`Error::Io`] if the folder cannot be written, or another process is writing there.
/// - [`Error::Numerical`] if a computation breaks down, or if the simulation disagrees with the objective.
/// - [`Error::Interrupted`] after an interrupt in a stage that has no partial result.
///
/// A problem without a schedule is no error, and nor is a time or node limit: the [`Verdict`](crate::Verdict) tells.
pub fn run(problem: &Problem, folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<Summary> {
    settings.in_pool(|| {
        let mut session =
            Session::create(problem, folder, &settings.prepared_for(problem.0.task())?, monitor)?;
        session.skipped = Some(Vec::new());
        session.distrust_old_results();
        let source = session.all_stages(problem)?;
        session.finish_run(problem, source)
    })
}

/// Writes the folder that [`run`] would have. If the quadratic was taken, it is computed again.
///
/// # Errors
///
/// As [`run`].
pub fn save(solved: &Solved, folder: &Path, monitor: &Monitor) -> Result<()> {
    let (problem, settings) = &solved.question;
    settings.in_pool(|| {
        let mut session =
            Session::new(Contents::holding(folder, solved.clone()), settings, monitor, Instant::now())?;
        let source = session.all_stages(problem)?;
        session.finish_run(problem, source).map(drop)
    })
}

/// The batches of a table that [`save`] would write, unless it is a summary or not in memory.
pub fn table_of(solved: &Solved, stage: Stage, name: &str) -> Option<Vec<RecordBatch>> {
    let product = match stage {
        Stage::Discretize => Product::of_system(&solved.system, &solved.question.0),
        Stage::Presolve => Product::of_quadratic(solved.quadratic.as_ref()?, Monitor::default()),
        Stage::Relax => Product::of_relaxation(&solved.relaxation),
        Stage::Round => Product::of_schedule(&solved.rounded),
        Stage::Search => Product::of_schedule(solved.searched.as_ref()?),
        _ => Product::of_evaluation(solved.evaluation.as_ref()?),
    };
    let (_, parts) = product.tables.into_iter().find(|(own, _)| *own == name)?;
    Some((0..parts.count).map(parts.make).collect())
}

/// The result of a finished run, however its stages were started. It changes nothing in the folder.
///
/// # Errors
///
/// [`Error::Input`] if the folder holds no finished run, or if a stage is stale, damaged or of a newer format.
pub fn open(folder: &Path) -> Result<Summary> {
    let contents = Contents::new(folder);
    contents.run_summary(if contents.is_closed_loop() { Stage::Evaluate } else { contents.source()? })
}

/// Turns a problem into matrices, and starts a run folder with them.
///
/// # Errors
///
/// [`Error::Input`] if the problem is too large, has fields with values that they may not take, or an unstable time
/// step. [`Error::Io`] if the folder cannot be written.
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
///
/// # Errors
///
/// [`Error::Input`] if `discretize` is missing or damaged in the folder. Otherwise as [`run`].
pub fn presolve(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Presolved>> {
    alone(Stage::Presolve, folder, settings, monitor, Session::presolve)
}

/// Solves the continuous relaxation.
///
/// # Errors
///
/// [`Error::Input`] if an earlier stage is missing, stale or damaged. Otherwise as [`run`].
pub fn relax(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Relaxed>> {
    alone(Stage::Relax, folder, settings, monitor, Session::relax)
}

/// Rounds the relaxation to a schedule, and gives that its best intensities.
///
/// # Errors
///
/// [`Error::Input`] if an earlier stage is missing, stale or damaged. Otherwise as [`run`].
pub fn round(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Rounded>> {
    alone(Stage::Round, folder, settings, monitor, Session::round)
}

/// Rounds the relaxation in the run folder `coarse` on this folder's intervals. That proves no bound here.
///
/// # Errors
///
/// [`Error::Input`] if `coarse` has no feasible relaxation, or another horizon, other locations or another budget.
/// Otherwise as [`round`].
pub fn round_from(
    folder: &Path,
    coarse: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Rounded>> {
    alone(Stage::Round, folder, settings, monitor, |session| session.round_from(coarse))
}

/// Searches for the optimal schedule and its proof, until a limit or an interrupt.
///
/// # Errors
///
/// [`Error::Input`] if `relax` or a stage before it is missing, stale or damaged, or if the `start` is no feasible
/// schedule. Otherwise as [`run`].
pub fn search(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Searched>> {
    alone(Stage::Search, folder, &settings.loaded()?, monitor, Session::search)
}

/// Simulates the search's schedule, or the rounded one if there is no current search.
///
/// # Errors
///
/// [`Error::Input`] if neither `search` nor `round` is current. [`Error::Numerical`] if there is no schedule, or if it
/// fails the check. Otherwise as [`run`].
pub fn evaluate(folder: &Path, settings: &Settings, monitor: &Monitor) -> Result<StageSummary<Evaluated>> {
    alone(Stage::Evaluate, folder, settings, monitor, |session| session.evaluate(session.contents.source()?))
}

/// Simulates the schedule in a CSV, Excel or Parquet file, and lists the constraints that it breaks.
///
/// # Errors
///
/// [`Error::Input`] if the file cannot be read as a schedule on the problem's time steps. Otherwise as [`run`]. A
/// broken constraint is no error.
pub fn evaluate_controls(
    folder: &Path,
    controls: &Path,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Evaluated>> {
    evaluate_table(folder, &InputFile::read(controls)?, settings, monitor)
}

/// [`evaluate_controls`] for a table in memory.
///
/// # Errors
///
/// As [`evaluate_controls`].
pub fn evaluate_table(
    folder: &Path,
    controls: &InputFile,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<StageSummary<Evaluated>> {
    settings.in_pool(|| {
        let mut session = Session::resume(folder, settings, monitor)?;
        session.evaluate_file(controls)?.map_or_else(|| session.finish_stage(Stage::Evaluate), Ok)
    })
}
