//! Mixed-integer PDE-constrained optimization: which actuators to switch on, when and how strongly, with a
//! lower bound on what any schedule can reach.
//!
//! [`run`] takes a [`Problem`] through all stages and leaves their Parquet tables in a run folder. Each stage is
//! also a function of its own: [`discretize`], [`presolve`], [`relax`], [`round`], [`search`] and [`evaluate`].
//! [`sweep`] runs many methods on many problems, and [`report`] draws either.
//!
//! ```
//! use mipdeco::{Monitor, Problem, Settings, Status};
//!
//! # let scratch = tempfile::tempdir().unwrap();
//! # let folder = scratch.path();
//! let problem = Problem::load("D-IE-1-10-32-32-04-u-0-2-0-Pl")?;
//! let mut settings = Settings::default();
//! settings.time_limit = 10.0;
//! let summary = mipdeco::run(&problem, folder, &settings, &Monitor::default())?;
//! assert_eq!(summary.verdict.status, Status::Optimal);
//! assert_eq!(summary.verdict.schedule.unwrap(), [[9], [5], [6], [5]]);
//! # Ok::<(), mipdeco::Error>(())
//! ```

mod contents;
mod controls;
mod export;
mod pipeline;
mod problem;
mod report;
mod schedule_file;
mod settings;
mod stages;
mod summary;
mod sweep;
mod tables;

pub use controls::{ControlSettings, RoundedControls, Unavailable, round_array, round_controls};
pub use export::{Exported, Formulation, export};
pub use mipdeco_core::{Error, Event, Monitor, Result, Status, Stop};
pub use mipdeco_store::Stage;
pub use pipeline::{
    discretize, evaluate, evaluate_controls, open, presolve, relax, round, round_from, run, search,
};
pub use problem::Problem;
pub use report::{Reported, report, report_page};
pub use settings::{Presolve, Scheme, Settings};
pub use summary::{
    Discretized, Evaluated, Presolved, Relaxed, Rounded, SchemeValue, Searched, StageSummary, Summary, Terms,
    Verdict, Violation,
};
// For the Python package, which sends groups of cases to a cluster.
#[doc(hidden)]
pub use sweep::{CaseResult, Group, Sweep};
pub use sweep::{FailedCase, SweepSettings, SweepSummary, sweep};
