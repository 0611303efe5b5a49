//! Relaxations, in which `0 ≤ w ≤ 1`, and with all `w` decided the best intensities of a schedule.
//!
//! A [`Model`] gives both for any problem, and is the one place that chooses how:
//!
//! | Method | Keeps | Serves |
//! |---|---|---|
//! | `reduced` | the quadratic and the budget | every problem whose other terms do not bind |
//! | `rows` | all terms, limits as they are broken | short horizons, bodies, and the nodes of a tree |
//! | `banded` | all terms, and the states as variables | long horizons of few states |
//! | `nonlinear` | all terms, by one linear model after another | nonlinear bodies, without a bound |
//!
//! No bound relies on convergence. Each comes from a tangent of the Lagrangian, with an allowance for rounding errors.
//!
//! The stage writes `controls.parquet` (`interval, t_start, t_end, location, w, v`) and the multipliers.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod all_states;
mod banded;
mod interior;
mod linear;
mod margin;
mod model;
pub mod nonlinear;
mod reduced;
pub mod rows;
mod zero;

pub use linear::{Checked, Fit, Linear, Spot, Track};
pub use margin::Margin;
pub use model::Model;
pub use reduced::{Reduced, best_mixture, certify};
