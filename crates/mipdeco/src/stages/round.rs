use mipdeco_core::{Controls, Monitor, Relaxation, Result, Schedule, Solution, Task};
use mipdeco_round::{Attempt, Conflict, Feasibility, Outcome, Rounding};

use super::simulate::{confirm_objective, objective_by_simulation};
use super::{Found, Model};
use crate::{Rounded, SchemeValue, Settings, Verdict};

const LOCAL_BRANCHING: &str = "local-branching";

/// The verdict on rules that are known to admit no schedule. It names them if that is cheap.
pub(super) fn infeasible(task: &Task, monitor: &Monitor) -> Verdict {
    match mipdeco_round::feasibility(task, monitor) {
        Feasibility::Infeasible(conflict) => in_conflict(&conflict),
        _ => Verdict::infeasible(Vec::new()),
    }
}

fn in_conflict(conflict: &Conflict) -> Verdict {
    Verdict::infeasible(conflict.rules.iter().map(|rule| rule.key().to_owned()).collect())
}

/// Rounds the problem's own relaxation, which is absent if it is infeasible.
pub(crate) fn round(
    model: Model,
    relaxation: Option<&Relaxation>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Found<Rounded>> {
    let task = model.task();
    let Some(Relaxation { controls, lower_bound, .. }) = relaxation else {
        let summary = Rounded { verdict: infeasible(task, monitor), scheme: None, schemes: Vec::new() };
        return Ok(Found { summary, solution: None, notes: Vec::new() });
    };
    let rounding = mipdeco_round::round(task, controls, &*model.relaxer()?, &settings.rounding(), monitor)?;
    conclude(model, rounding, Some(*lower_bound), settings, monitor)
}

/// Rounds the relaxed controls of the same problem on other grids, whose bound does not hold here.
pub(crate) fn round_from(
    model: Model,
    coarse: &Task,
    controls: &Controls,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Found<Rounded>> {
    let task = model.task();
    let relaxed = mipdeco_round::transfer(coarse, controls, task)?;
    let relaxer = (model.quadratic.is_some() || !task.is_placement()).then(|| model.relaxer()).transpose()?;
    let score = |schedule: &Schedule| match &relaxer {
        Some(relaxer) => mipdeco_round::best_intensities(task, &**relaxer, schedule, monitor),
        None => simulated_placement(model, schedule, monitor),
    };
    let rounding = mipdeco_round::round_scored(task, &relaxed, &score, &settings.rounding(), monitor)?;
    conclude(model, rounding, None, settings, monitor)
}

fn simulated_placement(model: Model, schedule: &Schedule, monitor: &Monitor) -> Result<Solution> {
    let slots = schedule.flags().iter().zip(model.task().actuators.iter().cycle());
    let controls = Controls::new(schedule, slots.map(|(&on, it)| if on { it.max } else { 0.0 }).collect());
    let objective = objective_by_simulation(model.system, &controls, &monitor.muted())?;
    Ok(Solution { controls, objective })
}

/// Applies local branching if it is asked for, and judges the result.
fn conclude(
    model: Model,
    Rounding { outcome, attempts, mut stop, mut notes }: Rounding,
    lower_bound: Option<f64>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Found<Rounded>> {
    let mut schemes = Vec::from_iter(attempts.iter().map(SchemeValue::of));
    let (verdict, scheme, solution) = match outcome {
        Outcome::Infeasible(conflict) => {
            notes.push(conflict.to_string());
            (in_conflict(&conflict), None, None)
        }
        Outcome::Unknown => (Verdict::new(None, lower_bound, stop), None, None),
        Outcome::Found { mut solution, winner } => {
            if let Some(radius) = settings.local_branching {
                let quadratic = model.reduced("local branching", &mut notes, &monitor.unstoppable())?;
                let start = solution.controls.schedule();
                solution = mipdeco_search::improve(model.task(), &quadratic, &start, radius, monitor)?;
                let (scheme, objective) = (LOCAL_BRANCHING.to_owned(), Some(solution.objective));
                schemes.push(SchemeValue { scheme, objective, deviation: None, deviation_bound: None });
                stop = stop.or(monitor.stop());
            }
            if let Some(quadratic) = model.quadratic {
                confirm_objective(model.system, quadratic, &mut solution)?;
            }
            let verdict = Verdict::new(Some(&solution), lower_bound, stop).judged(settings.gap);
            (verdict, Some(winner.to_string()), Some(solution))
        }
    };
    Ok(Found { summary: Rounded { verdict, scheme, schemes }, solution, notes })
}

impl SchemeValue {
    pub(crate) fn of(Attempt { variant, objective, deviation }: &Attempt) -> Self {
        Self {
            scheme: variant.to_string(),
            objective: *objective,
            deviation: deviation.map(|deviation| deviation.value),
            deviation_bound: deviation.map(|deviation| deviation.bound),
        }
    }
}
