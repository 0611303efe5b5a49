//! Runs an experiment: many methods on many problems. `docs/experiments.md` describes its file.
//!
//! experiment → plan of cases → [`Group`]s that share presolves → a [`CaseResult`] each → the sweep's folder
//!
//! [`sweep`] does all that on this machine. A cluster's driver holds the [`Sweep`] and sends the groups away.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod closed_loop;
mod document;
mod experiment;
mod folder;
mod group;
mod job;
mod list;
mod method;
mod own_schemes;
mod placeholders;
mod plan;
mod solve;
mod study;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::time::Instant;

use experiment::Experiment;
pub use folder::SweepFolder;
pub use group::Group;
pub use job::CaseResult;
use mipdeco_chain::Settings;
use mipdeco_core::{Error, Monitor, Result, Stage};
use mipdeco_store::{Folder, Writer};
pub use own_schemes::{OwnSchemes, RelaxedControls};
use plan::Plan;
use serde::{Deserialize, Serialize};

/// What may be changed of an experiment without editing its file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SweepSettings {
    /// Each is `KEY=VALUE`, and replaces a parameter, a problem's key or a setting of all methods.
    pub set: Vec<String>,
    /// All cores if absent.
    pub threads: Option<usize>,
}

/// The state of a sweep's cases. One that is in several studies counts once.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepSummary {
    /// All that the experiment plans.
    pub cases: usize,
    /// Those that have ended without an error.
    pub finished: usize,
    /// Of these, the ones that an earlier sweep finished.
    pub skipped: usize,
    /// Those that have ended with an error. The next sweep tries them again.
    pub failed: usize,
    /// Those that an interrupt left for the next sweep.
    pub pending: usize,
    /// How many of the finished cases have each status.
    pub statuses: BTreeMap<String, usize>,
    /// One for each of them.
    pub failures: Vec<FailedCase>,
    /// The wall time of this sweep, without that of earlier ones.
    pub seconds: f64,
}

/// A case that ended with an error, which did not stop the sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailedCase {
    /// As the results table names it.
    pub problem: String,
    /// Its settings, as the results table names them.
    pub method: String,
    /// The message, with its place and its remedy if it has them.
    pub error: String,
}

/// Runs the cases of an experiment file, or of a plain list of problems, that the folder does not have yet. A case
/// that fails is recorded, and is no error of the sweep. After an interrupt, the finished cases are kept.
///
/// # Errors
///
/// [`Error::Input`] if the experiment or a setting is not valid, or if the folder holds a run. [`Error::Io`] if the
/// folder cannot be written, or another process is writing there.
pub fn sweep(
    experiment: &Path,
    folder: &Path,
    settings: &SweepSettings,
    monitor: &Monitor,
) -> Result<SweepSummary> {
    sweep_with(experiment, folder, settings, &OwnSchemes::default(), monitor)
}

/// Like [`sweep`], for an experiment whose methods name rounding `schemes` of the caller's own. Their cases run anew
/// each time, since nothing tells whether a function has changed.
///
/// # Errors
///
/// As [`sweep`]. [`Error::Input`] also for a scheme that no method names, or that has a built-in one's name.
pub fn sweep_with(
    experiment: &Path,
    folder: &Path,
    settings: &SweepSettings,
    schemes: &OwnSchemes,
    monitor: &Monitor,
) -> Result<SweepSummary> {
    let mut pool = Settings::default();
    pool.threads = settings.threads;
    pool.in_pool(|| {
        let sweep = Sweep::open(experiment, folder, &settings.set, &schemes.names())?;
        workers::run(sweep.pending(), schemes, monitor, &|result| sweep.store(&result))?;
        sweep.finish()
    })
}

/// A planned experiment, with the lock on its folder.
pub struct Sweep {
    folder: SweepFolder,
    pending: Vec<Group>,
    skipped: usize,
    started: Instant,
    _lock: Writer,
}

impl Sweep {
    /// `set` is as in [`SweepSettings`], and `own_schemes` has the names of the [`OwnSchemes`]. An experiment that is
    /// refused leaves the folder as it is.
    ///
    /// # Errors
    ///
    /// As [`sweep`].
    pub fn open(experiment: &Path, folder: &Path, set: &[String], own_schemes: &[String]) -> Result<Self> {
        let started = Instant::now();
        let mut experiment = Experiment::read(experiment)?;
        set.iter().try_for_each(|assignment| experiment.set(assignment))?;
        let Plan { contents, problems, jobs } = Plan::new(&experiment, own_schemes)?;
        if let Ok(Some(_)) = Folder::new(folder).find(Stage::Discretize) {
            return Err(Error::input(
                folder.display().to_string(),
                "this folder holds a run",
                "give the sweep a folder of its own",
            ));
        }
        let _lock = Writer::lock(folder)?;
        let folder = SweepFolder::new(folder);
        folder.begin(&contents)?;
        let mut unfinished = Vec::new();
        let mut skipped = 0;
        for (key, job) in jobs {
            match job {
                Err(error) => folder.store(&CaseResult::failed(&key, &error))?,
                Ok(job) if job.method.own_scheme.is_some() => {
                    folder.forget(&key)?;
                    unfinished.push((key, job));
                }
                Ok(_) if folder.outcome(&key).is_some_and(|outcome| outcome.error.is_none()) => skipped += 1,
                Ok(job) => unfinished.push((key, job)),
            }
        }
        Ok(Self { folder, pending: Group::gather(unfinished, &problems), skipped, started, _lock })
    }

    /// The cases that were not finished when the sweep was opened.
    pub fn pending(&self) -> &[Group] {
        &self.pending
    }

    /// Saves a case's result, so that no later sweep runs it again unless it failed.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if a file cannot be written.
    pub fn store(&self, result: &CaseResult) -> Result<()> {
        self.folder.store(result)
    }

    /// Counts what the folder holds, and releases it.
    ///
    /// # Errors
    ///
    /// If the folder's plan can no longer be read.
    pub fn finish(self) -> Result<SweepSummary> {
        let mut summary = SweepSummary { skipped: self.skipped, ..SweepSummary::default() };
        let mut seen = HashSet::new();
        let cases = self.folder.read()?.studies.into_iter().flat_map(|study| study.cases);
        for (case, outcome) in cases.filter(|(case, _)| seen.insert(case.key.clone())) {
            match outcome.map(|outcome| outcome.status.ok_or(outcome.error)) {
                None => summary.pending += 1,
                Some(Ok(status)) => *summary.statuses.entry(status.name().to_owned()).or_default() += 1,
                Some(Err(error)) => {
                    let method = case.method.name();
                    let error = error.unwrap_or_default();
                    summary.failures.push(FailedCase { problem: case.problem, method, error });
                }
            }
        }
        let finished = summary.statuses.values().sum();
        let failed = summary.failures.len();
        Ok(SweepSummary {
            cases: seen.len(),
            finished,
            failed,
            seconds: self.started.elapsed().as_secs_f64(),
            ..summary
        })
    }
}
