//! The best schedule by enumeration, from simulations alone. It never forms a Hessian: free intensities come from
//! Householder least squares on the simulated responses, on every face of their limits.

use mipdeco_core::{Controls, Monitor, Schedule, System};
use mipdeco_evaluate::{Evaluation, evaluate};
use mipdeco_linalg::{axpy, dot};

/// The candidates with the least residuals that are simulated.
const FINALISTS: usize = 4;

/// The simulated objective of the best feasible controls, and a schedule of middling cost.
pub fn enumerate(system: &System) -> (f64, Option<Schedule>) {
    let (task, book) = (&system.task, system.task.rule_book());
    let mut columns = responses(system);
    triangularize(&mut columns);
    columns.iter_mut().for_each(|column| column.truncate(task.size() + 1));
    let members = |set: u32| Vec::from_iter((0..task.locations()).filter(|l| set >> l & 1 == 1));
    let sets =
        Vec::from_iter((0..1 << task.locations()).map(members).filter(|set| task.budget.admits(set.len())));
    let schedules = (0..sets.len().pow(task.intervals() as u32)).map(|number| {
        let row = |interval| &sets[number / sets.len().pow(interval as u32) % sets.len()];
        Schedule::from_active(task.locations(), &Vec::from_iter((0..task.intervals()).map(row)))
    });
    let mut candidates =
        Vec::from_iter(schedules.filter(|it| book.violations(it).is_empty()).map(|schedule| {
            let (residual, v) = best_intensities(system, &columns, &schedule);
            (residual + book.switching_cost(&schedule), Controls::new(&schedule, v))
        }));
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let finalists = candidates.iter().take(FINALISTS).map(|(_, controls)| simulate(system, controls));
    let optimum =
        finalists.filter(Evaluation::is_feasible).map(|it| it.objective()).fold(f64::INFINITY, f64::min);
    (optimum, candidates.get(candidates.len() / 2).map(|(_, controls)| controls.schedule()))
}

/// The objective with all actuators off.
pub fn uncontrolled(system: &System) -> f64 {
    let zeros = vec![0.0; system.task.size()];
    simulate(system, &Controls { locations: system.task.locations(), w: zeros.clone(), v: zeros }).objective()
}

fn simulate(system: &System, controls: &Controls) -> Evaluation {
    evaluate(system, controls, usize::MAX, &Monitor::default()).unwrap()
}

/// The objective's residuals for each unit intensity on a plant at rest, and last for the uncontrolled plant.
fn responses(system: &System) -> Vec<Vec<f64>> {
    let (task, plant) = (&system.task, System { mesh: None, ..system.clone() });
    let mut at_rest = plant.clone();
    at_rest.dynamics.initial.fill(0.0);
    at_rest.objective.final_target.fill(0.0);
    (at_rest.dynamics.forcing, at_rest.objective.tracking) = (None, None);
    let response = |index: usize| {
        let v = Vec::from_iter((0..task.size()).map(|other| f64::from(other == index)));
        residuals(if index < task.size() { &at_rest } else { &plant }, v)
    };
    (0..=task.size()).map(response).collect()
}

fn residuals(system: &System, v: Vec<f64>) -> Vec<f64> {
    let (objective, time, locations) = (&system.objective, system.task.time, system.task.locations());
    let effort = |(i, v): (usize, &f64)| {
        v * (objective.control_weight * time.control_quadrature(i / locations)).sqrt()
    };
    let mut residuals = Vec::from_iter(v.iter().enumerate().map(effort));
    let simulated = simulate(system, &Controls { locations, w: v.clone(), v });
    for at in if objective.output.is_some() { simulated.outputs } else { simulated.snapshots } {
        let running = (
            objective.state_weight * time.level_weight(at.level),
            objective.tracking.as_ref().map(|it| it.at(at.level)),
        );
        let last =
            (objective.final_weight * f64::from(at.level == time.steps), Some(&objective.final_target));
        for (weight, target) in [running, last].into_iter().filter(|(weight, _)| *weight > 0.0) {
            let miss = |i: usize| at.values[i] - target.map_or(0.0, |target| target[i]);
            residuals.extend(objective.norm.iter().map(|(norm, (i, _))| (weight * norm).sqrt() * miss(i)));
        }
    }
    residuals.push(0.0);
    residuals
}

/// Householder's QR. The columns become those of `R`, and must be at least as long as they are many.
fn triangularize(columns: &mut [Vec<f64>]) {
    for index in 0..columns.len() {
        let mut normal = columns[index][index..].to_vec();
        normal[0] += dot(&normal, &normal).sqrt().copysign(normal[0]);
        let length = dot(&normal, &normal);
        for column in columns[index..].iter_mut().filter(|_| length > 0.0) {
            let along = dot(&normal, &column[index..]);
            axpy(&mut column[index..], -2.0 * along / length, &normal);
        }
    }
}

fn best_intensities(system: &System, columns: &[Vec<f64>], schedule: &Schedule) -> (f64, Vec<f64>) {
    let (size, actuators) = (system.task.size(), &system.task.actuators);
    let on = Vec::from_iter((0..size).filter(|&i| schedule.flags()[i]));
    let limits = |i: usize| &actuators[i % actuators.len()];
    let residual_at = |v: &[f64]| {
        let mut residual = columns[size].clone();
        on.iter().for_each(|&i| axpy(&mut residual, v[i], &columns[i]));
        residual
    };
    let on_face = |face: usize| {
        let (mut v, mut free) = (vec![0.0; size], Vec::new());
        for (place, &i) in on.iter().enumerate() {
            match if face == 0 { 0 } else { face / 3usize.pow(place as u32) % 3 } {
                0 => v[i] = limits(i).min,
                1 => v[i] = limits(i).max,
                _ => free.push(i),
            }
        }
        let mut factor = Vec::from_iter(free.iter().map(|&i| columns[i].clone()).chain([residual_at(&v)]));
        triangularize(&mut factor);
        for (place, &i) in free.iter().enumerate().rev() {
            let known: f64 =
                free.iter().enumerate().skip(place + 1).map(|(j, &other)| factor[j][place] * v[other]).sum();
            v[i] = -(factor[free.len()][place] + known) / factor[place][place];
        }
        let residual = residual_at(&v);
        free.iter()
            .all(|&i| (limits(i).min..=limits(i).max).contains(&v[i]))
            .then(|| (dot(&residual, &residual), v))
    };
    let faces = if system.task.has_only_relays() { 1 } else { 3usize.pow(on.len() as u32) };
    (0..faces).filter_map(on_face).min_by(|a, b| a.0.total_cmp(&b.0)).expect("a corner is feasible")
}
