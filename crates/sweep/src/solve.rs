//! Takes one case through the stages, with the work that its group shares.

use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};

use mipdeco_chain::{
    LOCAL_BRANCHING, Problem, Quadratic, Relaxation, Schedule, Scheduled, Settings, System, Verdict,
};
use mipdeco_core::{Controls, Error, Monitor, Stage, Status, Task, relative_gap};
use mipdeco_report::sweep::{Outcome, Seconds};

use crate::group::Group;
use crate::job::{CaseResult, Job};
use crate::own_schemes::OwnSchemes;
use crate::study::within;

/// Two objectives of one schedule may differ by this share.
const ROUNDING_ERROR: f64 = 1e-9;

/// An error's message. Unlike the error, it can be handed to each case that shares the failed work.
#[derive(Clone)]
struct Failure(String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}

type Attempt<T> = Result<T, Failure>;

/// Results that are computed once, by the first case that needs them, while any others wait.
struct Memo<T>(Mutex<HashMap<String, Arc<OnceLock<Attempt<T>>>>>);

impl<T: Clone> Memo<T> {
    fn get(&self, key: String, work: impl FnOnce() -> mipdeco_core::Result<T>) -> Attempt<T> {
        let slot = Arc::clone(self.0.lock().expect("no one panics with the lock").entry(key).or_default());
        slot.get_or_init(|| Ok(work()?)).clone()
    }
}

/// The method whose schedule rounding has ended with. That need not be the scheme that was asked for.
fn rounded_by(schedule: &Schedule) -> Option<String> {
    let Scheduled::Rounded(rounded) = &schedule.summary.result else { return None };
    let winner = rounded.scheme.as_deref()?;
    let objective = |scheme: &str| rounded.schemes.iter().find(|tried| tried.scheme == scheme)?.objective;
    let is_improved = objective(LOCAL_BRANCHING)
        .zip(objective(winner))
        .is_some_and(|(after, before)| relative_gap(before, after) > ROUNDING_ERROR);
    Some(if is_improved { LOCAL_BRANCHING } else { winner }.to_owned())
}

/// What the cases of a group have in common.
pub struct Shared<'a> {
    group: &'a Group,
    schemes: &'a OwnSchemes,
    monitor: Monitor,
    systems: Memo<System>,
    quadratics: Memo<Quadratic>,
    relaxations: Memo<Relaxation>,
}

impl<'a> Shared<'a> {
    pub fn new(group: &'a Group, schemes: &'a OwnSchemes, monitor: Monitor) -> Self {
        let systems = Memo(Mutex::default());
        let quadratics = Memo(Mutex::default());
        let relaxations = Memo(Mutex::default());
        Self { group, schemes, monitor, systems, quadratics, relaxations }
    }

    /// `None` after an interrupt, which may have cut any part of the case short.
    pub fn run(&self, key: &str, job: &Job) -> Option<CaseResult> {
        let _entered = tracing::info_span!("case", key).entered();
        let attempt = catch_unwind(AssertUnwindSafe(|| self.solve(job)));
        self.monitor.check().ok()?;
        Some(match attempt {
            Ok(Ok((outcome, controls))) => CaseResult { key: key.to_owned(), outcome, controls },
            Ok(Err(Failure(message))) => CaseResult::failed(key, &message),
            Err(_) => {
                CaseResult::failed(key, "mipdeco has a bug that ended this case; its message is on stderr")
            }
        })
    }

    fn solve(&self, job: &Job) -> Attempt<(Outcome, Option<(Task, Controls)>)> {
        if let Some(closed_loop) = &job.method.closed_loop {
            let problem = |fingerprint: &String| Problem(self.group.problem(fingerprint).clone());
            let plant = job.evaluated.as_ref().map(problem);
            return Ok(closed_loop.run(&problem(&job.own), plant.as_ref(), &self.monitor)?);
        }
        let settings = &job.method.settings;
        let task = self.group.problem(&job.own).task();
        let own = if job.presolves_own(task) {
            self.quadratic(job, &job.own)?
        } else {
            self.system(&job.own)?.with_all_states()
        };
        let relaxation = job.relaxes_own().then(|| self.relaxation(job, &job.own)).transpose()?;
        let coarse = job.relaxed.as_ref().map(|coarse| self.relaxation(job, coarse)).transpose()?;
        let mut outcome = Outcome { seconds: self.shared_seconds(job, task)?, ..Outcome::default() };
        outcome.relaxation = relaxation.as_ref().and_then(|it| it.summary.result.objective);

        let monitor = &self.monitor.limited_to(settings.time_limit - outcome.seconds.total().unwrap_or(0.0));
        let mut best = match (&coarse, &relaxation) {
            (Some(relaxation), _) | (_, Some(relaxation))
                if let Some(name) = &job.method.own_scheme
                    && relaxation.intensities().is_some() =>
            {
                let scheme = |task: &Task, controls: &Controls, shares: Vec<f64>| {
                    self.schemes.round(name, task, controls, &shares)
                };
                Some(own.round_by(relaxation, name, scheme, settings, monitor)?)
            }
            (Some(coarse), _) if job.method.rounds => Some(own.round_from(coarse, settings, monitor)?),
            (_, Some(relaxation)) if job.method.rounds => Some(own.round(relaxation, settings, monitor)?),
            _ => None,
        };
        outcome.seconds.round = best.as_ref().map(|rounded| rounded.summary.seconds);
        outcome.found_by = best.as_ref().and_then(rounded_by);
        if let Some(relaxation) = relaxation.as_ref().filter(|_| settings.search) {
            let searched = own.search(relaxation, best.as_ref(), settings, monitor)?;
            if let Scheduled::Searched(result) = &searched.summary.result {
                outcome.nodes = Some(result.nodes);
                outcome.seconds.search = Some(searched.summary.seconds);
            }
            let schedule = &searched.summary.result.verdict().schedule;
            if *schedule != best.and_then(|rounded| rounded.summary.result.verdict().schedule.clone()) {
                outcome.found_by = Some(Stage::Search.to_string());
            }
            best = Some(searched);
        }
        let Verdict { status, stop, objective, lower_bound, .. } =
            match (&best, relaxation.map(|it| it.summary.result)) {
                (Some(best), _) => best.summary.result.verdict().clone(),
                (_, Some(relaxed)) if relaxed.status.is_none() => {
                    Verdict::new(None, relaxed.lower_bound, relaxed.stop)
                }
                _ => Verdict::infeasible(Vec::new()),
            };
        let outcome = Outcome { status: Some(status), stop, objective, lower_bound, ..outcome };
        match best.as_ref().and_then(|best| Some((best, best.solution()?))) {
            Some((best, solution)) => {
                Ok((self.evaluate(job, best, outcome)?, Some((task.clone(), solution.controls.clone()))))
            }
            None => Ok((outcome, None)),
        }
    }

    fn system(&self, problem: &str) -> Attempt<System> {
        self.systems.get(problem.to_owned(), || {
            Problem(self.group.problem(problem).clone()).discretize(&Settings::default())
        })
    }

    fn quadratic(&self, job: &Job, problem: &str) -> Attempt<Quadratic> {
        let system = self.system(problem)?;
        self.quadratics
            .get(job.presolve_key(problem), || system.presolve(&job.method.settings, &self.monitor))
    }

    /// It may take as long as the most patient case of the group allows.
    fn relaxation(&self, job: &Job, problem: &str) -> Attempt<Relaxation> {
        let quadratic = self.quadratic(job, problem)?;
        let mut settings = Settings::default();
        settings.time_limit =
            self.group.jobs.iter().map(|(_, job)| job.method.settings.time_limit).fold(0.0, f64::max);
        self.relaxations.get(job.presolve_key(problem), || quadratic.relax(&settings, &self.monitor))
    }

    /// Of the case's presolves and relaxations, each once.
    fn shared_seconds(&self, job: &Job, task: &Task) -> Attempt<Seconds> {
        let problems = |with_own: bool| {
            HashSet::<&String>::from_iter(job.relaxed.iter().chain(with_own.then_some(&job.own)))
        };
        let mut seconds = Seconds::default();
        for problem in problems(job.presolves_own(task)) {
            let quadratic = self.quadratic(job, problem)?;
            if quadratic.value.is_some() {
                *seconds.presolve.get_or_insert(0.0) += quadratic.summary.seconds;
            }
        }
        for problem in problems(job.relaxes_own()) {
            *seconds.relax.get_or_insert(0.0) += self.relaxation(job, problem)?.summary.seconds;
        }
        Ok(seconds)
    }

    /// Checks the schedule by a simulation, then gives the outcome on the problem that is to judge it.
    fn evaluate(&self, job: &Job, schedule: &Schedule, mut outcome: Outcome) -> Attempt<Outcome> {
        let mut settings = Settings::default();
        settings.snapshots = 2;
        let checked = self.system(&job.own)?.evaluate(schedule, &settings, &self.monitor)?.summary;
        outcome.seconds.evaluate = Some(checked.seconds);
        let Some(other) = job.evaluated.as_ref().filter(|&other| *other != job.own) else {
            return Ok(outcome);
        };
        let judged = self
            .system(other)?
            .evaluate(schedule, &settings, &self.monitor)
            .map_err(|error| within("evaluate_on", error))?
            .summary;
        if let Some(broken) = judged.result.violations.first() {
            return Err(Error::input(
                "evaluate_on",
                format!("there the schedule breaks {broken}"),
                "change only its grids",
            )
            .into());
        }
        outcome.seconds.evaluate = Some(checked.seconds + judged.seconds);
        let status = Some(Status::Feasible);
        let objective = Some(judged.result.objective);
        Ok(Outcome { status, objective, lower_bound: None, relaxation: None, ..outcome })
    }
}
