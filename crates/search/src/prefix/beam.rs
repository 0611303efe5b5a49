//! Beam search: keeps the cheapest prefixes of each length. It proves nothing, and finds good schedules early.

use mipdeco_core::Monitor;
use mipdeco_linalg::vectorized;
use rayon::prelude::*;

use super::choices::Choice;
use super::model::Model;
use super::walk::{Prefix, Walk};

/// The least work that is worth handing to another thread.
const WORK_A_THREAD: u64 = 300_000;

/// The choices of the best whole schedule in the beam, unless all reach the cutoff or break a rule.
pub fn search<M: Model>(walk: &Walk<M>, width: usize, cutoff: f64, monitor: &Monitor) -> Option<Vec<Choice>> {
    let mut beam = vec![walk.root()];
    let mut spare = Vec::<Prefix<M::State>>::new();
    let mut ancestry = Vec::new();
    let mut bounds = vec![0.0; walk.choices.len()];
    let mut scratch = Prefix::default();
    for depth in 0..walk.model.intervals() {
        let mut candidates = Vec::<(f64, u32, Choice)>::new();
        let mut worst = cutoff;
        for (index, parent) in beam.iter().enumerate() {
            walk.bound_children(depth, parent, &mut bounds);
            for (choice, &bound) in (0..).zip(&bounds).filter(|(_, bound)| **bound < worst) {
                let surcharge = walk.admit(depth, parent, choice, &mut scratch);
                candidates.extend(surcharge.map(|surcharge| (bound + surcharge, index as u32, choice)));
            }
            if candidates.len() > 2 * width {
                worst = keep_cheapest(&mut candidates, width);
            }
        }
        keep_cheapest(&mut candidates, width);
        if candidates.is_empty() || monitor.stop().is_some() {
            return None;
        }
        spare.resize_with(candidates.len(), Prefix::default);
        let share = (WORK_A_THREAD / walk.work(depth)).max(1) as usize;
        spare.par_iter_mut().zip(&candidates).with_min_len(share).for_each(
            |(child, &(_, parent, choice))| {
                walk.admit(depth, &beam[parent as usize], choice, child);
                vectorized(
                    #[inline(always)]
                    || walk.extend(depth, &beam[parent as usize], choice, f64::INFINITY, child),
                );
            },
        );
        std::mem::swap(&mut beam, &mut spare);
        ancestry.push(candidates);
    }
    let (mut index, _) = ancestry.last()?.iter().enumerate().min_by(|(_, a), (_, b)| a.0.total_cmp(&b.0))?;
    let mut path = vec![0; ancestry.len()];
    for (choice, level) in path.iter_mut().zip(&ancestry).rev() {
        (index, *choice) = (level[index].1 as usize, level[index].2);
    }
    Some(path)
}

/// Returns the bound that a new candidate must beat.
fn keep_cheapest(candidates: &mut Vec<(f64, u32, Choice)>, width: usize) -> f64 {
    if candidates.len() <= width {
        return f64::INFINITY;
    }
    let worst = candidates.select_nth_unstable_by(width, |a, b| a.0.total_cmp(&b.0)).1.0;
    candidates.truncate(width);
    worst
}
