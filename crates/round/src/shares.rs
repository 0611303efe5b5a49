//! The numbers that are rounded.

use mipdeco_core::{Actuator, Budget, Controls, Schedule, Task};

/// The accuracy of a relaxation. Shares that differ by less are tied, so that every solver gives one schedule.
const RELAXATION_ACCURACY: f64 = 1e-6;
/// Shares that the user gives are tied only if they differ by rounding error.
const ROUNDING_ERROR: f64 = 1e-12;

/// The part of each interval for which each location should be on.
#[derive(Clone, Debug)]
pub struct Shares {
    /// Shares an interval.
    pub locations: usize,
    /// One an interval and location.
    pub values: Vec<f64>,
    /// How much each location is used, in any unit. Sum-up takes the most used first.
    pub usage: Vec<f64>,
    /// Smaller differences count as none.
    pub tie: f64,
    /// Whether the shares stem from a relaxation of ours. The user's own are taken as they are.
    pub is_relaxation: bool,
}

impl Shares {
    /// The user's own shares.
    pub fn given(locations: usize, values: Vec<f64>) -> Self {
        Self { locations, usage: values.clone(), values, tie: ROUNDING_ERROR, is_relaxation: false }
    }

    /// A fixed intensity's share is its activity `w`. With a free intensity `w` is not unique, so those locations
    /// split the rest of the budget in proportion to `|v|`.
    pub fn of(task: &Task, controls: &Controls) -> Self {
        let locations = task.locations();
        let free: Vec<usize> = (0..locations).filter(|&l| !task.actuators[l].is_fixed()).collect();
        let sizes = without_noise(&controls.v);
        let mut values = controls.w.clone();
        for (shares, sizes) in values.chunks_mut(locations).zip(sizes.chunks(locations)) {
            let total: f64 = free.iter().map(|&l| sizes[l]).sum();
            let fixed = shares.iter().sum::<f64>() - free.iter().map(|&l| shares[l]).sum::<f64>();
            let rest = (task.budget.most() as f64 - fixed).max(0.0);
            if total > 0.0 {
                for &l in &free {
                    let most = ceiling(task.budget, &task.actuators[l], sizes[l]);
                    shares[l] = (rest * sizes[l] / total).min(most);
                }
            }
        }
        let usage = if free.len() == locations { sizes } else { values.clone() };
        Self { locations, values, usage, tie: RELAXATION_ACCURACY, is_relaxation: true }
    }

    /// The same total in each interval, split in proportion to `|w·v|`.
    pub fn weighted(mut self, controls: &Controls) -> Self {
        let products: Vec<f64> =
            without_noise(&controls.v).iter().zip(&controls.w).map(|(v, w)| v * w).collect();
        for (shares, products) in self.values.chunks_mut(self.locations).zip(products.chunks(self.locations))
        {
            let factor = shares.iter().sum::<f64>() / products.iter().sum::<f64>();
            if factor.is_finite() {
                shares.iter_mut().zip(products).for_each(|(share, product)| *share = factor * product);
            }
        }
        self
    }

    /// Spreads what capping took from the budget over the room that is left. Otherwise the residuals of every
    /// schedule would drift, and the drift alone would decide the deviation.
    pub fn filled_to(mut self, budget: Budget) -> Self {
        for shares in self.values.chunks_mut(self.locations) {
            let total: f64 = shares.iter().sum();
            let missing = budget.least() as f64 - total;
            if self.is_relaxation && missing > self.tie {
                let part = missing / (shares.len() as f64 - total);
                shares.iter_mut().for_each(|share| *share += part * (1.0 - *share));
            }
        }
        self
    }

    /// One interval's shares.
    pub fn row(&self, interval: usize) -> &[f64] {
        &self.values[interval * self.locations..][..self.locations]
    }

    /// The largest `|Σ length·(share − on)|` over locations and times.
    pub fn deviation(&self, boundaries: &[f64], schedule: &Schedule) -> f64 {
        let mut residuals = vec![0.0; self.locations];
        let mut largest = 0.0_f64;
        for (interval, ends) in boundaries.windows(2).enumerate() {
            for ((residual, share), &on) in
                residuals.iter_mut().zip(self.row(interval)).zip(schedule.row(interval))
            {
                *residual += (ends[1] - ends[0]) * (share - f64::from(on));
                largest = largest.max(f64::abs(*residual));
            }
        }
        largest
    }
}

/// `|v|`, with zeros for values that are negligible beside the largest.
fn without_noise(v: &[f64]) -> Vec<f64> {
    let noise = 0.01 * RELAXATION_ACCURACY * v.iter().fold(0.0, |largest, v| v.abs().max(largest));
    v.iter().map(|v| if v.abs() > noise { v.abs() } else { 0.0 }).collect()
}

/// Where staying off is allowed, an intensity below the minimum load earns only that part of an interval.
fn ceiling(budget: Budget, actuator: &Actuator, size: f64) -> f64 {
    let minimum_load = actuator.least_load();
    if matches!(budget, Budget::AtMost(_)) && size < minimum_load { size / minimum_load } else { 1.0 }
}

/// The locations by the first key, falling. Those within `tie` of each other go by the next key, and at last by
/// their number.
pub fn ranked(keys: &[&[f64]], tie: f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys[0].len()).collect();
    sort_by_keys(&mut order, keys, tie);
    order
}

fn sort_by_keys(mut order: &mut [usize], keys: &[&[f64]], tie: f64) {
    let Some((key, further)) = keys.split_first().filter(|_| order.len() > 1) else {
        return order.sort_unstable();
    };
    order.sort_by(|&a, &b| key[b].total_cmp(&key[a]));
    while let Some(&top) = order.first() {
        let count = order.partition_point(|&location| key[location] >= key[top] - tie).max(1);
        let (tied, lower) = order.split_at_mut(count);
        sort_by_keys(tied, further, tie);
        order = lower;
    }
}
