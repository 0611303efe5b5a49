//! The two ways to `c`, `g` and `H`, each with a bound on its errors.

use mipdeco_core::{Accuracy, ErrorWeights, Monitor, PRODUCT_ERROR, Result, System, TimeScheme};

use crate::affine::{self, AffineTerms};
use crate::responses::SteppedResponses;
use crate::rounding_error::{amplification, response_error};
use crate::spectral::SpectralResponses;
use crate::stepper::Stepper;
use crate::{Path, convolution, simple};

/// The objective without the control cost and the prescribed nodes.
pub struct Elimination {
    pub path: Path,
    /// The lower triangle.
    pub hessian: Vec<f64>,
    pub terms: AffineTerms,
    pub accuracy: Accuracy,
}

/// `None` where series do not apply, or lose digits that matter.
pub fn by_series(system: &System, monitor: &Monitor) -> Result<Option<Elimination>> {
    let Some(responses) = SpectralResponses::new(system, monitor)? else { return Ok(None) };
    let hessian = convolution::hessian(system, &responses, monitor)?;
    let (terms, mismatch) = match responses.affine_terms(system) {
        Some(terms) => (terms, 0.0),
        None => {
            let terms = affine::by_adjoint(system, &mut Stepper::new(system), monitor)?;
            let mismatch = terms.constant.max(0.0).sqrt();
            (terms, mismatch)
        }
    };
    let diagonal = Vec::from_iter(diagonal(system, &hessian));
    if !responses.keeps_accuracy(system, &diagonal, terms.constant) {
        return Ok(None);
    }
    let accuracy = Accuracy {
        products: ErrorWeights::from_squares(
            PRODUCT_ERROR.sqrt(),
            terms.term_square,
            responses.term_squares(system),
        ),
        responses: ErrorWeights {
            constant: terms.response_error,
            per_intensity: responses.response_errors(system, &diagonal),
        },
        mismatch,
        is_improvable: true,
    };
    Ok(Some(Elimination { path: responses.path(), hessian, terms, accuracy }))
}

/// Steps one pulse a location if `by_convolution`, else one an interval and location.
pub fn by_stepping(system: &System, by_convolution: bool, monitor: &Monitor) -> Result<Elimination> {
    let mut stepper = Stepper::new(system);
    let amplification = amplification(system, &mut stepper)?;
    let (path, [hessian, uncancelled]) = if by_convolution {
        let responses = SteppedResponses::new(system, &mut stepper, monitor)?;
        (Path::TimeStepping, [convolution::hessian(system, &responses, monitor)?, responses.uncancelled])
    } else {
        (Path::Simple, simple::hessian(system, &mut stepper, monitor)?)
    };
    let terms = affine::by_adjoint(system, &mut stepper, monitor)?;
    // The adjoint shares the factorization and its errors, but not those of each step, which add up like a random
    // walk. They are small unless the operator also has an explicit part, in which its entries cancel.
    let unshared = match system.task.time.scheme {
        TimeScheme::ImplicitEuler => amplification.sqrt().recip(),
        _ => (4.0 / (system.dynamics.states() as f64).sqrt()).min(1.0),
    };
    let responses = ErrorWeights::from_squares(response_error(amplification), 0.0, uncancelled);
    let accuracy = Accuracy {
        products: ErrorWeights::from_squares(
            PRODUCT_ERROR.sqrt(),
            terms.term_square,
            diagonal(system, &hessian),
        ),
        responses: ErrorWeights { constant: terms.response_error, ..responses },
        mismatch: unshared * terms.constant.max(0.0).sqrt(),
        is_improvable: false,
    };
    Ok(Elimination { path, hessian, terms, accuracy })
}

fn diagonal(system: &System, hessian: &[f64]) -> impl Iterator<Item = f64> {
    hessian.iter().step_by(system.task.size() + 1).copied()
}
