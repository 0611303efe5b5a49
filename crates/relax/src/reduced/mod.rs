//! The relaxation of a quadratic under the budget alone:
//!
//! ```text
//! minimise J(v)   subject to   min·w ≤ v ≤ max·w,   0 ≤ w ≤ 1,   Σ_l w[k,l] within the budget
//! ```
//!
//! `J` does not depend on `w`, so the solver works on `v` alone, in a product of one small polytope an interval.
//! Few locations are fractional at the optimum: Newton's method on a face of the product needs to factorize
//! only their part of the Hessian.
//!
//! The bound does not rely on convergence. `J` is convex, so its tangent at any point, minimised over the
//! polytopes by sorting, lies below the optimum.

mod certificate;
mod coarse;
mod face;
mod mixture;
mod newton;
mod polytope;
mod solver;

pub use self::certificate::certify;
pub use self::mixture::best_mixture;
pub use self::solver::Reduced;
