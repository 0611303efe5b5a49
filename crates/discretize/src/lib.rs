//! From a problem file or a thesis instance name to the system `E u' = A u + B v + f` and its objective.
//!
//! A heat problem becomes finite differences on a rod, a plate or a block, with `E = I`, or linear finite elements on a
//! mesh. A matrix model is read as it is. [`Problem`] checks all that the text and the mesh decide;
//! [`discretize`] checks the number of decisions, the values of fields and files, and the step's stability.
//!
//! The two jobs are the modules `read` and `assemble`, and the second rests on the first. Below both lie the formulas
//! of `expression`, the data in time of `sampling`, and the sizes that `limits` allows.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod assemble;
mod expression;
mod limits;
mod read;
mod sampling;

pub use assemble::{discretize, discretize_for_windows, discretize_with_forecasts, notes};
pub use read::forecast::SeriesForecast;
pub use read::labels::StatedUnits;
pub use read::problem::Problem;

/// A commented problem file to start from.
pub const TEMPLATE: &str = include_str!("template.toml");
