//! The ascent's preconditioner.
//!
//! A location's intensities in nearby intervals are strongly correlated, and so are their products, which makes
//! a plain gradient crawl. Let `u` be an intensity and the few before it, and `C` their covariance under the
//! remainder's Gaussian. The *innovation* `aᵀu` is what the earlier ones do not predict of it, at variance 1:
//!
//! ```text
//! a = C⁻¹e₁ / √(C⁻¹)₁₁
//! ```
//!
//! Its products with itself and with the whitened intensities before it are uncorrelated, so Newton's step for their
//! multipliers is a diagonal one. With the gradient as a vector `g` for the intensities, and as a symmetric matrix
//! `Γ` for their products, each intensity adds this polynomial to the step:
//!
//! ```text
//! ½·(aᵀg)·(aᵀu)  +  (aᵀu)·(pᵀu),     p = ½·C⁻¹Γa − ¼·(aᵀΓa)·a
//! ```

use mipdeco_linalg::{axpy, dot};
use rayon::prelude::*;

use super::features::Features;
use super::remainder::Gaussian;

/// Intensities in a row: those of a group in one interval, or those of a location over time.
pub struct Sequence {
    /// In the order in which they are whitened.
    pub entries: Vec<Entry>,
    /// Added to the variances. Real schedules are no Gaussians, least of all where an intensity is seldom on.
    pub damping: f64,
}

/// An intensity, with the places of its multipliers.
pub struct Entry {
    /// Over all intervals and locations.
    pub index: usize,
    /// Of the intensity itself.
    pub linear: usize,
    /// Of its square, and of its products with the entries before it, the nearest first.
    pub products: Vec<usize>,
}

/// For each sequence, the innovation of each entry.
pub struct Whitening(Vec<Vec<Innovation>>);

/// `a` and then `C⁻¹` by rows, the nearest entry first. They share an allocation, as they are read together.
struct Innovation(Vec<f64>);

impl Innovation {
    fn new(covariance: Vec<f64>, size: usize) -> Self {
        let inverse = invert(covariance, size);
        let coefficients = inverse[..size].iter().map(|entry| entry / inverse[0].sqrt());
        Self(coefficients.chain(inverse.iter().copied()).collect())
    }
}

impl Sequence {
    fn innovations(&self, features: &Features, gaussians: &[Gaussian]) -> Vec<Innovation> {
        let form = |place: usize| &features.forms[self.entries[place].index];
        // An entry's covariances with itself and with those before it.
        let band = |place: usize| {
            let gaussian = &gaussians[form(place).window];
            let covariance = |lag: usize| {
                gaussian.of_forms(form(place), form(place - lag)) + self.damping * f64::from(lag == 0)
            };
            Vec::from_iter((0..self.entries[place].products.len()).map(covariance))
        };
        let bands = Vec::from_iter((0..self.entries.len()).map(band));
        let innovation = |place: usize| {
            let size = bands[place].len();
            let covariance = |row: usize, column: usize| bands[place - row.min(column)][row.abs_diff(column)];
            Innovation::new((0..size * size).map(|at| covariance(at / size, at % size)).collect(), size)
        };
        (0..self.entries.len()).map(innovation).collect()
    }
}

impl Whitening {
    /// Under the Gaussians of one point.
    pub fn new(sequences: &[Sequence], features: &Features, gaussians: &[Gaussian]) -> Self {
        Self(sequences.par_iter().map(|sequence| sequence.innovations(features, gaussians)).collect())
    }

    /// Adds the step for a gradient, at a temperature of 1.
    #[inline(always)]
    pub fn apply(&self, sequences: &[Sequence], gradient: &[f64], step: &mut [f64]) {
        let mut along = Vec::new();
        let mut partner = Vec::new();
        for (sequence, innovations) in sequences.iter().zip(&self.0) {
            for (place, innovation) in innovations.iter().enumerate() {
                let size = sequence.entries[place].products.len();
                let entries = &sequence.entries[place + 1 - size..=place];
                let (a, inverse) = innovation.0.split_at(size);

                let slope: f64 =
                    entries.iter().rev().zip(a).map(|(entry, a)| a * gradient[entry.linear]).sum();
                for (entry, a) in entries.iter().rev().zip(a) {
                    step[entry.linear] += 0.5 * slope * a;
                }

                multiply_gradient(entries, gradient, a, &mut along);
                partner.clear();
                partner.extend(inverse.chunks(size).map(|row| 0.5 * dot(row, &along)));
                // A square varies twice as much as a product.
                axpy(&mut partner, -0.25 * dot(a, &along), a);
                add_product(entries, a, &partner, step);
            }
        }
    }
}

/// `along ← Γ·a`. The vectors run backwards through the entries.
#[inline(always)]
fn multiply_gradient(entries: &[Entry], gradient: &[f64], a: &[f64], along: &mut Vec<f64>) {
    along.clear();
    along.resize(a.len(), 0.0);
    for (near, entry) in entries.iter().rev().enumerate() {
        let own = a[near];
        let mut sum = gradient[entry.products[0]] * own;
        let farther = along[near + 1..].iter_mut().zip(&a[near + 1..]);
        for (&product, (along, other)) in entry.products[1..].iter().zip(farther) {
            sum += gradient[product] * other;
            *along += gradient[product] * own;
        }
        along[near] += sum;
    }
}

/// Adds the coefficients of `(aᵀu)·(pᵀu)` to the step. The vectors run backwards through the entries.
#[inline(always)]
fn add_product(entries: &[Entry], a: &[f64], p: &[f64], step: &mut [f64]) {
    for (near, entry) in entries.iter().rev().enumerate() {
        step[entry.products[0]] += a[near] * p[near];
        let farther = a[near + 1..].iter().zip(&p[near + 1..]);
        for (&product, (far_a, far_p)) in entry.products[1..].iter().zip(farther) {
            step[product] += a[near] * far_p + p[near] * far_a;
        }
    }
}

/// Gauss–Jordan elimination of a positive definite matrix. These are too many and too small for a library call each.
fn invert(mut matrix: Vec<f64>, size: usize) -> Vec<f64> {
    let mut row = vec![0.0; size];
    for pivot in 0..size {
        let scale = std::mem::replace(&mut matrix[pivot * (size + 1)], 1.0).recip();
        row.iter_mut().zip(&matrix[pivot * size..]).for_each(|(copy, entry)| *copy = scale * entry);
        for (index, other) in matrix.chunks_mut(size).enumerate() {
            if index == pivot {
                other.copy_from_slice(&row);
            } else {
                let factor = std::mem::take(&mut other[pivot]);
                axpy(other, -factor, &row);
            }
        }
    }
    matrix
}
