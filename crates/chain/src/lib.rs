//! The stages on values in memory. Runs on folders, sweeps and Python all take this one chain:
//!
//! [`Problem`] → [`System`] → [`Quadratic`] → [`Relaxation`] → [`Schedule`] → [`Evaluation`]
//!
//! The crate `mipdeco` publishes it. What is hidden from the documentation serves the other crates, and may change.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod diagnosis;
mod own_scheme;
mod pool;
mod presolve;
mod problem;
mod round;
mod run_summary;
mod schedule_file;
mod search;
mod settings;
mod simulate;
mod solve;
mod summary;
mod units;
mod values;

pub use diagnosis::is_outdated;
pub use mipdeco_evaluate::{Energy, LimitMargin, Terms, Violation};
pub use mipdeco_round::Scheme;
pub use problem::Problem;
pub use round::LOCAL_BRANCHING;
pub use run_summary::Summary;
#[doc(hidden)]
pub use schedule_file::{Headings, ScheduleFile};
pub use settings::{Presolve, Settings};
pub use solve::{Solved, solve};
pub use summary::*;
pub use units::Units;
pub use values::*;
