//! The schedules that are at hand before any search: a start, the relaxation's own, and "all off".

use std::borrow::Cow;

use mipdeco_core::{
    Controls, Error, Fixings, Monitor, Relaxation, Relaxer, Result, Schedule, Solution, Task,
};
use mipdeco_relax::Model;

use crate::problem::Problem;
use crate::record::Record;
use crate::worker::{Allowance, Turn};

/// Time to find a start's intensities after the limit has passed.
const GRACE_SECONDS: f64 = 0.02;

/// Gives a user's schedule its intensities.
///
/// # Errors
/// If it has the wrong size, or no intensities are found with which it obeys all constraints.
pub fn accept(model: &Model, start: &Schedule, monitor: &Monitor) -> Result<Solution> {
    let place = "the starting schedule";
    if let Some(fault) = fault_of(model.system().map_or(model.task(), |system| &system.task), start) {
        return Err(Error::input(
            place,
            fault,
            "start from a feasible schedule of this problem, or from none",
        ));
    }
    let fault = match model {
        Model::Linear(_) => "it breaks a limit or another constraint, whatever its intensities are",
        Model::Nonlinear(_) => {
            "it breaks a constraint or its simulation fails, whatever intensities were tried"
        }
    };
    let remedy = "`evaluate --controls` shows which; start from a feasible one, or from none";
    model.fit(start, &monitor.unstoppable())?.ok_or_else(|| Error::input(place, fault, remedy))
}

fn fault_of(task: &Task, start: &Schedule) -> Option<String> {
    let intervals = task.intervals();
    let locations = task.locations();
    if (start.intervals(), start.locations()) != (intervals, locations) {
        let found = format!("{} intervals and {} locations", start.intervals(), start.locations());
        return Some(format!("it has {found}, and the problem has {intervals} and {locations}"));
    }
    if let Some(interval) = (0..intervals).find(|&k| !task.budget.admits(start.active(k).count())) {
        let active = start.active(interval).count();
        return Some(format!(
            "{active} locations are active from {} on, which breaks the budget",
            task.start_of(interval)
        ));
    }
    let broken = *task.rule_book().violations(start).first()?;
    let name = &task.actuators[broken.location].name;
    Some(format!(
        "location {name} breaks the rule {} at {}",
        broken.rule.key(),
        task.start_of(broken.interval)
    ))
}

/// Gives the record those schedules, and tells it whether the loose form is hindered. Returns the relaxation of that
/// form, if it has a Hessian. The clock does not cut this short.
pub fn open<'r>(
    problem: &Problem,
    relaxation: &'r Relaxation,
    start: Option<&Controls>,
    record: &mut Record,
) -> Result<Cow<'r, Relaxation>> {
    let Problem { model, task, .. } = *problem;
    let fixings = Fixings::from_rules(task);
    if fixings.overconstrained_interval(task).is_some() {
        record.raise(f64::INFINITY)?;
        return Ok(Cow::Borrowed(relaxation));
    }
    let all_off = task.weakest(&Schedule::all_off(task.intervals(), task.locations()));
    let start = start.filter(|start| problem.allows(&start.schedule()));
    let all_off = Some(&all_off).filter(|all_off| !model.is_plain() && problem.allows(&all_off.schedule()));
    record.knowledge.hint = start.or(all_off).cloned();

    let mut turn = Turn::new(record, Allowance::ANY);
    let mut loose = Cow::Borrowed(relaxation);
    if let Some(start) = start {
        turn.take_checked(model.check(start.clone())?);
        if !task.has_only_relays() && (model.is_plain() || turn.best().is_none()) {
            let patient = problem.monitor.lasting_at_least(GRACE_SECONDS);
            turn.take_checked(model.fit(&start.schedule(), &patient)?.checked);
        }
    }
    if !model.is_plain() {
        if let Some(solution) = model.adopt(&relaxation.controls, &problem.monitor)? {
            turn.offer(solution);
        }
        if let Some(all_off) = all_off.filter(|_| turn.best().is_none()) {
            turn.take_checked(model.check(all_off.clone())?);
        }
    }
    if !problem.quadratic.has_hessian() {
        turn.report.is_hindered = true;
    } else if !model.is_plain() {
        let guess = Some(&relaxation.controls.v[..]);
        let own = model.loose_relaxer().solve(&fixings, guess, &problem.monitor.halved())?;
        turn.watch(model.spots_passed_by(&own.controls.v)?);
        turn.raise(own.lower_bound);
        loose = Cow::Owned(own);
    }
    let report = turn.report;
    record.take(report).map(|()| loose)
}
