//! The settings of all stages, with their defaults and their checks.

use std::fmt::Display;
use std::path::PathBuf;

use mipdeco_core::{Error, Result, Schedule, Stage, System, Task};
use mipdeco_input::InputFile;
use mipdeco_round::Scheme;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use smart_default::SmartDefault;

use crate::schedule_file::ScheduleFile;

const MAX_THREADS: usize = 1024;

/// How the states are eliminated. All ways give the same relaxation and the same schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Presolve {
    /// Convolution where it holds, else simple elimination. A long horizon of few states keeps them.
    #[default]
    Auto,
    /// One simulation a location. The dynamics must not change in time.
    Convolution,
    /// One simulation an interval and location.
    Simple,
    /// Relaxation and rounding work on the sparse problem with all states.
    None,
}

/// The settings of all stages. Each stage reads those that [`Settings::keys`] lists for it.
///
/// These fields, with their defaults and descriptions, are also the command's flags and Python's keywords.
#[derive(Clone, Debug, PartialEq, SmartDefault, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// How the states are eliminated.
    pub presolve: Presolve,
    /// The rounding scheme.
    pub scheme: Scheme,
    /// Relax again after each interval is rounded.
    pub resolve: bool,
    /// Pool the shares of neighbouring locations before rounding.
    pub spatial: bool,
    /// Spatial rounding's weight of a location itself, against its neighbours.
    #[default = 0.75]
    pub sigma1: f64,
    /// Spatial rounding's weight of horizontal and vertical neighbours, against diagonal ones.
    #[default = 0.75]
    pub sigma2: f64,
    /// Let maximum rounding rank by |w·v|.
    pub weighted: bool,
    /// Improve the rounded schedule by local branching, changing up to this many intervals at a time.
    pub local_branching: Option<usize>,
    /// Whether a whole run includes the search.
    #[default = true]
    pub search: bool,
    /// Start the search from the schedule in this table, in place of the rounded one.
    pub start: Option<PathBuf>,
    /// The relative gap within which a schedule is called optimal.
    #[default = 1e-6]
    pub gap: f64,
    /// Stop the search after this many nodes.
    pub node_limit: Option<u64>,
    /// Stop after this many seconds, and keep the best so far; the presolve always finishes.
    #[default = 60.0]
    pub time_limit: f64,
    /// The most time levels at which the simulation keeps all temperatures.
    #[default = 33]
    pub snapshots: usize,
    /// The number of threads; all cores if absent.
    pub threads: Option<usize>,
    /// The contents of `start`, once they are read.
    #[doc(hidden)]
    #[serde(skip)]
    #[cfg_attr(feature = "clap", arg(skip))]
    pub start_file: Option<InputFile>,
}

/// The settings that decide a stage's result, if it is not cut short.
fn deciding_keys(stage: Stage) -> &'static [&'static str] {
    match stage {
        Stage::Presolve => &["presolve"],
        Stage::Round => &["scheme", "resolve", "spatial", "sigma1", "sigma2", "weighted", "local_branching"],
        Stage::Search => &["gap", "node_limit"],
        Stage::Evaluate => &["snapshots"],
        _ => &[],
    }
}

fn require(holds: bool, key: &str, value: impl Display, fault: &str, remedy: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(format!("{key} = {value}"), fault, remedy)) }
}

impl Settings {
    /// The names of the settings that a stage reads.
    pub fn keys(stage: Stage) -> Vec<&'static str> {
        let others: &[&str] = match stage {
            Stage::Relax | Stage::Round => &["time_limit", "threads"],
            Stage::Search => &["start", "time_limit", "threads"],
            _ => &["threads"],
        };
        [deciding_keys(stage), others].concat()
    }

    pub(crate) fn rounding(&self) -> mipdeco_round::Settings {
        let Self { scheme, resolve, spatial, sigma1, sigma2, weighted, .. } = *self;
        mipdeco_round::Settings { scheme, resolve, spatial, sigma1, sigma2, weighted }
    }

    /// With the start read, since a pipe can be read only once.
    #[doc(hidden)]
    pub fn loaded(&self) -> Result<Self> {
        let read = || self.start.as_deref().map(InputFile::read);
        Ok(Self { start_file: self.start_file.clone().map(Ok).or_else(read).transpose()?, ..self.clone() })
    }

    /// A note says how it was read.
    #[doc(hidden)]
    pub fn start_for(&self, task: &Task, notes: &mut Vec<String>) -> Result<Option<Schedule>> {
        let Some(file) = self.loaded()?.start_file else { return Ok(None) };
        let mut start = ScheduleFile::read(&file, task, None)?;
        notes.extend(start.note.take());
        start.into_schedule(task).map(Some)
    }

    /// Loaded, after refusing what would otherwise fail only in a late stage.
    #[doc(hidden)]
    pub fn prepared_for(&self, task: &Task) -> Result<Self> {
        let loaded = self.rounding().check(task).and_then(|()| self.loaded())?;
        loaded.start_for(task, &mut Vec::new()).map(|_| loaded)
    }

    /// Refuses the methods that work on a plain quadratic alone.
    pub(crate) fn check_methods_for(&self, system: &System) -> Result<()> {
        let feature = match system {
            _ if system.is_nonlinear() => "a nonlinear model",
            _ if system.is_constrained() => "limits, prices or a supply",
            _ if system.is_banded() => "so long a horizon",
            _ => return Ok(()),
        };
        let fault = &format!("this does not know of {feature}");
        let remedy = "leave it out: `best` and the search do its work";
        require(!self.resolve, "resolve", true, fault, remedy)?;
        self.local_branching.map_or(Ok(()), |radius| require(false, "local_branching", radius, fault, remedy))
    }

    /// For rounding whose result is kept. If that depended on the gap, a search to another would round again.
    #[doc(hidden)]
    pub fn with_usual_gap(&self) -> Self {
        Self { gap: Self::default().gap, ..self.clone() }
    }

    /// Whether rounding another problem's relaxation needs no presolve of this one.
    #[doc(hidden)]
    pub fn simulation_suffices(&self, task: &Task) -> bool {
        task.has_only_relays() && self.local_branching.is_none()
    }

    /// What a stage's files record of these settings.
    #[doc(hidden)]
    pub fn recorded(&self, stage: Stage) -> Map<String, Value> {
        let all = serde_json::json!(Self { start: None, ..self.clone() });
        deciding_keys(stage).iter().map(|&key| (key.to_owned(), all[key].clone())).collect()
    }

    /// Refuses values that are out of range, and settings that would have no effect.
    ///
    /// # Errors
    /// With the first such setting, and its remedy.
    pub fn check(&self) -> Result<()> {
        let Self { gap, time_limit, sigma1, sigma2, snapshots, .. } = *self;
        let range = "this is out of range";
        let default = Self::default();
        require((0.0..=1.0).contains(&gap), "gap", gap, range, "give a fraction from 0 to 1, such as 1e-4")?;
        require(time_limit >= 0.0, "time_limit", time_limit, range, "give a number of seconds, at least 0")?;
        require(snapshots >= 2, "snapshots", snapshots, range, "give at least 2: the start and the end")?;
        for (key, sigma, usual) in [("sigma1", sigma1, default.sigma1), ("sigma2", sigma2, default.sigma2)] {
            require((0.0..=1.0).contains(&sigma), key, sigma, range, "give a number from 0 to 1")?;
            let fault = "only spatial rounding uses this";
            require(self.spatial || sigma == usual, key, sigma, fault, "turn `spatial` on, or leave it out")?;
        }

        if let Some(radius) = self.local_branching {
            require(radius > 0, "local_branching", radius, range, "give at least 1 interval, such as 3")?;
        }
        if let Some(threads) = self.threads {
            let remedy = format!("give 1 to {MAX_THREADS}, or leave it out to use all cores");
            require((1..=MAX_THREADS).contains(&threads), "threads", threads, range, &remedy)?;
        }
        let fault = "only the search uses this";
        let remedy = "leave it out, or turn the search on";
        self.node_limit.map_or(Ok(()), |limit| require(self.search, "node_limit", limit, fault, remedy))?;
        self.start
            .as_ref()
            .map_or(Ok(()), |file| require(self.search, "start", file.display(), fault, remedy))
    }
}
