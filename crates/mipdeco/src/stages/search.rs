use mipdeco_core::{Error, Monitor, Quadratic, Relaxation, Result, Schedule, Solution, Status, Stop};
use mipdeco_presolve::Method;
use mipdeco_relax::Margin;
use mipdeco_search::{Milestone, Outcome};

use super::round::infeasible;
use super::simulate::confirm_objective;
use super::{Found, Model};
use crate::{Searched, Settings, Verdict};

/// The share of the gap that the quadratic's error may take before a more exact one is worth its time.
const ERROR_SHARE: f64 = 0.2;

/// Starts from the user's schedule, or else from the rounded one, and never returns a worse one than either.
pub(crate) fn search(
    model: Model,
    relaxation: Option<&Relaxation>,
    rounded: Option<&Solution>,
    start: Option<&Schedule>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Found<Searched>, Vec<Milestone>)> {
    let Some(relaxation) = relaxation else {
        let summary = Searched { verdict: infeasible(model.task(), monitor), nodes: 0 };
        return Ok((Found { summary, solution: None, notes: Vec::new() }, Vec::new()));
    };
    let mut limits = mipdeco_search::Settings::default();
    (limits.gap, limits.node_limit) = (settings.gap, settings.node_limit);
    let start = start.cloned().or_else(|| rounded.map(|rounded| rounded.controls.schedule()));
    let mut attempts =
        Attempts { model, limits, start, monitor, notes: Vec::new(), outcome: unstarted(relaxation) };
    match attempts.run(relaxation, rounded) {
        Err(Error::Interrupted) => attempts.outcome.stop = Some(Stop::Interrupted),
        ended => ended?,
    }
    let Attempts { outcome: Outcome { status, stop, best, lower_bound, nodes, history }, mut notes, .. } =
        attempts;
    // A proven schedule stands, so that it does not depend on rounding errors in the other one's value.
    let candidates = best.into_iter().chain(rounded.filter(|_| status != Status::Optimal).cloned());
    let solution = candidates.min_by(|a, b| a.objective.total_cmp(&b.objective));
    let verdict = Verdict::new(solution.as_ref(), Some(lower_bound), stop);
    let verdict = match status {
        Status::Infeasible => infeasible(model.task(), monitor),
        Status::Optimal => Verdict { status, ..verdict },
        _ => verdict.judged(settings.gap),
    };
    if verdict.status != Status::Optimal && stop == Some(Stop::Precision) {
        let note = "rounding errors exceed the gap, and the bound allows for them; narrower intensity limits, a \
                    control_weight or a larger gap may give a proof";
        notes.push(note.to_owned());
    }
    Ok((Found { summary: Searched { verdict, nodes }, solution, notes }, history))
}

/// The search on the presolve's quadratic, and on a more exact one if rounding errors call for that.
struct Attempts<'a> {
    model: Model<'a>,
    limits: mipdeco_search::Settings,
    start: Option<Schedule>,
    monitor: &'a Monitor,
    notes: Vec<String>,
    /// Of all attempts together.
    outcome: Outcome,
}

impl Attempts<'_> {
    fn run(&mut self, relaxation: &Relaxation, rounded: Option<&Solution>) -> Result<()> {
        let (system, monitor) = (self.model.system, self.monitor);
        let quadratic = self.model.reduced("the search", &mut self.notes, monitor)?;
        let is_too_coarse = |&Solution { objective, .. }: &Solution| {
            let error = Margin::new(&system.task, &quadratic, objective, monitor).below(objective);
            objective > quadratic.noise() && error > ERROR_SHARE * self.limits.attainable_gap() * objective
        };
        let may_improve = || quadratic.accuracy.is_improvable && monitor.stop().is_none();
        if !(may_improve() && rounded.is_some_and(is_too_coarse)) {
            self.search(&quadratic, relaxation)?;
            if !(may_improve() && self.outcome.stop == Some(Stop::Precision)) {
                return Ok(());
            }
        }
        let exact = mipdeco_presolve::presolve(system, Method::Stepping, monitor)?;
        let path = exact.path.name();
        self.notes.push(format!(
            "the presolve's rounding errors were too large for the gap, so the search did it again ({path})"
        ));
        let relaxation = super::relax(Model { system, quadratic: Some(&exact.quadratic) }, monitor)?;
        relaxation.map_or(Ok(()), |relaxation| self.search(&exact.quadratic, &relaxation))
    }

    fn search(&mut self, quadratic: &Quadratic, relaxation: &Relaxation) -> Result<()> {
        let (system, before) = (self.model.system, &mut self.outcome);
        let mut limits = self.limits;
        limits.node_limit = limits.node_limit.map(|limit| limit - before.nodes);
        let mut outcome = mipdeco_search::search(
            &system.task,
            quadratic,
            relaxation,
            self.start.as_ref(),
            &limits,
            self.monitor,
        )?;
        if let Some(best) = &mut outcome.best {
            confirm_objective(system, quadratic, best)?;
            self.start = Some(best.controls.schedule());
            if outcome.status == Status::Optimal
                && !limits.accepts(quadratic, best.objective, outcome.lower_bound)
            {
                (outcome.status, outcome.stop) = (Status::Feasible, Some(Stop::Precision));
            }
        }
        if outcome.status != Status::Optimal {
            let both = outcome.best.into_iter().chain(before.best.take());
            outcome.best = both.min_by(|a, b| a.objective.total_cmp(&b.objective));
        }
        outcome.lower_bound = outcome.lower_bound.max(before.lower_bound);
        *before = Outcome { nodes: before.nodes + outcome.nodes, ..outcome };
        Ok(())
    }
}

fn unstarted(relaxation: &Relaxation) -> Outcome {
    Outcome {
        status: Status::Unknown,
        stop: None,
        best: None,
        lower_bound: relaxation.lower_bound,
        nodes: 0,
        history: Vec::new(),
    }
}
