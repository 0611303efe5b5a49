//! Schedules that obey the rules, whatever they cost, and whether any is left after a decision.

use mipdeco_core::{Budget, Controls, Monitor, Result, Schedule, Supply, System, Task};
use mipdeco_evaluate::violations;
use mipdeco_round::{Feasibility, Lawful, any_controls, feasibility};

use crate::history::{History, Row};
use crate::memory::Memory;

/// Time to find a lawful schedule after the limit has passed.
pub const GRACE_SECONDS: f64 = 0.02;
/// The most intervals in which a dead end is looked for, under the switching rules alone and with a supply's.
const FARTHEST: [usize; 2] = [2048, 192];

/// A ramp is taken to bind for no more intervals than this.
const LONGEST_RAMP: usize = 32;

fn intervals_in(task: &Task, spans: impl Iterator<Item = f64>) -> usize {
    ((spans.fold(0.0, f64::max) / task.interval_length() - 1e-6).ceil() as usize).min(task.intervals())
}

/// The most intervals for which one decision binds a location: by a dwell time, or by a ramp if it may have to stay on.
pub fn longest_commitment(task: &Task) -> usize {
    let own = &task.rules.per_location;
    let supply = &task.supply;
    let must_stay = task.budget.least() > 0
        || !supply.required.is_empty()
        || supply.groups.iter().any(|group| group.min_active > 0)
        || own.iter().any(|own| own.max_switches.is_some());
    let ramps = supply.max_ramp.iter().zip(&task.actuators).filter(|_| must_stay);
    let ramps = ramps.filter_map(|(ramp, it)| Some((it.max - it.min) / (*ramp)? + task.interval_length()));
    intervals_in(task, own.iter().map(|own| own.min_up.max(own.min_down)))
        .max(intervals_in(task, ramps).min(LONGEST_RAMP))
}

fn supply_binds(Supply { groups, required, .. }: &Supply) -> bool {
    !(groups.is_empty() && required.is_empty())
}

/// Whether any lawful interval could be repeated for ever, so that there are no dead ends.
pub fn can_always_stay(task: &Task) -> bool {
    task.rules.unavailable.is_empty()
        && task.rules.forbidden_moves.is_empty()
        && task.rules.per_location.iter().all(|own| own.max_up.is_none())
        && task.supply.required.is_empty()
        && task.supply.groups.iter().all(|group| group.max_power.is_sorted())
}

/// A lawful way to go on from `history`, well past a window of this length. Temperature limits play no part.
pub fn way_on(
    whole: &System,
    memory: &Memory,
    history: &History,
    look_ahead: usize,
    monitor: &Monitor,
) -> Result<Option<Controls>> {
    let task = &whole.task;
    let own = &whole.task.rules.per_location;
    let reach = 2 * look_ahead
        + 4 * longest_commitment(task)
        + 2 * intervals_in(task, own.iter().filter_map(|own| own.max_up))
        + 8;
    // Spent switches are missed at any later time.
    let wanted = if own.iter().any(|own| own.max_switches.is_some()) { usize::MAX } else { reach };
    let monitor = &monitor.lasting_at_least(GRACE_SECONDS);
    let by_rules = by_rules(&memory.task(whole, history, wanted.min(FARTHEST[0])), monitor);
    let has_supply = supply_binds(&task.supply) || memory.outlook.has_supply();
    if !has_supply || by_rules.is_none() {
        return Ok(by_rules);
    }
    by_all_constraints(&memory.task(whole, history, wanted.min(FARTHEST[1])), monitor)
}

fn by_all_constraints(task: &Task, monitor: &Monitor) -> Result<Option<Controls>> {
    Ok(if let Lawful::Found(controls) = any_controls(task, monitor)? { Some(controls) } else { None })
}

/// By the budget and the switching rules alone.
fn by_rules(task: &Task, monitor: &Monitor) -> Option<Controls> {
    let unsupplied = Task { supply: Supply::default(), ..task.clone() };
    let Feasibility::Found(schedule) = feasibility(&unsupplied, monitor) else { return None };
    Some(task.weakest(&schedule))
}

/// Controls that obey the budget and the switching rules, and if possible the supply: the rest of the last plan with
/// its last row repeated, or else any.
pub fn start(window: &System, planned: &[Row], monitor: &Monitor) -> Result<Option<Controls>> {
    let task = &window.task;
    let monitor = &monitor.lasting_at_least(GRACE_SECONDS);
    let rows = || planned.iter().chain(planned.last().into_iter().cycle()).take(task.intervals());
    let schedule =
        Schedule::from_flags(task.locations(), rows().flat_map(|row| row.on.iter().copied()).collect());
    let shifted = Controls::new(&schedule, rows().flat_map(|row| row.intensities.iter().copied()).collect());
    let is_lawful = |controls: &Controls| !planned.is_empty() && violations(task, controls).is_empty();
    if let Some(lawful) =
        Some(shifted).filter(is_lawful).or_else(|| Some(task.weakest(&schedule)).filter(is_lawful))
    {
        return Ok(Some(lawful));
    }
    let supplied = supply_binds(&task.supply).then(|| by_all_constraints(task, monitor)).transpose()?;
    Ok(supplied.flatten().or_else(|| by_rules(task, monitor)))
}

/// Drops what asks for locations to be on, which a switching rule may forbid.
pub fn drop_demands(task: &mut Task) {
    task.budget = Budget::AtMost(task.budget.most());
    task.supply.required.clear();
    task.supply.groups.iter_mut().for_each(|group| group.min_active = 0);
}

/// The last resort: each location is off unless a switching rule keeps it on. Where one rule keeps it on and another
/// off, it is off.
pub fn least_activity(task: &Task) -> Controls {
    let book = task.rule_book();
    let mut schedule = Schedule::all_off(task.intervals(), task.locations());
    for (location, mut state) in book.start().into_iter().enumerate() {
        for interval in 0..task.intervals() {
            let [may_rest, may_run] = [false, true].map(|on| {
                let mut is_allowed = true;
                book.step(interval, location, state, on, |_| is_allowed = false);
                is_allowed
            });
            state = book.step(interval, location, state, may_run && !may_rest, |_| {});
            schedule.set(interval, location, state.on);
        }
    }
    task.weakest(&schedule)
}
