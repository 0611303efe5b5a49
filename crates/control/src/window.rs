//! Some intervals of a problem, as a problem of their own.

use std::ops::RangeInclusive;

use mipdeco_core::{
    Clock, Dynamics, Group, Law, Limit, Mesh, Objective, Outage, Rules, Supply, System, Task, Term, TimeGrid,
};

use crate::history::History;

/// The levels of the `length` intervals after those that have passed, as far as the horizon goes.
fn levels(time: &TimeGrid, history: &History, length: usize) -> RangeInclusive<usize> {
    let steps = time.steps_per_interval();
    history.passed * steps..=history.passed.saturating_add(length).min(time.intervals) * steps
}

/// Of a list that may be empty.
fn part(values: &[f64], range: RangeInclusive<usize>) -> Vec<f64> {
    values.get(range).unwrap_or_default().to_vec()
}

pub fn task_of(whole: &Task, history: &History, length: usize) -> Task {
    let (first, last) = levels(&whole.time, history, length).into_inner();
    let steps = last - first;
    let start = whole.time.level_time(first);
    let horizon = whole.time.level_time(steps);
    let shifted = |spans: &[Outage]| {
        let each = spans.iter().map(|span| Outage { from: span.from - start, to: span.to - start, ..*span });
        each.filter(|span| span.to > 0.0 && span.from < horizon).collect()
    };
    let group = |group: &Group| Group {
        name: group.name.clone(),
        locations: group.locations.clone(),
        max_power: part(&group.max_power, first..=last - 1),
        ..*group
    };
    let intervals = steps / whole.time.steps_per_interval();
    Task {
        time: TimeGrid { horizon, steps, intervals, start, goes_on: last < whole.time.steps, ..whole.time },
        actuators: whole.actuators.clone(),
        budget: whole.budget,
        rules: Rules {
            per_location: whole.rules.per_location.clone(),
            initially_on: history.on.clone(),
            past: history.past.clone(),
            forbidden_moves: whole.rules.forbidden_moves.clone(),
            unavailable: shifted(&whole.rules.unavailable),
        },
        clock: Clock::default(),
        supply: Supply {
            power: whole.supply.power.clone(),
            prices: part(&whole.supply.prices, first..=last - 1),
            groups: whole.supply.groups.iter().map(group).collect(),
            max_ramp: whole.supply.max_ramp.clone(),
            required: shifted(&whole.supply.required),
        },
    }
}

/// It has all of the problem's limits, in their order, also those that apply at none of its levels.
pub fn system_of(whole: &System, history: &History, length: usize, state: &[f64]) -> System {
    let task = task_of(&whole.task, history, length);
    let levels = &levels(&whole.task.time, history, length);
    let (System { dynamics, objective, .. }, first) = (whole, *levels.start());
    let limit = |limit: &Limit| Limit {
        name: limit.name.clone(),
        points: limit.points.clone(),
        masses: limit.masses.clone(),
        levels: limit.levels.start().saturating_sub(first).max(1)
            ..=limit.levels.end().saturating_sub(first).min(task.time.steps),
        band: limit.band.cut(levels),
        weight: limit.weight,
        priority: limit.priority,
    };
    let term = |term: &Term| Term {
        key: term.key.clone(),
        kind: term.kind,
        law: Law {
            program: term.law.program.clone(),
            parameters: term.law.parameters.iter().map(|it| it.cut(levels)).collect(),
        },
        points: term.points.clone(),
        shares: term.shares.clone(),
        landmarks: term.landmarks.clone(),
    };
    System {
        dynamics: Dynamics {
            mass: dynamics.mass.clone(),
            masses: Vec::new(),
            terms: dynamics.terms.iter().map(term).collect(),
            operator: dynamics.operator.cut(levels),
            input: dynamics.input.cut(levels),
            forcing: dynamics.forcing.as_ref().map(|it| it.cut(levels)),
            initial: state.to_vec(),
            symmetrizer: dynamics.symmetrizer.as_ref().map(|it| it.cut(levels)),
            sine_grid: dynamics.sine_grid.clone(),
            factors: dynamics.factors.clone(),
        },
        objective: Objective {
            output: objective.output.clone(),
            norm: objective.norm.clone(),
            final_target: objective.final_target.clone(),
            tracking: objective.tracking.as_ref().map(|it| it.cut(levels)),
            final_weight: if task.time.goes_on { 0.0 } else { objective.final_weight },
            state_profile: part(&objective.state_profile, levels.clone()),
            state_offset: objective.state_offset * (task.time.steps as f64 / whole.task.time.steps as f64),
            ..*objective
        },
        mesh: whole.mesh.as_ref().map(|mesh| Mesh {
            geometry: mesh.geometry.clone(),
            state_nodes: mesh.state_nodes.clone(),
            prescribed: mesh.prescribed.cut(levels),
            probes: mesh.probes.clone(),
            measured: mesh.measured.clone(),
            units: mesh.units.clone(),
        }),
        limits: whole.limits.iter().map(limit).collect(),
        output_names: whole.output_names.clone(),
        task,
    }
}

/// Charges a window that ends before the horizon for its last distance from the target that is tracked, or from the
/// final one if none is.
pub fn add_terminal_cost(System { task, objective, .. }: &mut System, weight: f64) {
    if !task.time.goes_on || weight == 0.0 {
        return;
    }
    objective.final_weight = weight;
    if objective.state_weight > 0.0 {
        let tracked = objective.tracking.as_ref().map(|target| target.at(task.time.steps).clone());
        objective.final_target = tracked.unwrap_or_else(|| vec![0.0; objective.final_target.len()]);
        objective.final_offset = 0.0;
    }
}
