//! What is left of the objective when the features are taken out: a convex quadratic, minimised over all real `y`.
//!
//! With `τ/2·log det` of its Hessian `G` added, the derivative by a multiplier is minus the feature's mean under a
//! Gaussian about the minimum, of covariance `τ/2·G⁻¹`.

use std::ops::Range;

use mipdeco_linalg::{Mat, axpy, cholesky, cholesky_inverse, cholesky_solve, dot};
use rayon::prelude::*;

use super::features::{Feature, Features, Form, Minimum, Slack};

/// No feature is taken to vary less than this, which limits the steps of those that hardly do.
const LEAST_VARIANCE: f64 = 1e-3;
/// Those that count for a slack's variance.
const RECENT_INTERVALS: usize = 3;

/// One window's `slopeᵀy + yᵀ·hessian·y`.
#[derive(Clone)]
pub struct Window {
    /// The lower triangle.
    pub hessian: Mat<f64>,
    /// One entry a running sum.
    pub slope: Vec<f64>,
}

/// A constant plus one quadratic a window.
#[derive(Clone)]
pub struct Remainder {
    /// Its value at the relaxation.
    pub constant: f64,
    /// In time order.
    pub windows: Vec<Window>,
}

/// The remainder at its least.
pub struct RemainderMinimum {
    /// The soft value includes `τ/2·log det G`.
    pub value: Minimum,
    /// One a window.
    pub gaussians: Vec<Gaussian>,
    /// One a feature.
    pub moments: Vec<Moments>,
}

/// The distribution of one window's running sums.
pub struct Gaussian {
    /// Where the window's quadratic is least.
    pub mean: Vec<f64>,
    /// The lower triangle of `G⁻¹`.
    inverse: Mat<f64>,
    /// `τ/2`.
    spread: f64,
}

/// Of a form or a feature.
#[derive(Clone, Copy)]
pub struct Moments {
    /// Under the Gaussians.
    pub mean: f64,
    /// For a feature it is an estimate, under the Gaussians and the parts together.
    pub variance: f64,
}

/// Of factorizing and inverting these windows.
pub fn work(windows: &[Range<usize>]) -> u64 {
    windows.iter().map(|window| window.len() as u64).map(|side| side * side * (side / 6 + 40)).sum()
}

impl Remainder {
    /// With the features taken out.
    pub fn less(&self, features: &Features, multipliers: &[f64]) -> Self {
        let forms = &features.forms;
        let mut less = self.clone();
        for (&feature, &multiplier) in features.list.iter().zip(multipliers) {
            if multiplier == 0.0 {
                continue;
            }
            match feature {
                Feature::Linear(form) => less.subtract_linear(multiplier, &forms[form]),
                Feature::Product(first, second) => {
                    less.subtract_product(multiplier, &forms[first], &forms[second])
                }
                Feature::Count(form) => {
                    let form = &forms[form];
                    less.constant -= multiplier * (form.constant * form.constant - 0.25);
                    less.subtract_linear(multiplier * (2.0 * form.constant), form);
                    less.subtract_product(multiplier, form, form);
                }
                Feature::Slack { index, is_on } => less.subtract_slack(multiplier, features, index, is_on),
                Feature::Activity | Feature::Unused => {}
            }
        }
        less
    }

    fn subtract_slack(&mut self, multiplier: f64, features: &Features, index: usize, is_on: bool) {
        let slack = &features.slacks[index];
        let (constant, sign) = features.factor_of(slack, is_on);
        let form = &features.forms[slack.slot];
        self.constant -= multiplier * slack.constant * constant;
        self.subtract_linear(multiplier * slack.constant * sign, form);
        let Window { hessian, slope } = &mut self.windows[0];
        axpy(slope, -multiplier * constant, &slack.coefficients);
        for term in &form.terms {
            let factor = multiplier * sign * term.coefficient;
            for (other, coefficient) in slack.coefficients.iter().enumerate() {
                let share = if other == term.index { 1.0 } else { 0.5 };
                hessian[(other.max(term.index), other.min(term.index))] -= factor * coefficient * share;
            }
        }
    }

    /// The form's constant is left to the caller.
    fn subtract_linear(&mut self, multiplier: f64, form: &Form) {
        let slope = &mut self.windows[form.window].slope;
        for term in &form.terms {
            slope[term.index] -= multiplier * term.coefficient;
        }
    }

    /// The forms share a window, and their constants are left to the caller.
    fn subtract_product(&mut self, multiplier: f64, first: &Form, second: &Form) {
        let hessian = &mut self.windows[first.window].hessian;
        for a in &first.terms {
            for b in &second.terms {
                let share = if a.index == b.index { 1.0 } else { 0.5 };
                hessian[(a.index.max(b.index), a.index.min(b.index))] -=
                    multiplier * a.coefficient * b.coefficient * share;
            }
        }
    }

    /// `None` unless it is strictly convex.
    pub fn minimise(mut self, features: &Features, temperature: f64) -> Option<RemainderMinimum> {
        if !self.windows.par_iter_mut().all(|window| cholesky(window.hessian.as_mut())) {
            return None;
        }
        let of_window = |Window { hessian: factor, slope }: Window| {
            let mut mean = Vec::from_iter(slope.iter().map(|slope| -0.5 * slope));
            cholesky_solve(factor.as_ref(), &mut mean);
            let mut inverse = Mat::zeros(mean.len(), mean.len());
            cholesky_inverse(factor.as_ref(), inverse.as_mut());
            let exact = 0.5 * dot(&slope, &mean);
            let soft = exact + temperature * (0..mean.len()).map(|i| factor[(i, i)].ln()).sum::<f64>();
            (Minimum { exact, soft }, Gaussian { mean, inverse, spread: 0.5 * temperature })
        };
        let (minima, gaussians): (Vec<_>, Vec<_>) = self.windows.into_par_iter().map(of_window).unzip();
        let value = minima.into_iter().sum::<Minimum>() + Minimum::constant(self.constant);
        Some(RemainderMinimum { value, moments: moments(features, &gaussians), gaussians })
    }
}

impl Window {
    /// The whole Hessian in the distances `u`, each of which enters its own running sum and all later ones.
    pub fn hessian_in_distances(&self, locations: usize) -> Mat<f64> {
        let size = self.slope.len();
        let mut hessian = Mat::from_fn(size, size, |i, j| self.hessian[(i.max(j), i.min(j))]);
        // Once along the columns, and once along the rows.
        for _ in 0..2 {
            for j in 0..size {
                for i in (locations..size).rev() {
                    hessian[(i - locations, j)] += hessian[(i, j)];
                }
            }
            hessian = hessian.transpose().to_owned();
        }
        hessian
    }
}

impl Gaussian {
    /// Of two running sums.
    #[inline(always)]
    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.spread * self.inverse[(i.max(j), i.min(j))]
    }

    /// The covariance of two forms of this window.
    pub fn of_forms(&self, first: &Form, second: &Form) -> f64 {
        let with_second = |i: usize| {
            second.terms.iter().map(|term| term.coefficient * self.covariance(i, term.index)).sum::<f64>()
        };
        first.terms.iter().map(|term| term.coefficient * with_second(term.index)).sum()
    }
}

/// A slack's own moments, and its covariance with the intensity by which it is multiplied.
fn of_slack(features: &Features, slack: &Slack, gaussian: &Gaussian) -> (Moments, f64) {
    let terms = || slack.coefficients.iter().enumerate();
    let with = |i: usize, first: usize| {
        terms().skip(first).map(|(j, it)| it * gaussian.covariance(i, j)).sum::<f64>()
    };
    let own = &features.forms[slack.slot].terms;
    // The variance only scales the steps, and comes mostly from the last intervals.
    let recent = slack.coefficients.len().saturating_sub(RECENT_INTERVALS * features.units.len());
    let moments = Moments {
        mean: slack.constant + dot(&slack.coefficients, &gaussian.mean[..slack.coefficients.len()]),
        variance: terms().skip(recent).map(|(i, it)| it * with(i, recent)).sum(),
    };
    (moments, own.iter().map(|term| term.coefficient * with(term.index, 0)).sum())
}

/// Those of each feature.
fn moments(features: &Features, gaussians: &[Gaussian]) -> Vec<Moments> {
    let of_form = |form: &Form| {
        let gaussian = &gaussians[form.window];
        Moments { mean: form.constant + form.sum_at(&gaussian.mean), variance: gaussian.of_forms(form, form) }
    };
    let forms = Vec::from_iter(features.forms.iter().map(of_form));
    let slacks = Vec::from_iter(features.slacks.iter().map(|slack| of_slack(features, slack, &gaussians[0])));
    let of_feature = |&feature: &Feature| match feature {
        Feature::Linear(form) => {
            Moments { mean: forms[form].mean, variance: 2.0 * (forms[form].variance + LEAST_VARIANCE) }
        }
        Feature::Product(i, j) => {
            let first = &features.forms[i];
            let covariance = gaussians[first.window].of_forms(first, &features.forms[j]);
            let [p, q] = [i, j].map(|form| forms[form].variance + forms[form].mean.powi(2) + LEAST_VARIANCE);
            // An intensity that is seldom on has far larger fourth moments than a Gaussian.
            let skew = ((1.0 - 4.0 * p).max(0.0) * (1.0 - 4.0 * q).max(0.0)).sqrt();
            let variance = 2.0 * p * q
                + covariance * covariance
                + skew * (covariance.abs() + LEAST_VARIANCE * f64::from(i == j));
            Moments { mean: covariance + forms[i].mean * forms[j].mean, variance }
        }
        Feature::Count(form) => {
            let Moments { mean, variance } = forms[form];
            let raised = variance + LEAST_VARIANCE;
            Moments {
                mean: variance + mean * mean - 0.25,
                variance: raised * (2.0 * raised + 4.0 * mean * mean),
            }
        }
        Feature::Slack { index, is_on } => {
            let (slack, covariance) = slacks[index];
            let (constant, sign) = features.factor_of(&features.slacks[index], is_on);
            let intensity = forms[features.slacks[index].slot];
            let factor = constant + sign * intensity.mean;
            let [p, q] = [slack.variance, intensity.variance].map(|variance| variance + LEAST_VARIANCE);
            Moments {
                mean: slack.mean * factor + sign * covariance,
                variance: p * q + covariance * covariance + p * factor * factor + q * slack.mean * slack.mean,
            }
        }
        Feature::Activity => Moments { mean: 0.0, variance: 0.25 },
        Feature::Unused => Moments { mean: 0.0, variance: f64::INFINITY },
    };
    features.list.iter().map(of_feature).collect()
}
