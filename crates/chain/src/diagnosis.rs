//! The verdict where there is no schedule, with notes on what stands in the way.

use mipdeco_core::{Monitor, Result, Stage, System};
use mipdeco_evaluate::evaluate;
use mipdeco_round::{Diagnosis, Nearest, diagnose, nearest};

use crate::summary::Verdict;

/// How the notes on a missing schedule begin.
const NEAREST_ATTEMPT: &str = "the nearest attempt";
/// Time for the reason why there is no schedule, after the limit has passed.
const GRACE_SECONDS: f64 = 0.2;

/// What rounding has said about a missing schedule is out of date once the search has given the verdict.
#[doc(hidden)]
pub fn is_outdated(note: &str, stage: Stage, source: Stage) -> bool {
    (stage, source) == (Stage::Round, Stage::Search) && note.starts_with(NEAREST_ATTEMPT)
}

/// `undecided` is the verdict unless something proves the problem infeasible. It is absent if that is proven already.
/// The nearest attempt among an `earlier` stage's notes stands, since that stage has had more time.
pub(crate) fn without_schedule(
    system: &System,
    undecided: Option<Verdict>,
    earlier: &[String],
    monitor: &Monitor,
    notes: &mut Vec<String>,
) -> Result<Verdict> {
    let infeasible = |keys: Vec<&str>| Verdict::infeasible(keys.into_iter().map(str::to_owned).collect());
    let monitor = &monitor.lasting_at_least(GRACE_SECONDS);
    Ok(match diagnose(system, monitor)? {
        Diagnosis::Conflict(conflict) => {
            let start =
                conflict.interval.map(|interval| format!(", from {} on", system.task.start_of(interval)));
            notes.push(format!("{conflict}{}", start.unwrap_or_default()));
            infeasible(conflict.keys())
        }
        Diagnosis::ConflictOfIntensities(keys) => {
            notes.push(format!("no schedule meets the budget and obeys {}", keys.join(" and ")));
            infeasible(keys)
        }
        Diagnosis::Limits(any) => {
            let mut attempt =
                Vec::from_iter(earlier.iter().filter(|it| it.starts_with(NEAREST_ATTEMPT)).cloned());
            if attempt.is_empty()
                && let Some(nearest) = nearest(system, any, monitor)?
            {
                attempt = misses(system, &nearest)?;
            }
            notes.extend(attempt);
            undecided.unwrap_or_else(|| infeasible(vec!["limits"]))
        }
        Diagnosis::Unknown => undecided.unwrap_or_else(|| infeasible(Vec::new())),
    })
}

/// A note for each hard limit that the attempt breaks.
fn misses(
    system: &System,
    Nearest { controls, least_excess, is_cut_short }: &Nearest,
) -> Result<Vec<String>> {
    let simulated = evaluate(system, controls, 2, &Monitor::default())?;
    let floor = match *least_excess > 0.0 {
        true => format!("; every schedule misses a limit by at least {}", *least_excess as f32),
        false => String::new(),
    };
    let doubt = if *is_cut_short { "; a longer time limit may find a nearer one" } else { "" };
    let broken = simulated.margins.iter().filter(|margin| !margin.soft && margin.shown() < 0.0);
    let note = |margin: &mipdeco_evaluate::LimitMargin| {
        let name = &margin.name;
        let excess = -margin.margin as f32;
        format!("{NEAREST_ATTEMPT} misses the limit `{name}` by {excess}, with {margin}{floor}{doubt}")
    };
    Ok(broken.map(note).collect())
}
