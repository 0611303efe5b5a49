//! The ripple bound by itself. In a real search, the prefix tree ends problems this small before it starts.

use mipdeco_core::{Monitor, Result, Schedule, Solution, System};
use mipdeco_presolve::{Method, presolve};
use mipdeco_relax::Model;
use mipdeco_search::accept;
use mipdeco_search::audit::{Cut, ripple_alone};

/// The relaxation's bound, and the highest that any step reaches from the incumbent `start`, whose intensities may be
/// `known`.
pub fn bounds(system: &System, start: &Schedule, known: Option<&Solution>, seed: u64) -> Result<[f64; 2]> {
    let monitor = Monitor::default();
    let quadratic = presolve(system, Method::Auto, &monitor)?.quadratic;
    let model = Model::new(system, Some(&quadratic));
    let Some(relaxation) = model.relax(&monitor)? else { return Ok([f64::INFINITY; 2]) };
    let cut = Cut::ALL[seed as usize % Cut::ALL.len()];
    let start = known.cloned().map_or_else(|| accept(&model, start, &monitor), Ok)?;
    let outcome = ripple_alone(&model, &relaxation, &start, cut)?;
    let highest = outcome.history.iter().map(|milestone| milestone.bound).fold(f64::NEG_INFINITY, f64::max);
    Ok([relaxation.lower_bound, highest])
}
