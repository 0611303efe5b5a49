//! Why there is no schedule, and how near one can come.

use mipdeco_core::{Controls, Monitor, Quadratic, Result, Status, System, Task};
use mipdeco_relax::Model;
use mipdeco_search::{Outcome, Settings, search_afresh};

use crate::repair::{nearby, unrounded};
use crate::{Conflict, Feasibility, feasibility};

/// Each question gets the work of about a tenth of a second.
const BRIEF: Settings = Settings { gap: 1e-3, node_limit: None, work_limit: 1_000_000_000 };
/// An attempt within this factor of the relaxation needs no search.
const NEAR_ENOUGH: f64 = 1.01;

/// What stands in the way of a schedule.
pub enum Diagnosis {
    /// The rules and quotas admit none, whatever the intensities are.
    Conflict(Conflict),
    /// These keys admit no intensities together, even without the limits.
    ConflictOfIntensities(Vec<&'static str>),
    /// Only the hard limits. These controls obey all else.
    Limits(Controls),
    /// Nothing was found out.
    Unknown,
}

/// Controls that obey all but the hard limits, and pass those by as little as was found.
pub struct Nearest {
    /// They have the least squared excess.
    pub controls: Controls,
    /// Every schedule passes a limit by at least this.
    pub least_excess: f64,
    /// Whether the clock or an interrupt has ended the search for them.
    pub is_cut_short: bool,
}

/// Whether any controls obey all but the limits.
pub enum Lawful {
    /// These do.
    Found(Controls),
    /// That is proven.
    Infeasible,
    /// A brief search has not settled it.
    Unknown,
}

type Removal = fn(&mut Task);

/// Each kind of constraint, and how it is lifted.
const KINDS: [(&str, Removal); 10] = [
    ("min_up", |task| task.rules.per_location.iter_mut().for_each(|rules| rules.min_up = 0.0)),
    ("min_down", |task| task.rules.per_location.iter_mut().for_each(|rules| rules.min_down = 0.0)),
    ("max_up", |task| task.rules.per_location.iter_mut().for_each(|rules| rules.max_up = None)),
    ("max_switches", |task| task.rules.per_location.iter_mut().for_each(|rules| rules.max_switches = None)),
    ("forbidden_moves", |task| task.rules.forbidden_moves.clear()),
    ("unavailable", |task| task.rules.unavailable.clear()),
    ("required", |task| task.supply.required.clear()),
    ("max_power", |task| task.supply.groups.iter_mut().for_each(|group| group.max_power.clear())),
    ("groups", |task| {
        task.supply.groups.iter_mut().for_each(|it| (it.min_active, it.max_active) = (0, it.locations.len()))
    }),
    ("max_ramp", |task| task.supply.max_ramp.clear()),
];

/// Looks briefly for any controls that obey all but the limits.
///
/// # Errors
/// If the memory is short.
pub fn any_controls(task: &Task, monitor: &Monitor) -> Result<Lawful> {
    let weakest = match feasibility(task, monitor) {
        Feasibility::Found(schedule) => Some(task.weakest(&schedule)),
        Feasibility::Infeasible(_) => return Ok(Lawful::Infeasible),
        Feasibility::Unknown => None,
    };
    if let Some(lawful) = weakest.filter(|weakest| task.breaches(weakest).is_empty()) {
        return Ok(Lawful::Found(lawful));
    }
    let mut free = task.clone();
    free.supply.prices.clear();
    free.rules.per_location.iter_mut().for_each(|rules| rules.switch_cost = 0.0);
    let zeros = vec![0.0; task.size()];
    let nothing = Quadratic { linear: zeros.clone(), ridge: zeros, ..Quadratic::default() };
    Ok(match search_afresh(&Model::of_quadratic(&free, &nothing), None, &BRIEF, &monitor.muted())? {
        Outcome { best: Some(best), .. } => Lawful::Found(best.controls),
        Outcome { status: Status::Infeasible, .. } => Lawful::Infeasible,
        _ => Lawful::Unknown,
    })
}

/// For a system of which no schedule is known.
///
/// # Errors
/// If the plant cannot be simulated, or the memory is short.
pub fn diagnose(system: &System, monitor: &Monitor) -> Result<Diagnosis> {
    let task = &system.task;
    if let Feasibility::Infeasible(conflict) = feasibility(task, monitor) {
        return Ok(Diagnosis::Conflict(conflict));
    } else if !system.is_constrained() {
        return Ok(Diagnosis::Unknown);
    }
    Ok(match any_controls(task, monitor)? {
        Lawful::Infeasible => Diagnosis::ConflictOfIntensities(keys_in_conflict(task, monitor)?),
        Lawful::Found(any) if system.has_hard_limits() => Diagnosis::Limits(any),
        _ => Diagnosis::Unknown,
    })
}

/// Those that are left when each kind is lifted without which the task is still infeasible.
fn keys_in_conflict(task: &Task, monitor: &Monitor) -> Result<Vec<&'static str>> {
    let mut task = task.clone();
    let mut needed = Vec::new();
    for (key, remove) in KINDS {
        let mut without = task.clone();
        remove(&mut without);
        if without == task || matches!(any_controls(&without, monitor)?, Lawful::Infeasible) {
            task = without;
        } else {
            needed.push(key);
        }
    }
    Ok(needed)
}

/// Searches briefly from `any`, which obeys all but the limits. `None` for a nonlinear model, whose search is too slow.
///
/// # Errors
/// If the plant cannot be simulated, or the memory is short.
pub fn nearest(system: &System, any: Controls, monitor: &Monitor) -> Result<Option<Nearest>> {
    if system.is_nonlinear() {
        return Ok(None);
    }
    let eased = system.with_excess_as_cost();
    let model = Model::new(&eased, None);
    let monitor = &monitor.muted();
    let of_relaxation = monitor.halved();
    let Some(relaxation) = model.relax(&of_relaxation)? else { return Ok(None) };
    let is_cut_short = of_relaxation.stop().is_some();
    let mut best = unrounded(&model, &relaxation.controls, monitor)?;
    let mut bound = relaxation.lower_bound;
    if best.as_ref().is_none_or(|best| best.objective > NEAR_ENOUGH * relaxation.objective) {
        let rounded = nearby(&eased.task, &relaxation.controls, monitor)?;
        let start = rounded.filter(|rounded| eased.task.breaches(rounded).is_empty()).unwrap_or(any);
        let outcome = mipdeco_search::search(&model, &relaxation, Some(&start), &BRIEF, monitor)?;
        best = outcome.best;
        bound = outcome.lower_bound;
    }
    let is_cut_short = is_cut_short || monitor.stop().is_some();
    // What an excess of 1 at every point and level would cost.
    let of_limit = |limit: &mipdeco_core::Limit| {
        limit.masses.iter().sum::<f64>()
            * limit.levels.clone().map(|it| limit.rate(&eased.task.time, it)).sum::<f64>()
    };
    let least_excess = (bound.max(0.0) / eased.limits.iter().map(of_limit).sum::<f64>()).sqrt();
    Ok(best.map(|best| Nearest { controls: best.controls, least_excess, is_cut_short }))
}
