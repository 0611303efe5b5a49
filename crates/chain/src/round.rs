use mipdeco_core::{self as core, Controls, Error, Monitor, Result, Solution, Task};
use mipdeco_relax::Reduced;
use mipdeco_round::{Conflict, Feasibility, Outcome, Rounding};
use mipdeco_search::Subject;
use tracing::info_span;

use crate::settings::Settings;
use crate::simulate::{confirm_objective, objective_by_simulation};
use crate::summary::{Rounded, Scheduled, SchemeValue, Verdict};
use crate::values::{Quadratic, Relaxation, Schedule};
use crate::{constrained, nonlinear};

#[doc(hidden)]
pub const LOCAL_BRANCHING: &str = "local-branching";

/// The verdict on rules that are known to admit no schedule. It names them if that is cheap.
pub(super) fn infeasible(task: &Task, monitor: &Monitor) -> Verdict {
    match mipdeco_round::feasibility(task, monitor) {
        Feasibility::Infeasible(conflict) => in_conflict(&conflict),
        _ => Verdict::infeasible(Vec::new()),
    }
}

fn in_conflict(conflict: &Conflict) -> Verdict {
    Verdict::infeasible(conflict.keys().into_iter().map(str::to_owned).collect())
}

impl Quadratic {
    /// Rounds the relaxation to a schedule, and gives that its best intensities.
    pub fn round(&self, relaxation: &Relaxation, settings: &Settings, monitor: &Monitor) -> Result<Schedule> {
        self.require_same_system("the relaxation", relaxation)?;
        self.then(info_span!("round"), settings, monitor, |monitor, notes| {
            let task = &self.system.task;
            let (solution, mut rounded) = match &*relaxation.value {
                relaxed if !self.system.is_plain() => {
                    let (controls, bound) = relaxed.as_ref().map(|it| (&it.controls, it.lower_bound)).unzip();
                    self.round_with_own_solver(controls, bound, settings, monitor, notes)?
                }
                Some(relaxed) => {
                    let (relaxer, how) = (self.relaxer()?, settings.rounding());
                    let rounding = mipdeco_round::round(task, &relaxed.controls, &*relaxer, &how, monitor)?;
                    self.conclude(rounding, Some(relaxed.lower_bound), settings, monitor, notes)?
                }
                None => {
                    (None, Rounded { verdict: infeasible(task, monitor), scheme: None, schemes: Vec::new() })
                }
            };
            rounded.verdict.stop = rounded.verdict.stop.or(relaxation.summary.result.stop);
            Ok(((solution, Vec::new()), Scheduled::Rounded(rounded)))
        })
        .map(Schedule::named)
    }

    /// Rounds the relaxation of the same problem on other grids. That proves no bound here.
    pub fn round_from(
        &self,
        coarse: &Relaxation,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Schedule> {
        self.then(info_span!("round"), settings, monitor, |monitor, notes| {
            let infeasible =
                || Error::input("the coarse problem", "its relaxation is infeasible", "loosen its rules");
            let (task, relaxed) = (&self.system.task, Option::as_ref(&coarse.value).ok_or_else(infeasible)?);
            let relaxed = mipdeco_round::transfer(&coarse.system.task, &relaxed.controls, task)?;
            if !self.system.is_plain() {
                let (solution, rounded) =
                    self.round_with_own_solver(Some(&relaxed), None, settings, monitor, notes)?;
                return Ok(((solution, Vec::new()), Scheduled::Rounded(rounded)));
            }
            let relaxer =
                (self.value.is_some() || !task.is_placement()).then(|| self.relaxer()).transpose()?;
            let score = |schedule: &core::Schedule| match &relaxer {
                Some(relaxer) => mipdeco_round::best_intensities(task, &**relaxer, schedule, monitor),
                None => simulated_placement(&self.system, schedule, monitor),
            };
            let rounding =
                mipdeco_round::round_scored(task, &relaxed, &score, &settings.rounding(), monitor)?;
            let (solution, rounded) = self.conclude(rounding, None, settings, monitor, notes)?;
            Ok(((solution, Vec::new()), Scheduled::Rounded(rounded)))
        })
        .map(Schedule::named)
    }

    /// For a system that is not plain.
    fn round_with_own_solver(
        &self,
        relaxed: Option<&Controls>,
        bound: Option<f64>,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<(Option<Solution>, Rounded)> {
        if self.system.is_nonlinear() {
            return nonlinear::round(&self.system, relaxed, settings, monitor, notes);
        }
        let subject = constrained::Subject {
            system: &self.system,
            quadratic: &*self.reduced("rounding", notes, monitor)?,
        };
        subject.round(relaxed, bound, settings, monitor, notes)
    }

    /// Applies local branching if it is asked for, and judges the result.
    fn conclude(
        &self,
        rounding: Rounding,
        lower_bound: Option<f64>,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<(Option<Solution>, Rounded)> {
        let (mut stop, mut schemes) =
            (rounding.stop, Vec::from_iter(rounding.attempts.iter().map(SchemeValue::of)));
        notes.extend(rounding.notes);
        let (verdict, scheme, solution) = match rounding.outcome {
            Outcome::Infeasible(conflict) => {
                notes.push(conflict.to_string());
                (in_conflict(&conflict), None, None)
            }
            Outcome::Unknown => (Verdict::new(None, lower_bound, stop), None, None),
            Outcome::Found { mut solution, winner } => {
                if let Some(radius) = settings.local_branching {
                    let quadratic = &*self.reduced("local branching", notes, &monitor.unstoppable())?;
                    let task = &self.system.task;
                    let subject = Subject { task, quadratic, relaxer: &Reduced::new(task, quadratic) };
                    solution =
                        mipdeco_search::improve(subject, &solution.controls.schedule(), radius, monitor)?;
                    let (scheme, objective) = (LOCAL_BRANCHING.to_owned(), Some(solution.objective));
                    schemes.push(SchemeValue { scheme, objective, deviation: None, deviation_bound: None });
                    stop = stop.or(monitor.stop());
                }
                if let Some(quadratic) = &*self.value {
                    confirm_objective(&self.system, quadratic, &mut solution)?;
                }
                let verdict = Verdict::new(Some(&solution), lower_bound, stop).judged(settings.gap);
                (verdict, Some(winner.to_string()), Some(solution))
            }
        };
        Ok((solution, Rounded { verdict, scheme, schemes }))
    }
}

fn simulated_placement(
    system: &core::System,
    schedule: &core::Schedule,
    monitor: &Monitor,
) -> Result<Solution> {
    let controls = Controls::at_full_intensity(&system.task, schedule);
    Ok(Solution { objective: objective_by_simulation(system, &controls, &monitor.muted())?, controls })
}
