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
//! The stage's files hold `c`, `g` and the lower triangle of `H`.

mod affine;
mod convolution;
mod responses;
mod simple;
mod spectral;
mod stepper;

use mipdeco_core::{Error, Monitor, Quadratic, Result, System};
use rayon::prelude::*;

use crate::responses::SteppedResponses;
use crate::spectral::SpectralResponses;
use crate::stepper::Stepper;

/// The most memory that simulated responses may take.
const MEMORY_LIMIT_GB: f64 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Convolution where it holds, else simple elimination.
    #[default]
    Auto,
    Convolution,
    Simple,
}

/// How the responses were computed. All paths agree up to rounding error.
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
    let (path, mut hessian, terms) = if method == Method::Simple || !invariant {
        (Path::Simple, simple::hessian(system, monitor)?, None)
    } else if let Some(responses) = SpectralResponses::new(system, monitor)? {
        (responses.path(), convolution::hessian(system, &responses, monitor)?, responses.affine_terms(system))
    } else {
        let mut stepper = Stepper::new(system);
        let responses = SteppedResponses::new(system, &mut stepper, monitor)?;
        let terms = affine::by_adjoint(system, &mut stepper, monitor)?;
        (Path::TimeStepping, convolution::hessian(system, &responses, monitor)?, Some(terms))
    };
    let terms = terms.map_or_else(|| affine::by_adjoint(system, &mut Stepper::new(system), monitor), Ok)?;

    let (task, objective) = (&system.task, &system.objective);
    let control_cost = |i| objective.control_weight * task.time.control_quadrature(i / task.locations());
    let ridge: Vec<f64> = (0..task.size()).map(control_cost).collect();
    hessian.iter_mut().step_by(task.size() + 1).zip(&ridge).for_each(|(diagonal, ridge)| *diagonal += ridge);
    mipdeco_linalg::mirror_lower(&mut hessian, task.size());

    let offset =
        objective.final_weight * objective.final_offset + objective.state_weight * objective.state_offset;
    let quadratic = Quadratic { constant: terms.constant + offset, linear: terms.linear, hessian, ridge };
    check_finite(&quadratic)?;
    Ok(Presolved { quadratic, path })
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
fn check_memory(work: &str, values: usize) -> Result<()> {
    let gigabytes = values as f64 * 8e-9;
    if gigabytes <= MEMORY_LIMIT_GB {
        return Ok(());
    }
    Err(Error::input(
        "presolve",
        format!("{work} would take {gigabytes:.1} GB, and the limit is {MEMORY_LIMIT_GB} GB"),
        "reduce the grid, time.steps, time.control_intervals or the number of locations",
    ))
}
