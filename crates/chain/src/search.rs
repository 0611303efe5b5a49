//! From a relaxation and a schedule to the best one, with its proof.

use mipdeco_core::{self as core, Controls, Error, Monitor, Result, Solution, Status, Stop};
use mipdeco_presolve::Method;
use mipdeco_relax::{Margin, Model};
use mipdeco_search::Outcome;

use crate::diagnosis::without_schedule;
use crate::settings::Settings;
use crate::summary::{Scheduled, Searched, Verdict};
use crate::values::{Quadratic, Relaxation, Schedule};

/// The share of the gap that the quadratic's error may take before a more exact one is worth its time.
const ERROR_SHARE: f64 = 0.2;
/// Where "all off" costs this many times as much as the schedule, that alone explains the rounding errors.
const RUNAWAY: f64 = 1e9;

impl Quadratic {
    /// Searches for the optimal schedule and its proof, until a limit or an interrupt. It starts from the settings'
    /// `start`, or else from `known`, and never returns a worse schedule than either.
    ///
    /// # Errors
    /// If a value is another system's, a setting is out of range, the `start` is not lawful, or the memory is short.
    pub fn search(
        &self,
        relaxation: &Relaxation,
        known: Option<&Schedule>,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Schedule> {
        self.require_same_system("the relaxation", relaxation)?;
        known.map_or(Ok(()), |known| self.require_same_system("the known schedule", known))?;
        self.then(tracing::info_span!("search"), settings, monitor, |monitor, notes| {
            let earlier_notes = known.map_or(&[][..], |known| &known.summary.notes);
            let known = known.and_then(Schedule::solution);
            let asked = settings.start_for(&self.system.task, notes)?;
            if let (Some(asked), None, true) = (&asked, &*relaxation.value, self.system.is_constrained()) {
                // It cannot be lawful, and the user should hear that.
                mipdeco_search::accept(
                    &Model::new(&self.system, Option::as_ref(&self.value)),
                    asked,
                    monitor,
                )?;
            }
            let start = known.map(|known| known.controls.clone());
            let mut attempts =
                Attempts { presolved: self, settings, asked, start, monitor, outcome: Outcome::infeasible() };
            if let Some(relaxation) = &*relaxation.value {
                attempts.outcome = Outcome {
                    status: Status::Unknown,
                    lower_bound: relaxation.lower_bound,
                    ..Outcome::infeasible()
                };
                match attempts.run(relaxation, known, notes) {
                    Err(Error::Interrupted) => attempts.outcome.stop = Some(Stop::Interrupted),
                    ended => ended?,
                }
            }
            let mut outcome = attempts.outcome;
            // A proven schedule stands, so that it does not depend on rounding errors in the other one's value.
            let candidates = outcome
                .best
                .take()
                .into_iter()
                .chain(known.filter(|_| outcome.status != Status::Optimal).cloned());
            outcome.best = candidates.min_by(|a, b| a.objective.total_cmp(&b.objective));
            let verdict = self.verdict_on(&outcome, earlier_notes, settings, monitor, notes)?;
            Ok((
                (outcome.best, outcome.history),
                Scheduled::Searched(Searched { verdict, nodes: outcome.nodes }),
            ))
        })
        .map(Schedule::named)
    }

    fn verdict_on(
        &self,
        outcome: &Outcome,
        earlier_notes: &[String],
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<Verdict> {
        let is_infeasible = outcome.status == Status::Infeasible;
        notes.extend(outcome.notes.iter().filter(|_| !is_infeasible).cloned());
        let verdict = Verdict::of_search(outcome);
        let Some(best) = &outcome.best else {
            return without_schedule(
                &self.system,
                (!is_infeasible).then_some(verdict),
                earlier_notes,
                monitor,
                notes,
            );
        };
        let verdict = if verdict.status == Status::Optimal { verdict } else { verdict.judged(settings.gap) };
        let uncontrolled = self.summary.result.constant.unwrap_or(0.0);
        let note = match verdict.status {
            Status::Optimal if outcome.is_zero => {
                "the objective is zero up to rounding errors, so its gap counts as 0"
            }
            Status::Optimal if verdict.gap > Some(settings.gap) => {
                "double precision proves no gap below 1e-8, so that one counts"
            }
            Status::Feasible
                if outcome.stop == Some(Stop::Precision) && uncontrolled > RUNAWAY * best.objective.abs() =>
            {
                "without control the cost is so much larger that rounding errors hide the differences between \
                 schedules, and this one may be far from the best; if the model is unstable, shorten time.horizon \
                 or use `control`"
            }
            Status::Feasible if outcome.stop == Some(Stop::Precision) => {
                "rounding errors exceed the gap, and the bound allows for them; narrower intensity limits, a \
                 control_weight or a larger gap may give a proof"
            }
            _ => return Ok(verdict),
        };
        notes.push(note.to_owned());
        Ok(verdict)
    }
}

/// The search on the presolve's quadratic, and on a more exact one if rounding errors call for that.
struct Attempts<'a> {
    presolved: &'a Quadratic,
    settings: &'a Settings,
    /// The user's start, until it is accepted.
    asked: Option<core::Schedule>,
    start: Option<Controls>,
    monitor: &'a Monitor,
    /// Of all attempts together.
    outcome: Outcome,
}

impl Attempts<'_> {
    fn limits(&self) -> mipdeco_search::Settings {
        let node_limit = self.settings.node_limit.map(|limit| limit.saturating_sub(self.outcome.nodes));
        mipdeco_search::Settings { gap: self.settings.gap, node_limit, work_limit: u64::MAX }
    }

    fn run(
        &mut self,
        relaxation: &core::Relaxation,
        known: Option<&Solution>,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let Self { presolved, settings, monitor, .. } = *self;
        let quadratic = presolved.if_of_use("the search", notes, monitor)?;
        let improvable =
            || quadratic.as_deref().filter(|it| it.accuracy.is_improvable && monitor.stop().is_none());
        let is_too_coarse = |(quadratic, known): (&core::Quadratic, &Solution)| {
            let error = Margin::new(&presolved.system.task, quadratic, known.objective, monitor)
                .below(known.objective);
            let size = known.objective.abs();
            size > quadratic.noise() && error > ERROR_SHARE * self.limits().attainable_gap() * size
        };
        if !improvable().zip(known).is_some_and(is_too_coarse) {
            self.search(quadratic.as_deref(), relaxation)?;
            if improvable().is_none() || self.outcome.stop != Some(Stop::Precision) {
                return Ok(());
            }
        }
        let exact = presolved.reduce_by(Method::Stepping, settings, monitor)?;
        let path = &exact.summary.result.path;
        notes.push(format!(
            "the presolve's rounding errors were too large for the gap, so the search did it again ({path})"
        ));
        let relaxation = exact.relax(settings, monitor)?;
        Option::as_ref(&relaxation.value)
            .map_or(Ok(()), |relaxation| self.search(Option::as_ref(&exact.value), relaxation))
    }

    fn search(&mut self, quadratic: Option<&core::Quadratic>, relaxation: &core::Relaxation) -> Result<()> {
        let system = &*self.presolved.system;
        let mut model = Model::new(system, quadratic);
        if let Some(asked) = self.asked.take() {
            model.focus_on(&relaxation.controls)?;
            self.start = Some(mipdeco_search::accept(&model, &asked, self.monitor)?.controls);
        } else if self.start.is_none() && !system.is_plain() {
            self.start = mipdeco_round::nearby(model.task(), &relaxation.controls, self.monitor)?;
        }
        let mut outcome =
            mipdeco_search::search(&model, relaxation, self.start.as_ref(), &self.limits(), self.monitor)?;
        self.start = outcome.best.as_ref().map(|best| best.controls.clone());
        let before = &mut self.outcome;
        if outcome.status != Status::Optimal {
            let both = outcome.best.into_iter().chain(before.best.take());
            outcome.best = both.min_by(|a, b| a.objective.total_cmp(&b.objective));
        }
        outcome.lower_bound = outcome.lower_bound.max(before.lower_bound);
        *before = Outcome { nodes: before.nodes + outcome.nodes, ..outcome };
        Ok(())
    }
}
