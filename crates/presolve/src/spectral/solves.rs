//! Any self-adjoint operator with a diagonal mass matrix: the Chebyshev recurrence, at one sparse solve a term.

use mipdeco_core::{Monitor, Result, Sparse, System};
use mipdeco_linalg::{Factorization, MatRef, combine, dot, gram, scale_rows};

use super::series::Series;
use super::{InnerProducts, diagonal};
use crate::check_memory;
use crate::stepper::outputs;

pub fn expand(system: &System, monitor: &Monitor) -> Result<Option<(Series, InnerProducts)>> {
    const WORK: &str = "expanding the pulse responses";
    let (dynamics, objective, time) = (&system.dynamics, &system.objective, system.task.time);
    let mass = diagonal(&dynamics.mass).filter(|mass| mass.iter().all(|&mass| mass > 0.0));
    let (Some(symmetrizer), Some(mass), Some(weights)) =
        (&dynamics.symmetrizer, mass, diagonal(&objective.norm))
    else {
        return Ok(None);
    };
    let rates = rate_bounds(&mass, dynamics.operator.at(0));
    // The series' errors are relative to the largest response in the range, which must not outgrow the true ones.
    let bounded = rates[0] * time.horizon > -1.0
        && (1.0 - 2.0 * time.scheme.theta()) * time.step_length() * rates[1] <= 2.0;
    let Some(series) = bounded.then(|| Series::new(time, rates, 2 * time.steps / 3)).flatten() else {
        return Ok(None);
    };
    let (variable, vectors) = (series.variable, series.terms() * (system.task.locations() + 1));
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
    let (mut previous, mut applied) = (vec![0.0; current.len()], vec![0.0; current.len()]);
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
    Ok(Some((
        series,
        InnerProducts { gram: gram(basis, basis), with_target, target_squared: dot(&target, &target) },
    )))
}

/// Gershgorin's bounds on the eigenvalues of `−E⁻¹A`.
fn rate_bounds(mass: &[f64], operator: &Sparse) -> [f64; 2] {
    let mut bounds = [f64::INFINITY, f64::NEG_INFINITY];
    for (index, (row, mass)) in operator.outer_iterator().zip(mass).enumerate() {
        let centre = -row.get(index).copied().unwrap_or(0.0);
        let radius: f64 =
            row.iter().filter(|(column, _)| *column != index).map(|(_, value)| value.abs()).sum();
        bounds = [bounds[0].min((centre - radius) / mass), bounds[1].max((centre + radius) / mass)];
    }
    bounds
}
