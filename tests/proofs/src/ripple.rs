//! The ripple bound by itself. In a real search, the prefix tree ends problems this small before it starts.

use mipdeco_core::{Fixings, Monitor, Relaxer, Result, Schedule, System};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::{Margin, Reduced};
use mipdeco_search::Subject;
use mipdeco_search::audit::{Cut, ripple_alone};

/// The relaxation's bound, and the highest that any step reaches from the incumbent `start`.
pub fn bounds(system: &System, start: &Schedule, seed: u64) -> Result<[f64; 2]> {
    let (task, monitor) = (&system.task, Monitor::default());
    let quadratic = presolve(system, Method::Auto, &monitor)?.quadratic;
    let relaxer = &Reduced::new(task, &quadratic);
    let mut relaxation = relaxer.solve(&Fixings::from_rules(task), None, &monitor)?;
    Margin::allow_for(task, &quadratic, &mut relaxation, &monitor);
    let cut = Cut::ALL[seed as usize % Cut::ALL.len()];
    let outcome = ripple_alone(Subject { task, quadratic: &quadratic, relaxer }, &relaxation, start, cut)?;
    let highest = outcome.history.iter().map(|milestone| milestone.bound).fold(0.0, f64::max);
    Ok([relaxation.lower_bound, highest])
}
