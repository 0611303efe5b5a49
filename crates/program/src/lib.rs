//! A problem as a mixed-integer quadratic program, which `export` writes and `relax` takes its rows from:
//!
//! ```text
//! minimise  cᵀx + Σ q[i,j]·x[i]·x[j]   subject to linear rows, bounds, and binary w
//! ```
//!
//! | Variable | Meaning |
//! |---|---|
//! | `w_k_l`, `v_k_l` | location `l` is on in interval `k`, and its intensity unless that is fixed |
//! | `on_k_l`, `off_k_l` | it is switched on or off on entering the interval, where a rule needs that |
//! | `u_n_i`, `y_n_i` | state and output `i` at time level `n`, in the full program |
//! | `size_k_l` | at least the magnitude of `v`, where that has either sign and power counts |
//! | `excess_n_i` | by how much a soft limit is passed at level `n`, at point `i` of all limits |
//! | `one` | fixed at 1; its cost is the objective's constant |
//!
//! Levels count from 0, all else from 1.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod decisions;
mod full;
mod limits;
mod program;
mod reduced;
mod rules;
mod supply;

pub use program::{Domain, Name, Program, Sense, Term};
