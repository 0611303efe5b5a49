//! Rounding: from relaxed controls to a schedule that meets the budget and obeys the switching rules.
//!
//! Every scheme works on shares `a[k,l]` in `[0, 1]`, and most keep the residual of the schedule `b` small:
//!
//! ```text
//! r[k,l] = Σ_{j ≤ k} length[j]·(a[j,l] − b[j,l])
//! ```
//!
//! | Scheme | Switches on | Algorithms of Thünen (2017) |
//! |---|---|---|
//! | maximum | the largest shares of each interval | 6, 7 |
//! | sum-up | one location after another, wherever its residual passes half an interval | 8, 9 |
//! | max-sum-up | the largest residuals of each interval | 10, 11 |
//! | cia | whatever makes the deviation `max |r|` least | |
//!
//! The schemes know nothing of limits. `repair` mends what those reject, and `diagnosis` says why there is no schedule.
//!
//! The stage writes `controls.parquet` (`interval, t_start, t_end, location, w, v`).

#![warn(missing_docs, clippy::missing_errors_doc)]

mod cia;
mod contest;
mod diagnosis;
mod feed;
mod outcome;
mod repair;
mod rules;
mod schemes;
mod settings;
mod shares;
mod spatial;
mod stage;
mod transfer;

pub use diagnosis::{Diagnosis, Lawful, Nearest, any_controls, diagnose, nearest};
pub use outcome::{Attempt, Conflict, Deviation, Feasibility, Outcome, Rounding};
pub use repair::{nearby, repair, round_model, unrounded};
pub use settings::{Scheme, Settings, Variant};
pub use stage::{ModelFree, Scorer, best_intensities, feasibility, round, round_scored, shares};
pub use transfer::transfer;
