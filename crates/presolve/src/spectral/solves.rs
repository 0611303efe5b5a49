//! Any self-adjoint operator with a diagonal mass matrix: the Chebyshev recurrence, at one sparse solve a term.

use mipdeco_core::{Monitor, Result, Sparse, System};
use mipdeco_linalg::{Factorization, MatRef, combine, dot, gram, scale_rows};

use super::series::{Rates, Series};
use super::{Expansion, InnerProducts, diagonal};
use crate::check_memory;
use crate::stepper::outputs;

/// `None` unless the system is of that kind, and the series are shorter than the horizon.
pub(super) fn expand(system: &System, monitor: &Monitor) -> Result<Option<Expansion>> {
    const WORK: &str = "expanding the pulse responses";
    let System { dynamics, objective, .. } = system;
    let time = system.task.time;
    let symmetrizer = dynamics.symmetrizer.as_ref().filter(|it| it.at(0).len() == dynamics.states());
    let Some(symmetrizer) = symmetrizer else { return Ok(None) };
    let Some(mass) = diagonal(&dynamics.mass).filter(|mass| mass.iter().all(|&mass| mass > 0.0)) else {
        return Ok(None);
    };
    let Some(weights) = diagonal(&objective.norm) else { return Ok(None) };
    let rates = rate_bounds(&mass, dynamics.operator.at(0));
    // The series' errors are relative to the largest response in the range, which must not outgrow the true ones.
    let is_bounded = rates.slowest * time.horizon > -1.0
        && (1.0 - 2.0 * time.scheme.theta()) * time.step_length() * rates.fastest <= 2.0;
    if !is_bounded {
        return Ok(None);
    }
    let Some(series) = Series::new(time, rates, 2 * time.steps / 3) else { return Ok(None) };
    let variable = series.variable;
    let vectors = series.terms() * (system.task.locations() + 1);
    check_memory(system, WORK, vectors * weights.len())?;
    let shifted = combine(&dynamics.mass, -variable.shift, dynamics.operator.at(0));
    let factorization = Factorization::new(&shifted, Some(symmetrizer.at(0)))?;

    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let record = |basis: &mut Vec<f64>, states: &[f64]| {
        let start = basis.len();
        basis.extend_from_slice(&outputs(objective, states));
        scale_rows(&mut basis[start..], &roots);
    };
    let shapes = dynamics.input.at(0).iter().zip(mass.iter().cycle()).map(|(shape, mass)| shape / mass);
    let mut current: Vec<f64> = shapes.chain(dynamics.initial.iter().copied()).collect();
    let mut previous = vec![0.0; current.len()];
    let mut applied = vec![0.0; current.len()];
    let mut basis = Vec::with_capacity(vectors * weights.len());
    record(&mut basis, &current);
    for term in 1..series.terms() {
        monitor.check()?;
        applied.copy_from_slice(&current);
        scale_rows(&mut applied, &mass);
        factorization.solve(&mut applied);
        let scale = if term == 1 { 1.0 } else { 2.0 } / (variable.most - variable.least);
        for ((next, applied), current) in previous.iter_mut().zip(&applied).zip(&current) {
            *next = scale * (2.0 * applied - (variable.most + variable.least) * current) - *next;
        }
        std::mem::swap(&mut previous, &mut current);
        record(&mut basis, &current);
        monitor.progress(WORK, term + 1, series.terms());
    }

    let mut target = objective.final_target.clone();
    scale_rows(&mut target, &roots);
    let with_target = basis.chunks(roots.len()).map(|vector| dot(vector, &target)).collect();
    let basis = MatRef::from_column_major_slice(&basis, roots.len(), vectors);
    let products =
        InnerProducts { gram: gram(basis, basis), with_target, target_squared: dot(&target, &target) };
    Ok(Some(Expansion { series, products }))
}

/// Gershgorin's bounds on the eigenvalues of `−E⁻¹A`.
fn rate_bounds(mass: &[f64], operator: &Sparse) -> Rates {
    let mut bounds = Rates { slowest: f64::INFINITY, fastest: f64::NEG_INFINITY };
    for (index, (row, mass)) in operator.outer_iterator().zip(mass).enumerate() {
        let centre = -row.get(index).copied().unwrap_or(0.0);
        let radius: f64 =
            row.iter().filter(|(column, _)| *column != index).map(|(_, value)| value.abs()).sum();
        bounds.slowest = bounds.slowest.min((centre - radius) / mass);
        bounds.fastest = bounds.fastest.max((centre + radius) / mass);
    }
    bounds
}
