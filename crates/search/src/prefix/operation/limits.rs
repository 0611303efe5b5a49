//! The limits on the intensities, by ascent on their multipliers one at a time: Hildreth's method.
//!
//! Any multipliers give a valid bound. They are folded into the least-squares problem, so a node's children
//! inherit both the bound and a warm start.

use mipdeco_core::Actuator;
use mipdeco_linalg::{axpy, dot};

use super::triangle::Triangle;

const MOST_SWEEPS: usize = 12;
/// The ascent ends when a sweep gains less than this share of all that it has gained.
const STALLED: f64 = 0.02;

/// A chosen location whose intensity is free.
#[derive(Clone, Copy)]
pub struct Limited {
    /// Over all intervals and locations.
    pub index: usize,
    /// Its least intensity.
    pub min: f64,
    /// Its greatest intensity.
    pub max: f64,
    /// The Lagrangian holds `2·multiplier·(x − limit)`, with `max` as the limit if it is positive, else `min`.
    multiplier: f64,
}

impl Limited {
    /// With a multiplier of zero.
    #[inline(always)]
    pub fn new(index: usize, actuator: &Actuator) -> Self {
        Self { index, min: actuator.min, max: actuator.max, multiplier: 0.0 }
    }

    fn support(&self, multiplier: f64) -> f64 {
        multiplier * if multiplier > 0.0 { self.max } else { self.min }
    }
}

/// Raises the least cost of the problem in `triangle`, until by `enough` at the latest, and returns the rise.
#[inline(always)]
pub fn enforce(triangle: &mut Triangle, free: &mut [Limited], enough: f64) -> f64 {
    let count = free.len();
    let right = triangle.right();
    let mut q: Vec<f64> = (0..count).map(|i| triangle.row(i)[right]).collect();
    let mut x = q.clone();
    for i in (0..count).rev() {
        let row = triangle.row(i);
        x[i] = (q[i] - dot(&row[i + 1..count], &x[i + 1..])) / row[i];
    }
    let matters = |&i: &usize| free[i].multiplier != 0.0 || !(free[i].min..=free[i].max).contains(&x[i]);
    let limited: Vec<usize> = (0..count).rev().filter(matters).collect();
    if limited.is_empty() {
        return 0.0;
    }

    // Row `i` of `R⁻¹` gives `x[i]` from `q`, and is also what its multiplier takes from `q`.
    let mut inverse = vec![0.0; limited.len() * count];
    for (&i, row) in limited.iter().zip(inverse.chunks_mut(count)) {
        row[i] = 1.0;
        for j in i..count {
            row[j] /= triangle.row(j)[j];
            let (done, rest) = row.split_at_mut(j + 1);
            axpy(rest, -done[j], &triangle.row(j)[j + 1..]);
        }
    }
    let variances: Vec<f64> = inverse.chunks(count).map(|row| dot(row, row)).collect();
    let mut rise = 0.0;
    for _ in 0..MOST_SWEEPS {
        let before = rise;
        for ((&i, row), variance) in limited.iter().zip(inverse.chunks(count)).zip(&variances) {
            let free = &mut free[i];
            let value = dot(&row[i..], &q[i..]);
            let unforced = value + variance * free.multiplier;
            let multiplier = (unforced - unforced.clamp(free.min, free.max)) / variance;
            let change = multiplier - free.multiplier;
            let gain = change * (2.0 * value - change * variance)
                - 2.0 * (free.support(multiplier) - free.support(free.multiplier));
            if gain > 0.0 {
                rise += gain;
                free.multiplier = multiplier;
                axpy(&mut q[i..], -change, &row[i..]);
            }
        }
        if rise >= enough || rise - before <= STALLED * rise {
            break;
        }
    }
    for (i, q) in q.into_iter().enumerate() {
        triangle.row_mut(i)[right] = q;
    }
    rise
}
