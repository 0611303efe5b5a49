//! One solve in memory, with every bound that it shows.

use std::sync::{Arc, Mutex};

use mipdeco::chain::Solved;
use mipdeco::{Event, Monitor, Problem, Result, Settings};

pub struct Run {
    pub solved: Solved,
    /// Of the bounds that the search showed on its way, and those that any stage returned.
    pub highest_bound: f64,
}

pub fn solve(problem: &Problem, settings: &Settings) -> Result<Run> {
    let bounds = Arc::new(Mutex::new(Vec::new()));
    let shown = Arc::clone(&bounds);
    let monitor = Monitor::with_listener(move |event| {
        if let Event::Search { bound, .. } = event {
            shown.lock().unwrap().push(bound);
        }
    });
    let solved = mipdeco::solve(problem, settings, &monitor)?;
    let mut bounds = bounds.lock().unwrap().clone();
    bounds.extend(solved.relaxation.summary.result.lower_bound);
    bounds.extend(solved.rounded.summary.result.verdict().lower_bound);
    bounds.extend(solved.summary.verdict.lower_bound);
    // `f64::max` would hide a bound that is not a number.
    let comparable = bounds.into_iter().map(|bound| if bound.is_nan() { f64::INFINITY } else { bound });
    Ok(Run { solved, highest_bound: comparable.fold(f64::NEG_INFINITY, f64::max) })
}
