//! The whole chain.

use std::time::Instant;

use mipdeco_core::{Monitor, Result, Stage};
use serde_json::json;

use crate::problem::Problem;
use crate::run_summary::Summary;
use crate::settings::Settings;
use crate::values::{Evaluation, Quadratic, Relaxation, Schedule, System};

/// The result of [`solve`], with the value of each stage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solved {
    /// The verdict, with what each stage has to say.
    pub summary: Summary,
    /// The problem as matrices.
    pub system: System,
    /// Take it to free the Hessian, or to [renew](Quadratic#method.renew) it.
    pub quadratic: Option<Quadratic>,
    /// The relaxed controls, and their bound.
    pub relaxation: Relaxation,
    /// What rounding found.
    pub rounded: Schedule,
    /// Absent if the search was off.
    pub searched: Option<Schedule>,
    /// Absent if there is no schedule.
    pub evaluation: Option<Evaluation>,
    #[doc(hidden)]
    pub question: (Problem, Settings),
}

/// Takes a problem through all stages, and writes no file.
///
/// # Errors
/// If a stage fails, or the simulation of the schedule disagrees with its objective.
pub fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Result<Solved> {
    let started = Instant::now();
    let monitor = &monitor.limited_to(settings.time_limit);
    settings.in_pool(|| {
        let settings = &settings.prepared_for(problem.0.task())?;
        let system = problem.discretize(settings)?;
        let quadratic = system.presolve(settings, monitor)?;
        let relaxation = quadratic.relax(settings, monitor)?;
        let rounded = quadratic.round(&relaxation, &settings.with_usual_gap(), monitor)?;
        let search = || quadratic.search(&relaxation, Some(&rounded), settings, monitor);
        let searched = settings.search.then(search).transpose()?;
        let best = searched.as_ref().unwrap_or(&rounded);
        // A schedule that an interrupt has kept is checked too.
        let check = |_| system.evaluate(best, settings, &monitor.unstoppable());
        let evaluation = best.solution().map(check).transpose()?;

        let last = searched.as_ref().map(|it| &it.summary);
        let checked = evaluation.as_ref().map(|it| &it.summary);
        let stages =
            json!([system.summary, quadratic.summary, relaxation.summary, rounded.summary, last, checked]);
        let stages = Stage::ALL
            .iter()
            .map(|&stage| (stage, stages[stage as usize].clone()))
            .filter(|it| !it.1.is_null());
        let summary =
            Summary::of(best.summary.result.stage(), stages.collect())?.concluded(settings, started);
        let quadratic = Some(quadratic);
        let question = (problem.clone(), settings.clone());
        Ok(Solved { summary, system, quadratic, relaxation, rounded, searched, evaluation, question })
    })
}
