//! Takes one case through the stages, with the work that its group shares.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use mipdeco_core::{Controls, Error, Monitor, Quadratic, Relaxation, Solution, System, Task};
use mipdeco_report::sweep::{Outcome, Seconds};

use super::group::{CaseResult, Group, Job};
use crate::stages::{self, Model};
use crate::{Settings, Verdict};

/// An error's message. Unlike the error, it can be handed to each case that shares the failed work.
#[derive(Clone)]
struct Failure(String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}

type Attempt<T> = Result<T, Failure>;

struct Timed<T> {
    value: T,
    seconds: f64,
}

fn timed<T>(work: impl FnOnce() -> mipdeco_core::Result<T>) -> Attempt<Timed<T>> {
    let started = Instant::now();
    Ok(Timed { value: work()?, seconds: started.elapsed().as_secs_f64() })
}

/// Results that are computed once, by the first case that needs them, while any others wait.
struct Memo<T>(Mutex<HashMap<String, Arc<Slot<T>>>>);
type Slot<T> = OnceLock<Attempt<Arc<Timed<T>>>>;

impl<T> Memo<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: String, work: impl FnOnce() -> mipdeco_core::Result<T>) -> Attempt<Arc<Timed<T>>> {
        let slot = Arc::clone(self.0.lock().expect("no one panics with the lock").entry(key).or_default());
        slot.get_or_init(|| timed(work).map(Arc::new)).clone()
    }
}

/// A problem after its presolve, if it needs one.
struct Prepared {
    system: Arc<Timed<System>>,
    quadratic: Option<Arc<Timed<Option<Quadratic>>>>,
}

impl Prepared {
    fn model(&self) -> Model<'_> {
        Model {
            system: &self.system.value,
            quadratic: self.quadratic.as_ref().and_then(|it| it.value.as_ref()),
        }
    }
}

impl Job {
    /// Whether the case relaxes its own problem.
    fn relaxes_own(&self) -> bool {
        self.relaxed.is_none() || self.method.settings.search
    }

    fn presolves_own(&self, task: &Task) -> bool {
        self.relaxes_own() || !stages::simulation_suffices(task, &self.method.settings)
    }

    fn presolve_key(&self, problem: &str) -> String {
        format!("{problem} {:?}", self.method.settings.presolve)
    }

    /// The keys of the presolves that the case needs. `task` is that of its own problem.
    pub fn presolves(&self, task: &Task) -> Vec<String> {
        let own = self.presolves_own(task).then_some(&self.own);
        own.into_iter().chain(&self.relaxed).map(|problem| self.presolve_key(problem)).collect()
    }
}

/// What the cases of a group have in common.
pub struct Shared<'a> {
    group: &'a Group,
    monitor: Monitor,
    systems: Memo<System>,
    quadratics: Memo<Option<Quadratic>>,
    relaxations: Memo<Option<Relaxation>>,
}

impl<'a> Shared<'a> {
    pub fn new(group: &'a Group, monitor: Monitor) -> Self {
        Self { group, monitor, systems: Memo::new(), quadratics: Memo::new(), relaxations: Memo::new() }
    }

    /// `None` after an interrupt, which may have cut any part of the case short.
    pub fn run(&self, key: &str, job: &Job) -> Option<CaseResult> {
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
        let (settings, task) = (&job.method.settings, self.group.problem(&job.own).task());
        let mut clock = Clock::default();
        let own = self.prepare(job, &job.own, job.presolves_own(task), &mut clock.presolve)?;
        let relaxed =
            job.relaxes_own().then(|| self.relax(job, &job.own, &own, &mut clock.relax)).transpose()?;
        let relaxation = relaxed.as_ref().and_then(|relaxed| relaxed.value.as_ref());
        let coarse =
            job.relaxed.as_ref().map(|coarse| self.relax_coarse(job, coarse, &mut clock)).transpose()?;

        let mut outcome = Outcome {
            relaxation: relaxation.map(|it| it.objective),
            seconds: clock.seconds(),
            ..Outcome::default()
        };
        let monitor = self.monitor.limited_to(settings.time_limit - outcome.seconds.total().unwrap_or(0.0));
        let (mut verdict, mut solution) = (bound_alone(relaxation, &monitor), None);
        if job.method.rounds {
            let Timed { value: found, seconds } = timed(|| match &coarse {
                Some((task, relaxed)) => stages::round_from(own.model(), task, relaxed, settings, &monitor),
                None => stages::round(own.model(), relaxation, settings, &monitor),
            })?;
            (verdict, solution, outcome.seconds.round) =
                (found.summary.verdict, found.solution, Some(seconds));
        }
        if settings.search {
            let search =
                || stages::search(own.model(), relaxation, solution.as_ref(), None, settings, &monitor);
            let Timed { value: (found, _), seconds } = timed(search)?;
            (outcome.nodes, outcome.seconds.search) = (Some(found.summary.nodes), Some(seconds));
            (verdict, solution) = (found.summary.verdict, found.solution);
        }
        let Verdict { status, stop, objective, lower_bound, .. } = verdict;
        let outcome = Outcome { status: Some(status), stop, objective, lower_bound, ..outcome };
        match solution {
            Some(solution) => {
                Ok((self.evaluate(job, &own, &solution, outcome)?, Some((task.clone(), solution.controls))))
            }
            None => Ok((outcome, None)),
        }
    }

    fn system(&self, problem: &str) -> Attempt<Arc<Timed<System>>> {
        self.systems.get(problem.to_owned(), || mipdeco_discretize::discretize(self.group.problem(problem)))
    }

    fn prepare(&self, job: &Job, problem: &str, presolves: bool, account: &mut Account) -> Attempt<Prepared> {
        let system = self.system(problem)?;
        if !presolves {
            return Ok(Prepared { system, quadratic: None });
        }
        let presolve = || {
            Ok(stages::presolve(&system.value, &job.method.settings, &self.monitor)?.map(|it| it.quadratic))
        };
        let quadratic = self.quadratics.get(job.presolve_key(problem), presolve)?;
        if quadratic.value.is_some() {
            account.insert(problem.to_owned(), quadratic.seconds);
        }
        Ok(Prepared { system, quadratic: Some(quadratic) })
    }

    /// It may take as long as the most patient case of the group allows.
    fn relax(
        &self,
        job: &Job,
        problem: &str,
        prepared: &Prepared,
        account: &mut Account,
    ) -> Attempt<Arc<Timed<Option<Relaxation>>>> {
        let relaxed = self.relaxations.get(job.presolve_key(problem), || {
            let limit =
                self.group.jobs.iter().map(|(_, job)| job.method.settings.time_limit).fold(0.0, f64::max);
            stages::relax(prepared.model(), &self.monitor.limited_to(limit))
        })?;
        account.insert(problem.to_owned(), relaxed.seconds);
        Ok(relaxed)
    }

    fn relax_coarse(&self, job: &Job, coarse: &str, clock: &mut Clock) -> Attempt<(&Task, Controls)> {
        let prepared = self.prepare(job, coarse, true, &mut clock.presolve)?;
        let relaxed = self.relax(job, coarse, &prepared, &mut clock.relax)?;
        let infeasible =
            || Error::input("relax_on", "its relaxation is infeasible", "loosen that problem's rules");
        Ok((
            self.group.problem(coarse).task(),
            relaxed.value.as_ref().ok_or_else(infeasible)?.controls.clone(),
        ))
    }

    /// Checks the solution by a simulation, then gives the outcome on the problem that is to judge it.
    fn evaluate(
        &self,
        job: &Job,
        own: &Prepared,
        solution: &Solution,
        mut outcome: Outcome,
    ) -> Attempt<Outcome> {
        let settings = Settings { snapshots: 2, ..job.method.settings.clone() };
        let source = if settings.search { "search" } else { "round" };
        let simulate = |system: &System| {
            timed(|| Ok(stages::simulate(system, &solution.controls, source, &settings, &self.monitor)?.0))
        };
        let simulated = simulate(&own.system.value)?;
        stages::check_agreement(solution, &simulated.value, || Ok(own.model()))?;
        outcome.seconds.evaluate = Some(simulated.seconds);
        let Some(other) = job.evaluated.as_ref().filter(|&other| *other != job.own) else {
            return Ok(outcome);
        };

        let other = self.system(other)?;
        let refusal = |fault: String| Err(Error::input("evaluate_on", fault, "change only its grids").into());
        if other.value.task.time.horizon != own.system.value.task.time.horizon {
            return refusal("its horizon differs from the case's".to_owned());
        }
        let Timed { value: judged, seconds } = simulate(&other.value)?;
        if let Some(broken) = judged.violations.first() {
            return refusal(format!("there the schedule breaks {broken}"));
        }
        let seconds = Seconds { evaluate: Some(simulated.seconds + seconds), ..outcome.seconds };
        let (status, objective) = (Some(crate::Status::Feasible), Some(judged.objective));
        Ok(Outcome { status, objective, lower_bound: None, relaxation: None, seconds, ..outcome })
    }
}

/// The verdict of a case that neither rounds nor searches.
fn bound_alone(relaxation: Option<&Relaxation>, monitor: &Monitor) -> Verdict {
    match relaxation {
        Some(it) => Verdict::new(None, Some(it.lower_bound), monitor.stop().filter(|_| !it.converged)),
        None => Verdict::infeasible(Vec::new()),
    }
}

/// The seconds of shared work, by problem, so that none counts twice.
type Account = HashMap<String, f64>;

#[derive(Default)]
struct Clock {
    presolve: Account,
    relax: Account,
}

impl Clock {
    fn seconds(&self) -> Seconds {
        let sum = |account: &Account| account.values().copied().reduce(|sum, seconds| sum + seconds);
        Seconds { presolve: sum(&self.presolve), relax: sum(&self.relax), ..Seconds::default() }
    }
}
