//! The counts' parts. How often a relay has been on is a whole number, and so is any sum or difference of such
//! counts. If the remainder's Gaussian puts one between two whole numbers with too little variance, its square is
//! worth a multiplier. These are split inequalities (Burer and Letchford), found by a greedy search.

use mipdeco_core::Task;
use rayon::prelude::*;

use super::features::{Features, Form};
use super::remainder::Gaussian;

/// The most counts in a sum.
const MOST_TERMS: usize = 24;
/// The least by which a variance must fall short of what whole numbers need, which is at most ¼.
const LEAST_SHORTFALL: f64 = 0.02;

/// `multiplier·((Σ coefficient·count − middle)² − ¼)`.
pub struct CountExcess {
    pub multiplier: f64,
    pub terms: Vec<(usize, f64)>,
    pub middle: f64,
}

impl CountExcess {
    /// For each interval so far and each location, how often that has been on.
    #[inline(always)]
    pub fn at(&self, counts: &[f64]) -> f64 {
        let distance =
            self.terms.iter().map(|&(index, coefficient)| coefficient * counts[index]).sum::<f64>()
                - self.middle;
        self.multiplier * (distance * distance - 0.25)
    }
}

/// The relaxation's counts, from a window's start on.
pub fn relaxed_counts(features: &Features, window: usize) -> Vec<f64> {
    let (mut counts, locations) =
        (features.origin[features.windows[window].clone()].to_vec(), features.units.len());
    (locations..counts.len()).for_each(|index| counts[index] += counts[index - locations]);
    counts
}

/// New sums whose variance falls short, the worst first, and at most as many as there are counts.
pub fn separate(task: &Task, features: &Features, gaussians: &[Gaussian]) -> Vec<Form> {
    let of_window = |(window, gaussian): (usize, &Gaussian)| {
        let relaxed = relaxed_counts(features, window);
        let whole =
            Vec::from_iter((0..relaxed.len()).filter(|i| task.actuators[i % task.locations()].is_fixed()));
        let means = Vec::from_iter(whole.iter().map(|&i| relaxed[i] + gaussian.mean[i]));
        let covariances =
            Vec::from_iter(whole.iter().flat_map(|&j| whole.iter().map(move |&i| gaussian.covariance(i, j))));
        let variances = Vec::from_iter(covariances.iter().step_by(whole.len() + 1).copied());
        let locations = task.actuators.iter().filter(|actuator| actuator.is_fixed()).count();
        let of_step = |i: usize| {
            variances[i]
                + i.checked_sub(locations)
                    .map_or(0.0, |j| variances[j] - 2.0 * gaussian.covariance(whole[i], whole[j]))
        };
        let of_steps = Vec::from_iter((0..whole.len()).map(of_step));
        let search = Search {
            means: &means,
            variances: &variances,
            of_steps: &of_steps,
            covariances: &covariances,
            locations,
        };
        let starts = (0..whole.len()).into_par_iter().with_min_len(64);
        let mut found: Vec<_> = starts.flat_map_iter(|start| search.from(start)).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut forms = Vec::new();
        for (_, terms) in found {
            let middle = terms.iter().map(|&(i, c)| c * means[i]).sum::<f64>().floor() + 0.5;
            let terms = Vec::from_iter(terms.into_iter().map(|(i, c)| (whole[i], c)));
            let constant = terms.iter().map(|&(i, c)| c * relaxed[i]).sum::<f64>() - middle;
            let form = Form { window, terms, constant };
            if forms.len() < whole.len()
                && !forms.contains(&form)
                && !features.forms[features.origin.len()..].contains(&form)
            {
                forms.push(form);
            }
        }
        forms
    };
    gaussians.iter().enumerate().flat_map(of_window).collect()
}

/// The counts of one window.
struct Search<'a> {
    means: &'a [f64],
    variances: &'a [f64],
    /// The variance of the step to each count from the one before it.
    of_steps: &'a [f64],
    covariances: &'a [f64],
    /// Those with a fixed intensity.
    locations: usize,
}

fn shortfall(mean: f64, variance: f64) -> f64 {
    let fraction = mean - mean.floor();
    fraction * (1.0 - fraction) - variance
}

impl Search<'_> {
    /// Sums that contain one count, each with its shortfall: the count itself, the interval's total, and the step
    /// from the interval before, each improved for as long as one more count gains.
    fn from(&self, start: usize) -> Vec<(f64, Vec<(usize, f64)>)> {
        let total = (start..self.means.len())
            .take(self.locations)
            .map(|i| (i, 1.0))
            .filter(|_| start.is_multiple_of(self.locations));
        let step = start.checked_sub(self.locations).map(|before| vec![(start, 1.0), (before, -1.0)]);
        let seeds =
            [vec![(start, 1.0)], total.collect()].into_iter().chain(step).filter(|seed| !seed.is_empty());
        let found = seeds.map(|seed| {
            mipdeco_linalg::vectorized(
                #[inline(always)]
                || self.improve(seed),
            )
        });
        found.filter(|(shortfall, terms)| *shortfall > LEAST_SHORTFALL && !terms.is_empty()).collect()
    }

    #[inline(always)]
    fn improve(&self, mut pending: Vec<(usize, f64)>) -> (f64, Vec<(usize, f64)>) {
        let size = self.means.len();
        let (mut with_each, mut mean, mut variance) = (vec![0.0; size], 0.0, 0.0);
        let (mut terms, mut gains, mut steps) = (std::collections::BTreeMap::new(), vec![0.0; size], 0);
        while let Some((index, sign)) = pending.pop() {
            (mean, variance) = (
                mean + sign * self.means[index],
                variance + self.variances[index] + 2.0 * sign * with_each[index],
            );
            mipdeco_linalg::axpy(&mut with_each, sign, &self.covariances[index * size..][..size]);
            *terms.entry(index).or_insert(0.0) += sign;
            steps += 1;
            if pending.is_empty() && steps < MOST_TERMS {
                for (((gain, with), own_mean), own) in
                    gains.iter_mut().zip(&with_each).zip(self.means).zip(self.variances)
                {
                    *gain = shortfall(mean - with.signum() * own_mean, variance + own - 2.0 * with.abs());
                }
                let mut best = shortfall(mean, variance) + 1e-3;
                for (index, &gain) in gains.iter().enumerate() {
                    if gain > best {
                        (best, pending) = (gain, vec![(index, -with_each[index].signum())]);
                    }
                }
                // The same for an activity, which is the step between two counts.
                let by_step = |values: &[f64], index: usize| values[index] - values[index - self.locations];
                for (index, gain) in gains.iter_mut().enumerate().skip(self.locations) {
                    let with = by_step(&with_each, index);
                    *gain = shortfall(
                        mean - with.signum() * by_step(self.means, index),
                        variance + self.of_steps[index] - 2.0 * with.abs(),
                    );
                }
                for (index, &gain) in gains.iter().enumerate().skip(self.locations) {
                    if gain > best {
                        let sign = by_step(&with_each, index).signum();
                        (best, pending) = (gain, vec![(index, -sign), (index - self.locations, sign)]);
                    }
                }
            }
        }
        // A sum and its negative are the same inequality.
        terms.retain(|_, coefficient| *coefficient != 0.0);
        let sign = terms.values().next().map_or(1.0, |first: &f64| first.signum());
        (
            shortfall(mean, variance),
            terms.into_iter().map(|(index, coefficient)| (index, sign * coefficient)).collect(),
        )
    }
}
