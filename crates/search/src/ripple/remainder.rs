//! What is left of the objective when the features are taken out: a convex quadratic, minimised over all real `y`.
//!
//! With `τ/2·log det` of its Hessian `G` added, the derivative by a multiplier is minus the feature's mean under a
//! Gaussian about the minimum, of covariance `τ/2·G⁻¹`.

use std::ops::Range;

use mipdeco_linalg::{Mat, cholesky, cholesky_inverse, cholesky_solve, dot};
use rayon::prelude::*;

use super::features::{Feature, Features, Form, Minimum};

/// No feature is taken to vary less than this, which limits the steps of those that hardly do.
const LEAST_VARIANCE: f64 = 1e-3;

/// One window's `slopeᵀy + yᵀ·hessian·y`.
#[derive(Clone)]
pub struct Window {
    /// The lower triangle.
    pub hessian: Mat<f64>,
    pub slope: Vec<f64>,
}

pub struct Remainder {
    /// The objective at the relaxation.
    pub constant: f64,
    pub windows: Vec<Window>,
}

/// The remainder at some multipliers, with each window's Hessian replaced by its Cholesky factor.
pub struct Factorized(Remainder);

pub struct Gaussian {
    pub mean: Vec<f64>,
    /// The lower triangle of `G⁻¹`.
    inverse: Mat<f64>,
    /// `τ/2`.
    spread: f64,
}

impl Remainder {
    /// With the features taken out.
    pub fn less(&self, features: &Features, multipliers: &[f64]) -> Self {
        let (mut constant, mut windows) = (self.constant, self.windows.clone());
        for (&feature, &multiplier) in features.list.iter().zip(multipliers).filter(|(_, it)| **it != 0.0) {
            let (linear, product) = match feature {
                Feature::Linear(form) => (Some((form, 1.0)), None),
                Feature::Product(first, second) => (None, Some([first, second])),
                Feature::Count(form) => {
                    let offset = features.forms[form].constant;
                    constant -= multiplier * (offset * offset - 0.25);
                    (Some((form, 2.0 * offset)), Some([form, form]))
                }
                Feature::Activity | Feature::Unused => continue,
            };
            if let Some((form, factor)) = linear {
                let Form { window, terms, .. } = &features.forms[form];
                terms.iter().for_each(|&(i, c)| windows[*window].slope[i] -= multiplier * factor * c);
            }
            if let Some([first, second]) = product.map(|forms| forms.map(|form| &features.forms[form])) {
                let hessian = &mut windows[first.window].hessian;
                for (&(i, c), &(j, d)) in
                    first.terms.iter().flat_map(|a| second.terms.iter().map(move |b| (a, b)))
                {
                    hessian[(i.max(j), i.min(j))] -= multiplier * c * d * if i == j { 1.0 } else { 0.5 };
                }
            }
        }
        Self { constant, windows }
    }

    /// `None` unless it is strictly convex.
    pub fn factorized(mut self) -> Option<Factorized> {
        self.windows
            .par_iter_mut()
            .all(|window| cholesky(window.hessian.as_mut()))
            .then_some(Factorized(self))
    }
}

/// Of factorizing and inverting these windows.
pub fn work(windows: &[Range<usize>]) -> u64 {
    windows.iter().map(|window| window.len() as u64).map(|side| side * side * (side / 6 + 40)).sum()
}

impl Factorized {
    pub fn minimise(self, temperature: f64) -> (Minimum, Vec<Gaussian>) {
        let of_window = |Window { hessian: factor, slope }: Window| {
            let mut mean = Vec::from_iter(slope.iter().map(|slope| -0.5 * slope));
            cholesky_solve(factor.as_ref(), &mut mean);
            let (exact, mut inverse) = (0.5 * dot(&slope, &mean), Mat::zeros(mean.len(), mean.len()));
            cholesky_inverse(factor.as_ref(), inverse.as_mut());
            let soft = exact + temperature * (0..mean.len()).map(|i| factor[(i, i)].ln()).sum::<f64>();
            (Minimum { exact, soft }, Gaussian { mean, inverse, spread: 0.5 * temperature })
        };
        let (minima, gaussians): (Vec<_>, _) = self.0.windows.into_par_iter().map(of_window).unzip();
        (
            minima.into_iter().chain([Minimum { exact: self.0.constant, soft: self.0.constant }]).sum(),
            gaussians,
        )
    }
}

impl Gaussian {
    #[inline(always)]
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.spread * self.inverse[(i.max(j), i.min(j))]
    }

    pub fn of_forms(&self, first: &Form, second: &Form) -> f64 {
        let with_second =
            |i: usize| second.terms.iter().map(|&(j, d)| d * self.covariance(i, j)).sum::<f64>();
        first.terms.iter().map(|&(i, c)| c * with_second(i)).sum()
    }
}

/// Each feature's mean under the Gaussians, and an estimate of its variance under them and the parts together.
pub fn moments(features: &Features, gaussians: &[Gaussian]) -> (Vec<f64>, Vec<f64>) {
    let of_form = |form: &Form| {
        let gaussian = &gaussians[form.window];
        let mean = form.constant + form.terms.iter().map(|&(i, c)| c * gaussian.mean[i]).sum::<f64>();
        (mean, gaussian.of_forms(form, form))
    };
    let forms = Vec::from_iter(features.forms.iter().map(of_form));
    let of_feature = |&feature: &Feature| match feature {
        Feature::Linear(form) => (forms[form].0, 2.0 * (forms[form].1 + LEAST_VARIANCE)),
        Feature::Product(i, j) => {
            let (first, second) = (&features.forms[i], &features.forms[j]);
            let covariance = gaussians[first.window].of_forms(first, second);
            let [p, q] = [i, j].map(|form| forms[form].1 + forms[form].0.powi(2) + LEAST_VARIANCE);
            // An intensity that is seldom on has far larger fourth moments than a Gaussian.
            let skew = ((1.0 - 4.0 * p).max(0.0) * (1.0 - 4.0 * q).max(0.0)).sqrt();
            let variance = 2.0 * p * q
                + covariance * covariance
                + skew * (covariance.abs() + LEAST_VARIANCE * f64::from(i == j));
            (covariance + forms[i].0 * forms[j].0, variance)
        }
        Feature::Count(form) => {
            let (mean, variance) = (forms[form].0, forms[form].1 + LEAST_VARIANCE);
            (forms[form].1 + mean * mean - 0.25, variance * (2.0 * variance + 4.0 * mean * mean))
        }
        Feature::Activity => (0.0, 0.25),
        Feature::Unused => (0.0, f64::INFINITY),
    };
    features.list.iter().map(of_feature).unzip()
}
