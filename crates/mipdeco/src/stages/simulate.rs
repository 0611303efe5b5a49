use std::borrow::Cow;

use mipdeco_core::{Controls, Error, Monitor, Quadratic, Result, Solution, System};
use mipdeco_evaluate::Evaluation;

use super::Model;
use crate::{Evaluated, Settings, Terms, Violation};

/// The relative difference up to which two ways of computing an objective agree.
const AGREEMENT: f64 = 1e-7;
/// The multiple of a quadratic's usual rounding error that is still taken for rounding error.
const NOISE_FACTOR: f64 = 100.0;

/// The system with the controls' intervals, which must divide its time steps.
pub(crate) fn on_grid_of<'a>(system: &'a System, controls: &Controls) -> Result<Cow<'a, System>> {
    let (intervals, steps) = (controls.intervals(), system.task.time.steps);
    if !steps.is_multiple_of(intervals) {
        let fault = format!("its {intervals} intervals do not divide the problem's {steps} time steps");
        return Err(Error::input("the schedule", fault, "use a multiple of its intervals for time.steps"));
    }
    let mut system = Cow::Borrowed(system);
    if intervals != system.task.intervals() {
        system.to_mut().task.time.intervals = intervals;
    }
    Ok(system)
}

/// Simulates controls on any equal intervals that divide the time steps. `source` names them.
pub(crate) fn simulate(
    system: &System,
    controls: &Controls,
    source: &str,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Evaluated, Evaluation)> {
    let mut kept = mipdeco_evaluate::Settings::default();
    kept.snapshots = settings.snapshots;
    let evaluation = mipdeco_evaluate::evaluate(&*on_grid_of(system, controls)?, controls, &kept, monitor)?;
    let mipdeco_evaluate::Terms { final_state, state, control, switching } = evaluation.terms;
    let violation = |broken: &mipdeco_evaluate::Violation| Violation {
        rule: broken.constraint.name().to_owned(),
        interval: broken.interval + 1,
        location: broken.location.map(|location| location + 1),
        detail: broken.detail.clone(),
    };
    let evaluated = Evaluated {
        objective: evaluation.objective(),
        terms: Terms { final_state, state, control, switching },
        feasible: evaluation.is_feasible(),
        violations: evaluation.violations.iter().map(violation).collect(),
        source: source.to_owned(),
    };
    Ok((evaluated, evaluation))
}

/// Large intensities that cancel one another drown the quadratic in rounding error. If they have falsified the
/// solution's objective, this puts the simulated one in its place, and returns how far off a bound may be.
pub(super) fn correct_cancellation(
    system: &System,
    quadratic: &Quadratic,
    solution: &mut Solution,
    notes: &mut Vec<String>,
) -> Result<Option<f64>> {
    // The Hessian's errors are relative to each location's strongest response.
    let (locations, v) = (system.task.locations(), &solution.controls.v);
    let uncancelled = (0..locations).map(|location| {
        let own = || (location..v.len()).step_by(locations);
        own().map(|i| quadratic.column(i)[i]).fold(0.0, f64::max) * own().map(|i| v[i] * v[i]).sum::<f64>()
    });
    let possible = NOISE_FACTOR * f64::EPSILON * uncancelled.sum::<f64>();
    let harmless = |objective: f64| AGREEMENT * objective + NOISE_FACTOR * quadratic.noise();
    if possible <= harmless(solution.objective) {
        return Ok(None);
    }
    let simulated = objective_by_simulation(system, &solution.controls, &Monitor::default())?;
    let error = (simulated - solution.objective).abs();
    // A larger error has another cause, which the independent check must see.
    if error <= harmless(simulated) || error > possible + harmless(simulated) {
        return Ok(None);
    }
    solution.objective = simulated;
    let note = "the intensities are so large, and cancel so closely, that rounding errors swamp the reduced \
                objective; the objective is the simulated one, and narrower limits or a control_weight may give a better";
    notes.push(note.to_owned());
    Ok(Some(possible))
}

pub(super) fn objective_by_simulation(
    system: &System,
    controls: &Controls,
    monitor: &Monitor,
) -> Result<f64> {
    let settings = Settings { snapshots: 2, ..Settings::default() };
    Ok(simulate(system, controls, "", &settings, monitor)?.0.objective)
}

/// Fails unless the simulation finds our own solution feasible and of the objective that was claimed for it.
/// The model is asked for only if a difference has to be weighed against the quadratic's rounding errors.
pub(crate) fn check_agreement<'a>(
    claimed: &Solution,
    simulated: &Evaluated,
    model: impl FnOnce() -> Result<Model<'a>>,
) -> Result<()> {
    let failure = |cause: String| Err(Error::numerical("the independent check", cause));
    if let Some(broken) = simulated.violations.first() {
        return failure(format!("the schedule of `{}` breaks {broken}", simulated.source));
    }
    let excess = (claimed.objective - simulated.objective).abs() - AGREEMENT * simulated.objective;
    if excess <= 0.0 {
        return Ok(());
    }
    let quadratic = model()?.reduced("the check", &mut Vec::new(), &Monitor::default())?;
    if excess <= NOISE_FACTOR * quadratic.noise() {
        return Ok(());
    }
    failure(format!(
        "`{}` claims the objective {}, but the simulation gives {}; do not trust this result",
        simulated.source, claimed.objective, simulated.objective
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stages;

    #[test]
    fn a_wrong_objective_or_a_broken_budget_fails_the_check() {
        let problem = mipdeco_discretize::Problem::load("D-IE-1-10-4-4-2-u-0-2-0-Pl").unwrap();
        let system = mipdeco_discretize::discretize(&problem).unwrap();
        let (settings, monitor) = (Settings::default(), Monitor::default());
        let quadratic = stages::presolve(&system, &settings, &monitor).unwrap().unwrap().quadratic;
        let check = |active: &[&[usize]], factor: f64| {
            let schedule = mipdeco_core::Schedule::from_active(9, active);
            let v: Vec<f64> = schedule.flags().iter().map(|&on| if on { 5.0 } else { 0.0 }).collect();
            let claimed =
                Solution { objective: factor * quadratic.value(&v), controls: Controls::new(&schedule, v) };
            let (simulated, _) = simulate(&system, &claimed.controls, "round", &settings, &monitor).unwrap();
            check_agreement(&claimed, &simulated, || {
                Ok(Model { system: &system, quadratic: Some(&quadratic) })
            })
        };
        assert!(check(&[&[4], &[8]], 1.0).is_ok());
        assert!(check(&[&[4], &[8]], 1.0 + 1e-6).unwrap_err().to_string().contains("simulation gives"));
        assert!(check(&[&[4], &[7, 8]], 1.0).unwrap_err().to_string().contains("budget in interval 2"));
    }
}
