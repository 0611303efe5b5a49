//! Quantities on the time levels.

use mipdeco_core::{Result, TimeGrid, Timed};
use rayon::prelude::*;

/// A quantity at every level if it `may_vary` and does, or else once.
pub(crate) fn tabulate<T: PartialEq + Send>(
    time: &TimeGrid,
    may_vary: bool,
    at_level: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Timed<T>> {
    if !may_vary {
        return at_level(0).map(Timed::Constant);
    }
    Ok(Timed::PerLevel(in_order(time.steps + 1, at_level)?).simplified())
}

/// Computes values in parallel. They are collected in two passes, so that the error is the earliest one at any
/// thread count.
pub(crate) fn in_order<T: Send>(count: usize, value: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let outcomes: Vec<Result<T>> = (0..count).into_par_iter().map(&value).collect();
    outcomes.into_iter().collect()
}

pub(crate) fn is_zero(vector: &Timed<Vec<f64>>) -> bool {
    vector.distinct().iter().flatten().all(|&value| value == 0.0)
}

pub(crate) fn unless_zero(vector: Timed<Vec<f64>>) -> Option<Timed<Vec<f64>>> {
    (!is_zero(&vector)).then_some(vector)
}
