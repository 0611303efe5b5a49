//! Rounding for a model. The schemes know the budget, the rules and the quotas. Each schedule is held against the other
//! terms, and a brief search mends what those reject.

use mipdeco_core::{Controls, Monitor, Relaxation, Result, Schedule, Solution, Task};
use mipdeco_relax::Model;
use mipdeco_search::{Outcome, search};

use crate::stage::{GRACE_SECONDS, round, round_scored};
use crate::{Rounding, Scheme, Settings};

/// The work of the brief search: about a tenth of a second, and more for a long horizon that has no schedule yet.
const REPAIR_WORK: u64 = 500_000_000;
const WORK_A_SLOT: u64 = 250_000;

/// Rounds and fits. Only a plain model's own relaxation, which has a bound, may be solved again on the way.
///
/// # Errors
/// If a setting has no effect on this task, or the model fails.
pub fn round_model(
    model: &Model,
    relaxation: &Relaxation,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Rounding> {
    let task = model.task();
    if let Model::Linear(linear) = model {
        let is_own = relaxation.lower_bound.is_finite() && !model.system().is_some_and(|it| it.is_banded());
        if let Some(relaxer) = is_own.then(|| linear.relaxer()).transpose()?.flatten() {
            return round(task, &relaxation.controls, &*relaxer, settings, monitor);
        }
    }
    let patient = monitor.lasting_at_least(GRACE_SECONDS);
    round_scored(task, &relaxation.controls, &|schedule| model.fit(schedule, &patient), settings, monitor)
}

/// The relaxation's own controls, if they need no rounding and obey all constraints.
///
/// # Errors
/// If the model fails.
pub fn unrounded(model: &Model, relaxed: &Controls, monitor: &Monitor) -> Result<Option<Solution>> {
    match model {
        Model::Linear(linear) if !linear.is_plain() => {
            linear.adopt(relaxed, &monitor.lasting_at_least(GRACE_SECONDS))
        }
        _ => Ok(None),
    }
}

/// Controls near the `relaxed` ones that obey the budget, the rules and the quotas, for a search to start from.
///
/// # Errors
/// After an interrupt.
pub fn nearby(task: &Task, relaxed: &Controls, monitor: &Monitor) -> Result<Option<Controls>> {
    let settings = Settings {
        scheme: Scheme::MaxSumUp,
        resolve: false,
        spatial: false,
        sigma1: 1.0,
        sigma2: 1.0,
        weighted: false,
    };
    let as_it_is = |schedule: &Schedule| {
        Ok(Some(Solution { controls: task.within_ramps(schedule, &relaxed.v), objective: 0.0 }))
    };
    let rounding =
        round_scored(task, relaxed, &as_it_is, &settings, &monitor.lasting_at_least(GRACE_SECONDS).muted())?;
    Ok(match rounding.outcome {
        crate::Outcome::Found { solution, .. } => Some(solution.controls),
        _ => None,
    })
}

/// A brief search from the best rounded schedule, or else from one that breaks limits.
///
/// # Errors
/// If the model fails. For a nonlinear one, that includes that the time steps of all schedules tried have failed.
pub fn repair(
    model: &Model,
    relaxation: &Relaxation,
    best: Option<&Solution>,
    gap: f64,
    monitor: &Monitor,
) -> Result<Outcome> {
    let start = match best {
        Some(best) => Some(best.controls.clone()),
        None => nearby(model.task(), &relaxation.controls, monitor)?,
    };
    let slots = if best.is_some() { 0 } else { model.task().size() as u64 };
    let brief =
        mipdeco_search::Settings { gap, node_limit: None, work_limit: REPAIR_WORK + WORK_A_SLOT * slots };
    search(model, relaxation, start.as_ref(), &brief, &monitor.lasting_at_least(GRACE_SECONDS).muted())
}
