use std::borrow::Cow;

use mipdeco_core::{Controls, Error, Monitor, Quadratic, Result, Solution, System};
use mipdeco_evaluate::Evaluation;

use super::Model;
use crate::{Evaluated, Settings, Terms, Violation};

/// The relative difference up to which two ways of computing an objective agree.
const AGREEMENT: f64 = 1e-7;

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

/// Large intensities that cancel one another drown the quadratic in rounding error. Where they may have, this puts
/// the simulated objective in the place of the quadratic's.
pub(super) fn confirm_objective(
    system: &System,
    quadratic: &Quadratic,
    solution: &mut Solution,
) -> Result<()> {
    if quadratic.accuracy.error_at(&solution.controls.v, solution.objective)
        > 0.1 * AGREEMENT * solution.objective
    {
        let simulated = objective_by_simulation(system, &solution.controls, &Monitor::default())?;
        // A larger error has another cause, which the independent check must see.
        if is_rounding_error(quadratic, solution, simulated) {
            solution.objective = simulated;
        }
    }
    Ok(())
}

fn is_rounding_error(quadratic: &Quadratic, claimed: &Solution, simulated: f64) -> bool {
    // The simulation has errors of its own, which are no larger.
    let possible = 2.0 * quadratic.accuracy.error_at(&claimed.controls.v, simulated.max(claimed.objective));
    (claimed.objective - simulated).abs() <= AGREEMENT * simulated + possible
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
    if (claimed.objective - simulated.objective).abs() <= AGREEMENT * simulated.objective {
        return Ok(());
    }
    let quadratic = model()?.reduced("the check", &mut Vec::new(), &Monitor::default())?;
    if is_rounding_error(&quadratic, claimed, simulated.objective) {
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
