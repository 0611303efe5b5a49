//! The two ways to `c`, `g` and `H`, each with a bound on its errors.

use mipdeco_core::{ErrorWeights, Monitor, Result, System};

use crate::affine::{self, AffineTerms};
use crate::responses::SteppedResponses;
use crate::rounding_error::{amplification, response_error};
use crate::simple::SteppedHessian;
use crate::spectral::SpectralResponses;
use crate::stepper::Stepper;
use crate::{Path, convolution, simple};

/// `H` without the control cost. It depends on the dynamics and the weights alone.
pub struct Curvature {
    /// How it was found.
    pub path: Path,
    /// The lower triangle.
    pub hessian: Vec<f64>,
    /// For each intensity, the size of the terms that sum to its entry on the diagonal.
    pub term_squares: Vec<f64>,
    /// For each intensity, its response's error.
    pub response_errors: Vec<f64>,
}

/// `None` where series do not apply, or lose digits that matter.
///
/// # Errors
///
/// If memory is short, a matrix cannot be factorized, or the user interrupts.
pub fn by_series(system: &System, monitor: &Monitor) -> Result<Option<(Curvature, AffineTerms)>> {
    let Some(responses) = SpectralResponses::new(system, monitor)? else { return Ok(None) };
    let hessian = convolution::hessian(system, &responses, monitor)?;
    let terms = beside_series(system, Some(&responses), monitor)?;
    let diagonal = Vec::from_iter(diagonal(system, &hessian));
    if !responses.keeps_accuracy(system, &diagonal, terms.constant) {
        return Ok(None);
    }
    let curvature = Curvature {
        path: responses.path(),
        hessian,
        term_squares: responses.term_squares(system),
        response_errors: responses.response_errors(system, &diagonal),
    };
    Ok(Some((curvature, terms)))
}

/// The terms for an `H` from series: by the same `responses` where those hold for them.
///
/// # Errors
///
/// If memory is short, a matrix cannot be factorized, or the user interrupts.
pub fn beside_series(
    system: &System,
    responses: Option<&SpectralResponses>,
    monitor: &Monitor,
) -> Result<AffineTerms> {
    let by_adjoint = || affine::by_adjoint(system, &mut Stepper::new(system), false, monitor);
    responses.and_then(|responses| responses.affine_terms(system)).map_or_else(by_adjoint, Ok)
}

/// Steps one pulse a location if `by_convolution`, else one an interval and location.
///
/// # Errors
///
/// If memory is short, a matrix cannot be factorized, or the user interrupts.
pub fn by_stepping(
    system: &System,
    by_convolution: bool,
    monitor: &Monitor,
) -> Result<(Curvature, AffineTerms)> {
    let mut stepper = Stepper::keeping_factors(system);
    let error = response_error(amplification(system, &mut stepper)?);
    let path = if by_convolution { Path::TimeStepping } else { Path::Simple };
    let (SteppedHessian { hessian, uncancelled }, terms) = if by_convolution {
        let (responses, uncontrolled) = SteppedResponses::new(system, &mut stepper, monitor)?;
        let hessian = convolution::hessian(system, &responses, monitor)?;
        let terms = uncontrolled.terms(|derivatives| responses.inner_products(derivatives), error);
        (SteppedHessian { hessian, uncancelled: responses.uncancelled }, terms)
    } else {
        let hessian = simple::hessian(system, &mut stepper, monitor)?;
        (hessian, affine::by_adjoint(system, &mut stepper, true, monitor)?)
    };
    let term_squares = diagonal(system, &hessian).collect();
    let response_errors = ErrorWeights::from_squares(error, 0.0, uncancelled).per_intensity;
    Ok((Curvature { path, hessian, term_squares, response_errors }, terms))
}

fn diagonal(system: &System, hessian: &[f64]) -> impl Iterator<Item = f64> {
    hessian.iter().step_by(system.task.size() + 1).copied()
}
