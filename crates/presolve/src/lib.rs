//! Eliminates the states. They are affine in the intensities, so the objective is a quadratic in those alone:
//!
//! ```text
//! J(v) = c + 2gᵀv + vᵀH v
//! ```
//!
//! Simple elimination (Thünen's Algorithms 1 and 2) simulates a pulse for each interval and location. If the
//! dynamics do not change in time, a later pulse has the same response, shifted, and one simulation a location
//! is enough: elimination by convolution (Algorithms 3 and 4).
//!
//! `H` depends on the dynamics and the weights alone. [`renew`] keeps it, and computes `c` and `g` for new data.
//!
//! The stage's files hold `c`, `g`, the lower triangle of `H`, and a bound on their errors.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod affine;
mod convolution;
mod elimination;
mod plant;
mod responses;
mod rounding_error;
mod simple;
mod spectral;
mod stepper;

use mipdeco_core::{
    Accuracy, Error, ErrorWeights, Monitor, Objective, PRODUCT_ERROR, Quadratic, Result, System, TimeGrid,
    memory,
};
use rayon::prelude::*;

use crate::affine::AffineTerms;
use crate::elimination::Curvature;
pub use crate::plant::{Plant, Readout};
use crate::spectral::SpectralResponses;
use crate::stepper::Stepper;

/// The most memory that simulated responses may take.
const MEMORY_LIMIT_GB: f64 = 8.0;

/// Which elimination is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Convolution where it holds, else simple elimination.
    #[default]
    Auto,
    /// One simulation a location. Nothing may change in time.
    Convolution,
    /// One simulation an interval and location.
    Simple,
    /// As `Auto`, but without series, whose terms can cancel.
    Stepping,
}

/// How the responses were computed. All paths agree within the quadratic's accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    /// Convolution, with the operator diagonalised.
    SineTransform,
    /// Convolution, with one sparse factorization and fewer solves than there are time steps.
    Chebyshev,
    /// Convolution, with one sparse factorization and one solve a time step.
    TimeStepping,
    /// Simple elimination.
    Simple,
}

impl Path {
    /// As the summaries spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::SineTransform => "sine-transform",
            Self::Chebyshev => "chebyshev",
            Self::TimeStepping => "time-stepping",
            Self::Simple => "simple",
        }
    }
}

/// The result of an elimination.
#[derive(Clone, Debug)]
pub struct Presolved {
    /// The objective in the intensities alone.
    pub quadratic: Quadratic,
    /// How it was computed.
    pub path: Path,
}

/// Eliminates the states of a linear system.
///
/// # Errors
/// If the method does not hold for the system, a time step cannot be factorized, the objective overflows, the memory is
/// short, or after an interrupt.
pub fn presolve(system: &System, method: Method, monitor: &Monitor) -> Result<Presolved> {
    system.require_linear("the presolve")?;
    let invariant = system.dynamics.is_time_invariant() && system.objective.state_profile.is_empty();
    if method == Method::Convolution && !invariant {
        return Err(Error::input(
            "--presolve convolution",
            "the diffusivity, a Robin coefficient, a shape or the state_weight changes in time, so a later pulse \
             does not have the same response as an earlier one, and convolution does not hold",
            "use --presolve auto or --presolve simple",
        ));
    }
    let size = system.task.size();
    memory::require(
        system.task.relaxation_bytes(),
        "presolve",
        "time.control_intervals or actuators.locations",
    )?;
    let by_series = match method {
        Method::Auto | Method::Convolution if invariant => elimination::by_series(system, monitor)?,
        _ => None,
    };
    let (Curvature { path, mut hessian, term_squares, response_errors }, terms) = match by_series {
        Some(parts) => parts,
        None => elimination::by_stepping(system, invariant && method != Method::Simple, monitor)?,
    };
    let ridge = ridge(system);
    hessian.iter_mut().step_by(size + 1).zip(&ridge).for_each(|(diagonal, ridge)| *diagonal += ridge);
    mipdeco_linalg::mirror_lower(&mut hessian, size);
    monitor.check()?;
    check_finite(hessian.par_chunks(1 << 16).all(|entries| entries.iter().all(|entry| entry.is_finite())))?;
    let accuracy = Accuracy {
        products: ErrorWeights {
            constant: 0.0,
            per_intensity: term_squares
                .iter()
                .zip(&ridge)
                .map(|(&terms, &ridge)| product_error(terms, ridge))
                .collect(),
        },
        responses: ErrorWeights { constant: 0.0, per_intensity: response_errors },
        mismatch: 0.0,
        is_improvable: matches!(path, Path::SineTransform | Path::Chebyshev),
    };
    let mut quadratic = Quadratic { hessian, ridge, accuracy, ..Quadratic::default() };
    set_terms(&mut quadratic, system, terms).map(|()| Presolved { quadratic, path })
}

/// Gives the quadratic of the system `before` the `c` and `g` of one with another initial state, other sources or
/// other targets. A failure leaves it as it was.
///
/// # Errors
/// If the two systems differ in their Hessians, or as for [`presolve`].
pub fn renew(quadratic: &mut Quadratic, before: &System, system: &System, monitor: &Monitor) -> Result<()> {
    if let Some(key) = difference_in_curvature(before, system) {
        let fault = "this differs from the problem that was presolved, and so does the Hessian";
        return Err(Error::input(key, fault, "presolve the new problem"));
    }
    let terms = if quadratic.accuracy.is_improvable {
        let is_free = system.dynamics.forcing.is_none() && system.objective.tracking.is_none();
        let responses = is_free.then(|| SpectralResponses::new(system, monitor)).transpose()?.flatten();
        elimination::beside_series(system, responses.as_ref(), monitor)?
    } else {
        affine::by_adjoint(system, &mut Stepper::new(system), true, monitor)?
    };
    set_terms(quadratic, system, terms)
}

fn difference_in_curvature(first: &System, second: &System) -> Option<&'static str> {
    let ([a, b], [p, q]) = ([&first.dynamics, &second.dynamics], [&first.objective, &second.objective]);
    let weights = |it: &Objective| [it.final_weight, it.state_weight, it.control_weight];
    let parts = [
        ("the time grid", first.task.time == TimeGrid { start: first.task.time.start, ..second.task.time }),
        (
            "the dynamics",
            a.mass == b.mass && a.masses == b.masses && a.terms == b.terms && a.operator == b.operator,
        ),
        ("the actuators' shapes", a.input == b.input),
        (
            "the objective's weights, outputs or region",
            weights(p) == weights(q)
                && p.state_profile == q.state_profile
                && p.output == q.output
                && p.norm == q.norm,
        ),
    ];
    parts.into_iter().find(|(_, is_same)| !is_same).map(|(part, _)| part)
}

fn set_terms(quadratic: &mut Quadratic, system: &System, terms: AffineTerms) -> Result<()> {
    let accuracy = &mut quadratic.accuracy;
    let offset = system.prescribed_cost();
    check_finite(terms.linear.iter().chain([&(terms.constant + offset)]).all(|value| value.is_finite()))?;
    quadratic.constant = terms.constant + offset;
    quadratic.linear = terms.linear;
    accuracy.products.constant = product_error(terms.term_square, offset);
    accuracy.responses.constant = terms.response_error;
    accuracy.mismatch = terms.mismatch;
    Ok(())
}

/// The error weight of a sum of terms of this squared size, and of one more.
fn product_error(term_square: f64, added: f64) -> f64 {
    (PRODUCT_ERROR.sqrt() * term_square.max(0.0).sqrt()).hypot((PRODUCT_ERROR * added).sqrt())
}

/// The control cost's part of the diagonal of `H`.
pub fn ridge(system: &System) -> Vec<f64> {
    (0..system.task.size()).map(|slot| system.effort_weight(slot / system.task.locations())).collect()
}

fn check_finite(is_finite: bool) -> Result<()> {
    if is_finite {
        return Ok(());
    }
    Err(Error::input(
        "the problem",
        "its objective overflows: the states grow without bound, or its numbers are too large",
        "check the sign of the dynamics, shorten time.horizon, or choose units with smaller numbers",
    ))
}

/// Refuses work that would hold `values` numbers at once.
fn check_memory(system: &System, work: &str, values: usize) -> Result<()> {
    const REDUCE: &str = "the grid, time.steps, time.control_intervals or the number of locations";
    let gigabytes = values as f64 * 8e-9;
    if gigabytes <= MEMORY_LIMIT_GB {
        return memory::require(1e9 * gigabytes + system.task.hessian_bytes(), work, REDUCE);
    }
    Err(Error::input(
        "presolve",
        format!("{work} would take {gigabytes:.1} GB, and the limit is {MEMORY_LIMIT_GB} GB"),
        format!("reduce {REDUCE}"),
    ))
}
