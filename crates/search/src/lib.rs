//! Finds the best schedule and proves it. All methods share one loop, one incumbent and one bound.
//!
//! | Method | Gives | Honours |
//! |---|---|---|
//! | `primal` | schedules, by descent and annealing | the loose form |
//! | `patterns` | proofs for short horizons of separate rooms | the loose form |
//! | `relaxation_tree` | proofs where early intervals cost nothing by themselves | the loose form |
//! | `prefix` | proofs without any relaxation, in time order | the loose form, and limits on relays |
//! | `ripple` | a bound on what it costs that heaters switch | the loose form, and hot spots |
//! | `penalised` | schedules, by annealing through broken limits | all terms |
//! | `row_tree` | proofs, and schedules from neighbourhoods | all terms |
//! | `parts` | proofs and schedules, by searching independent parts apart | all terms |
//! | `nonlinear` | schedules from local models, and proofs by simulation | all terms |
//!
//! The loose form is that of [`mipdeco_relax::Linear`]. A method that ignores a term still gives a valid bound, and its
//! schedules are checked. Each is a `worker` that knows nothing of the others. `plan` has the main loop, `lineup` says
//! which methods take part and when, and `shares` how much work each gets.
//!
//! A node is closed only by a valid bound, and a schedule is accepted only at its exact cost: no tolerance on
//! integrality enters the proof. Work is counted, not timed, and is shared out in rounds of a fixed shape, so
//! the result is the same at any thread count unless the clock ends the search.
//!
//! The stage writes `controls.parquet` (`interval, t_start, t_end, location, w, v`) and the history
//! (`seconds, nodes, incumbent, bound`).

#![warn(missing_docs, clippy::missing_errors_doc)]

#[cfg(any(test, feature = "audit"))]
pub mod audit;
mod factor;
mod fixings;
mod knowledge;
mod lineup;
mod nonlinear;
mod opening;
mod parts;
mod patterns;
mod penalised;
mod plan;
mod prefix;
mod primal;
mod problem;
mod pseudocosts;
mod record;
mod relaxation_tree;
mod report;
mod ripple;
mod row_tree;
mod settings;
mod shares;
#[cfg(test)]
mod tests;
mod tolerance;
mod worker;

use mipdeco_core::{Controls, Monitor, Relaxation, Result, Solution};
use mipdeco_relax::Model;

pub use crate::opening::accept;
use crate::problem::{Neighbourhood, Problem};
pub use crate::record::Outcome;
use crate::record::Record;
pub use crate::settings::Settings;

/// What local branching spends on one neighbourhood.
const OF_A_NEIGHBOURHOOD: Settings = Settings { gap: 1e-6, node_limit: Some(200_000), work_limit: u64::MAX };

/// Searches until the proof, a limit or the monitor's stop. `start` may break any constraint. If it obeys the budget,
/// the rules and the groups, the search goes on from there, and if it obeys all, the result is no worse.
///
/// # Errors
/// If the plant cannot be simulated, or the memory is short.
pub fn search(
    model: &Model,
    relaxation: &Relaxation,
    start: Option<&Controls>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Outcome> {
    search_with(model, relaxation, start, Record::new(model, settings, relaxation.lower_bound, monitor))
}

fn search_with(
    model: &Model,
    relaxation: &Relaxation,
    start: Option<&Controls>,
    mut record: Record,
) -> Result<Outcome> {
    let monitor = record.muted.clone();
    match model {
        Model::Linear(linear) => {
            let problem = Problem::new(linear, &monitor);
            let loose = opening::open(&problem, relaxation, start, &mut record)?;
            let choices = prefix::choices_if_it_fits(&problem);
            plan::run(lineup::linear(&problem, relaxation, &loose, choices.as_ref()), record)
        }
        Model::Nonlinear(body) => {
            let settings = record.settings;
            let tree = nonlinear::Tree::new(body.system);
            let guess = nonlinear::Guess { near: &relaxation.controls, start };
            plan::run(lineup::nonlinear(body.system, guess, tree.as_ref(), &settings, &monitor), record)
        }
    }
}

/// Like [`search`], but it solves the relaxation itself, in no more than half of the time. A nonlinear model does
/// without one if there is a `start`.
///
/// # Errors
/// As for [`search`].
pub fn search_afresh(
    model: &Model,
    start: Option<&Controls>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Outcome> {
    let relaxation = match (model, start) {
        (Model::Nonlinear(_), Some(start)) => Some(Relaxation::without_bound(start.clone())),
        _ => model.relax(&monitor.halved())?,
    };
    match relaxation {
        Some(relaxation) => search(model, &relaxation, start, settings, monitor),
        None => Ok(Outcome::infeasible()),
    }
}

/// Local branching: moves to a better schedule that differs in at most `radius` intervals, for as long as a search of
/// bounded size finds one. It leaves a model that is not plain, or has no Hessian, as it is.
///
/// # Errors
/// If `start` is not lawful, or the objective overflows.
pub fn improve(model: &Model, start: &Controls, radius: usize, monitor: &Monitor) -> Result<Solution> {
    let mut best = accept(model, &start.schedule(), monitor)?;
    let (Model::Linear(linear), Some(relaxation)) = (model, model.relax(monitor)?) else { return Ok(best) };
    let muted = monitor.muted();
    let mut problem = Problem::new(linear, &muted);
    while radius > 0 && linear.is_plain() && linear.quadratic().has_hessian() && monitor.stop().is_none() {
        problem.neighbourhood = Some(Neighbourhood { centre: best.controls.schedule(), radius });
        let mut record = Record::new(model, &OF_A_NEIGHBOURHOOD, relaxation.lower_bound, &muted);
        record.offer(best.clone())?;
        let choices = prefix::choices_if_it_fits(&problem);
        match plan::run(lineup::linear(&problem, &relaxation, &relaxation, choices.as_ref()), record)?.best {
            Some(better) if better.objective < best.objective => best = better,
            _ => break,
        }
    }
    Ok(best)
}
