//! Bounds that hold however the solver's numbers came about.
//!
//! For any multipliers `y ≥ 0`, the Lagrangian `f(x) + yᵀ(A x − b)` is convex and lies below `f` wherever the rows hold.
//! So its tangent at any point, minimised within the variables' bounds, is a lower bound.

use mipdeco_linalg::vectorized;

use crate::active_set::{Member, Solver};

/// The share of the terms' sizes that is given up for rounding errors, in this sum and in the rows' simulations.
const ROUNDING: f64 = 1e-13;

pub struct Certificate {
    /// In the problem's units.
    pub bound: f64,
    /// The tangent's slopes, in the solver's.
    pub slopes: Vec<f64>,
}

pub fn certify(solver: &mut Solver) -> Certificate {
    let (model, x) = (solver.model, &solver.x);
    let mut slopes = model.gradient(x);
    let mut value = model.value_by(x, &slopes);
    let mut size = value.abs();
    solver.work += (60 * x.len() + usize::from(model.has_hessian()) * model.size().pow(2)) as u64;
    vectorized(
        #[inline(always)]
        || {
            for member in &solver.members {
                if let Member::Row(row, multiplier) = member
                    && *multiplier > 0.0
                {
                    row.add_to(&mut slopes, *multiplier);
                    value += multiplier * row.excess(x);
                    size += multiplier * (1.0 + row.bound.abs());
                    solver.work += 2 * row.work();
                }
            }
        },
    );
    for (j, &slope) in slopes.iter().enumerate() {
        let least = if j >= model.first_excess {
            // An excess has its own curvature, and no upper bound.
            let change = (-slope).max(-x[j]);
            change * (slope + 0.5 * change)
        } else {
            (slope * (solver.lower[j] - x[j])).min(slope * (solver.upper[j] - x[j]))
        };
        value += least;
        size += least.abs();
    }
    let bound = model.unit * (value - ROUNDING * size);
    Certificate { bound: if bound.is_finite() { bound } else { f64::NEG_INFINITY }, slopes }
}

/// Farkas's lemma: there is no solution if a combination of the rows is broken everywhere within the bounds.
pub fn is_infeasible<'a>(solver: &Solver, ray: impl Iterator<Item = (&'a Member, f64)>) -> bool {
    let (first_excess, mut slopes, mut value, mut size) =
        (solver.model.first_excess, vec![0.0; solver.x.len()], 0.0, 0.0);
    for (member, factor) in ray {
        // A soft limit's row can always be met.
        if let Member::Row(row, _) = member
            && factor > 0.0
            && row.sparse.iter().all(|(variable, _)| *variable < first_excess)
        {
            row.add_to(&mut slopes, factor);
            value -= factor * row.bound;
            size += factor * (1.0 + row.bound.abs());
        }
    }
    for (j, slope) in slopes.iter().enumerate().take(first_excess) {
        let least = (slope * solver.lower[j]).min(slope * solver.upper[j]);
        value += least;
        size += least.abs();
    }
    value > ROUNDING * size
}
