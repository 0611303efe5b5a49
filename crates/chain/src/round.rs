//! From a relaxation to a schedule.

use mipdeco_core::{self as core, Error, Monitor, Result, Solution, Status, Stop};
use mipdeco_relax::Model;
use mipdeco_round::{Outcome, Scheme, repair, round_model, unrounded};
use tracing::info_span;

use crate::diagnosis::without_schedule;
use crate::settings::Settings;
use crate::summary::{Rounded, Scheduled, SchemeValue, Verdict};
use crate::values::{Quadratic, Relaxation, Schedule};

#[doc(hidden)]
pub const LOCAL_BRANCHING: &str = "local-branching";
const UNROUNDED: &str = "unrounded";
const REPAIR: &str = "repair";
/// Under a shorter time limit, the search has better use for the time that a diagnosis takes.
const SHORT_SECONDS: f64 = 5.0;

/// What the stage has reached so far.
struct Progress {
    best: Option<Solution>,
    /// The scheme that found it.
    scheme: Option<String>,
    schemes: Vec<SchemeValue>,
    /// Absent for another problem's relaxation, and for a nonlinear model's.
    bound: Option<f64>,
    is_infeasible: bool,
    stop: Option<Stop>,
}

impl Progress {
    fn list(&mut self, scheme: &str, solution: Option<&Solution>) {
        let objective = solution.map(|solution| solution.objective);
        self.schemes.push(SchemeValue {
            scheme: scheme.to_owned(),
            objective,
            deviation: None,
            deviation_bound: None,
        });
    }

    fn verdict(&self, settings: &Settings) -> Verdict {
        Verdict::new(self.best.as_ref(), self.bound, self.stop).judged(settings.gap)
    }
}

impl Quadratic {
    /// Rounds the relaxation to a schedule, and gives that its best intensities.
    ///
    /// # Errors
    /// If the relaxation is another system's, or a setting is out of range or does not apply to this problem.
    pub fn round(&self, relaxation: &Relaxation, settings: &Settings, monitor: &Monitor) -> Result<Schedule> {
        self.require_same_system("the relaxation", relaxation)?;
        self.then(info_span!("round"), settings, monitor, |monitor, notes| {
            settings.check_methods_for(&self.system)?;
            let (solution, mut rounded) = match &*relaxation.value {
                Some(relaxed) => self.round_relaxed(relaxed, settings, monitor, notes)?,
                None => {
                    let verdict = without_schedule(&self.system, None, &[], monitor, notes)?;
                    (None, Rounded { verdict, scheme: None, schemes: Vec::new() })
                }
            };
            rounded.verdict.stop = rounded.verdict.stop.or(relaxation.summary.result.stop);
            Ok(((solution, Vec::new()), Scheduled::Rounded(rounded)))
        })
        .map(Schedule::named)
    }

    /// Rounds the relaxation of the same problem on other grids. That proves no bound here.
    ///
    /// # Errors
    /// If that relaxation is infeasible or of another problem, or a setting is out of range or does not apply.
    pub fn round_from(
        &self,
        coarse: &Relaxation,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<Schedule> {
        self.then(info_span!("round"), settings, monitor, |monitor, notes| {
            let infeasible =
                || Error::input("the coarse problem", "its relaxation is infeasible", "loosen its rules");
            let relaxed = Option::as_ref(&coarse.value).ok_or_else(infeasible)?;
            let controls =
                mipdeco_round::transfer(&coarse.system.task, &relaxed.controls, &self.system.task)?;
            settings.check_methods_for(&self.system)?;
            let (solution, rounded) =
                self.round_relaxed(&core::Relaxation::without_bound(controls), settings, monitor, notes)?;
            Ok(((solution, Vec::new()), Scheduled::Rounded(rounded)))
        })
        .map(Schedule::named)
    }

    fn round_relaxed(
        &self,
        relaxed: &core::Relaxation,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<(Option<Solution>, Rounded)> {
        let quadratic = self.unless_plain("rounding", notes, monitor)?;
        let mut model = Model::new(&self.system, quadratic.as_deref());
        model.focus_on(&relaxed.controls)?;
        let bound = relaxed.lower_bound.is_finite().then_some(relaxed.lower_bound);
        let mut progress = Progress {
            best: None,
            scheme: None,
            schemes: Vec::new(),
            bound,
            is_infeasible: false,
            stop: None,
        };
        if settings.scheme == Scheme::Best {
            progress.best = unrounded(&model, &relaxed.controls, monitor)?;
        }
        if progress.verdict(settings).status == Status::Optimal {
            progress.list(UNROUNDED, progress.best.clone().as_ref());
            progress.scheme = Some(UNROUNDED.to_owned());
        } else {
            progress.best = None;
            by_schemes(&model, relaxed, &mut progress, settings, monitor, notes)?;
            if self.needs_repair(&progress, settings) {
                by_repair(&model, relaxed, &mut progress, settings, monitor)?;
            }
            self.by_local_branching(&mut progress, settings, monitor, notes)?;
        }
        progress.best = progress.best.take().map(|best| model.confirm(best)).transpose()?;
        let mut verdict = progress.verdict(settings);
        let leaves_time_to_search =
            settings.search && settings.time_limit < SHORT_SECONDS && !progress.is_infeasible;
        if progress.best.is_none() && !leaves_time_to_search {
            verdict = without_schedule(
                &self.system,
                (!progress.is_infeasible).then_some(verdict),
                &[],
                monitor,
                notes,
            )?;
        }
        Ok((progress.best, Rounded { verdict, scheme: progress.scheme, schemes: progress.schemes }))
    }

    /// The schemes do not know all terms of such a problem. A nonlinear model's search is too slow to run unasked.
    fn needs_repair(&self, progress: &Progress, settings: &Settings) -> bool {
        let may_gain = settings.scheme == Scheme::Best && !self.system.is_nonlinear();
        !self.system.is_plain() && !progress.is_infeasible && (progress.best.is_none() || may_gain)
    }

    fn by_local_branching(
        &self,
        progress: &mut Progress,
        settings: &Settings,
        monitor: &Monitor,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (Some(radius), Some(start)) = (settings.local_branching, &progress.best) else { return Ok(()) };
        let quadratic = self.reduced("local branching", notes, &monitor.unstoppable())?;
        let model = Model::new(&self.system, Some(&quadratic));
        let best = mipdeco_search::improve(&model, &start.controls, radius, monitor)?;
        progress.list(LOCAL_BRANCHING, Some(&best));
        progress.best = Some(best);
        progress.stop = progress.stop.or(monitor.stop());
        Ok(())
    }
}

fn by_schemes(
    model: &Model,
    relaxed: &core::Relaxation,
    progress: &mut Progress,
    settings: &Settings,
    monitor: &Monitor,
    notes: &mut Vec<String>,
) -> Result<()> {
    let rounding = round_model(model, relaxed, &settings.rounding(), monitor)?;
    notes.extend(rounding.notes);
    progress.schemes = rounding.attempts.iter().map(SchemeValue::of).collect();
    progress.stop = rounding.stop;
    progress.is_infeasible = matches!(rounding.outcome, Outcome::Infeasible(_));
    if let Outcome::Found { solution, winner } = rounding.outcome {
        let best = model.refine(solution, monitor)?;
        let scheme = winner.to_string();
        progress
            .schemes
            .iter_mut()
            .filter(|it| it.scheme == scheme)
            .for_each(|it| it.objective = Some(best.objective));
        progress.best = Some(best);
        progress.scheme = Some(scheme);
    }
    Ok(())
}

fn by_repair(
    model: &Model,
    relaxed: &core::Relaxation,
    progress: &mut Progress,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<()> {
    let outcome = match repair(model, relaxed, progress.best.as_ref(), settings.gap, monitor) {
        // The search may yet find a schedule whose time steps do not fail.
        Err(failure) if failure.is_bad_input() && settings.search && matches!(model, Model::Nonlinear(_)) => {
            progress.list(REPAIR, None);
            return Ok(());
        }
        outcome => outcome?,
    };
    progress.list(REPAIR, outcome.best.as_ref());
    progress.bound = progress.bound.map(|bound| bound.max(outcome.lower_bound));
    progress.is_infeasible = outcome.status == Status::Infeasible;
    progress.stop = progress.stop.or(monitor.stop());
    let is_better = |found: &Solution| {
        progress
            .best
            .as_ref()
            .is_none_or(|best| found.controls != best.controls && found.objective < best.objective)
    };
    if let Some(found) = outcome.best.filter(is_better) {
        progress.best = Some(found);
        progress.scheme = Some(REPAIR.to_owned());
    }
    Ok(())
}
