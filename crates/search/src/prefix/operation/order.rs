//! The order in which the tree decides the intervals.
//!
//! Open intervals count as free of the budget, so a bound is tight only once those that the budget hurts are
//! decided. They are usually the first, but a final target makes the last ones matter as much.

use mipdeco_core::Relaxation;

use crate::problem::Problem;

/// The share of an interval's importance that its neighbours inherit, as they must correct what it leaves.
const SPREAD: f64 = 0.7;

/// Rules are far cheaper to check in time order, which gives way only to a late interval of this share of the top importance.
const WORTH_DISORDER: f64 = 0.02;

/// The interval at each depth.
pub fn branching_order(problem: &Problem, relaxation: &Relaxation) -> Vec<usize> {
    let mut order: Vec<usize> = (0..problem.task.intervals()).collect();

    let mut importance: Vec<f64> =
        order.iter().map(|&k| problem.crowding(k, &relaxation.controls.v)).collect();
    let forwards = (1..order.len()).map(|k| (k - 1, k));
    let backwards = (1..order.len()).rev().map(|k| (k, k - 1));
    for (from, to) in forwards.chain(backwards) {
        importance[to] = importance[to].max(SPREAD * importance[from]);
    }
    let top = importance.iter().copied().fold(0.0, f64::max);
    let rises = |k: usize| {
        importance[k] > WORTH_DISORDER * top
            && importance[..k].iter().any(|&earlier| 2.0 * earlier < importance[k])
    };
    if problem.has_rules() && !(1..order.len()).any(rises) {
        return order;
    }
    order.sort_by(|&a, &b| importance[b].total_cmp(&importance[a]));
    order
}
