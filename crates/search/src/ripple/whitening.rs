//! The ascent's preconditioner.
//!
//! A location's intensities in nearby intervals are strongly correlated, and so are their products, which makes
//! a plain gradient crawl. Under a Gaussian, the products of each intensity's innovation with itself and with the
//! whitened ones before it are uncorrelated. Newton's step for their multipliers is then a diagonal one.

use mipdeco_linalg::{axpy, dot};
use rayon::prelude::*;

use super::features::Features;
use super::remainder::Gaussian;

/// Intensities in a row, each with the places of its multipliers.
pub struct Sequence {
    pub entries: Vec<Entry>,
    /// Added to the variances. Real schedules are no Gaussians, least of all where an intensity is seldom on.
    pub damping: f64,
}

pub struct Entry {
    pub index: usize,
    pub linear: usize,
    /// Of its square, and of its products with the entries before it, the nearest first.
    pub products: Vec<usize>,
}

/// For each sequence and entry: the innovation's coefficients, nearest first, and then by rows the inverse
/// covariance of the entry and those before it.
#[derive(Default)]
pub struct Whitening(Vec<Vec<Vec<f64>>>);

impl Whitening {
    pub fn new(sequences: &[Sequence], features: &Features, gaussians: &[Gaussian]) -> Self {
        let of_sequence = |Sequence { entries, damping }: &Sequence| {
            let form = |place: usize| &features.forms[entries[place].index];
            let band = |place: usize| {
                let covariance = |lag| gaussians[form(place).window].of_forms(form(place), form(place - lag));
                Vec::from_iter(
                    (0..entries[place].products.len())
                        .map(|lag| covariance(lag) + damping * f64::from(lag == 0)),
                )
            };
            let bands = Vec::from_iter((0..entries.len()).map(band));
            let of_entry = |place: usize| {
                let size = bands[place].len();
                let covariance =
                    |at: usize| bands[place - (at / size).min(at % size)][(at / size).abs_diff(at % size)];
                let inverse = invert((0..size * size).map(covariance).collect(), size);
                inverse[..size]
                    .iter()
                    .map(|entry| entry / inverse[0].sqrt())
                    .chain(inverse.iter().copied())
                    .collect()
            };
            (0..entries.len()).map(of_entry).collect()
        };
        Self(sequences.par_iter().map(of_sequence).collect())
    }

    /// Adds the step for a gradient, at a temperature of 1.
    #[inline(always)]
    pub fn apply(&self, sequences: &[Sequence], gradient: &[f64], step: &mut [f64]) {
        let (mut along, mut partner) = (Vec::new(), Vec::new());
        for (Sequence { entries, .. }, factors) in sequences.iter().zip(&self.0) {
            for (place, factors) in factors.iter().enumerate() {
                let size = entries[place].products.len();
                let ((innovation, inverse), before) =
                    (factors.split_at(size), || entries[..=place].iter().rev().take(size));
                let slope: f64 = before().zip(innovation).map(|(entry, a)| a * gradient[entry.linear]).sum();
                before().zip(innovation).for_each(|(entry, a)| step[entry.linear] += 0.5 * slope * a);

                // The gradient's matrix times the innovation.
                along.clear();
                along.resize(size, 0.0);
                for (near, entry) in before().enumerate() {
                    let (mut own, a) = (gradient[entry.products[0]] * innovation[near], innovation[near]);
                    for ((&product, along), other) in
                        entry.products[1..].iter().zip(&mut along[near + 1..]).zip(&innovation[near + 1..])
                    {
                        own += gradient[product] * other;
                        *along += gradient[product] * a;
                    }
                    along[near] += own;
                }
                partner.clear();
                partner.extend(inverse.chunks(size).map(|row| 0.5 * dot(row, &along)));
                // A square varies twice as much as a product.
                axpy(&mut partner, -0.25 * dot(innovation, &along), innovation);
                for (near, entry) in before().enumerate() {
                    let (a, p) = (innovation[near], partner[near]);
                    step[entry.products[0]] += a * p;
                    for ((&product, other), partner) in
                        entry.products[1..].iter().zip(&innovation[near + 1..]).zip(&partner[near + 1..])
                    {
                        step[product] += a * partner + p * other;
                    }
                }
            }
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
