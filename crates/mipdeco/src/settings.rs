use std::fmt::Display;
use std::path::PathBuf;

use mipdeco_core::{Error, Result};
use mipdeco_store::Stage;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const MAX_THREADS: usize = 1024;
const STACK_BYTES: usize = 8 << 20;

/// How the states are eliminated. All ways give the same relaxation and the same schedule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Presolve {
    /// Convolution where it holds, else simple elimination.
    #[default]
    Auto,
    /// One simulation a location. The dynamics must not change in time.
    Convolution,
    /// One simulation an interval and location.
    Simple,
    /// Relaxation and rounding work on the sparse problem with all states.
    None,
}

/// How relaxed controls are rounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The largest shares of each interval.
    Maximum,
    /// Each location in turn, wherever its accumulated share is ahead of its schedule.
    SumUp,
    /// In each interval, the locations whose accumulated shares are furthest ahead.
    MaxSumUp,
    /// The schedule of least accumulated deviation, exactly.
    Cia,
    /// The schemes in parallel, keeping the lowest objective.
    #[default]
    Best,
}

impl Scheme {
    pub(crate) fn internal(self) -> mipdeco_round::Scheme {
        match self {
            Self::Maximum => mipdeco_round::Scheme::Maximum,
            Self::SumUp => mipdeco_round::Scheme::SumUp,
            Self::MaxSumUp => mipdeco_round::Scheme::MaxSumUp,
            Self::Cia => mipdeco_round::Scheme::Cia,
            Self::Best => mipdeco_round::Scheme::Best,
        }
    }
}

/// The settings of all stages. Each stage reads those that [`Settings::keys`] lists for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    pub presolve: Presolve,
    pub scheme: Scheme,
    /// Relax again after each interval is rounded.
    pub resolve: bool,
    /// Pool the shares of neighbouring locations before rounding.
    pub spatial: bool,
    /// Spatial rounding's weight of a location itself, against its neighbours.
    pub sigma1: f64,
    /// Spatial rounding's weight of horizontal and vertical neighbours, against diagonal ones.
    pub sigma2: f64,
    /// Maximum rounding ranks by `|w·v|`.
    pub weighted: bool,
    /// Improve the rounded schedule by local branching, changing up to this many intervals at a time.
    pub local_branching: Option<usize>,
    /// Whether [`crate::run`] includes the search.
    pub search: bool,
    /// A file with the schedule from which the search starts, in place of the rounded one.
    pub start: Option<PathBuf>,
    /// The relative gap within which a schedule is called optimal.
    pub gap: f64,
    pub node_limit: Option<u64>,
    /// Seconds from the start of the call. Work without a partial result, such as the presolve, always finishes.
    pub time_limit: f64,
    /// The most time levels at which the simulation keeps all temperatures.
    pub snapshots: usize,
    /// All cores if absent.
    pub threads: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        let (rounding, search) = (mipdeco_round::Settings::default(), mipdeco_search::Settings::default());
        Self {
            presolve: Presolve::default(),
            scheme: Scheme::default(),
            resolve: false,
            spatial: false,
            sigma1: rounding.sigma1,
            sigma2: rounding.sigma2,
            weighted: false,
            local_branching: None,
            search: true,
            start: None,
            gap: search.gap,
            node_limit: search.node_limit,
            time_limit: 60.0,
            snapshots: mipdeco_evaluate::Settings::default().snapshots,
            threads: None,
        }
    }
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
        mipdeco_round::Settings { scheme: scheme.internal(), resolve, spatial, sigma1, sigma2, weighted }
    }

    /// What a stage's files record of these settings.
    pub(crate) fn recorded(&self, stage: Stage) -> Map<String, Value> {
        let all = serde_json::json!(Self { start: None, ..self.clone() });
        deciding_keys(stage).iter().map(|&key| (key.to_owned(), all[key].clone())).collect()
    }

    /// Refuses values that are out of range, and settings that would have no effect.
    pub fn check(&self) -> Result<()> {
        let Self { gap, time_limit, sigma1, sigma2, snapshots, .. } = *self;
        let (range, default) = ("this is out of range", Self::default());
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
        let (fault, remedy) = ("only the search uses this", "leave it out, or turn the search on");
        self.node_limit.map_or(Ok(()), |limit| require(self.search, "node_limit", limit, fault, remedy))?;
        self.start
            .as_ref()
            .map_or(Ok(()), |file| require(self.search, "start", file.display(), fault, remedy))
    }

    /// Checks the settings, then works with that many threads. The pool ends with the work, so a process that
    /// forks later, as Python's do, inherits none.
    #[doc(hidden)]
    pub fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.check()?;
        let builder = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0));
        let pool = builder.stack_size(STACK_BYTES).build();
        pool.map_err(|error| Error::numerical("starting the threads", error.to_string()))?.install(work)
    }
}
