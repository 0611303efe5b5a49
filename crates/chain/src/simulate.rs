//! From a schedule to its simulation, which checks the other stages.

use std::sync::Arc;

use mipdeco_core::{Controls, Error, Monitor, Result, Solution};
use mipdeco_evaluate::evaluate;
use mipdeco_relax::Model;

use crate::settings::Settings;
use crate::summary::Evaluated;
use crate::values::{Evaluation, Schedule, System};

/// The relative difference up to which two ways of computing an objective agree.
const AGREEMENT: f64 = 1e-7;

impl System {
    /// Simulates a schedule, and lists the constraints that it breaks. It may come from the same problem on other
    /// grids.
    ///
    /// # Errors
    /// If there is no schedule, or it does not fit the time steps. Also if one of this system breaks a constraint, or
    /// lacks the objective that it claims.
    pub fn evaluate(
        &self,
        schedule: &Schedule,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let source = schedule.summary.result.stage();
        let status = schedule.summary.result.verdict().status.name();
        let absent =
            || Error::numerical("evaluate", format!("`{source}` has no schedule: its status is {status}"));
        let claimed = schedule.solution().ok_or_else(absent)?;
        if schedule.system.task.time.horizon != self.system.task.time.horizon {
            return Err(Error::input(
                "the schedule",
                "its horizon differs from the problem's",
                "change only the grids",
            ));
        }
        let evaluation = self.simulate(&claimed.controls, source.name(), settings, monitor)?;
        if Arc::ptr_eq(&self.system, &schedule.system) {
            settings.in_pool(|| self.check_agreement(claimed, &evaluation.summary.result))?;
        }
        Ok(evaluation)
    }

    /// Simulates controls on any equal intervals that divide the time steps. `source` names them.
    #[doc(hidden)]
    pub fn simulate(
        &self,
        controls: &Controls,
        source: &str,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let mut on_their_grid = self.clone();
        let time = self.system.task.time;
        let used = controls.intervals();
        if !time.steps.is_multiple_of(used) {
            let fault = format!("its {used} intervals do not divide the problem's {} time steps", time.steps);
            return Err(Error::input(
                "the schedule",
                fault,
                "use a multiple of its intervals for time.steps",
            ));
        }
        if used != time.intervals {
            Arc::make_mut(&mut on_their_grid.system).task.time.intervals = used;
        }
        on_their_grid.then(tracing::info_span!("evaluate"), settings, monitor, |monitor, notes| {
            let evaluation = evaluate(&on_their_grid.system, controls, settings.snapshots, monitor)?;
            let own = time.intervals;
            notes.extend((used != own).then(|| {
                format!("simulated on {used} intervals, so bounds for the problem's {own} do not apply")
            }));
            let evaluated = Evaluated {
                objective: evaluation.objective(),
                terms: evaluation.terms,
                feasible: evaluation.is_feasible(),
                violations: evaluation.violations.clone(),
                intervals: Some(used),
                source: source.to_owned(),
                energy: evaluation.energy,
                limits: evaluation.margins.clone(),
            };
            Ok(((controls.clone(), evaluation), evaluated))
        })
    }

    fn check_agreement(
        &self,
        claimed: &Solution,
        Evaluated { objective, terms, violations, source, .. }: &Evaluated,
    ) -> Result<()> {
        let failure = |cause: String| Err(Error::numerical("the independent check", cause));
        if let Some(broken) = violations.first() {
            return failure(format!("the schedule of `{source}` breaks {broken}"));
        }
        let difference = (claimed.objective - objective).abs();
        let allowed = AGREEMENT * (objective - terms.energy + terms.energy.abs());
        if difference <= allowed || difference <= allowed + self.rounding_errors(claimed, *objective)? {
            return Ok(());
        }
        let claim = claimed.objective;
        failure(format!(
            "`{source}` claims the objective {claim}, but the simulation gives {objective}; do not trust this result"
        ))
    }

    /// By how much they can part a claimed objective from the `simulated` one.
    fn rounding_errors(&self, claimed: &Solution, simulated: f64) -> Result<f64> {
        let of_simulations = Model::new(&self.system, None).zero_level(&claimed.controls)?;
        let unreduced = self.with_all_states();
        let quadratic = unreduced.if_of_use("the check", &mut Vec::new(), &Monitor::default())?;
        let squares = simulated.max(claimed.objective) - self.system.task.energy_cost(&claimed.controls.v);
        // The simulation has errors of its own, which are no larger than the quadratic's.
        Ok(of_simulations
            + quadratic.map_or(0.0, |it| 2.0 * it.accuracy.error_at(&claimed.controls.v, squares)))
    }
}
