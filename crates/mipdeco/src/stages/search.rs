use mipdeco_core::{Error, Monitor, Relaxation, Result, Schedule, Solution, Status, Stop};
use mipdeco_search::{Milestone, Outcome};

use super::round::infeasible;
use super::simulate::correct_cancellation;
use super::{Found, Model};
use crate::{Searched, Settings, Verdict};

/// Starts from the user's schedule, or else from the rounded one, and never returns a worse one than either.
pub(crate) fn search(
    model: Model,
    relaxation: Option<&Relaxation>,
    rounded: Option<&Solution>,
    start: Option<&Schedule>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Found<Searched>, Vec<Milestone>)> {
    let mut notes = Vec::new();
    let Some(relaxation) = relaxation else {
        let summary = Searched { verdict: infeasible(model.task(), monitor), nodes: 0 };
        return Ok((Found { summary, solution: None, notes }, Vec::new()));
    };
    let mut limits = mipdeco_search::Settings::default();
    (limits.gap, limits.node_limit) = (settings.gap, settings.node_limit);
    let start = start.cloned().or_else(|| rounded.map(|rounded| rounded.controls.schedule()));
    let outcome = match model.reduced("the search", &mut notes, monitor) {
        Err(Error::Interrupted) => unstarted(relaxation),
        built => {
            let quadratic = built?;
            let mut outcome = mipdeco_search::search(
                model.task(),
                &quadratic,
                relaxation,
                start.as_ref(),
                &limits,
                monitor,
            )?;
            if let Some(best) = &mut outcome.best
                && let Some(error) = correct_cancellation(model.system, &quadratic, best, &mut notes)?
            {
                outcome.lower_bound = (outcome.lower_bound - error).max(0.0);
                (outcome.status, outcome.stop) = (Status::Feasible, outcome.stop.or(Some(Stop::Precision)));
            }
            outcome
        }
    };
    let Outcome { status, stop, best, lower_bound, nodes, history } = outcome;
    // A proven schedule stands, so that it does not depend on rounding errors in the other one's value.
    let candidates = best.into_iter().chain(rounded.filter(|_| status != Status::Optimal).cloned());
    let solution = candidates.min_by(|a, b| a.objective.total_cmp(&b.objective));
    let verdict = Verdict::new(solution.as_ref(), Some(lower_bound), stop);
    let verdict = match status {
        Status::Infeasible => infeasible(model.task(), monitor),
        Status::Optimal => Verdict { status, ..verdict },
        _ => verdict.judged(settings.gap),
    };
    Ok((Found { summary: Searched { verdict, nodes }, solution, notes }, history))
}

fn unstarted(relaxation: &Relaxation) -> Outcome {
    Outcome {
        status: Status::Unknown,
        stop: Some(Stop::Interrupted),
        best: None,
        lower_bound: relaxation.lower_bound,
        nodes: 0,
        history: Vec::new(),
    }
}
