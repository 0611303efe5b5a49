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
//! The stage's files hold `c`, `g`, the lower triangle of `H`, and a bound on their errors.

mod affine;
mod convolution;
mod elimination;
mod responses;
mod rounding_error;
mod simple;
mod spectral;
mod stepper;

use mipdeco_core::{Error, Monitor, PRODUCT_ERROR, Quadratic, Result, System, memory};
use rayon::prelude::*;

use crate::elimination::Elimination;

/// The most memory that simulated responses may take.
const MEMORY_LIMIT_GB: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Convolution where it holds, else simple elimination.
    #[default]
    Auto,
    Convolution,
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
    Simple,
}

impl Path {
    pub fn name(self) -> &'static str {
        match self {
            Self::SineTransform => "sine-transform",
            Self::Chebyshev => "chebyshev",
            Self::TimeStepping => "time-stepping",
            Self::Simple => "simple",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Presolved {
    pub quadratic: Quadratic,
    pub path: Path,
}

pub fn presolve(system: &System, method: Method, monitor: &Monitor) -> Result<Presolved> {
    let invariant = system.dynamics.is_time_invariant();
    if method == Method::Convolution && !invariant {
        return Err(Error::input(
            "--presolve convolution",
            "the diffusivity, a Robin coefficient or an actuator's shape changes in time, so a later pulse \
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
    let Elimination { path, mut hessian, terms, accuracy } = match by_series {
        Some(elimination) => elimination,
        None => elimination::by_stepping(system, invariant && method != Method::Simple, monitor)?,
    };

    let objective = &system.objective;
    let ridge = ridge(system);
    hessian.iter_mut().step_by(size + 1).zip(&ridge).for_each(|(diagonal, ridge)| *diagonal += ridge);
    mipdeco_linalg::mirror_lower(&mut hessian, size);
    monitor.check()?;

    let offset =
        objective.final_weight * objective.final_offset + objective.state_weight * objective.state_offset;
    let mut quadratic =
        Quadratic { constant: terms.constant + offset, linear: terms.linear, hessian, ridge, accuracy };
    let products = &mut quadratic.accuracy.products;
    let widen = |error: &mut f64, added: f64| *error = error.hypot((PRODUCT_ERROR * added).sqrt());
    widen(&mut products.constant, offset);
    products.per_intensity.iter_mut().zip(&quadratic.ridge).for_each(|(error, &ridge)| widen(error, ridge));
    check_finite(&quadratic)?;
    Ok(Presolved { quadratic, path })
}

/// The control cost's part of the diagonal of `H`.
fn ridge(system: &System) -> Vec<f64> {
    let task = &system.task;
    let control_cost =
        |i| system.objective.control_weight * task.time.control_quadrature(i / task.locations());
    (0..task.size()).map(control_cost).collect()
}

fn check_finite(quadratic: &Quadratic) -> Result<()> {
    let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
    if quadratic.constant.is_finite()
        && finite(&quadratic.linear)
        && quadratic.hessian.par_chunks(1 << 16).all(finite)
    {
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
