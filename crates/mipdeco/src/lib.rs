//! Mixed-integer PDE-constrained optimization: which actuators to switch on, when and how strongly, with a
//! lower bound on what any schedule can reach.
//!
//! [`solve`] takes a [`Problem`] through all stages in memory, and [`chain`] has each stage on values. [`run`] does
//! the same in a run folder of Parquet tables, and skips what is up to date there. Each stage on a folder is also a
//! function of its own: [`discretize`], [`presolve`], [`relax`], [`round`], [`search`] and [`evaluate`].
//! [`sweep`] runs many methods on many problems, and [`report`] draws either. A [`Controller`] decides one interval
//! at a time from measurements. [`control`] runs one against a simulated plant, and [`serve`] for a real one.
//!
//! The stages and the search's methods are [`tracing`] spans, for any subscriber to time.
//!
//! ```
//! use mipdeco::{Monitor, Problem, Settings, Status};
//!
//! let problem = Problem::load("D-IE-1-10-32-32-04-u-0-2-0-Pl")?;
//! let mut settings = Settings::default();
//! settings.time_limit = 10.0;
//! let summary = mipdeco::solve(&problem, &settings, &Monitor::default())?.summary;
//! assert_eq!(summary.verdict.status, Status::Optimal);
//! assert_eq!(summary.verdict.schedule.unwrap(), [[9], [5], [6], [5]]);
//! # Ok::<(), mipdeco::Error>(())
//! ```

#![warn(missing_docs, clippy::missing_errors_doc)]

mod contents;
mod controls;
mod export;
mod pipeline;
mod report;
mod serve;

/// The stages on values. Each has a `summary`, and methods that lead to the next.
///
/// ```
/// use mipdeco::{Monitor, Problem, Settings};
///
/// let (settings, monitor) = (Settings::default(), Monitor::default());
/// let system = Problem::load("D-IE-1-10-32-32-04-u-0-2-0-Pl")?.discretize(&settings)?;
/// let mut quadratic = system.presolve(&settings, &monitor)?;
/// let relaxation = quadratic.relax(&settings, &monitor)?;
/// let rounded = quadratic.round(&relaxation, &settings, &monitor)?;
/// let best = quadratic.search(&relaxation, Some(&rounded), &settings, &monitor)?;
/// assert!(system.evaluate(&best, &settings, &monitor)?.summary.result.feasible);
///
/// // Another initial state keeps the Hessian.
/// let other = Problem::load("D-IE-1-10-32-32-04-u-0-1-0-Pl")?.discretize(&settings)?;
/// quadratic.renew(&other, &settings, &monitor)?;
/// assert!(quadratic.relax(&settings, &monitor)?.summary.result.converged);
/// # Ok::<(), mipdeco::Error>(())
/// ```
pub mod chain {
    pub use mipdeco_chain::{Evaluation, Quadratic, Relaxation, Schedule, Scheduled, Solved, Staged, System};
}

pub use controls::{
    ControlSettings, RoundedControls, TableSettings, Unavailable, round_array, round_controls, round_table,
};
pub use export::{Exported, Formulation, ScheduleRows, export, export_schedule};
pub use mipdeco_chain::{
    Discretized, Energy, Evaluated, LimitMargin, Presolve, Presolved, Problem, Relaxed, Rounded, Scheme,
    SchemeValue, Searched, Settings, StageSummary, Summary, Terms, Units, Verdict, Violation, solve,
};
pub use mipdeco_control::{
    Controller, ControllerSettings, Decision, Forecast, GroupForecast, LimitForecast, Measurement, Plant,
};
pub use mipdeco_core::{Error, Event, Monitor, Result, Stage, Status, Stop};
pub use mipdeco_sweep::{
    FailedCase, OwnSchemes, RelaxedControls, SweepSettings, SweepSummary, sweep, sweep_with,
};
pub use pipeline::{
    Controlled, StepStatistics, control, discretize, evaluate, evaluate_controls, open, presolve, relax,
    round, round_from, run, save, search,
};
pub use report::{Reported, report, report_page};
pub use serve::serve;
// For the command and the Python package.
#[doc(hidden)]
pub use {
    export::{solved_schedule, stored_schedule},
    mipdeco_input::InputFile,
    mipdeco_report::Wording,
    mipdeco_sweep::{CaseResult, Group, Sweep},
    pipeline::{evaluate_table, table_of},
    report::wording,
};
