//! What the bound gives up for rounding errors.
//!
//! Remainder and parts hold the same terms with opposite signs, which cancel only up to their rounding errors. So the
//! allowance is a multiple of `ε` times the largest sizes that the terms reach:
//!
//! ```text
//! 64·ε·( Σ_i H_ii·unit_i²·reach_i²  +  Σ_f |θ_f|·size_f )
//! ```

use std::ops::Range;

use super::features::{Feature, Features, Form};
use super::remainder::Gaussian;
use crate::problem::Problem;

/// The allowance at these multipliers, whose remainder has these Gaussians.
pub fn allowance(problem: &Problem, features: &Features, multipliers: &[f64], gaussians: &[Gaussian]) -> f64 {
    let mut reaches = Vec::new();
    let mut of_objective = 0.0;
    for (window, gaussian) in features.windows.iter().zip(gaussians) {
        let reach = reach(problem, features, window, gaussian);
        let root = |i: usize| problem.quadratic.column(i)[i].abs().sqrt() * features.unit(i).abs();
        // The entries' errors are independent, and so add up in their squares.
        of_objective += window.clone().zip(&reach).map(|(i, reach)| (root(i) * reach).powi(2)).sum::<f64>();
        reaches.push(reach);
    }
    let of_form = |form: &Form| {
        let reach = &reaches[form.window];
        form.constant.abs()
            + form.terms.iter().map(|term| term.coefficient.abs() * reach[term.index]).sum::<f64>()
    };
    let sizes = Vec::from_iter(features.forms.iter().map(of_form));
    let size = |feature: &Feature| match *feature {
        Feature::Linear(form) => sizes[form],
        Feature::Product(first, second) => sizes[first] * sizes[second],
        Feature::Count(form) => sizes[form].powi(2),
        Feature::Slack { index, .. } => {
            let slack = &features.slacks[index];
            let terms = slack
                .coefficients
                .iter()
                .zip(&reaches[0])
                .map(|(coefficient, reach)| coefficient.abs() * reach);
            (slack.constant.abs() + terms.sum::<f64>()) * (1.0 + sizes[slack.slot])
        }
        Feature::Activity | Feature::Unused => 1.0,
    };
    let of_features: f64 = features
        .list
        .iter()
        .zip(multipliers)
        .map(|(feature, multiplier)| size(feature) * multiplier.abs())
        .sum();
    64.0 * f64::EPSILON * (of_objective + of_features)
}

/// How far each of a window's running sums can be from zero, on a schedule or at the remainder's minimum.
fn reach(problem: &Problem, features: &Features, window: &Range<usize>, gaussian: &Gaussian) -> Vec<f64> {
    let locations = problem.task.locations();
    let farthest = |i: usize| {
        let actuator = &problem.task.actuators[i % locations];
        let extremes = [0.0, actuator.min / features.unit(i), actuator.max / features.unit(i)];
        extremes.into_iter().map(|x| (x - features.origin[i]).abs()).fold(0.0, f64::max)
    };
    let mut reach = Vec::from_iter(window.clone().map(farthest));
    for i in locations..reach.len() {
        reach[i] += reach[i - locations];
    }
    for (reach, mean) in reach.iter_mut().zip(&gaussian.mean) {
        *reach = reach.max(mean.abs());
    }
    reach
}
