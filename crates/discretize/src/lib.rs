//! From a problem file or a thesis instance name to the system `E u' = A u + B v + f` and its objective.
//!
//! A heat problem becomes finite differences on a rod, a plate or a block, with `E = I`, or linear finite elements on a
//! mesh. A matrix model is read as it is. [`Problem`] checks all that the text and the mesh decide;
//! [`discretize`] checks the number of decisions, the values of fields and files, and the step's stability.

mod actuators;
mod band;
mod expression;
mod field;
mod goal;
mod heat;
mod idle;
mod instance;
mod keys;
mod limits;
mod matrices;
mod moment;
mod over_time;
mod problem;
mod quantities;
mod reference;
mod schedule;
mod series;
mod stability;
mod supply;
mod surroundings;
mod time;
mod variables;
mod vector;

pub use problem::{Problem, discretize, discretize_for_windows, notes};

/// A commented problem file to start from.
pub const TEMPLATE: &str = include_str!("template.toml");
