//! Every schedule's objective, with the rules checked from their description and not by the rule book.

use mipdeco_core::{Fixings, Monitor, Relaxer, Schedule, Task};
use mipdeco_relax::Reduced;

use super::generator::Case;

/// Each feasible schedule with its least objective.
pub fn enumerate(case: &Case) -> Vec<(Schedule, f64)> {
    let task = &case.task;
    let members = |set: u32| (0..task.locations()).filter(|l| set >> l & 1 == 1).collect::<Vec<_>>();
    let sets: Vec<Vec<usize>> =
        (0..1 << task.locations()).map(members).filter(|set| task.budget.admits(set.len())).collect();
    let schedule = |number: usize| {
        let active: Vec<_> =
            (0..task.intervals()).map(|k| &sets[number / sets.len().pow(k as u32) % sets.len()]).collect();
        Schedule::from_active(task.locations(), &active)
    };
    let priced = |schedule: Schedule| {
        let objective = switching_cost(task, &schedule)? + least_objective(case, &schedule);
        Some((schedule, objective))
    };
    (0..sets.len().pow(task.intervals() as u32)).map(schedule).filter_map(priced).collect()
}

/// The relaxation's solver proposes the intensities, and the optimality conditions confirm them here.
fn least_objective(Case { task, quadratic }: &Case, schedule: &Schedule) -> f64 {
    let v = Reduced::new(task, quadratic)
        .solve(&Fixings::from_schedule(schedule), None, &Monitor::default())
        .unwrap()
        .controls
        .v;
    for (i, &on) in schedule.flags().iter().enumerate() {
        let slope = quadratic.linear[i] + quadratic.column(i).iter().zip(&v).map(|(h, v)| h * v).sum::<f64>();
        let actuator = &task.actuators[i % task.locations()];
        let expected = if on { (v[i] - slope).clamp(actuator.min, actuator.max) } else { 0.0 };
        assert!((v[i] - expected).abs() < 1e-7);
    }
    quadratic.value(&v)
}

/// `None` if the schedule breaks a rule. Intervals have unit length.
pub fn switching_cost(task: &Task, schedule: &Schedule) -> Option<f64> {
    let rules = &task.rules;
    let intervals = task.intervals();
    let before = |location| rules.initially_on.as_ref().map(|on| on.contains(&location));
    let was_on = |k: usize, location| {
        if k == 0 { before(location) == Some(true) } else { schedule.is_on(k - 1, location) }
    };
    for k in 0..intervals {
        let moved = rules.forbidden_moves.iter().any(|&[from, to]| was_on(k, from) && schedule.is_on(k, to));
        let away = rules
            .unavailable
            .iter()
            .any(|o| schedule.is_on(k, o.location) && o.from < (k + 1) as f64 && o.to > k as f64);
        if moved || away {
            return None;
        }
    }
    let mut cost = 0.0;
    for location in 0..task.locations() {
        let own = rules.of(location);
        let flags = (0..intervals).map(|k| schedule.is_on(k, location)).collect::<Vec<_>>();
        let past = rules.past_of(location);
        let mut start = 0;
        let mut switches = 0;
        let dwell = |on| if on { own.min_up } else { own.min_down };
        if flags[0] != was_on(0, location) && past.owes_dwell && past.lasted < dwell(!flags[0]) {
            return None;
        }
        for run in flags.chunk_by(|a, b| a == b) {
            let on = run[0];
            let changed = run[0] != was_on(start, location);
            let length = run.len() as f64 + if changed { 0.0 } else { past.lasted };
            switches += u32::from(changed && (start > 0 || before(location).is_some()));
            start += run.len();
            let too_short = (changed || past.owes_dwell) && start < intervals && length < dwell(on);
            let too_long = on && own.max_up.is_some_and(|most| length > most);
            if too_short || too_long {
                return None;
            }
        }
        if own.max_switches.is_some_and(|most| switches > most) {
            return None;
        }
        cost += own.switch_cost * f64::from(switches);
    }
    Some(cost)
}
