//! The counts' parts. How often a relay has been on is a whole number, and so is any sum or difference of such
//! counts. If the remainder's Gaussian puts one between two whole numbers with too little variance, its square is
//! worth a multiplier. These are split inequalities (Burer and Letchford), found by a greedy search.
//!
//! ```text
//! (Σ coefficient·count − middle)² ≥ ¼,     for a middle that is halfway between two whole numbers
//! ```

use std::collections::BTreeMap;

use mipdeco_core::Task;
use mipdeco_linalg::{axpy, vectorized};
use rayon::prelude::*;

use super::features::{Features, Form, Term, sum_at};
use super::remainder::Gaussian;

/// The most counts in a sum.
const MOST_TERMS: usize = 24;
/// The least by which a variance must fall short of what whole numbers need, which is at most ¼.
const LEAST_SHORTFALL: f64 = 0.02;
/// A sum is extended only if that raises its shortfall by more than this.
const LEAST_GAIN: f64 = 1e-3;

/// `multiplier·((Σ coefficient·count − middle)² − ¼)`.
pub struct CountExcess {
    /// Positive.
    pub multiplier: f64,
    /// In the counts, by their index over all intervals and locations.
    pub terms: Vec<Term>,
    /// Halfway between two whole numbers.
    pub middle: f64,
}

impl CountExcess {
    /// `counts` has, for each interval so far and each location, how often that has been on.
    #[inline(always)]
    pub fn at(&self, counts: &[f64]) -> f64 {
        let distance = sum_at(&self.terms, counts) - self.middle;
        self.multiplier * (distance * distance - 0.25)
    }
}

/// The relaxation's counts, from a window's start on.
pub fn relaxed_counts(features: &Features, window: usize) -> Vec<f64> {
    let locations = features.units.len();
    let mut counts = features.origin[features.windows[window].clone()].to_vec();
    for index in locations..counts.len() {
        counts[index] += counts[index - locations];
    }
    counts
}

/// New sums whose variance falls short. Each window gives its worst first, and at most as many as it has counts.
pub fn separate(task: &Task, features: &Features, gaussians: &[Gaussian]) -> Vec<Form> {
    let of_window = |(window, gaussian): (usize, &Gaussian)| {
        let relaxed = relaxed_counts(features, window);
        let counts = Counts::new(task, &relaxed, gaussian);
        let starts = (0..counts.indices.len()).into_par_iter().with_min_len(64);
        let mut found: Vec<Sum> = starts.flat_map_iter(|start| counts.sums_from(start)).collect();
        found.sort_by(|a, b| b.shortfall.total_cmp(&a.shortfall));
        let mut forms = Vec::new();
        for Sum { mut terms, .. } in found {
            let middle = sum_at(&terms, &counts.means).floor() + 0.5;
            for term in &mut terms {
                term.index = counts.indices[term.index];
            }
            let form = Form { window, constant: sum_at(&terms, &relaxed) - middle, terms };
            if forms.len() < counts.indices.len()
                && !forms.contains(&form)
                && !features.count_forms().contains(&form)
            {
                forms.push(form);
            }
        }
        forms
    };
    gaussians.iter().enumerate().flat_map(of_window).collect()
}

/// The relays' counts in one window, as its Gaussian sees them.
struct Counts {
    /// Each count's index among the window's running sums.
    indices: Vec<usize>,
    means: Vec<f64>,
    variances: Vec<f64>,
    /// The variance of the step to each count from the one before it.
    of_steps: Vec<f64>,
    /// By rows.
    covariances: Vec<f64>,
    /// Counts an interval.
    relays: usize,
}

/// A sum of counts, by their places in [`Counts`].
struct Sum {
    terms: Vec<Term>,
    shortfall: f64,
}

/// By how much a variance is below the least that a whole number of this mean can have.
fn shortfall(mean: f64, variance: f64) -> f64 {
    let fraction = mean - mean.floor();
    fraction * (1.0 - fraction) - variance
}

/// The moments of a sum that is being built.
struct Growing {
    mean: f64,
    variance: f64,
    /// Its covariance with each count.
    with_each: Vec<f64>,
}

impl Counts {
    fn new(task: &Task, relaxed: &[f64], gaussian: &Gaussian) -> Self {
        let is_relay = |i: &usize| task.actuators[i % task.locations()].is_fixed();
        let indices = Vec::from_iter((0..relaxed.len()).filter(is_relay));
        let relays = (0..task.locations()).filter(is_relay).count();
        let means = indices.iter().map(|&i| relaxed[i] + gaussian.mean[i]).collect();
        let covariances =
            indices.iter().flat_map(|&j| indices.iter().map(move |&i| gaussian.covariance(i, j))).collect();
        let variances = Vec::from_iter(indices.iter().map(|&i| gaussian.covariance(i, i)));
        let of_step = |i: usize| match i.checked_sub(relays) {
            Some(j) => variances[i] + (variances[j] - 2.0 * gaussian.covariance(indices[i], indices[j])),
            None => variances[i],
        };
        let of_steps = (0..indices.len()).map(of_step).collect();
        Self { indices, means, variances, of_steps, covariances, relays }
    }

    /// Sums that contain one count and fall short: the count itself, the interval's total, and the step from the
    /// interval before, each improved for as long as one more count gains.
    fn sums_from(&self, start: usize) -> Vec<Sum> {
        let mut seeds = vec![vec![Term::new(start, 1.0)]];
        if start.is_multiple_of(self.relays) {
            seeds.push((start..start + self.relays).map(|i| Term::new(i, 1.0)).collect());
        }
        if start >= self.relays {
            seeds.push(vec![Term::new(start, 1.0), Term::new(start - self.relays, -1.0)]);
        }
        let found = seeds.into_iter().map(|seed| {
            vectorized(
                #[inline(always)]
                || self.improve(seed),
            )
        });
        found.filter(|sum| sum.shortfall > LEAST_SHORTFALL && !sum.terms.is_empty()).collect()
    }

    /// Adds the `pending` terms, and then greedily further ones.
    #[inline(always)]
    fn improve(&self, mut pending: Vec<Term>) -> Sum {
        let size = self.means.len();
        let mut sum = Growing { mean: 0.0, variance: 0.0, with_each: vec![0.0; size] };
        let mut coefficients = BTreeMap::new();
        let mut gains = vec![0.0; size];
        let mut added = 0;
        while let Some(Term { index, coefficient: sign }) = pending.pop() {
            sum.mean += sign * self.means[index];
            sum.variance = sum.variance + self.variances[index] + 2.0 * sign * sum.with_each[index];
            axpy(&mut sum.with_each, sign, &self.covariances[index * size..][..size]);
            *coefficients.entry(index).or_insert(0.0) += sign;
            added += 1;
            if pending.is_empty() && added < MOST_TERMS {
                pending = self.best_extension(&sum, &mut gains);
            }
        }
        // A sum and its negative are the same inequality.
        coefficients.retain(|_, coefficient| *coefficient != 0.0);
        let sign = coefficients.values().next().map_or(1.0, |first: &f64| first.signum());
        let terms = coefficients.into_iter().map(|(index, coefficient)| Term::new(index, sign * coefficient));
        Sum { terms: terms.collect(), shortfall: shortfall(sum.mean, sum.variance) }
    }

    /// The count or the activity that raises the shortfall most, with the sign that lowers the variance. Empty if
    /// none gains. `gains` is work space, which keeps the arithmetic in loops that vectorize.
    #[inline(always)]
    fn best_extension(&self, sum: &Growing, gains: &mut [f64]) -> Vec<Term> {
        let mut best = shortfall(sum.mean, sum.variance) + LEAST_GAIN;
        let mut extension = Vec::new();
        let moments = self.means.iter().zip(&self.variances);
        for ((gain, with), (mean, variance)) in gains.iter_mut().zip(&sum.with_each).zip(moments) {
            *gain = shortfall(sum.mean - with.signum() * mean, sum.variance + variance - 2.0 * with.abs());
        }
        for (index, &gain) in gains.iter().enumerate() {
            if gain > best {
                best = gain;
                extension = vec![Term::new(index, -sum.with_each[index].signum())];
            }
        }
        // The same for an activity, which is the step between two counts.
        let by_step = |values: &[f64], index: usize| values[index] - values[index - self.relays];
        for (index, gain) in gains.iter_mut().enumerate().skip(self.relays) {
            let with = by_step(&sum.with_each, index);
            let mean = sum.mean - with.signum() * by_step(&self.means, index);
            *gain = shortfall(mean, sum.variance + self.of_steps[index] - 2.0 * with.abs());
        }
        for (index, &gain) in gains.iter().enumerate().skip(self.relays) {
            if gain > best {
                let sign = by_step(&sum.with_each, index).signum();
                best = gain;
                extension = vec![Term::new(index, -sign), Term::new(index - self.relays, sign)];
            }
        }
        extension
    }
}
