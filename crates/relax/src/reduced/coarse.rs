//! A first guess from the problem in which neighbouring intervals share their intensities.

use mipdeco_core::{Fixings, Monitor, Quadratic, Relaxer, Result, Task, TimeGrid};
use mipdeco_linalg::axpy;
use rayon::prelude::*;

use super::Reduced;

/// Problems up to this many intervals are solved as quickly without a guess.
const COARSEST: usize = 48;

pub fn guess(task: &Task, quadratic: &Quadratic, monitor: &Monitor) -> Result<Option<Vec<f64>>> {
    if task.intervals() <= COARSEST || monitor.check().is_err() {
        return Ok(None);
    }
    let locations = task.locations();
    let coarse_task =
        Task { time: TimeGrid { intervals: task.intervals().div_ceil(2), ..task.time }, ..task.clone() };
    let size = coarse_task.size();
    let add_pairs = |coarse: &mut [f64], fine: &[f64]| {
        for (interval, fine) in fine.chunks(locations).enumerate() {
            axpy(&mut coarse[interval / 2 * locations..], 1.0, fine);
        }
    };
    let zeros = |length| vec![0.0; length];
    let mut coarse = Quadratic {
        constant: quadratic.constant,
        linear: zeros(size),
        hessian: zeros(size * size),
        ridge: zeros(size),
        least: quadratic.least,
        ..Quadratic::default()
    };
    add_pairs(&mut coarse.linear, &quadratic.linear);
    add_pairs(&mut coarse.ridge, &quadratic.ridge);
    coarse.hessian.par_chunks_mut(size).enumerate().for_each(|(index, column)| {
        let first = index + index / locations * locations;
        for fine in [first, first + locations].into_iter().filter(|&fine| fine < task.size()) {
            add_pairs(column, quadratic.column(fine));
        }
    });
    let v = Reduced::new(&coarse_task, &coarse)
        .solve(&Fixings::none(&coarse_task), None, &monitor.muted())?
        .controls
        .v;
    Ok(Some(v.chunks(locations).flat_map(|row| [row, row]).flatten().take(task.size()).copied().collect()))
}
