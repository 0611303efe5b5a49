//! Relaxations that keep every constraint as a row, in the intensities alone:
//!
//! ```text
//! minimise  ½·xᵀQ x + cᵀx   subject to linear rows and bounds
//! ```
//!
//! `Q` may be singular or zero. The decisions' rows are those of `mipdeco_program`, and `separation` brings in those of
//! limits as they are broken. The `active_set` method solves the program, and a `certificate` turns its multipliers
//! into a bound. If that falls short of its objective, the interior-point method takes over. Soft limits on
//! large `regions` get the help of Newton's method.

mod active_set;
mod certificate;
mod decisions;
mod fallback;
mod formulation;
mod node;
mod regions;
mod root;
mod row;
mod separation;
mod solver;

pub(crate) use self::certificate::{ROUNDING, Tangent};
pub(crate) use self::decisions::Decisions;
pub(crate) use self::formulation::Formulation;
pub use self::node::{Branch, Node, Subproblem};
pub use self::row::Row;
pub use self::solver::{Bounded, Convergence, Goal, RowSolver, Trial};
